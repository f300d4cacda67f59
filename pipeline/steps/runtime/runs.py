"""The frame around every per-store step: its lock, its one transaction and its record."""

import contextlib
import logging
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import pandas as pd
import sqlalchemy as sa

from pipeline.errors import UnreachableError, cause_of
from pipeline.language import tr, tr_plural
from pipeline.quality.gates import check_rows
from pipeline.quality.results import CheckResult, in_one_message
from pipeline.settings import Settings
from pipeline.sources.bounds import EARLIEST_DATE
from pipeline.steps.runtime.job import Job
from pipeline.warehouse.connecting import explained
from pipeline.warehouse.frames import upsert_frame
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema.alerts import stockout_alert
from pipeline.warehouse.schema.operations import quality_result, store_run
from pipeline.warehouse.state import utc_now

log = logging.getLogger(__name__)

COMMITTED = ("done", "partial")
_PROBLEM_LENGTH = 10_000  # Characters kept of a problem. Chosen to fit its column in any script.


class HeldBackError(Exception):
    """Ends a step with nothing written. `store_step` records it and lets the run go on."""


@dataclass
class StoreStep:
    """One store's turn in one step."""

    connection: sa.Connection
    settings: Settings
    job: Job
    store: str
    results: list[CheckResult] = field(default_factory=list)
    is_skipped: bool = False

    def check(self, gate: str, rows: pd.DataFrame) -> list[CheckResult]:
        return check_rows(gate, rows, self.settings.expectations)

    def require(self, results: list[CheckResult]) -> None:
        """Record the results, and abandon the step if a blocking check failed."""
        self.results += results
        if any(result.outcome == "failed" for result in results):
            raise HeldBackError

    @property
    def problem(self) -> str | None:
        return in_one_message(self.results, "failed")

    @property
    def outcome(self) -> str:
        """Of a step that ran to its end. It is `partial` if a gate kept back only its newest days."""
        if self.is_skipped:
            return "skipped"
        return "partial" if self.problem else "done"


@contextlib.contextmanager
def store_step(engine: sa.Engine, settings: Settings, job: Job, store: str, name: str) -> Iterator[StoreStep]:
    """Run the block under the store's lock, and commit its work together with the record of it.

    A failed gate is an outcome and raises nothing. Any other error is recorded and raised again, so that
    Airflow retries it.
    """
    results: list[CheckResult] = []
    try:
        with explained(engine), locked(engine, f"store {store}", settings.lock_wait_seconds) as connection:
            step = StoreStep(connection, settings, job, store, results)
            try:
                yield step
                outcome = step.outcome
            except HeldBackError:
                connection.rollback()
                outcome = "held_back"
            _record(connection, job, store, name, outcome, step.problem, results)
    except Exception as error:
        problem = cause_of(error)
        # The warehouse itself may be what failed.
        with contextlib.suppress(sa.exc.DBAPIError, UnreachableError), engine.begin() as connection:
            _record(connection, job, store, name, "failed", problem, results)
        raise
    for gate in dict.fromkeys(result.gate for result in results):
        if warning := in_one_message((result for result in results if result.gate == gate), "warned"):
            log.warning(tr("Store {store}: {warning}", store=store, warning=warning))


def forget_run(engine: sa.Engine, job: Job, store: str) -> None:
    """Clear what an earlier try of this run recorded, so that a later step cannot take it for this one's."""
    with explained(engine), engine.begin() as connection:
        for table in (store_run, quality_result):
            earlier = (*_of_run(table, job), table.c.store == store)
            # On SQLite even a DELETE of nothing waits for another store's commit.
            if connection.scalar(sa.select(sa.exists().where(*earlier))):
                connection.execute(table.delete().where(*earlier))


def has_committed(connection: sa.Connection, job: Job, store: str, step: str) -> bool:
    run = store_run.c
    query = sa.select(run.outcome).where(*_of_run(store_run, job), run.store == store, run.step == step)
    return connection.scalar(query) in COMMITTED


def stores_through(connection: sa.Connection, job: Job, step: str) -> set[str]:
    """The stores whose step has ended in this run, however it ended."""
    query = sa.select(store_run.c.store).where(*_of_run(store_run, job), store_run.c.step == step)
    return set(connection.scalars(query))


def problems(
    engine: sa.Engine,
    job: Job,
    stores: tuple[str, ...] | None = None,
    steps: tuple[str, ...] = ("load", "publish"),
) -> dict[str, str]:
    """Why each store that did not get through the run whole was held back. Each must have run `steps`."""
    run = store_run.c
    stores = stores or job.stores
    with explained(engine), engine.connect() as connection:
        query = sa.select(store_run).where(*_of_run(store_run, job), run.store.in_(stores))
        rows = connection.execute(query.order_by(run.ended_at)).all()
    ended = {(row.store, row.step) for row in rows}
    unfinished = [store for store in stores if any((store, step) not in ended for step in steps)]
    found = dict.fromkeys(unfinished, tr("Its tasks did not finish. Their logs give the cause."))
    # In reverse, so that a store's earliest problem is the one that stays.
    found |= {row.store: row.problem for row in reversed(rows) if row.problem}
    return dict(sorted(found.items()))


def summary(engine: sa.Engine, job: Job, held_back: Collection[str]) -> str:
    alert = stockout_alert.c
    in_job = alert.date.between(job.first or job.last, job.last), alert.store.in_(job.stores)
    with explained(engine), engine.connect() as connection:
        alerts = connection.scalar(sa.select(sa.func.count()).where(*in_job)) or 0
        skipped = sa.select(store_run.c.store).filter_by(step="load", outcome="skipped")
        absent = sorted(set(connection.scalars(skipped.where(*_of_run(store_run, job)))) - set(held_back))
    if job.first is None:
        when = tr("on {last}", last=job.last)
    elif job.first == EARLIEST_DATE:
        when = tr("up to {last}", last=job.last)
    else:
        when = tr("from {first} to {last}", first=job.first, last=job.last)
    done = len(job.stores) - len(held_back) - len(absent)
    found = tr_plural("{count:,} alert {when}", "{count:,} alerts {when}", alerts, when=when)
    lacking = (
        tr(" The source has no movements for store {absent}.", absent=", ".join(absent)) if absent else ""
    )
    return tr(
        "{done} of {count} stores up to date; {found}.{lacking}",
        done=done,
        count=len(job.stores),
        found=found,
        lacking=lacking,
    )


def _of_run(table: sa.Table, job: Job) -> tuple[sa.ColumnElement, ...]:
    return table.c.dag_id == job.dag_id, table.c.run_id == job.run_id


def _record(
    connection: sa.Connection,
    job: Job,
    store: str,
    step: str,
    outcome: str,
    problem: str | None,
    results: list[CheckResult],
) -> None:
    run = {"dag_id": job.dag_id, "run_id": job.run_id, "store": store, "business_date": job.last}
    ending = {"step": step, "outcome": outcome, "problem": problem and problem[:_PROBLEM_LENGTH]}
    upsert_frame(connection, store_run, pd.DataFrame([ending]), **run, ended_at=utc_now())
    checks = [
        {
            "gate": result.gate,
            "check_name": result.name,
            "is_blocking": result.is_blocking,
            "outcome": result.outcome,
            "checked_rows": result.checked_rows,
            "failed_rows": len(result.failing),
            "description": result.description,
            "finding": result.finding,
            "remedy": None if result.outcome == "passed" else result.remedy,
            "samples": result.samples,
        }
        for result in results
    ]
    upsert_frame(connection, quality_result, pd.DataFrame(checks), **run, checked_at=utc_now())
