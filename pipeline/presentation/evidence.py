"""Why a line is on the worklist, in one sentence with the facts that its reader can use."""

from datetime import datetime, timedelta

import pandas as pd

from pipeline.language import tr, tr_plural
from pipeline.presentation.actions import awaits_said_order, due_date, has_returned, next_step
from pipeline.presentation.wording import Line, clock, short_date, units
from pipeline.queries.desks import Desk

MONTH_DAYS = 30


def evidence(line: Line, reader: Desk | None = None) -> str:
    sales = [_silence(line)] if pd.notna(line["empty_since"]) else [_usual(line), _gap(line)]
    stock = [_last_entry(line), _book(line, reader)]
    clauses = [_done_so_far(line), *sales, *stock, _order(line), _chain(line)]
    sentence = "; ".join(filter(None, clauses))
    return f"{sentence[0].upper()}{sentence[1:]}."


def _roughly(quantity: float) -> str:
    rounded = round(quantity) if quantity >= 3 else round(quantity, 1)
    return units(rounded or quantity)


def _done_so_far(line: Line) -> str | None:
    if not (line["is_handed_over"] or has_returned(line)):
        return None
    day = short_date(line["last_outcome_date"] + timedelta(1))  # Staff work a list on the day after its date.
    match line["last_outcome"]:
        case "refilled":
            return tr("refilled on {day}, and still no sale", day=day)
        case "confirmed":
            return tr("staff found the shelf empty on {day}", day=day)
    if line["is_handed_over"]:
        return tr("staff counted none on {day}", day=day)
    return tr("{quantity} counted on {day}, and still no sale", quantity=units(line["counted_qty"]), day=day)


def _silence(line: Line) -> str:
    is_yesterday = line["date"].date() == datetime.now().astimezone().date() - timedelta(1)
    day = tr("yesterday") if is_yesterday else tr("on {day}", day=short_date(line["date"]))
    facts = {"since": clock(line["empty_since"].hour), "day": day, "usual": _roughly(line["missed_qty"])}
    if pd.isna(line["empty_until"]):
        return tr("no sale since {since} {day}; it usually sells {usual} after that", **facts)
    until = clock(line["empty_until"].hour)
    return tr(
        "no sale from {since} to {until} {day}; it usually sells {usual} in that time", until=until, **facts
    )


def _usual(line: Line) -> str | None:
    """By the shortest period in which it rounds to at least one."""
    rate = line["expected_qty"]
    if not rate > 0:
        return None
    if 7 * rate >= 6.5:
        return tr("usually sells {quantity} a day", quantity=_roughly(max(rate, 1)))
    if 7 * rate >= 0.95:
        return tr("usually sells {quantity} a week", quantity=_roughly(7 * rate))
    if MONTH_DAYS * rate >= 0.95:
        return tr("usually sells {quantity} a month", quantity=units(round(MONTH_DAYS * rate)))
    return tr("usually sells less than 1 a month")


def _gap(line: Line) -> str:
    day = short_date(line["date"])
    if line["kind"] == "partial":
        sold = units(line["sales_qty"])
        if line["sales_qty"] < line["expected_qty"]:
            return tr("only {quantity} sold on {day}", quantity=sold, day=day)
        return tr("likely ran out after {quantity} sold on {day}", quantity=sold, day=day)
    if line["zero_days"] <= 1:
        return tr("none on {day}", day=day)
    return tr_plural("none for {count:,} day", "none for {count:,} days", line["zero_days"])


def _last_entry(line: Line) -> str | None:
    """What is left of it tells the floor where to look. A buyer needs only its date."""
    if pd.isna(line["last_entry_date"]):
        return None
    day, sold = short_date(line["last_entry_date"], line["date"]), line["sold_since_qty"]
    if line["desk"] == "buyer" or sold >= line["last_entry_qty"]:
        return tr("last delivered on {day}", day=day)
    facts = {"quantity": units(line["last_entry_qty"]), "day": day}
    # On the day of a delivery, the sales may have come before it.
    if line["last_entry_date"] == line["date"]:
        return tr("{quantity} arrived on {day}", **facts)
    if sold <= 0:
        return tr("{quantity} arrived on {day} and none has sold", **facts)
    return tr_plural(
        "{quantity} arrived on {day} and {sold} has sold",
        "{quantity} arrived on {day} and {sold} have sold",
        sold,
        sold=units(sold),
        **facts,
    )


def _book(line: Line, reader: Desk | None) -> str | None:
    book, assumed = line["on_hand_qty"], line["assumed_qty"]
    if pd.isna(book):
        return None
    if pd.isna(assumed) or assumed == max(book, 0) or reader == "floor":
        return tr("book stock is {book}", book=units(book))
    if assumed:
        return tr(
            "book stock is {book}, but orders count on {assumed}", book=units(book), assumed=units(assumed)
        )
    return tr("book stock is {book}, but orders count on none", book=units(book))


def _order(line: Line) -> str | None:
    step, due = next_step(line), due_date(line)
    if step == "look":  # What is on order is no help in finding the goods.
        return None
    if step == "order":
        is_unknown = pd.isna(line["on_order_qty"])
        words = tr("open orders are not known") if is_unknown else tr("nothing is on order")
        if pd.notna(line["assumed_qty"]) and pd.isna(line["qty_if_none"]) and pd.isna(line["order_qty"]):
            return f"{words}; " + tr("the plan suggests none")
        return words
    if pd.isna(due):
        return tr("{quantity} ordered", quantity=units(line["ordered_qty"]))
    day = short_date(due, line["date"])
    when = tr("overdue since {day}", day=day) if step == "chase" else tr("due on {day}", day=day)
    said = line["said_ordered_qty"] if awaits_said_order(line) else 0
    if placed := next((quantity for quantity in (line["approved_qty"], said) if quantity > 0), None):
        return tr("{quantity} ordered", quantity=units(placed)) + f", {when}"
    if line["on_order_qty"] > 0:
        return tr("{quantity} on order", quantity=units(line["on_order_qty"])) + f", {when}"
    return tr("marked as ordered") + f", {when}"


def _chain(line: Line) -> str | None:
    if line["cause"] != "supplier":
        return None
    return tr_plural(
        "also out in {out:.0f} of {count:,.0f} other store",
        "also out in {out:.0f} of {count:,.0f} other stores",
        line["other_stores"],
        out=line["other_stores_out"],
    )
