"""Loads what was on order at the end of the last whole day, also when the run comes later on the next."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.movements import daily_movements, no_movements
from pipeline.sources.base import StoreReader
from pipeline.sources.bounds import MAX_TEXT_LENGTH
from pipeline.steps.runtime.runs import StoreStep
from pipeline.warehouse.frames import insert_frame, read_store
from pipeline.warehouse.schema.inputs import input_snapshot, later_delivery, open_order


def ends_this_morning(step: StoreStep) -> bool:
    """Whether the job stops at yesterday, and its source was exported today."""
    job = step.job
    return job.period == "day" and job.last + timedelta(1) == job.as_of == _today(step)


def later_movements(step: StoreStep, reader: StoreReader, day: date) -> pd.DataFrame:
    """What has moved since `day`. Undoing it makes a run at noon see what one at dawn saw."""
    ledger = reader.read("ledger", day + timedelta(1), _today(step))
    return no_movements() if ledger is None else daily_movements(ledger.dropna(subset=["date", "sku"]))


def load_open_orders(step: StoreStep, rows: pd.DataFrame, later: pd.DataFrame) -> None:
    """What has been delivered since the snapshot's date was still on order then."""
    rows = rows.assign(is_undated=rows["due_date"].isna())
    if rows["is_undated"].any():
        rows = rows.fillna({"due_date": _first_expected(step, rows)})
    rows = pd.concat([rows, _deliveries(later).assign(is_undated=False)], ignore_index=True)
    keys = ["sku", "due_date"]
    totals = rows.groupby(keys).agg({"quantity": "sum", "ordered_on": "max", "is_undated": "all"})
    numbered = rows.dropna(subset="order_id").drop_duplicates([*keys, "order_id"]).sort_values("order_id")
    if len(numbered):
        totals["order_id"] = numbered.groupby(keys)["order_id"].agg(", ".join).str[:MAX_TEXT_LENGTH]
    _replace(step, open_order, step.job.as_of, totals.reset_index())


def load_later_deliveries(step: StoreStep, later: pd.DataFrame) -> None:
    totals = _deliveries(later).groupby("sku", as_index=False)["quantity"].sum()
    _replace(step, later_delivery, step.job.last, totals)


def _today(step: StoreStep) -> date:
    zone = step.settings.store_timezones.get(step.store, step.settings.timezone)
    return datetime.now(ZoneInfo(zone)).date()


def _deliveries(moved: pd.DataFrame) -> pd.DataFrame:
    rows = moved.assign(due_date=moved["date"], quantity=moved["purchase"] + moved["transfer_in"])
    return rows.loc[rows["quantity"] > 0, ["sku", "due_date", "quantity"]]


def _first_expected(step: StoreStep, rows: pd.DataFrame) -> pd.Series:
    """An undated line keeps the day on which it was first expected, so that it too can lapse."""
    order, taken, as_of = open_order.c, input_snapshot.c, step.job.as_of
    before = sa.select(sa.func.max(taken.as_of)).filter_by(store=step.store, input="open_orders")
    previous = step.connection.scalar(before.where(taken.as_of < as_of)) or as_of - timedelta(1)
    earlier = read_store(step.connection, open_order, step.store, order.as_of == previous, order.is_undated)
    undated = rows[rows["is_undated"]]
    was_listed = undated.groupby("sku")["quantity"].sum().eq(earlier.groupby("sku")["quantity"].sum())
    first = earlier.groupby("sku")["due_date"].min().where(was_listed)
    expected = pd.Series(first.reindex(undated["sku"]).to_numpy(), undated.index)
    after_placing = (undated["ordered_on"] + pd.Timedelta(days=1)).clip(
        upper=pd.Timestamp(as_of + timedelta(1))
    )
    return after_placing.fillna(expected).fillna(pd.Timestamp(as_of + timedelta(1)))


def _replace(step: StoreStep, table: sa.Table, as_of: date, rows: pd.DataFrame) -> None:
    step.connection.execute(table.delete().where(table.c.store == step.store, table.c.as_of == as_of))
    insert_frame(step.connection, table, rows, store=step.store, as_of=as_of)
