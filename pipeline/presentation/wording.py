"""The plain words for causes, outcomes, findings and figures: the same on every page, export and e-mail."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from pipeline.language import Translated, day_and_month, full_date, listed, tr, tr_plural
from pipeline.presentation.exports.layout import in_words

CAUSES = Translated(
    {
        "not_ordered": "Sold out",
        "awaiting_delivery": "Order due",
        "phantom_stock": "Stock on the books, no sales",
        "not_shelved": "Received, not selling",
        "not_refilled": "Ran out with stock in the store",
        "supplier": "Out across the chain",
        "unknown": "Cause unknown",
    }
)
OUTCOMES = Translated(
    {
        "refilled": "Refilled",
        "counted": "Counted",
        "ordered": "Ordered",
        "confirmed": "Confirmed",
        "shelf_full": "Shelf was full",
        "discontinued": "Discontinued",
        "snoozed": "Snoozed",
        "cleared": "Undone",
        "in_range": "Still in the range",
        "off_season": "Out of season",
        "not_stocked": "Not stocked",
    }
)
_REMEDIES = Translated(
    {
        "refill": "Refill it by {hour}",
        "more_stock": "Order more",
        "either": "Stock more, or refill it by {hour}",
    }
)
_WEEKDAYS = Translated(
    {
        "Mon": "Mondays",
        "Tue": "Tuesdays",
        "Wed": "Wednesdays",
        "Thu": "Thursdays",
        "Fri": "Fridays",
        "Sat": "Saturdays",
        "Sun": "Sundays",
    }
)

Line = Mapping[str, Any]


def outcome_in_words(outcome: str, quantity: float, until: date) -> str:
    """With its figure or date. `until` is the end of a snooze, or when an order is due."""
    match outcome:
        case "snoozed":
            return tr("Snoozed until {day}", day=short_date(until))
        case "counted":
            return tr("Counted {quantity}", quantity=units(quantity)) if quantity else tr("None found")
        case "ordered" if quantity == 0:
            return tr("Order taken back")
        case "ordered" if quantity > 0:
            return tr("Ordered {quantity}, due on {day}", quantity=units(quantity), day=short_date(until))
    return OUTCOMES[outcome]


def said_in_words(said: Line) -> str:
    """For a row of `feedback`."""
    until = said["due_date"] if said["outcome"] == "ordered" else said["quiet_until"]
    return outcome_in_words(said["outcome"], said["quantity"], until)


def remedy(finding: Line) -> str:
    """For a standing finding."""
    return tr(_REMEDIES.english[finding["remedy"]], hour=clock(finding["refill_hour"]))


def habit(finding: Line) -> str:
    hour = clock(finding["runs_out_hour"])
    if pd.isna(finding["weekdays"]):
        words = tr("Runs out by {hour} on most days", hour=hour)
    else:
        days = listed(_WEEKDAYS[day] for day in _WEEKDAYS if day in finding["weekdays"].split(","))
        words = tr("Runs out by {hour} on most {weekdays}", hour=hour, weekdays=days)
    how_often = tr("{out} of the last {seen}", out=finding["days_out"], seen=finding["days_seen"])
    stock = {"refill": tr("with stock left on the books"), "more_stock": tr("with none left on the books")}
    return ", ".join(filter(None, (f"{words} ({how_often})", stock.get(finding["remedy"])))) + "."


def weekly_loss(finding: Line) -> str:
    return _money_or_units(finding["weekly_lost_value"], finding["weekly_lost_qty"])


def outlook(line: Line) -> str:
    """For an item that is running out."""
    left, day = units(line["on_hand_qty"]), short_date(line["next_delivery_date"])
    if line["on_hand_qty"] <= 0:
        return tr("None left on the books; the next delivery can come on {day}.", day=day)
    if line["stock_basis"] == "ledger":
        return tr(
            "About {left} left, by the ledger; the next delivery can come on {day}.", left=left, day=day
        )
    return tr("{left} left; the next delivery can come on {day}.", left=left, day=day)


def past_year(line: Line) -> str:
    """What an item to review sold in the last year: in money, or in units where no price is known."""
    return _money_or_units(line["yearly_value"] if line["yearly_value"] > 0 else None, line["yearly_qty"])


def daily_loss(line: Line) -> str:
    return _money_or_units(line["daily_loss_value"], line["daily_loss_qty"])


def clock(hour: int) -> str:
    return f"{hour:02d}:00"


def units(quantity: float) -> str:
    return in_words(quantity, "quantity")


def percent(chance: float) -> str:
    return in_words(chance, "chance")


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def short_date(day: date, today: date | None = None) -> str:
    """Such as 3 May, with the year if that is half a year from `today`."""
    return day_and_month(day, with_year=bool(today and abs((today - day).days) > 182))


def long_date(day: date) -> str:
    return full_date(day)


def _money_or_units(value: float | None, quantity: float) -> str:
    """In units where no price is known."""
    if pd.notna(value):
        return in_words(value, "money")
    if pd.isna(quantity):
        return "?"
    return tr_plural("{quantity} unit", "{quantity} units", quantity, quantity=units(quantity))
