"""Shelves that run out again and again: on most days, or on most of some weekday."""

import numpy as np
import pandas as pd

from pipeline.inventory import grids
from pipeline.inventory.hours.day import Day
from pipeline.inventory.panel import Panel

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# Chosen: "most days" is judged on the last three weeks, and a weekday on its last seven.
RECENT_DAYS, LOOK_BACK_DAYS = 21, 49
# Chosen: more than half of those days ran out, and at least so many, since a few may be bad luck.
MIN_DAYS, MIN_WEEKS = 8, 4
# Chosen: a remedy has worked, and the finding goes, after this many of those days in a row without one.
CURED_DAYS, CURED_WEEKS = 5, 2
# Chosen: a day ran out if a silence after a sale was this likely an empty shelf, lasted this many hours, and
# should have had this many customers. A slow item's silence is only ever a guess.
MIN_CHANCE, MIN_HOURS, MIN_VISITS = 0.6, 2, 2
# Chosen: the records point to a remedy if they agree on this share of the run-outs.
AGREEING_SHARE = 2 / 3


class RunOuts:
    """Item by day: which days ran out, when, and at what cost."""

    def __init__(self, panel: Panel) -> None:
        self._panel, shape = panel, panel.sales.shape
        self._is_seen, self._ran_out = np.zeros(shape, bool), np.zeros(shape, bool)
        self._hour, self._lost = np.zeros(shape, np.int8), np.zeros(shape, np.float32)
        self._had_more, self._had_none = np.zeros(shape, bool), np.zeros(shape, bool)

    def note(self, day: Day) -> None:
        silence, cells = day.silence, (day.items, day.column)
        is_clear = (silence.chance >= MIN_CHANCE) & (silence.stop - silence.first >= MIN_HOURS)
        is_missed = silence.demand_share * day.odds.visits.sum(axis=1) >= MIN_VISITS
        self._is_seen[cells], self._ran_out[cells] = True, silence.is_after_sale & is_clear & is_missed
        self._hour[cells] = silence.first
        self._lost[cells] = day.lost_share * day.full_quantity
        self._had_more[cells], self._had_none[cells] = day.has_stock_left, day.is_used_up

    def findings(self, column: int) -> pd.DataFrame:
        """The rows of `standing_finding` that hold at the end of that day, without their value."""
        days = np.arange(column, max(column - LOOK_BACK_DAYS, -1), -1)  # The newest first.
        items = np.flatnonzero(self._ran_out[:, days].sum(axis=1) >= MIN_WEEKS)
        cells, weekdays = np.ix_(items, days), self._panel.weekdays[days]
        is_seen, ran_out = self._is_seen[cells], self._ran_out[cells]

        is_recent = np.arange(len(days)) < RECENT_DAYS
        is_daily = _is_habit(is_seen & is_recent, ran_out, MIN_DAYS, CURED_DAYS)
        is_weekly = np.column_stack(
            [
                _is_habit(is_seen & (weekdays == weekday), ran_out, MIN_WEEKS, CURED_WEEKS)
                for weekday in range(7)
            ]
        )
        is_in_pattern = is_seen & np.where(is_daily[:, None], is_recent, is_weekly[:, weekdays])
        is_counted, holds = is_in_pattern & ran_out, is_daily | is_weekly.any(axis=1)
        count = is_counted.sum(axis=1)

        def agree(grid: np.ndarray) -> np.ndarray:
            return (grid[cells] & is_counted).sum(axis=1) >= AGREEING_SHARE * count

        hours = np.sort(np.where(is_counted, self._hour[cells], np.iinfo(np.int8).max), axis=1)
        weeks = np.where(is_daily, min(RECENT_DAYS, len(days)), len(days)) / 7
        named = [",".join(np.compress(row, WEEKDAYS)) or None for row in is_weekly & ~is_daily[:, None]]
        rows = {
            "sku": pd.array(self._panel.skus[items], "str"),
            "date": grids.dates_of(self._panel, np.full(len(items), column)),
            "weekdays": pd.array(named, "str"),
            "runs_out_hour": hours[np.arange(len(items)), count // 2].astype(int),
            "days_out": count,
            "days_seen": is_in_pattern.sum(axis=1),
            "remedy": pd.array(
                np.select([agree(self._had_more), agree(self._had_none)], ["refill", "more_stock"], "either"),
                "str",
            ),
            "weekly_lost_qty": ((self._lost[cells] * is_counted).sum(axis=1, dtype=float) / weeks).round(3),
        }
        return pd.DataFrame(rows)[holds]


def no_findings() -> pd.DataFrame:
    kinds = {
        "sku": "str",
        "date": "datetime64[s]",
        "weekdays": "str",
        "remedy": "str",
        "weekly_lost_qty": float,
    }
    kinds |= dict.fromkeys(("runs_out_hour", "days_out", "days_seen"), int)
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in kinds.items()})


def _is_habit(is_seen: np.ndarray, ran_out: np.ndarray, least: int, cured_after: int) -> np.ndarray:
    """Per item, among the days that `is_seen` picks, the newest first."""
    ran_out = ran_out & is_seen
    count, is_lately = ran_out.sum(axis=1), is_seen.cumsum(axis=1) <= cured_after
    return (count >= least) & (2 * count > is_seen.sum(axis=1)) & (ran_out & is_lately).any(axis=1)
