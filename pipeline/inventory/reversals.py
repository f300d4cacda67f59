"""Finds the earlier sale that a cancellation or a large return takes back."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.inventory.movements import DECIMALS
from pipeline.inventory.panel import Panel

# Chosen: a slip is found by the month's closing at the latest, and a wholesale order may come back later.
CANCELLED_WITHIN_DAYS, RETURNED_WITHIN_DAYS = 35, 120
# Chosen: a day's own sales hide part of its cancellation, so a sale of this share of it is a match too.
MATCHING_SHARE = 0.8
# Chosen: a return undoes a sale only if it is this many times the item's usual day. A smaller one is a
# customer who did want the item on the day.
LARGE_RETURN_MULTIPLE = 5


class Reversal(NamedTuple):
    item: int
    sold_on: int  # Columns of the panel.
    reversed_on: int
    quantity: float
    is_return: bool


def reversals(panel: Panel) -> Iterator[Reversal]:
    """By item, then by the day of the reversal. Each rests only on the days up to its own."""
    is_reversal = (panel.cancelled > 0) | (panel.returned >= LARGE_RETURN_MULTIPLE)
    for item in np.flatnonzero(is_reversal.any(axis=1)).tolist():
        sales = panel.sales[item].copy()
        for day in np.flatnonzero(is_reversal[item]).tolist():
            cancelled, returned = float(panel.cancelled[item, day]), float(panel.returned[item, day])
            is_return = cancelled == 0
            first = max(day - (RETURNED_WITHIN_DAYS if is_return else CANCELLED_WITHIN_DAYS), 0)
            earlier, quantity = sales[first : day + 1], returned if is_return else cancelled
            matches = np.flatnonzero(earlier >= MATCHING_SHARE * quantity)
            if not len(matches):
                continue
            if is_return and quantity < LARGE_RETURN_MULTIPLE * _usual_day(earlier, but=matches[-1]):
                continue
            sold_on = first + int(matches[-1])
            quantity = round(min(quantity, sales[sold_on]), DECIMALS)
            sales[sold_on] -= quantity
            yield Reversal(item, sold_on, day, quantity, is_return)


def net_of_reversals(panel: Panel) -> Panel:
    """The panel as if the reversed sales had never been made. It looks ahead, as far as the panel's end."""
    found = list(reversals(panel))
    if not found:
        return panel
    sales, value, exits = panel.sales.copy(), panel.sales_value.copy(), panel.exits.copy()
    on_hand, returned = panel.on_hand.copy(), panel.returned.copy()
    cancelled = panel.cancelled.copy()
    for item, sold_on, reversed_on, quantity, is_return in found:
        value[item, sold_on] *= 1 - quantity / sales[item, sold_on]
        sales[item, sold_on] -= quantity
        exits[item, sold_on] -= quantity
        exits[item, reversed_on] += quantity
        on_hand[item, sold_on:reversed_on] += quantity
        (returned if is_return else cancelled)[item, reversed_on] = 0
    return replace(
        panel,
        sales=sales.round(DECIMALS),
        sales_value=value.clip(0),
        exits=exits.round(DECIMALS),
        on_hand=on_hand,
        returned=returned,
        cancelled=cancelled,
    )


def _usual_day(sales: np.ndarray, but: int) -> float:
    others = np.delete(sales, but)
    return float(np.median(others[others > 0])) if others.any() else 1.0
