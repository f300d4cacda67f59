"""What a line of the worklist asks for, and of whom."""

from datetime import timedelta
from typing import Literal

import pandas as pd

from pipeline.inventory.lapses import OVERTAKEN_DAYS
from pipeline.language import tr
from pipeline.presentation.wording import Line, clock, short_date, units
from pipeline.queries.desks import Desk

Step = Literal["look", "order", "chase", "wait"]


def next_step(line: Line) -> Step:
    """`look` is the floor's. The buyer orders, chases a late order, or waits for one that is not late."""
    if line["desk"] == "floor":
        return "look"
    if line["approved_qty"] > 0:
        return "wait"
    if pd.notna(due := due_date(line)):
        return "wait" if due > line["date"] else "chase"
    return "wait" if line["ordered_qty"] > 0 else "order"


def due_date(line: Line) -> pd.Timestamp:
    """Of the order that the line waits for, or NaT. The buyer's word is newer than the alert."""
    if line["approved_qty"] > 0:
        return line["approved_due_date"]
    if awaits_said_order(line):
        return line["said_due_date"]
    return line["due_date"] if line["on_order_qty"] > 0 else pd.NaT


def awaits_said_order(line: Line) -> bool:
    """A buyer has marked it as ordered, and that order has not lapsed."""
    return bool(line["is_said_ordered"] and (line["date"] - line["said_due_date"]).days < OVERTAKEN_DAYS)


def quantity_to_order(line: Line) -> float:
    """NaN where no plan suggests any."""
    return line["qty_if_none"] if line["is_handed_over"] or pd.isna(line["order_qty"]) else line["order_qty"]


def action(line: Line, reader: Desk | None = None) -> str:
    step = next_step(line)
    if step == "look":
        return _on_floor(line)
    if reader == "floor":
        return tr("With the buyer")
    words = _to_order(line) if step == "order" else _for_order(line, step)
    # A transfer would come no sooner than goods that are due today.
    if pd.isna(line["sister_store"]) or _is_due_today(line):
        return words
    spare = units(line["sister_spare_qty"])
    return f"{words}; " + tr("store {store} can spare {quantity}", store=line["sister_store"], quantity=spare)


def has_returned(line: Line) -> bool:
    """Goods were put out or found on an earlier list, and that has not brought sales back."""
    return bool(line["has_seen_goods"] and line["date"] >= line["quiet_until"])


def _on_floor(line: Line) -> str:
    if has_returned(line):
        if line["last_outcome"] == "refilled":
            return tr("Count it, and check its place and price label")
        return tr("Put it on the shelf, and check its price label")
    hour = clock(line["empty_since"].hour) if pd.notna(line["empty_since"]) else None
    match line["cause"]:
        # Such a shelf is often full again by morning, so the time to look is when it emptied.
        case "not_refilled" if hour:
            return tr("Fill the shelf, and look again at {hour}", hour=hour)
        case "unknown" if hour and pd.notna(line["empty_until"]):
            return tr("Check the shelf at {hour}", hour=hour)
        case "not_shelved" | "not_refilled":
            return tr("Fill the shelf")
        case "unknown":
            return tr("Check the shelf")
    return tr("Count it")


def _to_order(line: Line) -> str:
    quantity = quantity_to_order(line)
    if line["cause"] == "supplier":
        return tr("Call the supplier")
    if pd.notna(line["order_day"]):
        return tr("Order it on {day}", day=short_date(line["order_day"]))
    if line["order_held_by"] in ("below_minimum", "approved"):
        return tr("Add it to the supplier's next order")
    if quantity > 0:
        return tr("Order {quantity}", quantity=units(quantity))
    return tr("Order it, or drop it") if pd.notna(line["assumed_qty"]) else tr("Order it")


def _for_order(line: Line, step: Step) -> str:
    is_just_placed = line["approved_qty"] > 0 or (line["is_said_ordered"] and step == "wait")
    if line["cause"] == "supplier" and not is_just_placed:
        return tr("Call the supplier")
    if step == "chase":
        return tr("Chase it")
    if is_just_placed or _is_due_today(line) or pd.isna(due_date(line)):
        return tr("Await the order")
    return tr("Ask for it sooner")


def _is_due_today(line: Line) -> bool:
    """A list is read on the day after its date."""
    return bool(due_date(line) == line["date"] + timedelta(1))
