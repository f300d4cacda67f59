"""Reads the chain's demand from the warehouse, as it was known on a date."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import pandas as pd
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.forecasting.censoring.correction import never_moved, store_demand
from pipeline.forecasting.demand import PRODUCT_COLUMNS, Demand, combine
from pipeline.inventory.movements import no_movements
from pipeline.inventory.panel import build_panel
from pipeline.language import tr
from pipeline.progress import track
from pipeline.records.depots import shop_states
from pipeline.records.items import read_items
from pipeline.records.panels import read_panel, read_promotions
from pipeline.records.statuses import read_statuses
from pipeline.settings import Settings
from pipeline.warehouse import packs
from pipeline.warehouse.frames import read_frame, read_store
from pipeline.warehouse.schema import inputs
from pipeline.warehouse.schema.alerts import stockout_alert
from pipeline.warehouse.state import StoreState, read_states

# Chosen to bound memory: five years of this many items' days take under 400 MiB.
ITEMS_AT_ONCE = 4000
# A product registered this recently is taken to be on its way to every store that lists it.
# Chosen: twelve weeks leave time for a first order to arrive and sell.
NEW_PRODUCT_DAYS = 84
# A stock figure this recent shows that the store carries the item. Chosen to take in a monthly snapshot.
RECENT_STOCK_DAYS = 31
# Promotions are read this far ahead, since a forecast uses a year of them at most.
PLANNED_DAYS = 366


def chain_period(connection: sa.Connection) -> str:
    """What a ledger date stands for in this warehouse."""
    periods = sorted({state.period for state in read_states(connection)})
    if not periods:
        raise InputError(tr("The warehouse has no stores yet. Load some with --source."))
    if len(periods) > 1:
        kinds = f" {tr('and by')} ".join(map(tr, periods))
        raise InputError(
            tr("The warehouse mixes stores loaded by {kinds}. Say which with --period.", kinds=kinds)
        )
    return periods[0]


def read_demand(
    connection: sa.Connection, settings: Settings, day: date, period: str, stores: Sequence[str] = ()
) -> Demand:
    """The series of the stores (all, if none is named) from what is dated up to `day`.

    Promotions, closures and the planner's forecast are plans, so their later dates count too.
    """
    states = [
        state
        for state in shop_states(connection, period)
        if state.first_date <= day and (not stores or state.store in stores)
    ]
    moved = set(
        connection.scalars(sa.select(inputs.item.c.sku).where(inputs.item.c.first_date <= day).distinct())
    )
    parts: list[Demand] = []
    products = []
    for state in track(states, tr("Correcting demand")):
        listed = read_store(connection, inputs.product, state.store)
        products.append(listed[["sku", *PRODUCT_COLUMNS]].assign(store=state.store))
        awaited = _awaited(connection, state.store, day, listed, moved)
        parts += _store_parts(connection, settings, state, day, awaited)
    if not parts:
        raise InputError(tr("The warehouse has no movements to forecast from on or before {day}.", day=day))
    return combine(parts, pd.concat(products), read_frame(connection, sa.select(inputs.store)))


def read_closures(connection: sa.Connection, store: str, first: date) -> pd.DataFrame:
    return read_store(connection, inputs.closed_day, store, inputs.closed_day.c.date >= first)


def _store_parts(
    connection: sa.Connection, settings: Settings, state: StoreState, day: date, awaited: pd.Index
) -> Iterator[Demand]:
    """The store's series a few thousand items at a time, and then those of items that never moved."""
    store = state.store
    start = day - timedelta(round(365.25 * settings.forecast_history_years))
    if (state.ready_through or date.min) < start:
        return
    alert, planned = stockout_alert.c, inputs.planner_forecast
    alerted = sa.select(alert.sku, alert.date, alert.probability)
    statuses = read_statuses(connection, settings, store, day)
    # A kit has no stock of its own, yet its components are ordered by its forecast.
    is_kit = statuses.index.isin(read_store(connection, inputs.component, store)["sku"])
    known = {
        "alerts": read_frame(connection, alerted.where(alert.store == store, alert.date.between(start, day))),
        "promotions": read_promotions(connection, store, day, day + timedelta(PLANNED_DAYS)),
        "closed_days": read_closures(connection, store, start),
        "planner_forecast": read_store(connection, planned, store, planned.c.date >= start),
        "statuses": statuses[~(is_kit & (statuses["status"] == "not_stocked"))],
    }
    first_dates = read_items(connection, store)["first_date"]
    skus = first_dates.index[first_dates <= pd.Timestamp(day)]
    for begin in range(0, len(skus), ITEMS_AT_ONCE):
        panel = read_panel(
            connection, store, start, day, skus=skus[begin : begin + ITEMS_AT_ONCE], hours_from=start
        )
        part = store_demand(panel, state.period, **known)
        yield part
    unmoved = awaited.union(first_dates.index[first_dates.isna()]).difference(skus)
    if len(unmoved):
        if skus.empty:
            part = _blank_part(state, start, day, known["closed_days"])
        # A ledger's rows of zero are no sign that the store carries an item, so it must not borrow.
        yield never_moved(
            part,
            unmoved,
            unmoved.isin(awaited),
            known["promotions"],
            known["planner_forecast"],
            known["statuses"],
        )


def _blank_part(state: StoreState, start: date, day: date, closed_days: pd.DataFrame) -> Demand:
    """The periods of a store whose ledger holds only zeros, as the series of one nameless item."""
    # With no movement to show on which weekday its weeks start, the panel has to end on that day.
    end = day - timedelta((day - state.first_date).days % 7) if state.period == "week" else day
    first_dates = pd.Series(pd.Timestamp(state.first_date), pd.Index([""], dtype="str"), "datetime64[s]")
    start = min(max(start, state.first_date), end)
    panel = build_panel(state.store, no_movements(), start, end, first_dates=first_dates)
    return store_demand(panel, state.period, closed_days=closed_days)


def _awaited(
    connection: sa.Connection, store: str, day: date, listed: pd.DataFrame, moved: set[str]
) -> pd.Index:
    """Items that the store is taken to carry even if they have never moved there.

    A chain's catalogue lists far more than any one store carries, so being listed is not enough.
    """
    today = pd.Timestamp(day)
    product, other = inputs.product.c, inputs.product.alias().c
    store_count = sa.select(sa.func.count(sa.distinct(product.store))).scalar_subquery()
    in_some_stores_only = sa.select(other.sku).group_by(other.sku).having(sa.func.count() < store_count)
    is_new_to_chain = ~listed["sku"].isin(moved)
    is_newly_registered = listed["registered_on"] > today - timedelta(NEW_PRODUCT_DAYS)
    is_in_own_range = listed["sku"].isin(list(connection.scalars(in_some_stores_only)))
    is_registered_later = listed["registered_on"] > today
    is_coming = (is_new_to_chain | is_newly_registered | is_in_own_range) & ~is_registered_later
    order = inputs.open_order.c
    recently = day - timedelta(RECENT_STOCK_DAYS)
    ordered = sa.select(order.sku).where(order.store == store, order.as_of.between(recently, day))
    plan = inputs.planner_forecast.c
    planned = sa.select(plan.sku).where(plan.store == store, plan.date > day, plan.quantity > 0).distinct()
    stock = packs.read_rows(connection, store, packs.STOCK, recently, day)
    skus = [*listed["sku"][is_coming], *connection.scalars(ordered), *connection.scalars(planned)]
    if stock is not None:
        skus += list(stock["sku"].unique())
    return pd.Index(skus, dtype="str").difference(listed["sku"][~listed["is_active"]])
