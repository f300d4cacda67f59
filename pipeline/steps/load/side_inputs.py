"""Loads a store's optional inputs. One that the source lacks leaves what the warehouse has."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache

import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.movements import DECIMALS, entries, exits, no_movements
from pipeline.quality.results import merged
from pipeline.records.items import mark_for_restatement
from pipeline.sources.base import StoreReader
from pipeline.steps.load.extracting import read_in_parts
from pipeline.steps.load.on_order import (
    ends_this_morning,
    later_movements,
    load_later_deliveries,
    load_open_orders,
)
from pipeline.steps.load.refills import wait_for_refill
from pipeline.steps.runtime.runs import StoreStep
from pipeline.warehouse import packs
from pipeline.warehouse.frames import insert_frame, read_store, rows_not_in, upsert_frame
from pipeline.warehouse.schema import inputs as tables

FAR_FUTURE = date(2200, 1, 1)
# Bad terms and recipes are refused by name when orders are planned, and must not cost a store its alerts.
_UNGATED = ("stores", "closed_days", "suppliers", "components")


@dataclass(frozen=True)
class DateRange:
    first: date
    last: date


def load_side_inputs(
    step: StoreStep, reader: StoreReader, first: date, last: date, covered: DateRange, *, is_erp: bool
) -> None:
    """Dated inputs are read for `first..last`.

    The source speaks for the dates in `covered`: a closed day or a promotion there that it lacks is removed.
    """

    def read(
        name: str, key: list[str], needed: tuple[str, ...] = (), until: date = last
    ) -> pd.DataFrame | None:
        """The gated rows that have `key` and `needed` filled in, the last for each key."""
        rows = reader.read(name, first, until)
        if rows is None or (rows.empty and wait_for_refill(step, reader, name, first, until)):
            return None
        if name == "promotions":  # Older ones are compared when the older ledger is.
            rows = rows[~(rows["end_date"] < pd.Timestamp(first))]
        if name not in _UNGATED and len(rows):
            step.require(step.check(name, rows))
        rows = rows.drop(columns="row").dropna(subset=[*key, *needed])
        return rows.drop_duplicates(key, keep="last") if key else rows

    @cache
    def later() -> pd.DataFrame:
        return later_movements(step, reader, step.job.as_of) if is_erp else no_movements()

    stores = read("stores", key=[])
    if stores is not None:
        _keep(step, tables.store, stores.tail(1))

    products = read("products", key=["sku"])
    if products is not None and _take_snapshot(step, "products"):
        _load_products(step, products.assign(is_active=products["active"].fillna(True).astype(bool)))

    for name, table in (("suppliers", tables.supplier), ("components", tables.component)):
        rows = read(name, key=[column.name for column in table.primary_key if column.name != "store"])
        if rows is not None and _take_snapshot(step, name):
            step.connection.execute(table.delete().where(table.c.store == step.store))
            insert_frame(step.connection, table, rows, store=step.store)

    open_orders = read("open_orders", key=[])
    if open_orders is not None and _take_snapshot(step, "open_orders"):
        load_open_orders(step, open_orders, later())
    if is_erp and step.job.last >= step.job.as_of:
        load_later_deliveries(step, later())
    elif not is_erp and ends_this_morning(step):
        load_later_deliveries(step, later_movements(step, reader, step.job.last))

    _load_stock(step, read_in_parts(reader, "stock", first, last, is_erp=is_erp), later)

    audits = read("audits", key=["sku", "date"])
    if audits is not None:
        _keep(step, tables.audit, audits, tables.audit.c.date >= first)

    forecast = read("planner_forecast", key=["sku", "date"], needed=("quantity",), until=FAR_FUTURE)
    if forecast is not None:
        _keep(step, tables.planner_forecast, forecast, tables.planner_forecast.c.date >= first)

    closed_days = read("closed_days", key=["date"], until=FAR_FUTURE)
    if closed_days is not None:
        _mirror(step, tables.closed_day.c.date, closed_days, covered)

    promotions = read("promotions", key=["sku", "start_date", "end_date"])
    if promotions is not None:
        end_date = tables.promotion.c.end_date
        changed = _mirror(step, end_date, promotions, covered, end_date >= first)
        mark_for_restatement(step.connection, step.store, changed.groupby("sku")["start_date"].min())


def _keep(step: StoreStep, table: sa.Table, rows: pd.DataFrame, *where: sa.ColumnElement) -> pd.DataFrame:
    """Add new rows and update changed ones, deleting nothing. Returns the rows as they were before."""
    stored = read_store(step.connection, table, step.store, *where)
    upsert_frame(step.connection, table, rows_not_in(rows[stored.columns], stored), store=step.store)
    return stored


def _mirror(
    step: StoreStep, end: sa.Column, rows: pd.DataFrame, covered: DateRange, *where: sa.ColumnElement
) -> pd.DataFrame:
    """As `_keep`, but rows that the source has dropped go too, if their column `end` lies in `covered`.

    Returns the rows added and removed.
    """
    table = end.table
    stored = _keep(step, table, rows, *where)
    rows = rows[stored.columns]
    is_covered = stored[end.name].between(pd.Timestamp(covered.first), pd.Timestamp(covered.last))
    dropped = rows_not_in(stored[is_covered], rows)
    if len(dropped):
        key = [table.c[name] == sa.bindparam(f"old_{name}") for name in dropped]
        values = dropped.add_prefix("old_").to_dict("records")
        dated = [{name: _plain(value) for name, value in row.items()} for row in values]
        step.connection.execute(table.delete().where(table.c.store == step.store, *key), dated)
    return pd.concat([dropped, rows_not_in(rows, stored)])


def _plain(value: object) -> object:
    return value.date() if isinstance(value, pd.Timestamp) else value


def _take_snapshot(step: StoreStep, name: str) -> bool:
    """Register today's reading of the input, unless a later one exists: an old export rewrites nothing."""
    snapshot = tables.input_snapshot.c
    query = sa.select(sa.func.max(snapshot.as_of)).where(snapshot.store == step.store, snapshot.input == name)
    if (step.connection.scalar(query) or date.min) > step.job.as_of:
        return False
    row = pd.DataFrame([{"store": step.store, "input": name, "as_of": step.job.as_of}])
    upsert_frame(step.connection, tables.input_snapshot, row)
    return True


def _load_stock(step: StoreStep, parts: Iterator[pd.DataFrame], later: Callable[[], pd.DataFrame]) -> None:
    results = []
    for rows in parts:
        rows = _lots_added_up(rows)
        is_current = rows["date"].isna()  # A figure without a date is the stock at this moment.
        if is_current.any():
            moved = later()
            gained = (moved["adjustment"] + entries(moved) - exits(moved)).groupby(moved["sku"]).sum()
            before = (rows["on_hand"] - rows["sku"].map(gained).fillna(0)).round(DECIMALS)
            rows = rows.assign(on_hand=rows["on_hand"].mask(is_current, before))
        rows = rows.assign(date=rows["date"].fillna(pd.Timestamp(step.job.as_of)))
        results += step.check("stock", rows)
        rows = rows[["sku", "date", "on_hand"]].dropna().drop_duplicates(["sku", "date"], keep="last")
        for month, part in packs.by_month(rows):
            packs.replace_days(step.connection, step.store, packs.STOCK, month, part["date"], part)
    step.require(merged(results))


def _lots_added_up(stock: pd.DataFrame) -> pd.DataFrame:
    """An item's last row of a date gets the sum. A repeated or blank lot stays, for the gate to report."""
    if stock["lot"].isna().all():
        return stock
    is_repeated = stock.duplicated(["sku", "date", "lot"], keep="last") | stock["on_hand"].isna()
    lots = stock[~is_repeated]
    totals = lots.groupby(["sku", "date"], dropna=False)["on_hand"].transform("sum")
    summed = lots.assign(on_hand=totals.round(DECIMALS)).drop_duplicates(["sku", "date"], keep="last")
    return pd.concat([stock[is_repeated], summed])


def _load_products(step: StoreStep, rows: pd.DataFrame) -> None:
    before = _keep(step, tables.product, rows)
    changes = rows_not_in(rows[["sku", "is_active", "price"]], before)
    upsert_frame(
        step.connection, tables.product_history, changes, store=step.store, valid_from=step.job.as_of
    )
