"""A day's worklist as it is printed, exported and mailed."""

from datetime import date

import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.status.names import SAID
from pipeline.presentation.exports import Column, Layout
from pipeline.presentation.wording import Line, habit, long_date, remedy, with_words
from pipeline.queries.recurring import standing_findings
from pipeline.queries.review import to_review
from pipeline.queries.supply import with_supply
from pipeline.queries.worklist import Coverage, Selection, read_lines
from pipeline.settings import Settings

_TO_FILL_IN = ("outcome", "snooze_until", "note")


def worklist(
    connection: sa.Connection, settings: Settings, selection: Selection, top: int | None = None
) -> pd.DataFrame:
    """The selection store by store, each line with its `position` there and blanks for its outcome."""
    lines = by_store(read_lines(connection, selection), selection, top)
    lines = with_words(with_supply(connection, settings, lines, selection.day))
    lines["silent_from"] = lines["empty_since"].dt.strftime("%H:%M").astype("str")
    return lines.assign(**dict.fromkeys(_TO_FILL_IN, pd.Series(dtype="str")))


def by_store(lines: pd.DataFrame, selection: Selection, top: int | None) -> pd.DataFrame:
    place = {store: number for number, store in enumerate(selection.stores)}
    lines = lines.sort_values("store", key=lambda stores: stores.map(place), kind="stable")
    lines = lines.assign(position=lines.groupby("store").cumcount() + 1)
    return lines[lines["position"] <= top] if top else lines


def page_of_lines(
    connection: sa.Connection, settings: Settings, selection: Selection, limit: int, offset: int = 0
) -> pd.DataFrame:
    """Some of the selection, ranked across its stores."""
    lines = read_lines(connection, selection, limit, offset)
    return with_words(with_supply(connection, settings, lines, selection.day))


def line_of(connection: sa.Connection, settings: Settings, store: str, sku: str, day: date) -> Line | None:
    lines = page_of_lines(connection, settings, Selection(day, [store], sku=sku), 1)
    return next(iter(lines.to_dict("records")), None)


def screen_layout(known: Coverage, lines: pd.DataFrame) -> Layout:
    columns = (
        Column("position", "#", "quantity"),
        Column("sku", "SKU"),
        Column("description", "Item"),
        Column("action", "Action"),
        Column("zero_days", "Days", "quantity"),
        Column("silent_from", "No sale from"),
        Column("is_new", "New", "flag"),
        Column("ended_on", "Sold again", "date"),
        Column("probability", "Chance", "chance"),
        Column("daily_loss_qty", "Units/day", "quantity"),
        Column("daily_loss_value", "Loss/day", "money"),
    )
    return _layout(known, lines, columns)


def paper_layout(known: Coverage, lines: pd.DataFrame) -> Layout:
    """With the columns by which `emptyshelf feedback` reads a filled-in sheet back."""
    columns = (
        Column("position", "#", "quantity", 4),
        Column("store", "Store", width=6),
        Column("date", "Date", "date", 0),
        Column("sku", "SKU", width=14),
        Column("description", "Item", width=28),
        Column("category_1", "Category", width=13),
        Column("action", "Action", width=18),
        Column("evidence", "Evidence", width=52),
        Column("first_date", "Since", "date", 11),
        Column("is_new", "New", "flag", 6),
        Column("probability", "Chance", "chance", 9),
        Column("daily_loss_qty", "Units a day", "quantity", 8),
        Column("daily_loss_value", "Loss a day", "money", 9),
        Column(
            "outcome", "Outcome", width=14, choices=("confirmed", "shelf_full", "discontinued", "snoozed")
        ),
        Column("snooze_until", "Snooze until", "date", 11),
        Column("note", "Note", width=16),
    )
    return _layout(known, lines, columns)


def running_out_layout(known: Coverage) -> Layout:
    columns = (
        Column("sku", "SKU", width=14),
        Column("description", "Item", width=40),
        Column("on_hand_qty", "Left", "quantity"),
        Column("run_out_date", "Runs out", "date", 11),
        Column("next_delivery_date", "Delivery", "date", 11),
        Column("order_qty", "Order", "quantity"),
    )
    return Layout(f"Running out before the next delivery, as of {known.day}", columns, "store", known.names)


def recurring_list(connection: sa.Connection, selection: Selection, top: int | None = None) -> pd.DataFrame:
    """The standing findings store by store, with their `action` and `evidence`."""
    lines = by_store(standing_findings(connection, selection), selection, top)
    records = lines.to_dict("records")
    return lines.assign(
        action=pd.array([remedy(line) for line in records], "str"),
        evidence=pd.array([habit(line) for line in records], "str"),
    )


def finding_of(connection: sa.Connection, store: str, sku: str, day: date) -> Line | None:
    return next(
        iter(standing_findings(connection, Selection(day, [store], sku=sku)).to_dict("records")), None
    )


def recurring_layout(known: Coverage) -> Layout:
    columns = (
        Column("sku", "SKU", width=14),
        Column("description", "Item", width=28),
        Column("action", "Action", width=22),
        Column("evidence", "Evidence", width=52),
        Column("weekly_lost_qty", "Units/week", "quantity", 10),
        Column("weekly_lost_value", "Loss/week", "money", 10),
    )
    return Layout(f"Running out again and again, as of {known.day}", columns, "store", known.names)


def review_list(connection: sa.Connection, selection: Selection, top: int | None = None) -> pd.DataFrame:
    """The items to review store by store, with blanks for the answers."""
    lines = by_store(to_review(connection, selection), selection, top)
    return lines.assign(outcome=pd.Series(dtype="str"), note=pd.Series(dtype="str"))


def review_layout(known: Coverage, is_to_fill_in: bool) -> Layout:
    """A sheet to fill in has the columns by which `emptyshelf feedback` reads it back."""
    columns = [
        Column("sku", "SKU", width=14),
        Column("description", "Item", width=32),
        Column("last_sold_on", "Last sold", "date", 11),
        Column("yearly_value", "Last year", "money", 11),
        Column("reason", "Why", width=52),
    ]
    if is_to_fill_in:
        key = [Column("store", "Store", width=6), Column("date", "Date", "date", 0)]
        answer = [
            Column("outcome", "Outcome", width=14, choices=tuple(SAID)),
            Column("note", "Note", width=16),
        ]
        columns = key + columns + answer
    return Layout(f"Still in the range? As of {known.day}", tuple(columns), "store", known.names)


def _layout(known: Coverage, lines: pd.DataFrame, columns: tuple[Column, ...]) -> Layout:
    """Without the columns that this source cannot fill."""
    shown = (c for c in columns if c.name in _TO_FILL_IN or lines.empty or lines[c.name].notna().any())
    return Layout(
        f"Empty shelves on {long_date(known.day)} ({known.day})", tuple(shown), "store", known.names
    )
