"""The plain words for an alert's cause, action and evidence: the same on every page, export and e-mail."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Any

import pandas as pd

from pipeline.presentation.exports.layout import in_words

CAUSES = {
    "not_ordered": "Sold out",
    "awaiting_delivery": "Order due",
    "phantom_stock": "Stock on the books, no sales",
    "not_shelved": "Received, not selling",
    "not_refilled": "Ran out with stock in the store",
    "supplier": "Out across the chain",
    "unknown": "Cause unknown",
}
ACTIONS = {
    "not_ordered": "Order it",
    "awaiting_delivery": "Chase it",
    "phantom_stock": "Count it",
    "not_shelved": "Fill the shelf",
    "not_refilled": "Fill the shelf",
    "supplier": "Call the supplier",
    "unknown": "Check the shelf",
}
OUTCOMES = {
    "confirmed": "Confirmed",
    "shelf_full": "Shelf was full",
    "discontinued": "Discontinued",
    "snoozed": "Snoozed",
    "cleared": "Undone",
    "in_range": "Still in the range",
    "off_season": "Out of season",
    "not_stocked": "Not stocked",
}
_REMEDIES = {
    "refill": "Refill it by {hour}",
    "more_stock": "Order more",
    "either": "Stock more, or refill it by {hour}",
}
_WEEKDAYS = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")

Line = Mapping[str, Any]


def with_words(lines: pd.DataFrame) -> pd.DataFrame:
    """The lines with their `action` and `evidence`."""
    records = lines.to_dict("records")
    return lines.assign(
        action=pd.array([action(line) for line in records], "str"),
        evidence=pd.array([evidence(line) for line in records], "str"),
    )


def action(line: Line) -> str:
    words = ACTIONS[line["cause"]]
    if line["cause"] == "not_ordered" and line["order_qty"] > 0:
        words = f"Order {units(line['order_qty'])}"
    elif line["cause"] == "not_ordered" and line["ordered_qty"] > 0:
        words = "Await the order"
    elif line["cause"] == "not_ordered" and pd.notna(line["order_day"]):
        words = f"Order it on {short_date(line['order_day'])}"
    elif line["cause"] == "phantom_stock" and line["stock_basis"] == "alert":
        # The suggestion has believed the alert over the book.
        words += f"; if none is found, order {units(line['order_qty'])}"
    if pd.notna(line["sister_store"]):
        words += f"; store {line['sister_store']} can spare {units(line['sister_spare_qty'])}"
    return words


def evidence(line: Line) -> str:
    sales = [_silence(line)] if pd.notna(line["empty_since"]) else [_usual(line), _gap(line)]
    clauses = [*sales, _last_entry(line), _book(line), _order(line), _chain(line)]
    sentence = "; ".join(filter(None, clauses))
    return f"{sentence[0].upper()}{sentence[1:]}."


def remedy(finding: Line) -> str:
    """For a standing finding."""
    return _REMEDIES[finding["remedy"]].format(hour=clock(finding["refill_hour"]))


def habit(finding: Line) -> str:
    named = finding["weekdays"].split(",") if pd.notna(finding["weekdays"]) else []
    *others, last = [weekday for weekday in _WEEKDAYS if weekday[:3] in named] or ["days"]
    days = f"{', '.join(others)} and {last}" if others else last
    stock = {"refill": ", with stock left on the books", "more_stock": ", with none left on the books"}
    return (
        f"Runs out by {clock(finding['runs_out_hour'])} on most {days} "
        f"({finding['days_out']} of the last {finding['days_seen']}){stock.get(finding['remedy'], '')}."
    )


def weekly_loss(finding: Line) -> str:
    return _money_or_units(finding["weekly_lost_value"], finding["weekly_lost_qty"])


def outlook(line: Line) -> str:
    """For an item that is running out."""
    left = f"{units(line['on_hand_qty'])} left"
    left = f"About {left}, by the ledger" if line["stock_basis"] == "ledger" else left
    return f"{left}; the next delivery can come on {short_date(line['next_delivery_date'])}."


def past_year(line: Line) -> str:
    """What an item to review sold in the last year: in money, or in units where no price is known."""
    return (
        in_words(line["yearly_value"], "money")
        if line["yearly_value"] > 0
        else f"{units(line['yearly_qty'])} units"
    )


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
    return f"{day.day} {day:%b}" + (f" {day.year}" if today and abs((today - day).days) > 182 else "")


def long_date(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"


def _money_or_units(value: float, quantity: float) -> str:
    """In units where no price is known."""
    if pd.notna(value):
        return in_words(value, "money")
    return "?" if pd.isna(quantity) else f"{units(quantity)} units"


def _roughly(quantity: float) -> str:
    rounded = round(quantity) if quantity >= 3 else round(quantity, 1)
    return units(rounded or quantity)


def _silence(line: Line) -> str:
    is_yesterday = line["date"].date() == datetime.now().astimezone().date() - timedelta(1)
    day = "yesterday" if is_yesterday else f"on {short_date(line['date'])}"
    since, usually = clock(line["empty_since"].hour), f"it usually sells {_roughly(line['missed_qty'])}"
    if pd.isna(line["empty_until"]):
        return f"no sale since {since} {day}; {usually} after that"
    return f"no sale from {since} to {clock(line['empty_until'].hour)} {day}; {usually} in that time"


def _usual(line: Line) -> str | None:
    rate = line["expected_qty"]
    if not rate > 0:
        return None
    period = "day"
    if rate < 0.95:  # It would round to less than one a day.
        rate, period = 7 * rate, "week"
    return f"usually sells {_roughly(rate)} a {period}"


def _gap(line: Line) -> str:
    if line["kind"] == "partial":
        sold = f"{units(line['sales_qty'])} sold on {short_date(line['date'])}"
        return f"only {sold}" if line["sales_qty"] < line["expected_qty"] - 1 else f"ran out after {sold}"
    return f"none for {counted(line['zero_days'], 'day')}"


def _last_entry(line: Line) -> str | None:
    if pd.isna(line["last_entry_date"]):
        return None
    sold, day = line["sold_since_qty"], short_date(line["last_entry_date"], line["date"])
    since = "none has" if sold <= 0 else "1 has" if sold == 1 else f"{units(sold)} have"
    return f"the last {units(line['last_entry_qty'])} arrived on {day} and {since} sold"


def _book(line: Line) -> str | None:
    book, assumed = line["on_hand_qty"], line["assumed_qty"]
    if pd.isna(book):
        return None
    if pd.isna(assumed) or assumed == max(book, 0):
        return f"book stock is {units(book)}"
    return f"book stock is {units(book)}, but orders count on {units(assumed) if assumed else 'none'}"


def _order(line: Line) -> str | None:
    if line["ordered_qty"] > 0 and not line["on_order_qty"] > 0:
        return f"{units(line['ordered_qty'])} ordered"
    if pd.isna(line["on_order_qty"]):
        return "open orders are not known" if line["cause"] == "not_ordered" else None
    if line["on_order_qty"] <= 0:
        return "nothing is on order"
    tense = "overdue since" if line["due_date"] <= line["date"] else "due on"
    return f"{units(line['on_order_qty'])} on order, {tense} {short_date(line['due_date'], line['date'])}"


def _chain(line: Line) -> str | None:
    if line["cause"] != "supplier":
        return None
    return f"also out in {line['other_stores_out']:.0f} of {counted(line['other_stores'], 'other store')}"
