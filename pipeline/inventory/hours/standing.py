"""Shelves that run out again and again: on most days, or on most of some weekday."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.inventory import grids
from pipeline.inventory.hours.day import Day
from pipeline.inventory.panel import Panel

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# Chosen: a finding is of no use once its item has sold nothing for over a week. That is an alert's matter.
SOLD_WITHIN_DAYS = 8
LOOK_BACK_DAYS = 49
# Chosen: a day ran out if a silence after a sale was this likely an empty shelf, lasted this many hours, and
# should have had this many customers. A slow item's silence is only ever a guess.
MIN_CHANCE, MIN_HOURS, MIN_VISITS = 0.6, 2, 2
# Chosen: the records point to a remedy if they agree on this share of the run-outs.
AGREEING_SHARE = 2 / 3


class _Habit(NamedTuple):
    """When the days with sales among some days show one."""

    least_days: int  # So many ran out, since a few may be bad luck,
    least_share: float  # and more than this share,
    cured_after: int  # and not none of the last so many, or the remedy has worked.

    def holds(self, is_seen: np.ndarray, ran_out: np.ndarray) -> np.ndarray:
        """Per item, with the newest day first."""
        ran_out = ran_out & is_seen
        count, is_lately = ran_out.sum(axis=1), is_seen.cumsum(axis=1) <= self.cured_after
        is_most = (count >= self.least_days) & (count > self.least_share * is_seen.sum(axis=1))
        return is_most & (ran_out & is_lately).any(axis=1)


# Chosen: "most days" is judged on the last three weeks. A weekday is judged on its last seven, and more
# strictly, since an item that often runs out has seven chances to seem to favour one.
RECENT_DAYS, DAILY, WEEKLY = 21, _Habit(8, 0.5, cured_after=5), _Habit(4, 0.65, cured_after=2)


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
        has_sold = self._is_seen[:, days[:SOLD_WITHIN_DAYS]].any(axis=1)
        items = np.flatnonzero(has_sold & (self._ran_out[:, days].sum(axis=1) >= WEEKLY.least_days))
        cells, weekdays = np.ix_(items, days), self._panel.weekdays[days]
        is_seen, ran_out = self._is_seen[cells], self._ran_out[cells]

        is_recent = np.arange(len(days)) < RECENT_DAYS
        is_daily = DAILY.holds(is_seen & is_recent, ran_out)
        on_weekday = [is_seen & (weekdays == weekday) for weekday in range(7)]
        is_weekly = np.column_stack([WEEKLY.holds(is_such_a_day, ran_out) for is_such_a_day in on_weekday])
        is_in_pattern = is_seen & np.where(is_daily[:, None], is_recent, is_weekly[:, weekdays])
        is_counted, holds = is_in_pattern & ran_out, is_daily | is_weekly.any(axis=1)
        count = is_counted.sum(axis=1)

        def agree(grid: np.ndarray) -> np.ndarray:
            return (grid[cells] & is_counted).sum(axis=1) >= AGREEING_SHARE * count

        hours = np.sort(np.where(is_counted, self._hour[cells], np.iinfo(np.int8).max), axis=1)
        seen = is_in_pattern.sum(axis=1)
        days_a_week = sum((is_such_a_day & is_in_pattern).any(axis=1) for is_such_a_day in on_weekday)
        lost_a_day = (self._lost[cells] * is_counted).sum(axis=1, dtype=float) / seen.clip(1)
        named = [",".join(np.compress(row, WEEKDAYS)) or None for row in is_weekly & ~is_daily[:, None]]
        rows = {
            "sku": pd.array(self._panel.skus[items], "str"),
            "date": grids.dates_of(self._panel, np.full(len(items), column)),
            "weekdays": pd.array(named, "str"),
            "runs_out_hour": hours[np.arange(len(items)), count // 2].astype(int),
            # Before the hour of the last sale, on three such days in four.
            "refill_hour": hours[np.arange(len(items)), count // 4].astype(int) - 1,
            "days_out": count,
            "days_seen": seen,
            "remedy": pd.array(
                np.select([agree(self._had_more), agree(self._had_none)], ["refill", "more_stock"], "either"),
                "str",
            ),
            "weekly_lost_qty": (lost_a_day * days_a_week).round(3),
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
    kinds |= dict.fromkeys(("runs_out_hour", "refill_hour", "days_out", "days_seen"), int)
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in kinds.items()})
