"""The steps as Airflow tasks. They import the pipeline when they run, which keeps DAG parsing quick.

A task fetches the job from `plan_job` itself. A DAG file may also pass it as `job`, which draws an edge.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Any

from airflow.sdk import get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from pipeline.errors import EmptyshelfError
from pipeline.language import tr

if TYPE_CHECKING:
    import sqlalchemy as sa

    from pipeline.settings import Settings
    from pipeline.sources.base import Source
    from pipeline.steps.runtime.job import Job

log = logging.getLogger(__name__)

PlannedJob = dict[str, Any] | None


@contextmanager
def _warehouse() -> Iterator[tuple["sa.Engine", "Settings"]]:
    """The warehouse and settings for a task, whose failure is recorded for the operator."""
    from pipeline.airflow.failures import recording_failure
    from pipeline.connections.from_airflow import airflow_settings
    from pipeline.warehouse.connecting import explained
    from pipeline.warehouse.migrating import open_warehouse

    with recording_failure():
        settings = airflow_settings()
        engine = open_warehouse(settings.warehouse, timeout_seconds=settings.warehouse_timeout_seconds)
        with explained(engine):
            yield engine, settings


def _planned(job: PlannedJob) -> PlannedJob:
    return job or get_current_context()["ti"].xcom_pull("plan_job", map_indexes=-1)


def _job_from(job: PlannedJob, store: str | None = None) -> "Job":
    """The job that `plan_job` returned. A mapped task passes its store, to be labelled by it in the UI."""
    from pipeline.steps.runtime.job import Job

    get_current_context()["store"] = store  # type: ignore[typeddict-unknown-key]
    if not (planned := _planned(job)):
        raise AirflowSkipException(tr("The run could not be planned."))
    return Job(**planned)


def _source(settings: "Settings") -> "Source":
    from pipeline.connections.from_airflow import source_location
    from pipeline.sources.opening import open_source

    return open_source(source_location(settings), settings)


def _skip_if_stale(planned: "Job", settings: "Settings") -> None:
    """Airflow's own backfill, or clearing last month's run, must not send a pile of stale lists."""
    from pipeline.steps.runtime.job import business_date

    if planned.last != business_date(datetime.now(UTC), settings.timezone):
        raise AirflowSkipException(tr("The list of {last} is no longer this morning's.", last=planned.last))


def _raise_any(errors: dict[str, EmptyshelfError]) -> None:
    """The other stores' work is committed by now, and a retry only replaces it."""
    if errors:
        raise errors[min(errors)]


@task(multiple_outputs=False)
def plan_job() -> dict[str, Any]:
    """Settle the run's dates and stores. Without a date in the form, it covers the day before the run."""
    from pipeline.steps.runtime import job

    context = get_current_context()
    run, params = context["dag_run"], context["params"]
    given = params.get("from"), params.get("to") or params.get("date")
    with _warehouse() as (engine, settings):
        first, last = (date.fromisoformat(text) if text else None for text in given)
        # A manual run may have no logical date. Neither moment changes when the run is cleared.
        last = last or job.business_date(run.logical_date or run.run_after, settings.timezone)
        planned = job.plan_job(
            engine,
            _source(settings),
            settings,
            first=first,
            last=last,
            stores=params.get("stores") or (),
            period=params.get("period", "day"),
            accept_deletions=params.get("accept_deletions", False),
            rebuild=params.get("rebuild", False),
            dag_id=run.dag_id,
            run_id=run.run_id,
        )
    log.info(tr("Business date {last}, {count} stores", last=planned.last, count=len(planned.stores)))
    return planned.model_dump(mode="json")


@task
def list_stores(job: PlannedJob = None) -> list[str]:
    """The stores that the next task is mapped over."""
    if not (planned := _planned(job)):
        raise AirflowSkipException(tr("The run could not be planned."))
    return planned["stores"]


@task(map_index_template="{{ store }}")
def load(job: PlannedJob = None, store: str = "") -> None:
    """Read the store from the ERP and gate it. A failed gate is reported by the store's `publish` task."""
    from pipeline.steps.load.load_store import load_store

    planned = _job_from(job, store)
    with _warehouse() as (engine, settings):
        load_store(engine, _source(settings), settings, planned, store)


@task(trigger_rule="all_done")
def chain(job: PlannedJob = None) -> list[str]:
    """Cross-store totals and models, from whichever stores have loaded. Hands the job's stores on."""
    from pipeline.steps.compare.prepare_chain import prepare_chain

    planned = _job_from(job)
    with _warehouse() as (engine, settings):
        prepare_chain(engine, settings, planned)
    return list(planned.stores)


@task(map_index_template="{{ store }}")
def publish(job: PlannedJob = None, store: str = "") -> None:
    """Build the store's tables and write its scores and alerts. Fails if the store was held back."""
    from pipeline.steps.mail.notices import held_back_cause
    from pipeline.steps.publish.publish_store import publish_store
    from pipeline.steps.runtime.runs import problems

    planned = _job_from(job, store)
    with _warehouse() as (engine, settings):
        publish_store(engine, settings, planned, store)
        if problem := problems(engine, planned, (store,)).get(store):
            raise AirflowFailException(held_back_cause(store, problem))


@task(trigger_rule="all_done")
def forecast(job: PlannedJob = None) -> None:
    """Forecast the chain as one, and store the share of each store that loaded."""
    from pipeline.steps.plan.forecast_chain import forecast_chain

    planned = _job_from(job)
    with _warehouse() as (engine, settings):
        _raise_any(forecast_chain(engine, settings, planned))


@task(trigger_rule="all_done")
def forecast_if_stale(job: PlannedJob = None) -> None:
    """Usually nothing to do. It forecasts on the first night, and when the weekly DAG is late."""
    from pipeline.steps.plan import order_store

    planned = _job_from(job)
    with _warehouse() as (engine, settings):
        _raise_any(order_store.forecast_if_stale(engine, settings, planned))


@task(map_index_template="{{ store }}", trigger_rule="all_done")
def order(job: PlannedJob = None, store: str = "") -> None:
    """Suggest the store's orders from its latest forecast. One that was held back keeps its earlier ones."""
    from pipeline.steps.plan.order_store import order_store

    planned = _job_from(job, store)
    with _warehouse() as (engine, settings):
        order_store(engine, settings, planned, store)


@task(map_index_template="{{ store }}", trigger_rule="all_done")
def email(job: PlannedJob = None, store: str = "") -> None:
    """Send the store its worklist, once, even if its orders could not be planned."""
    from pipeline.connections.from_airflow import with_mail_server
    from pipeline.steps.mail.send_worklist import send_worklist

    planned = _job_from(job, store)
    with _warehouse() as (engine, settings):
        _skip_if_stale(planned, settings)
        if settings.email_to:
            settings = with_mail_server(settings)
        if not send_worklist(engine, settings, store, planned.last):
            raise AirflowSkipException(tr("No recipient is waiting for a list from this store and day."))


@task(trigger_rule="all_done")
def email_buyers(job: PlannedJob = None) -> None:
    """Send each buyer their items in all stores, once."""
    from pipeline.connections.from_airflow import with_mail_server
    from pipeline.steps.mail.send_worklist import send_buyers_lists

    planned = _job_from(job)
    with _warehouse() as (engine, settings):
        _skip_if_stale(planned, settings)
        if not (
            settings.buyer_email_to and send_buyers_lists(engine, with_mail_server(settings), planned.last)
        ):
            raise AirflowSkipException(tr("No buyer is waiting for a list from this day."))


@task(trigger_rule="all_done")
def report(job: PlannedJob = None) -> str:
    """Fails the run, with each store's cause and remedy, unless every store and task got through."""
    from pipeline.airflow.failures import REMEDY, failed_tasks
    from pipeline.steps.mail.notices import held_back_cause
    from pipeline.steps.runtime.runs import problems, summary

    # A run takes its state from its last task, which must therefore fail after any earlier failure.
    if not (job := _planned(job)):
        raise AirflowFailException(tr("The run could not be planned. Its Data quality tab gives the cause."))
    planned = _job_from(job)
    with _warehouse() as (engine, _):
        held_back = problems(engine, planned)
        outcome = summary(engine, planned, held_back)
        faults = [held_back_cause(store, problem) for store, problem in held_back.items()]
        if failed := failed_tasks(planned.dag_id, planned.run_id, planned.stores):
            faults.append(tr("Failed tasks: {failed}.", failed=", ".join(failed)))
        if faults:
            log.error(tr(REMEDY))
            raise AirflowFailException("\n\n".join([outcome, *faults]))
    return outcome
