"""Plans a depot from its shops' suggestions, and cuts those to what it has."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import reduce

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.movements import DECIMALS
from pipeline.language import tr
from pipeline.records.items import read_items
from pipeline.records.ordering import read_products
from pipeline.records.orders import read_flows, receipts_of
from pipeline.replenishment.depots import Shop, in_transit, share_out, without_shops_limits
from pipeline.replenishment.planning import plan_depot
from pipeline.settings import Settings
from pipeline.steps.plan.forecast_chain import is_ready
from pipeline.steps.plan.store_plans import forecast_to_order_from, oldest_forecast, read_records, write_plan
from pipeline.steps.runtime.job import Job
from pipeline.steps.runtime.runs import StoreStep, store_step
from pipeline.warehouse.connecting import explained
from pipeline.warehouse.frames import read_store, upsert_frame
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema.ordering import order_suggestion
from pipeline.warehouse.state import read_state

# Chosen: goods that left the depot eight weeks ago and have not arrived never will.
TRANSIT_DAYS = 56

log = logging.getLogger(__name__)


def order_depot(
    engine: sa.Engine, settings: Settings, job: Job, supplied_by: Mapping[str, str], depot: str
) -> Shop | None:
    """The depots below it come first. Returns it as its own depot sees it, unless it could not be planned."""
    shops = {}
    for store in sorted(store for store, source in supplied_by.items() if source == depot):
        if store in supplied_by.values():
            shop = order_depot(engine, settings, job, supplied_by, store)
        else:
            with explained(engine), engine.connect() as connection:
                shop = _read_shop(connection, settings, job, store)
        if shop is None:
            log.warning(
                tr(
                    "Depot {depot}: store {store} has no recent plan, so nothing is ordered for it.",
                    depot=depot,
                    store=store,
                )
            )
        elif len(shop.rows):
            shops[store] = shop
    with explained(engine), engine.connect() as connection:
        if not _is_loaded(connection, job, depot):
            log.warning(
                tr(
                    "Depot {depot} is not loaded through {last}, so it orders nothing, and its shops' "
                    "orders are not checked against its stock. A depot needs rows in the ledger.",
                    depot=depot,
                    last=job.last,
                ),
            )
            return None
    with store_step(engine, settings, job, depot, "order") as step:
        planned, shares = _plan(step, shops)
    for (store, shop), share in zip(shops.items(), shares, strict=False):
        with explained(engine), locked(engine, f"store {store}", settings.lock_wait_seconds) as connection:
            _write_shares(connection, store, job.last, shop.rows.assign(share=share))
    return planned


def _is_loaded(connection: sa.Connection, job: Job, depot: str) -> bool:
    """A run for some shops alone may use a depot that an earlier one has loaded."""
    if depot in job.stores:
        return is_ready(connection, job, depot)
    state = read_state(connection, depot)
    return state is not None and (state.ready_through or date.min) >= job.last


def _read_shop(connection: sa.Connection, settings: Settings, job: Job, store: str) -> Shop | None:
    """By its newest suggestions. A shop that was held back tonight will still want goods."""
    suggested = order_suggestion.c
    is_recent = suggested.made_on.between(oldest_forecast(settings, job), job.last)
    made_on = connection.scalar(
        sa.select(sa.func.max(suggested.made_on)).filter_by(store=store).where(is_recent)
    )
    if not made_on or not (forecast := forecast_to_order_from(connection, store, made_on)):
        return None
    rows = read_store(
        connection, order_suggestion, store, suggested.made_on == made_on, suggested.is_from_depot
    )
    rows = rows[rows["sku"].isin(forecast.items["sku"]) & (rows["shaped_by"] != "components")]
    return Shop(forecast.take(np.flatnonzero(forecast.items["sku"].isin(rows["sku"]))), rows)


def _plan(step: StoreStep, shops: dict[str, Shop]) -> tuple[Shop | None, list[np.ndarray]]:
    connection, job, depot = step.connection, step.job, step.store
    own_sales = forecast_to_order_from(connection, depot, job.last)
    forecasts = [
        forecast for forecast in (own_sales, *(shop.forecast for shop in shops.values())) if forecast
    ]
    if not forecasts:
        step.is_skipped = True
        return None, []
    today = job.last + timedelta(1) if job.period == "day" else max(forecast.start for forecast in forecasts)
    first_dates = read_items(connection, depot)["first_date"]
    skus = first_dates.index[first_dates <= pd.Timestamp(job.last)]
    for forecast in forecasts:
        skus = skus.union(pd.Index(forecast.items["sku"]))
    records = read_records(step, pd.Series(skus, name="sku"), today)
    products = (read_products(connection, store) for store in shops)
    records = replace(records, products=reduce(without_shops_limits, products, records.products))

    days = today - timedelta(TRANSIT_DAYS), today - timedelta(1)
    left = read_flows(connection, depot, *days)
    arrived = [receipts_of(read_flows(connection, store, *days)) for store in shops]
    on_the_road = in_transit(left.assign(quantity=left["transfer_out"]), arrived, list(shops.values()))
    plan, free = plan_depot(own_sales, list(shops.values()), on_the_road, records, step.settings)
    write_plan(step, plan, records)
    refilled_on = plan.rows.set_index("sku")["next_delivery_date"]
    rows = plan.rows[plan.rows["is_from_depot"]].assign(made_on=pd.Timestamp(job.last))
    return Shop(plan.now.forecast, rows), share_out(list(shops.values()), free, refilled_on, today)


def _write_shares(connection: sa.Connection, store: str, made_on: date, rows: pd.DataFrame) -> None:
    rows = rows[(rows["made_on"] == pd.Timestamp(made_on)) & (rows["share"] != rows["order_qty"])]
    if rows.empty:
        return
    after_next_order = rows["next_order_date"] + pd.to_timedelta(rows["lead_time_days"], "D")
    first_due = rows["due_date"].where(rows["share"] > 0, after_next_order)
    next_delivery = rows["next_delivery_date"].where(rows["on_order_qty"] > 0, first_due)
    rows = rows.assign(
        order_qty=rows["share"],
        order_value=rows["share"] * rows["unit_cost"],
        next_delivery_date=next_delivery,
        is_running_out=rows["run_out_date"] < next_delivery,
    )
    rows = rows.assign(**rows.select_dtypes("floating").round(DECIMALS))
    upsert_frame(connection, order_suggestion, rows, store=store)
