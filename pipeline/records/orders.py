"""Reads what a store has ordered and received, as known on the morning of an order."""

import logging
from collections.abc import Collection
from datetime import date, timedelta

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.lapses import OVERTAKEN_DAYS
from pipeline.inventory.movements import no_movements
from pipeline.language import tr
from pipeline.records.statuses import order_readings
from pipeline.replenishment.deliveries import HISTORY_DAYS, OrderHistory, follow_orders
from pipeline.settings import Settings
from pipeline.warehouse import packs
from pipeline.warehouse.frames import IN_LIST_SIZE, read_frame, read_store
from pipeline.warehouse.schema.alerts import feedback
from pipeline.warehouse.schema.inputs import input_snapshot, later_delivery, open_order
from pipeline.warehouse.schema.purchasing import purchase_order, purchase_order_line

log = logging.getLogger(__name__)

_order, _line = purchase_order.c, purchase_order_line.c


def read_flows(connection: sa.Connection, store: str, first: date, last: date) -> pd.DataFrame:
    """`sku`, `date`, `purchase`, `transfer_in` and `transfer_out`, on the days that have any."""
    names = ["purchase", "transfer_in", "transfer_out"]
    months = [
        rows.loc[rows[names].any(axis=1), ["sku", "date", *names]].astype({"sku": "str"})
        for rows in packs.read_months(connection, store, packs.MOVEMENTS, first, last)
    ]
    return pd.concat(months or [no_movements()[["sku", "date", *names]]], ignore_index=True)


def receipts_of(flows: pd.DataFrame) -> pd.DataFrame:
    """The goods that came on an order, with their `quantity`. Bonus goods did not."""
    rows = flows.assign(quantity=flows["purchase"] + flows["transfer_in"])
    return rows[rows["quantity"] > 0]


def read_order_lines(
    connection: sa.Connection,
    settings: Settings,
    store: str,
    today: date,
    receipts: pd.DataFrame,
    source_date: date,
) -> pd.DataFrame:
    """As `follow_orders`. `source_date` is as of when this run should have read the open orders."""
    approved = _standing(_placed_here(connection, store, today - timedelta(HISTORY_DAYS), today), today)
    first = min([today - timedelta(HISTORY_DAYS), *approved["made_on"].dt.date])
    readings = order_readings(connection, store, date.min, date.max)
    known_through = np.datetime64(max(source_date, today - timedelta(1)))
    if len(readings) and readings[0] > known_through:
        later_date = readings[-1].item().date()
        log.warning(
            tr(
                "Store {store}: open orders are known as of {later_date} only, so this plan counts none.",
                store=store,
                later_date=later_date,
            )
        )
    readings = readings[readings <= known_through]
    newest = readings[-1].item().date() if len(readings) else first
    first = min(first, newest)

    later = read_store(connection, later_delivery, store, later_delivery.c.as_of == today - timedelta(1))
    later = later[["sku", "quantity"]].assign(date=pd.Timestamp(today).as_unit("s"))
    goods = pd.concat([receipts.loc[receipts["date"] >= pd.Timestamp(first), later.columns], later])
    listed = _listed(connection, store, first, newest if len(readings) else date.min, today)
    history = OrderHistory(listed, readings[readings >= np.datetime64(first)], approved, goods)
    lines = follow_orders(history, today, settings)
    if newest < source_date:
        # What fell due after an older reading has presumably come, and would be counted again as stock.
        has_come = lines["is_listed"] & (lines["due_date"] < pd.Timestamp(today))
        lines.loc[has_come, ["open_qty", "stale_qty"]] = 0.0
    if later.empty:
        return lines
    # The stock is that of last night, so this morning's goods count as due today.
    come = later.rename(columns={"date": "due_date", "quantity": "open_qty"})
    return pd.concat(
        [lines, come.assign(stale_qty=0.0, is_undated=False, is_listed=False)], ignore_index=True
    )


def read_unlisted_orders(
    connection: sa.Connection, settings: Settings, store: str, items: pd.DataFrame
) -> pd.DataFrame:
    """For `items` (`sku`, `date`), the orders placed here by that day that the source did not list.

    It has `sku`, `date`, `due_date` and `quantity`, for those that were still to come.
    """
    found = [items[["sku", "date"]].assign(due_date=items["date"], quantity=0.0).head(0)]
    if items.empty:
        return found[0]
    first, last = items["date"].min().date() - timedelta(HISTORY_DAYS), items["date"].max().date()
    placed = _placed_here(connection, store, first, last)
    placed = placed[placed["sku"].isin(items["sku"])]
    if placed.empty:
        return found[0]
    first = min(first, placed["made_on"].min().date())
    receipts = receipts_of(read_flows(connection, store, first, last))
    readings = order_readings(connection, store, first, last)
    for moment, skus in items.groupby("date")["sku"]:
        day = moment.date()
        approved = _standing(placed[placed["sku"].isin(skus)], day)
        if not (approved["due_date"] >= moment - pd.Timedelta(days=OVERTAKEN_DAYS)).any():
            continue
        since = min(day - timedelta(HISTORY_DAYS), approved["made_on"].min().date())
        read_on = readings[(readings >= np.datetime64(since)) & (readings <= np.datetime64(day))]
        goods = receipts[receipts["date"].between(pd.Timestamp(since), moment) & receipts["sku"].isin(skus)]
        listed = _listed(connection, store, since, day, day, set(approved["sku"]))
        lines = follow_orders(OrderHistory(listed, read_on, approved, goods), day + timedelta(1), settings)
        lines = lines[~lines["is_listed"] & (lines["open_qty"] > 0)]
        found.append(lines[["sku", "due_date"]].assign(date=moment, quantity=lines["open_qty"]))
    return pd.concat(found, ignore_index=True)


def listed_quantities(connection: sa.Connection, store: str, day: date) -> dict[str, float]:
    """By sku, what the source listed as open for the plan made on `day`."""
    taken, order = input_snapshot.c, open_order.c
    newest = sa.select(sa.func.max(taken.as_of)).filter_by(store=store, input="open_orders")
    query = sa.select(order.sku, sa.func.sum(order.quantity)).where(
        order.store == store,
        order.as_of == newest.where(taken.as_of <= day).scalar_subquery(),
        order.quantity > 0,
    )
    return dict(connection.execute(query.group_by(order.sku)).all())


def approved_suppliers(connection: sa.Connection, store: str, day: date) -> tuple[str, ...]:
    query = sa.select(_order.supplier).filter_by(store=store, order_date=day, cancelled_at=None)
    return tuple(supplier or "" for supplier in connection.scalars(query))


def _placed_here(connection: sa.Connection, store: str, due_from: date, placed_by: date) -> pd.DataFrame:
    """The lines of approved orders, and, with `is_said`, those that a buyer marked as `ordered`."""
    approved = _approved(connection, store, due_from, placed_by).assign(is_said=False)
    said = feedback.c
    query = sa.select(*said["sku", "due_date", "listed_qty", "quantity"], said.date.label("made_on")).where(
        said.store == store, said.outcome == "ordered", said.date < placed_by, said.due_date >= due_from
    )
    rows = read_frame(connection, query.order_by(*feedback.primary_key))
    rows = rows.drop_duplicates(["sku", "made_on"], keep="last").query("quantity > 0")
    if rows.empty:
        return approved
    rows = rows.assign(
        ordered_on=rows["made_on"] + np.timedelta64(1, "D"),
        order_id="worklist " + rows["made_on"].dt.strftime("%Y-%m-%d"),
        is_said=True,
    )
    return pd.concat([approved, rows], ignore_index=True)


def _standing(placed: pd.DataFrame, day: date) -> pd.DataFrame:
    """Those of `_placed_here` that had been placed by `day`, each order once.

    An order that was marked on the worklist is the same as one approved for that day, and gives way to
    another that is marked before it is due.
    """
    placed = placed[placed["ordered_on"] <= pd.Timestamp(day)]
    placed = placed[placed["due_date"] >= pd.Timestamp(day - timedelta(HISTORY_DAYS))]
    is_approved_too = placed["is_said"] & placed.duplicated(["sku", "ordered_on"])
    said_again_on = placed[placed["is_said"]].groupby("sku")["made_on"].shift(-1).reindex(placed.index)
    return placed[~is_approved_too & ~(said_again_on < placed["due_date"])]


def _approved(connection: sa.Connection, store: str, due_from: date, placed_by: date) -> pd.DataFrame:
    query = (
        sa.select(
            *_line["sku", "order_id", "due_date", "listed_qty"],
            _line.approved_qty.label("quantity"),
            _order.made_on,
            _order.order_date.label("ordered_on"),
        )
        .join(purchase_order, (_order.store == _line.store) & (_order.order_id == _line.order_id))
        .where(_line.store == store, _line.approved_qty > 0, _line.due_date >= due_from)
        .where(_order.order_date <= placed_by, _order.cancelled_at.is_(None))
    )
    return read_frame(connection, query)


def _listed(
    connection: sa.Connection, store: str, first: date, last: date, today: date, skus: Collection[str] = ()
) -> pd.DataFrame:
    """The reading of `last` is taken without this morning's deliveries, which loading has added to it."""
    stored, later = open_order.c, later_delivery.c
    has_come = sa.and_(
        (later.store == stored.store) & (later.sku == stored.sku) & (later.as_of == today - timedelta(1)),
        (stored.as_of == last) & (stored.as_of < today) & (stored.due_date == today),
    )
    described = "order_id", "ordered_on", "is_undated"
    quantity = (stored.quantity - sa.func.coalesce(later.quantity, 0.0)).label("quantity")
    lines = sa.select(*stored["as_of", "sku", "due_date", *described], quantity).outerjoin(
        later_delivery, has_come
    )
    if 0 < len(skus) <= IN_LIST_SIZE:
        lines = lines.where(stored.sku.in_(skus))
    order = lines.where(stored.store == store, stored.as_of.between(first, last)).subquery().c
    query = (
        sa.select(
            *order["sku", "due_date", "quantity"],
            sa.func.min(order.as_of).label("first_seen"),
            sa.func.max(order.as_of).label("last_seen"),
            *(sa.func.max(order[name]).label(name) for name in described),
        )
        .where(order.quantity > 0)
        .group_by(*order["sku", "due_date", "quantity"])
    )
    rows = read_frame(connection, query)
    return rows.assign(is_undated=rows["is_undated"].fillna(False).astype(bool))
