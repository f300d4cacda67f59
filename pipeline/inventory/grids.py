"""Running figures along the days of an item-by-day grid. None looks past its own column unless it says so."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from pipeline.inventory.movements import DECIMALS
from pipeline.inventory.panel import Panel
from pipeline.settings.detection import DetectionSettings

ITEMS_IN_CACHE = 256


def latest(happens: np.ndarray) -> np.ndarray:
    """The column of the last day up to each day on which it happened, or -1."""
    return np.maximum.accumulate(np.where(happens, np.arange(happens.shape[1], dtype=np.int32), -1), axis=1)


def following(happens: np.ndarray) -> np.ndarray:
    """Looks ahead: the column of the first later day on which it happens, or the number of columns."""
    n_days = happens.shape[1]
    return n_days - 1 - shifted(latest(happens[:, ::-1]), 1, -1)[:, ::-1]


def shifted(grid: np.ndarray, days: int, fill: float = 0) -> np.ndarray:
    """The value `days` earlier."""
    earlier = np.full(grid.shape, fill, grid.dtype)
    earlier[:, days:] = grid[:, : max(grid.shape[1] - days, 0)]
    return earlier


def at(grid: np.ndarray, columns: np.ndarray, missing: float = 0) -> np.ndarray:
    """Each item's value in the given columns, or `missing` for -1."""
    return np.where(columns >= 0, np.take_along_axis(grid, columns, axis=1), missing)


def trailing_sum(grid: np.ndarray, days: int) -> np.ndarray:
    """The sum over each day and the `days - 1` before it."""
    total = grid.cumsum(axis=1)
    return total - shifted(total, days)


def sum_since(grid: np.ndarray, restarts: np.ndarray) -> np.ndarray:
    """The sum over the days after the latest restart, which is zero on the day of one."""
    total = grid.cumsum(axis=1)
    return total - at(total, latest(restarts))


def trading_days(panel: Panel) -> np.ndarray:
    """The days that say something about an item: the store was open and the item launched."""
    return panel.is_open & panel.is_launched


def zero_sale_days(panel: Panel) -> np.ndarray:
    return trading_days(panel) & (panel.sales <= 0)


def selling_days(panel: Panel) -> np.ndarray:
    """The days that end a zero run. A closed day neither extends nor breaks one."""
    return panel.is_open & (panel.sales > 0)


def run_start(panel: Panel, zero: np.ndarray) -> np.ndarray:
    """On each of the zero-sale days in `zero`, the column of the first of them in its run."""
    return latest(zero & (sum_since(zero, selling_days(panel)) == 1))


def weekly_sales(panel: Panel) -> np.ndarray:
    return trailing_sum(panel.sales, 7).round(DECIMALS)


def last_entry_balance(panel: Panel) -> np.ndarray:
    """The last entry less the exits from its day on. NaN before the first entry."""
    entered = panel.entries > 0
    opening = at(panel.entries - panel.exits, latest(entered), np.nan)
    return (opening - sum_since(panel.exits, entered)).round(DECIMALS)


def dates_of(panel: Panel, columns: np.ndarray) -> np.ndarray:
    return (np.datetime64(panel.start, "D") + columns).astype("datetime64[s]")


def refits_of(panel: Panel, refits: Iterable[date], columns: np.ndarray) -> np.ndarray:
    """For each column, the position of the last of the sorted refit dates that is not after it."""
    return np.searchsorted([panel.column(day) for day in refits], columns, side="right") - 1


def parts(panel: Panel) -> list[Panel]:
    """The panel a few items at a time. An empty panel is one part, so that results keep their columns."""
    return [panel.take(rows) for rows in part_rows(panel)]


def part_rows(panel: Panel) -> list[slice]:
    return [slice(begin, begin + ITEMS_IN_CACHE) for begin in range(0, max(panel.n_items, 1), ITEMS_IN_CACHE)]


def summable(values: np.ndarray, bits: int = 8) -> np.ndarray:
    """Rounded to binary fractions, whose sums are exact and so the same in any order or grouping."""
    return np.rint(values * 2**bits) / 2**bits


def scored_days(panel: Panel, first: date, settings: DetectionSettings) -> np.ndarray:
    """The open days from `first` on which an item is past its warm-up, active and not dormant."""
    day, launch = np.arange(panel.n_days), panel.first_day[:, None]
    moved = latest(panel.moved)
    is_awake = day - np.where(moved >= 0, moved, launch) < settings.dormant_days
    is_warm = day >= launch + settings.warm_up_days
    return panel.is_open & (day >= panel.column(first)) & is_warm & is_awake & panel.is_active
