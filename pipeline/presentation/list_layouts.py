"""The columns of each list, on the terminal and on paper."""

from collections.abc import Iterable

import pandas as pd

from pipeline.inventory.status.names import SAID
from pipeline.language import tr, tr_as
from pipeline.presentation.exports import Column, Layout
from pipeline.presentation.lists import TO_FILL_IN
from pipeline.presentation.wording import OUTCOMES, long_date
from pipeline.queries.desks import Desk
from pipeline.queries.worklist import Coverage

_CHOICES: dict[Desk | None, tuple[str, ...]] = {
    "floor": ("refilled", "counted", "shelf_full", "discontinued"),
    "buyer": ("ordered", "snoozed", "discontinued", "off_season", "not_stocked"),
    None: ("refilled", "counted", "ordered", "confirmed", "shelf_full", "discontinued", "snoozed"),
}


def screen_layout(known: Coverage, lines: pd.DataFrame, desk: Desk | None = None) -> Layout:
    columns = [Column("position", "#", "quantity")]
    if desk == "floor":
        columns += [Column("category_1", tr("Category"))]
    if desk == "buyer":
        columns += [Column("store", tr("Store"))]
    columns += [
        Column("sku", tr("SKU")),
        Column("description", tr("Item")),
        Column("action", tr("Action")),
        Column("zero_days", tr("Days"), "quantity"),
        Column("silent_from", tr("No sale from")),
        Column("is_new", tr("New"), "flag"),
        Column("ended_on", tr("Sold again"), "date"),
        Column("probability", tr("Chance"), "chance"),
        Column("daily_loss_qty", tr("Units/day"), "quantity"),
        Column("daily_loss_value", tr("Loss/day"), "money"),
    ]
    if desk == "buyer":
        suppliers = {name: name for name in lines["supplier"].dropna()}
        return Layout(_title(known, desk), _filled(lines, columns), "supplier", suppliers)
    return Layout(_title(known, desk), _filled(lines, columns), "store", known.names)


def paper_layout(known: Coverage, lines: pd.DataFrame, desk: Desk | None = None) -> Layout:
    """With the columns by which `emptyshelf feedback` reads a filled-in sheet back.

    The buyer has one sheet for all stores, and the others a sheet for each.
    """
    key = [
        Column("position", "#", "quantity", 4),
        Column("store", tr("Store"), width=6),
        Column("date", tr("Date"), "date", 0),
    ]
    item = [Column("sku", tr("SKU"), width=14), Column("description", tr("Item"), width=28)]
    category = Column("category_1", tr("Category"), width=13)
    words = [Column("action", tr("Action"), width=18), Column("evidence", tr("Evidence"), width=52)]
    loss = [
        Column("daily_loss_qty", tr("Units a day"), "quantity", 8),
        Column("daily_loss_value", tr("Loss a day"), "money", 9),
    ]
    outcome = Column("outcome", tr("Outcome"), width=14, choices=_labels(_CHOICES[desk]))
    note = Column("note", tr("Note"), width=16)
    if desk == "floor":
        costliest = Column("is_costliest", tr("Costliest"), "flag", 9)
        answer = [outcome, Column("quantity", tr("Counted"), "quantity", 9), note]
        columns = [*key, category, *item, *words, costliest, *loss, *answer]
    elif desk == "buyer":
        ordered = Column("quantity", tr("Ordered"), "quantity", 9)
        answer = [outcome, ordered, Column("snooze_until", tr("Expected on"), "date", 11), note]
        columns = [*key, Column("supplier", tr("Supplier"), width=18), *item, *words, *loss, *answer]
    else:
        facts = [
            Column("first_date", tr("Since"), "date", 11),
            Column("is_new", tr("New"), "flag", 6),
            Column("probability", tr("Chance"), "chance", 9),
        ]
        until = Column("snooze_until", tr("Snooze until"), "date", 11)
        answer = [outcome, until, note, Column("quantity", tr("Quantity"), "quantity", 9)]
        columns = [*key, *item, category, *words, *facts, *loss, *answer]
    sheets = None if desk == "buyer" else "store"
    return Layout(_title(known, desk), _filled(lines, columns), sheets, known.names)


def running_out_layout(known: Coverage) -> Layout:
    columns = (
        Column("sku", tr("SKU"), width=14),
        Column("description", tr("Item"), width=40),
        Column("on_hand_qty", tr_as("stock", "Left"), "quantity"),
        Column("run_out_date", tr("Runs out"), "date", 11),
        Column("next_delivery_date", tr("Delivery"), "date", 11),
        Column("order_qty", tr("Order"), "quantity"),
    )
    title = tr("Running out before the next delivery, as of {day}", day=known.day)
    return Layout(title, columns, "store", known.names)


def recurring_layout(known: Coverage) -> Layout:
    columns = (
        Column("sku", tr("SKU"), width=14),
        Column("description", tr("Item"), width=28),
        Column("action", tr("Action"), width=22),
        Column("evidence", tr("Evidence"), width=52),
        Column("weekly_lost_qty", tr("Units/week"), "quantity", 10),
        Column("weekly_lost_value", tr("Loss/week"), "money", 10),
    )
    return Layout(
        tr("Running out again and again, as of {day}", day=known.day), columns, "store", known.names
    )


def review_layout(known: Coverage, is_to_fill_in: bool) -> Layout:
    """A sheet to fill in has the columns by which `emptyshelf feedback` reads it back."""
    columns = [
        Column("sku", tr("SKU"), width=14),
        Column("description", tr("Item"), width=32),
        Column("last_sold_on", tr("Last sold"), "date", 11),
        Column("yearly_value", tr("Last year"), "money", 11),
        Column("reason", tr("Why"), width=52),
    ]
    if is_to_fill_in:
        key = [Column("store", tr("Store"), width=6), Column("date", tr("Date"), "date", 0)]
        answer = [
            Column("outcome", tr("Outcome"), width=14, choices=_labels(SAID)),
            Column("note", tr("Note"), width=16),
        ]
        columns = key + columns + answer
    return Layout(tr("Still in the range? As of {day}", day=known.day), tuple(columns), "store", known.names)


def _title(known: Coverage, desk: Desk | None) -> str:
    day = long_date(known.day)
    if desk == "floor":
        return tr("For the floor: empty shelves on {day}", day=day)
    if desk == "buyer":
        return tr("For the buyer: empty shelves on {day}", day=day)
    return tr("Empty shelves on {day} ({date})", day=day, date=known.day)


def _labels(outcomes: Iterable[str]) -> tuple[str, ...]:
    return tuple(OUTCOMES[outcome] for outcome in outcomes)


def _filled(lines: pd.DataFrame, columns: list[Column]) -> tuple[Column, ...]:
    """Without the columns that this source cannot fill."""
    return tuple(c for c in columns if c.name in TO_FILL_IN or lines.empty or lines[c.name].notna().any())
