"""Follows each order line from its placing to its goods, so that nothing on order is counted twice.

A line may be known from the source's open orders, from an approval here, or both. An approved line counts
until the source lists it, its goods come, or it lapses. Once the source lists it, the source's line stands
for it, but never for more than is still to come.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from pipeline.inventory.lapses import OVERTAKEN_DAYS, has_lapsed
from pipeline.inventory.movements import DECIMALS
from pipeline.settings.replenishment import ReplenishmentSettings

# Chosen: orders and goods are followed for a quarter, which gives a weekly supplier a dozen deliveries.
HISTORY_DAYS = 91
# Chosen: goods may be booked this many days after their line has left the source's list.
BOOKING_DAYS = 2
# Chosen: a listed line that one approved line has claimed stands for another too, if it has room for half.
SHARED_LINE_SHARE = 0.5
_SMALL = 10.0**-DECIMALS
_DATES = ("ordered_on", "due_date", "first_seen", "received_on")


@dataclass(frozen=True)
class OrderHistory:
    """One store's recent orders and goods. Any frame may be empty."""

    # The source's open orders, a row for each `sku`, `due_date` and `quantity` that was ever listed, with
    # `first_seen`, `last_seen`, `order_id`, `ordered_on` and `is_undated`.
    listed: pd.DataFrame
    readings: np.ndarray  # The dates as of which those were read, in order.
    # `sku`, `order_id`, `made_on`, `ordered_on`, `due_date`, `quantity`, and `listed_qty`: what the source
    # listed for the item at the approval.
    approved: pd.DataFrame
    receipts: pd.DataFrame  # `sku`, `date`, `quantity`.


@dataclass(slots=True)
class _Line:
    """Dates are days from today. NaN stands for one that is not known, and compares with nothing."""

    order_id: Any
    ordered_on: float
    due_date: float
    quantity: float
    first_seen: float = math.nan
    last_seen: float = math.nan
    listed_qty: float = 0.0  # In the newest reading.
    is_undated: bool = False
    claimed_qty: float = 0.0  # How much of it was approved here.
    received_qty: float = 0.0
    received_on: float = math.nan

    @property
    def is_listed(self) -> bool:
        return not math.isnan(self.first_seen)


def follow_orders(history: OrderHistory, today: date, settings: ReplenishmentSettings) -> pd.DataFrame:
    """A row per order line: `sku`, `order_id`, `ordered_on`, `due_date`, `first_seen`, `quantity`,
    `received_qty`, `received_on`, `is_undated`, `is_listed`, `open_qty`, which counts as on order, and
    `stale_qty`, which the source lists in vain.
    """
    readings = _days(history.readings, today).tolist()
    following = dict(zip(readings, [*readings[1:], math.inf], strict=False))
    listed, approved, receipts = (
        _by_item(rows, today, order)
        for rows, order in (
            (history.listed, ["due_date", "first_seen"]),
            (history.approved, ["ordered_on", "order_id"]),
            (history.receipts, ["date"]),
        )
    )
    rows = []
    for sku in sorted(listed.keys() | approved.keys()):
        goods = receipts.get(sku, [])
        lines = _listed_lines(listed.get(sku, []), following)
        lines = _without_rescheduled(lines, goods, following)
        _claim(lines, approved.get(sku, []), listed.get(sku, []))
        _receive(lines, goods, following, settings)
        last_receipt = goods[-1].date if goods else math.nan
        for line in lines:
            # A line that is new from one day to the next was ordered on that day.
            if math.isnan(line.ordered_on) and following.get(line.first_seen - 1) == line.first_seen:
                line.ordered_on = line.first_seen
            open_qty = _open_qty(line, last_receipt, settings)
            dated = (line.ordered_on, line.due_date, line.first_seen, line.received_on)
            amounts = (line.quantity, line.received_qty, open_qty, max(line.listed_qty - open_qty, 0))
            rows.append((sku, line.order_id, line.is_undated, line.is_listed, *dated, *amounts))
    quantities = ["quantity", "received_qty", "open_qty", "stale_qty"]
    found = pd.DataFrame(rows, columns=["sku", "order_id", "is_undated", "is_listed", *_DATES, *quantities])
    found = found.astype({"sku": "str", "order_id": "str", "is_undated": bool, "is_listed": bool})
    dates = {name: pd.Timestamp(today) + pd.to_timedelta(found[name].astype(float), "D") for name in _DATES}
    return found.assign(**found[quantities].astype(float).round(DECIMALS), **dates).astype(
        dict.fromkeys(_DATES, "datetime64[s]")
    )


def _listed_lines(spans: list[Any], following: dict[float, float]) -> list[_Line]:
    """The source's lines of one day are summed, so each rise in a due date's quantity is a new line."""
    lines = []
    for due_date, group in groupby(spans, attrgetter("due_date")):
        of_date, added, before = list(group), [], 0.0
        last = max(of_date, key=attrgetter("last_seen"))
        for span in of_date:
            if span.quantity > before + _SMALL:
                rise, seen = span.quantity - before, (span.first_seen, last.last_seen)
                added.append(_Line(span.order_id, span.ordered_on, due_date, rise, *seen))
                added[-1].is_undated = span.is_undated
            before = span.quantity
        still_listed = last.quantity if following.get(last.last_seen) == math.inf else 0.0
        for line in reversed(added):  # What has come is taken to be the oldest.
            line.listed_qty = min(line.quantity, still_listed)
            still_listed -= line.listed_qty
        lines += added
    return sorted(lines, key=attrgetter("first_seen", "due_date"))


def _without_rescheduled(lines: list[_Line], goods: list[Any], following: dict[float, float]) -> list[_Line]:
    """A line that gives way to one just like it, without any goods, has only had its date changed."""
    kept: list[_Line] = []
    by_end: dict[tuple[float, float], _Line] = {}
    for line in lines:
        old = by_end.pop((line.first_seen, line.quantity), None)
        if (
            old
            and _may_be_same(old, line)
            and not any(old.last_seen < receipt.date <= line.first_seen for receipt in goods)
        ):
            old.due_date, old.last_seen, old.listed_qty = line.due_date, line.last_seen, line.listed_qty
            line = old
        else:
            kept.append(line)
        by_end[following.get(line.last_seen, math.inf), line.quantity] = line
    return kept


def _may_be_same(one: _Line, other: _Line) -> bool:
    has_ids = isinstance(one.order_id, str) and isinstance(other.order_id, str)
    return one.order_id == other.order_id if has_ids else not one.ordered_on < other.ordered_on


def _claim(lines: list[_Line], approved: list[Any], spans: list[Any]) -> None:
    """Find each approved line among the listed ones, the surest matches first, or else add it."""
    may_be = {order.order_id: _could_be(lines, order, spans) for order in approved}
    tests = (
        lambda line, order: isinstance(line.order_id, str) and order.order_id in line.order_id.split(", "),
        lambda line, order: line.due_date == order.due_date and _has_room(line, order),
        lambda line, order: not line.claimed_qty and abs(line.quantity - order.quantity) < _SMALL,
        _has_room,
        lambda line, _: not line.claimed_qty,
    )
    waiting = approved[::-1]  # A newer order has fewer lines that could be it, so it chooses first.
    for is_match in tests:
        for order in list(waiting):
            candidates = lines if is_match is tests[0] else may_be[order.order_id]
            if line := next((line for line in candidates if is_match(line, order)), None):
                line.ordered_on = min(order.ordered_on, line.ordered_on if line.claimed_qty else math.inf)
                line.claimed_qty += order.quantity
                waiting.remove(order)
    for order in waiting:
        lines.append(_Line(order.order_id, order.ordered_on, order.due_date, order.quantity))
        lines[-1].claimed_qty = order.quantity


def _has_room(line: _Line, order: Any) -> bool:
    return line.quantity - line.claimed_qty >= SHARED_LINE_SHARE * order.quantity


def _could_be(lines: list[_Line], order: Any, spans: list[Any]) -> list[_Line]:
    """The listed lines that are new since the approval."""
    # A run later on the order's day replaces the reading that the buyer saw, so only its total is known.
    listed_then = sum(span.quantity for span in spans if span.first_seen <= order.made_on <= span.last_seen)
    first_new = order.made_on if listed_then > order.listed_qty + _SMALL else order.made_on + 1
    return [
        line
        for line in lines
        if first_new <= line.first_seen <= order.due_date + OVERTAKEN_DAYS
        and not line.ordered_on < order.ordered_on
    ]


def _receive(
    lines: list[_Line], goods: list[Any], following: dict[float, float], settings: ReplenishmentSettings
) -> None:
    """Give each receipt to lines that awaited it: first one of its size, then those no longer listed."""
    for receipt in goods:
        day, left = receipt.date, receipt.quantity

        def rank(line: _Line, day: float = day, left: float = left) -> tuple[bool, bool, float]:
            has_closed = line.last_seen < day + BOOKING_DAYS and not line.listed_qty
            return abs(_awaited(line) - left) > _SMALL, not has_closed, line.due_date

        awaiting = [line for line in lines if _awaits(line, day, following, settings)]
        for line in sorted(awaiting, key=rank):
            taken = min(left, _awaited(line))
            if taken > _SMALL:
                line.received_on = line.received_on if line.received_qty else day
                line.received_qty += taken
                left -= taken


def _awaited(line: _Line) -> float:
    return max(line.quantity, line.claimed_qty) - line.received_qty


def _awaits(line: _Line, day: float, following: dict[float, float], settings: ReplenishmentSettings) -> bool:
    # The source lists what is still to come, so goods from before it listed a line are not that line's.
    if day < (line.ordered_on if line.claimed_qty else line.first_seen + 1):
        return False
    if not line.is_listed:
        return day - line.due_date <= _patience(settings)
    if line.listed_qty and not line.claimed_qty:
        return line.quantity - line.received_qty > line.listed_qty + _SMALL
    return day <= following.get(line.last_seen, math.inf) + BOOKING_DAYS


def _open_qty(line: _Line, last_receipt: float, settings: ReplenishmentSettings) -> float:
    overdue_days = -line.due_date
    if not line.is_listed:
        is_short_delivery = line.received_qty > 0 and overdue_days > 0
        return 0.0 if is_short_delivery or overdue_days > _patience(settings) else _awaited(line)
    is_overtaken = last_receipt >= line.due_date and not line.is_undated
    if has_lapsed(overdue_days, is_overtaken, settings):
        return 0.0
    return min(line.listed_qty, _awaited(line)) if line.claimed_qty else line.listed_qty


def _patience(settings: ReplenishmentSettings) -> int:
    """For an approved order that the source has never listed, and that may never have been sent."""
    return min(OVERTAKEN_DAYS, settings.lapsed_order_days)


def _by_item(rows: pd.DataFrame, today: date, order: list[str]) -> dict[str, list[Any]]:
    """Each item's rows as named tuples, with their dates as days from today."""
    found = defaultdict(list)
    if len(rows):
        days = {name: _days(rows[name].to_numpy(), today) for name in rows.select_dtypes("datetime")}
        for row in rows.assign(**days).sort_values(order).itertuples(index=False):
            found[row.sku].append(row)
    return found


def _days(dates: np.ndarray, today: date) -> np.ndarray:
    return (dates.astype("datetime64[D]") - np.datetime64(today)) / np.timedelta64(1, "D")
