"""Runs the SQL in sql/build/ for the items and dates that are new or have changed."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.movements import MEASURES, entries
from pipeline.inventory.panel import day_numbers, positions
from pipeline.language import tr
from pipeline.progress import track
from pipeline.resources import SQL
from pipeline.warehouse.databases import database_of
from pipeline.warehouse.frames import delete_in, insert_frame
from pipeline.warehouse.schema.columns import SKU, TABLE_OPTIONS
from pipeline.warehouse.schema.movement import (
    daily_movement,
    last_entry_balance,
    replenishment_interval,
    sales_7d,
)

CHUNK_ITEM_DAYS = (
    150_000  # Built at a time. Chosen to keep the database's sorts and temporary tables in memory.
)
EARLIER_DAYS_OF_WEEK = 6  # A day's row of `sales_7d` also covers this many days before it.
_NO_CHUNK = -1
DAY = pd.Timedelta(days=1)

_staging = sa.MetaData()


def _stage(name: str, *columns: sa.Column) -> sa.Table:
    return sa.Table(name, _staging, *columns, prefixes=["TEMPORARY"], **TABLE_OPTIONS)


def _item_day_key() -> list[sa.Column]:
    return [sa.Column("sku", SKU, primary_key=True), sa.Column("date", sa.Date, primary_key=True)]


# MySQL lets a query name a temporary table only once, and the SQL keeps to that.
stage_movement = _stage(
    "stage_movement",
    *_item_day_key(),
    *[sa.Column(name, sa.Double) for name in MEASURES],
    sa.Column("is_promo", sa.Boolean),
)
stage_promotion = _stage("stage_promotion", *_item_day_key())
stage_day = _stage(
    "stage_day", sa.Column("date", sa.Date, primary_key=True), sa.Column("weekday", sa.Integer)
)
stage_item = _stage(
    "stage_item",
    sa.Column("item_number", sa.Integer, primary_key=True, autoincrement=False),  # Sorts faster than sku.
    sa.Column("sku", SKU),
    *[sa.Column(name, sa.Date) for name in ("from_date", "eve_date", "week_start_date")],
    sa.Column("has_new_entries", sa.Boolean),
)


def delete_from_date(connection: sa.Connection, column: sa.Column, store: str, from_dates: pd.Series) -> None:
    """Delete each item's rows whose `column` is on or after its date in `from_dates`, indexed by sku."""
    table = column.table
    for from_date, items in from_dates.groupby(from_dates):
        delete_in(connection, table.c.sku, items.index, table.c.store == store, column >= from_date.date())


def clear_movement_tables(connection: sa.Connection, store: str, from_dates: pd.Series) -> None:
    for table in (daily_movement, last_entry_balance, sales_7d):
        delete_from_date(connection, table.c.date, store, from_dates)
    intervals = replenishment_interval.c
    delete_in(connection, intervals.sku, from_dates.index, intervals.store == store)


def build_movement_tables(
    connection: sa.Connection,
    store: str,
    from_dates: pd.Series,
    through: date,
    movements: pd.DataFrame,
    promotions: pd.DataFrame,
    *,
    is_daily: bool,
) -> None:
    """Add each item's rows from its date in `from_dates` to `through`. None of them may exist yet.

    `movements` covers those dates at least. A source that is not daily has no calendar tables.
    """
    tables = [daily_movement, replenishment_interval]
    if is_daily:
        tables += [last_entry_balance, sales_7d]
    days_to_build = 1 - day_numbers(
        from_dates, through
    )  # The numbers count from `through`, so are 0 or less.
    chunk_of_item = (days_to_build + EARLIER_DAYS_OF_WEEK).cumsum() // CHUNK_ITEM_DAYS
    item = positions(from_dates.index.to_numpy(), movements["sku"])
    is_wanted = (item >= 0) & (movements["date"].to_numpy() >= from_dates.to_numpy()[item])
    chunk_of_row = np.where(is_wanted, chunk_of_item[item], _NO_CHUNK)
    intervals = replenishment_interval.c
    has_interval = set(connection.scalars(sa.select(intervals.sku).where(intervals.store == store)))
    for number in track(
        np.unique(chunk_of_item), tr("Building store {store} to {through}", store=store, through=through)
    ):
        chunk = from_dates[chunk_of_item == number]
        rows = movements[chunk_of_row == number].sort_values(["sku", "date"])
        has_new_entries = chunk.index.isin(rows["sku"][entries(rows) > 0]) | ~chunk.index.isin(has_interval)
        _fill_stage(connection, chunk, through, rows, promotions, has_new_entries)
        delete_in(connection, intervals.sku, chunk.index[has_new_entries], intervals.store == store)
        for table in tables:
            _run(connection, table, store=store, as_of=through.isoformat())
    connection.execute(replenishment_interval.update().where(intervals.store == store).values(as_of=through))


def _fill_stage(
    connection: sa.Connection,
    from_dates: pd.Series,
    through: date,
    movements: pd.DataFrame,
    promotions: pd.DataFrame,
    has_new_entries: np.ndarray,
) -> None:
    items = from_dates.rename("from_date").rename_axis("sku").reset_index()
    items = items.assign(
        item_number=items.index,
        eve_date=items["from_date"] - DAY,
        week_start_date=items["from_date"] - EARLIER_DAYS_OF_WEEK * DAY,
        has_new_entries=has_new_entries,
    )
    dates = pd.date_range(items["week_start_date"].min(), through, unit="s")
    for table, rows in (
        (stage_item, items),
        (stage_day, pd.DataFrame({"date": dates, "weekday": dates.day_of_week})),
        (stage_movement, movements),
        (stage_promotion, _promotion_days(promotions.merge(items, on="sku"), through)),
    ):
        # Deleted rows would stay until the commit, and each chunk would step over all the earlier ones.
        connection.exec_driver_sql(f"{database_of(connection.engine.url).DROP_TEMPORARY} {table.name}")
        connection.execute(sa.schema.CreateTable(table))
        insert_frame(connection, table, rows)


def _promotion_days(spans: pd.DataFrame, through: date) -> pd.DataFrame:
    """A row for each item and day of a promotion, within the days being built."""
    first = spans["start_date"].clip(lower=spans["week_start_date"])
    last = spans["end_date"].clip(upper=pd.Timestamp(through))
    lengths = ((last - first).dt.days + 1).clip(lower=0)
    days = spans.assign(date=first).loc[spans.index.repeat(lengths)]
    days["date"] += days.groupby(level=0).cumcount().to_numpy() * np.timedelta64(1, "D")
    return days[["sku", "date"]].drop_duplicates()


def _run(connection: sa.Connection, table: sa.Table, **parameters: Any) -> None:
    sql = (SQL / "build" / f"{table.name}.sql").read_text(encoding="utf-8")
    connection.execute(sa.text(sql), parameters)
