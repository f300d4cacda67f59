"""The weekdays on which an item is offered at all, such as fish that is sold on Fridays only."""

from math import log

import numpy as np

from pipeline.compiling import compiled
from pipeline.inventory import grids
from pipeline.inventory.panel import Panel

# Chosen: a quarter's weeks tell an item's habit, and a counter that opens on another day shows within two.
MEMORY_WEEKS = 13
# Chosen: days that lie further into a silence than this belong to an outage, and teach nothing of weekdays.
MAX_SILENT_DAYS = 14
# Chosen: an item's busy weekdays are those that sell at least this share as often as its best. Unless it
# sells on this share of those, it is just slow.
BUSY_SHARE, MIN_BUSY_FREQUENCY = 0.3, 0.4
# Chosen: a weekday is off if it sells at most this share as often as the busy ones, and chance would give so
# few sales less than once in a hundred times. Each stray sale asks for e squared times more evidence.
MAX_STRAY_SHARE, MIN_SURPRISE, SURPRISE_PER_STRAY = 0.12, log(100), 2.0
# Chosen: two imagined days without a sale keep a few weeks' record from looking certain.
PRIOR_DAYS = 2


def offered_days(panel: Panel) -> np.ndarray:
    """Per item and day: False where the earlier weeks show that it is not offered on that weekday."""
    sold, trading = np.array(panel.sales > 0, order="C"), grids.trading_days(panel)
    return _offered(sold, trading, panel.weekdays)


def telling_days(panel: Panel) -> np.ndarray:
    """The trading days whose sales say something about the shelf.

    A zero says nothing on a weekday that is off, nor where a cancellation has swallowed the day's sales.
    """
    return grids.trading_days(panel) & (offered_days(panel) | (panel.sales > 0)) & (panel.cancelled == 0)


def silent_days(panel: Panel) -> np.ndarray:
    """The zero-sale days that make up an alert's run."""
    return grids.zero_sale_days(panel) & offered_days(panel)


@compiled
def _offered(sold: np.ndarray, trading: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
    offered = np.ones(sold.shape, np.bool_)
    for item in range(len(sold)):
        days, selling_days = np.zeros(7), np.zeros(7)  # Fading counts by weekday.
        since_sale = MAX_SILENT_DAYS
        for column, weekday in enumerate(weekdays):
            if selling_days[weekday] <= MAX_STRAY_SHARE * days[weekday]:
                offered[item, column] = not _is_off(weekday, days, selling_days)
            if not trading[item, column]:
                continue
            if since_sale < MAX_SILENT_DAYS:
                days[weekday] += 1 - days[weekday] / MEMORY_WEEKS
                selling_days[weekday] += sold[item, column] - selling_days[weekday] / MEMORY_WEEKS
            since_sale = 0 if sold[item, column] else since_sale + 1
    return offered


@compiled
def _is_off(weekday: int, days: np.ndarray, selling_days: np.ndarray) -> bool:
    busy_from, busy_sales, busy_days = BUSY_SHARE * selling_days.max(), 0.0, 0.0
    for other in range(7):
        if selling_days[other] > busy_from:
            busy_sales += selling_days[other]
            busy_days += days[other]
    frequency, strays = busy_sales / (busy_days + PRIOR_DAYS), selling_days[weekday]
    if frequency < MIN_BUSY_FREQUENCY or strays > MAX_STRAY_SHARE * frequency * days[weekday]:
        return False
    return -log(1 - frequency) * days[weekday] >= MIN_SURPRISE + SURPRISE_PER_STRAY * strays
