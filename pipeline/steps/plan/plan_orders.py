"""The command `plan`: a whole night, a fresh forecast and the orders, without Airflow."""

import logging
from functools import partial

import sqlalchemy as sa

from pipeline.forecasting.periods import period_starts
from pipeline.language import tr
from pipeline.records.depots import read_supplied_by
from pipeline.settings import Settings
from pipeline.sources.base import Source
from pipeline.steps.night import JobResult, run_job
from pipeline.steps.plan.forecast_chain import forecast_chain
from pipeline.steps.plan.order_depots import order_depot
from pipeline.steps.plan.order_store import networks, order_shop
from pipeline.steps.runtime.job import Job
from pipeline.steps.runtime.workers import for_each_store, run_stores

log = logging.getLogger(__name__)


def plan_orders(engine: sa.Engine, source: Source, settings: Settings, job: Job) -> JobResult:
    """A night's work, then a fresh forecast and the orders. A store that fails does not stop the others."""
    night = run_job(engine, source, settings, job)
    if job.period != "day" and job.last >= period_starts(job.as_of, job.period, 1, 2).item():
        log.warning(
            tr(
                "The source ends with the {period} of {as_of}. The time from then to {last} holds a busy "
                "store back, and counts as without sales in a small one. Plan with --date {flag_value}.",
                period=tr(job.period),
                as_of=job.as_of,
                last=job.last,
                flag_value=str(job.as_of),
            )
        )
    errors = forecast_chain(engine, settings, job)
    errors = (
        for_each_store(partial(order_shop, engine, settings, job), job, tr("Ordering for stores")) | errors
    )
    with engine.connect() as connection:
        supplied_by = read_supplied_by(connection)
    if depots := sorted(networks(job, supplied_by)):
        order = partial(order_depot, engine, settings, job, supplied_by)
        errors = run_stores(order, depots, tr("Ordering for depots")) | errors
    statuses = [error.exit_status for error in errors.values()]
    problems = {store: str(error) for store, error in errors.items()} | night.problems
    return JobResult(problems, max([night.exit_status, *statuses]))
