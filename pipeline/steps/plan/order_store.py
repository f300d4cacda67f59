"""Writes each store's order suggestions from its latest forecast."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta

import sqlalchemy as sa

from pipeline.errors import EmptyshelfError, InputError
from pipeline.records.depots import read_supplied_by, shelfless_depots
from pipeline.replenishment.depots import depots_above
from pipeline.replenishment.planning import plan_store
from pipeline.settings import Settings
from pipeline.steps.plan.forecast_chain import forecast_chain, is_ready
from pipeline.steps.plan.order_depots import order_depot
from pipeline.steps.plan.store_plans import forecast_to_order_from, oldest_forecast, read_records, write_plan
from pipeline.steps.runtime.job import Job
from pipeline.steps.runtime.runs import store_step, stores_through
from pipeline.warehouse.connecting import explained
from pipeline.warehouse.schema.forecasting import forecast_shape


def forecast_if_stale(engine: sa.Engine, settings: Settings, job: Job) -> dict[str, EmptyshelfError]:
    """Forecast the chain unless each store that is ready to order has a recent forecast."""
    shape = forecast_shape.c
    is_recent = shape.made_on.between(oldest_forecast(settings, job), job.last)
    with explained(engine), engine.connect() as connection:
        is_stale = any(
            not connection.scalar(sa.select(sa.exists().where(shape.store == store, is_recent)))
            for store in set(job.stores) - shelfless_depots(connection)
            if is_ready(connection, job, store)
        )
    return forecast_chain(engine, settings, job) if is_stale else {}


def order_store(engine: sa.Engine, settings: Settings, job: Job, store: str) -> None:
    """The task `order`. A depot needs its shops' orders, so the last of their tasks to end plans it."""
    try:
        order_shop(engine, settings, job, store)
    finally:
        with explained(engine), engine.connect() as connection:
            supplied_by, ended = read_supplied_by(connection), stores_through(connection, job, "order")
        for depot, stores in networks(job, supplied_by).items():
            if store in stores and stores <= ended:
                order_depot(engine, settings, job, supplied_by, depot)


def order_shop(engine: sa.Engine, settings: Settings, job: Job, store: str) -> None:
    """Replace the store's suggestions made on `job.last`. One that was held back keeps its earlier ones."""
    with store_step(engine, settings, job, store, "order") as step:
        supplied_by = read_supplied_by(step.connection)
        depots_above(store, supplied_by)  # Refuses a circle.
        is_due = store not in supplied_by.values() and is_ready(step.connection, job, store)
        forecast = forecast_to_order_from(step.connection, store, job.last) if is_due else None
        if forecast is None or forecast.start <= oldest_forecast(settings, job):
            step.is_skipped = True
            return
        # A week's or month's data runs to the period's end, which is the eve of its forecast.
        today = job.last + timedelta(1) if job.period == "day" else forecast.start
        records = read_records(step, forecast.items["sku"], today)
        write_plan(step, plan_store(forecast, records, settings), records)


def networks(job: Job, supplied_by: Mapping[str, str]) -> dict[str, set[str]]:
    """For each depot that buys from suppliers, the job's stores that are it or below it."""
    found: dict[str, set[str]] = {}
    for store in job.stores:
        with suppress(InputError):  # A store in a circle has had its own error.
            top = [store, *depots_above(store, supplied_by)][-1]
            if top in supplied_by.values():
                found.setdefault(top, set()).add(store)
    return found
