"""The steps as Airflow tasks. They import the pipeline when they run, which keeps DAG parsing quick."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Any

from airflow.sdk import get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from pipeline.errors import EmptyshelfError, InputError

if TYPE_CHECKING:
    import sqlalchemy as sa

    from pipeline.settings import Settings
    from pipeline.sources.base import Source
    from pipeline.steps.job import Job

log = logging.getLogger(__name__)

# A held-back store's `load` task succeeds, and what follows `chain` depends on which stores had loaded.
_REMEDY = "Once the cause is mended, clear the whole run, not only its failed tasks, or wait for the next."


@contextmanager
def _warehouse() -> Iterator[tuple["sa.Engine", "Settings"]]:
    """The warehouse and settings for a task. Bad input fails it at once: a retry would read the same."""
    from pipeline.airflow.connections import airflow_settings
    from pipeline.warehouse.connecting import explained
    from pipeline.warehouse.migrating import open_warehouse

    try:
        settings = airflow_settings()
        engine = open_warehouse(settings.warehouse)
        with explained(engine):
            yield engine, settings
    except InputError as error:
        raise AirflowFailException(str(error)) from None


def _job_from(planned: dict[str, Any] | None, store: str | None = None) -> "Job":
    """The job that `plan_job` returned. A mapped task passes its store, to be labelled by it in the UI."""
    from pipeline.steps.job import Job

    if planned is None:
        raise AirflowFailException("The run could not be planned. The log of plan_job gives the cause.")
    get_current_context()["store"] = store  # type: ignore[typeddict-unknown-key]
    return Job(**planned)


def _source(settings: "Settings") -> "Source":
    from pipeline.airflow.connections import source_location
    from pipeline.sources.opening import open_source

    return open_source(source_location(settings), settings)


def _raise_any(errors: dict[str, EmptyshelfError]) -> None:
    """The other stores' work is committed by now, and a retry only replaces it."""
    if errors:
        raise errors[min(errors)]


def _failed_tasks(job: "Job") -> list[str]:
    """Airflow calls a mapped task `load_2`, which would be taken for store 2."""
    states = get_current_context()["ti"].get_task_states(job.dag_id, run_ids=[job.run_id])[job.run_id]
    stores = {str(index): store for index, store in enumerate(job.stores)}
    names = []
    for name in sorted(name for name, state in states.items() if state == "failed"):
        step, _, index = name.rpartition("_")
        names.append(f"{step} of store {stores[index]}" if index in stores else name)
    return names


@task(multiple_outputs=False)
def plan_job() -> dict[str, Any]:
    """Settle the run's dates and stores. Without a date in the form, it covers the day before the run."""
    from pipeline.steps import job

    context = get_current_context()
    run, params = context["dag_run"], context["params"]
    given = params.get("from"), params.get("to") or params.get("date")
    first, last = (date.fromisoformat(text) if text else None for text in given)
    with _warehouse() as (engine, settings):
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
    log.info("Business date %s, %d stores", planned.last, len(planned.stores))
    return planned.model_dump(mode="json")


@task
def list_stores(job: dict[str, Any]) -> list[str]:
    return job["stores"]


@task(map_index_template="{{ store }}")
def load(job: dict[str, Any], store: str) -> None:
    """Read the store from the ERP and gate it. A failed gate is reported by the store's `publish` task."""
    from pipeline.steps.load import load_store

    planned = _job_from(job, store)
    with _warehouse() as (engine, settings):
        load_store(engine, _source(settings), settings, planned, store)


@task(trigger_rule="all_done")
def chain(job: dict[str, Any]) -> None:
    """Cross-store totals and models, from whichever stores have loaded."""
    from pipeline.steps.chain import prepare_chain

    with _warehouse() as (engine, settings):
        prepare_chain(engine, settings, _job_from(job))


@task(map_index_template="{{ store }}")
def publish(job: dict[str, Any], store: str) -> None:
    """Build the store's tables and write its scores and alerts. Fails if the store was held back."""
    from pipeline.steps.publish import publish_store
    from pipeline.steps.runs import problems

    planned = _job_from(job, store)
    with _warehouse() as (engine, settings):
        publish_store(engine, settings, planned, store)
        if problem := problems(engine, planned, (store,)).get(store):
            raise AirflowFailException(f"Store {store} was held back. {problem}")


@task(trigger_rule="all_done")
def forecast(job: dict[str, Any]) -> None:
    """Forecast the chain as one, and store the share of each store that loaded."""
    from pipeline.steps.forecasting import forecast_chain

    with _warehouse() as (engine, settings):
        _raise_any(forecast_chain(engine, settings, _job_from(job)))


@task(trigger_rule="all_done")
def forecast_if_stale(job: dict[str, Any]) -> None:
    """Usually nothing to do. It forecasts on the first night, and when the weekly DAG is late."""
    from pipeline.steps import ordering

    with _warehouse() as (engine, settings):
        _raise_any(ordering.forecast_if_stale(engine, settings, _job_from(job)))


@task(map_index_template="{{ store }}", trigger_rule="all_done")
def order(job: dict[str, Any], store: str) -> None:
    """Suggest the store's orders from its latest forecast. One that was held back keeps its earlier ones."""
    from pipeline.steps.ordering import order_store

    planned = _job_from(job, store)
    with _warehouse() as (engine, settings):
        order_store(engine, settings, planned, store)


@task(map_index_template="{{ store }}", trigger_rule="all_done")
def email(job: dict[str, Any], store: str) -> None:
    """Send the store its worklist, once, even if its orders could not be planned."""
    from pipeline.airflow.connections import with_mail_server
    from pipeline.steps.job import business_date
    from pipeline.web.morning_email import send_worklist

    planned = _job_from(job, store)
    with _warehouse() as (engine, settings):
        # Airflow's own backfill, or clearing last month's run, must not send a pile of stale lists.
        if planned.last != business_date(datetime.now(UTC), settings.timezone):
            raise AirflowSkipException(f"The list of {planned.last} is no longer this morning's.")
        if not send_worklist(engine, with_mail_server(settings), store, planned.last):
            raise AirflowSkipException("No recipient is waiting for a list from this store and day.")


@task(trigger_rule="all_done")
def report(job: dict[str, Any]) -> str:
    """Fails the run, with each store's cause and remedy, unless every store and task got through."""
    from pipeline.steps.runs import problems, summary

    planned = _job_from(job)
    with _warehouse() as (engine, _):
        held_back = problems(engine, planned)
        outcome = summary(engine, planned, held_back)
    faults = [f"Store {store}: {why}" for store, why in held_back.items()]
    # A run takes its state from its last task, which would otherwise hide an earlier failure.
    if failed := _failed_tasks(planned):
        faults.append(f"Failed tasks: {', '.join(failed)}.")
    if faults:
        raise AirflowFailException("\n".join([outcome, *faults, _REMEDY]))
    return outcome
