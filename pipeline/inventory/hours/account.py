"""Was the shelf empty, and for how long? The answer for each day with sales and times."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.inventory.hours.day import Day
from pipeline.inventory.hours.following import Follower
from pipeline.inventory.hours.shelf import count_empty_hours
from pipeline.inventory.hours.standing import LOOK_BACK_DAYS, RunOuts
from pipeline.inventory.panel import Panel

# Chosen: three whole months let the habits settle before the seven weeks that a finding looks back on.
HISTORY_MONTHS = 3
# Chosen: in hindsight, the first eight weeks with times are gone through twice, first only to learn from.
REHEARSAL_DAYS = 56
# Fitted as in habits.py: on one day in twenty an item's hours mislead, however sure the model is. Its shelf
# is then like any other in the store that day.
MODEL_HOLDS = 0.95
_LEAST_CHANCE = 1e-9


class Reading(NamedTuple):
    """An item's day. A gap is "long" if the shelf was empty for half or more of the item's trading hours."""

    long: np.ndarray
    hours_if_long: np.ndarray
    hours_if_short: np.ndarray
    closes_empty_if_long: np.ndarray
    closes_empty_if_short: np.ndarray
    nightly_refill: np.ndarray  # The chance that this shelf, once empty, is full by the next opening.
    lost_share: np.ndarray  # Of the day's demand.
    usual_lost_share: np.ndarray
    full_quantity: np.ndarray
    usual_hours: np.ndarray
    # The run of silent hours that lost most, as in `Silence`.
    silence_first: np.ndarray
    silence_stop: np.ndarray
    silence_share: np.ndarray
    is_silent_until_close: np.ndarray
    # The rest is there for the learned model.
    visits: np.ndarray
    day_factor: np.ndarray
    quantity_ratio: np.ndarray
    selling_hours: np.ndarray
    hours_before_first_sale: np.ndarray
    hours_after_last_sale: np.ndarray
    share_after_last_sale: np.ndarray
    last_hour_ratio: np.ndarray
    proneness: np.ndarray
    was_empty: np.ndarray

    @property
    def empty_hours(self) -> np.ndarray:
        return self.long * self.hours_if_long + (1 - self.long) * self.hours_if_short

    @property
    def has_gap(self) -> np.ndarray:
        return self.empty_hours >= 1

    @property
    def closes_empty(self) -> np.ndarray:
        return self.long * self.closes_empty_if_long + (1 - self.long) * self.closes_empty_if_short

    @property
    def stays_empty(self) -> np.ndarray:
        return self.closes_empty * (1 - self.nightly_refill)

    @property
    def chance(self) -> np.ndarray:
        """Of a stockout that matters: a long gap, or one that will still be there at the next opening."""
        return np.maximum(self.long, self.stays_empty)


@dataclass(frozen=True)
class HourlyAccount:
    first: int  # The panel's column at which the grids start.
    grids: np.ndarray  # Field of `Reading` by item by day. NaN on a day without sales or without times.
    findings: pd.DataFrame  # As `RunOuts.findings`, for each of the days.

    def take(self, items: slice | np.ndarray) -> "HourlyAccount":
        return replace(self, grids=self.grids[:, items])

    def at(self, item: np.ndarray, day: np.ndarray) -> Reading:
        values = self.grids[:, item, (day - self.first).clip(0)].astype(float)
        return Reading._make(np.where(day >= self.first, values, np.nan))


def hours_start(day: date) -> date:
    """A day is always judged from the hours since the start of the month HISTORY_MONTHS before its own.

    That bounds a night's work, and has a night and a backfill agree to the last digit.
    """
    return (pd.Period(day, "M") - HISTORY_MONTHS).start_time.date()


def hourly_account(panel: Panel, first: date) -> HourlyAccount | None:
    """For `first..panel.end`, each day from what was known at its end. None if none of them has times."""
    begin = max(panel.column(first), 0)
    if panel.hours is None or not panel.hours.sold_hours[:, begin:].any():
        return None
    grids = np.full((len(Reading._fields), panel.n_items, panel.n_days - begin), np.nan, np.float32)
    findings = []
    for month in pd.period_range(panel.start + timedelta(begin), panel.end, freq="M"):
        window = panel.between(hours_start(month.start_time.date()), month.end_time.date())
        offset = panel.column(window.start)
        wanted_from = max(begin, panel.column(month.start_time.date())) - offset
        run_outs = RunOuts(window)
        for day in _days(window, range(window.n_days)):
            if day.column > wanted_from - LOOK_BACK_DAYS:
                run_outs.note(day)
            if day.column >= wanted_from:
                grids[:, day.items, offset + day.column - begin] = _read(day)
                findings.append(run_outs.findings(day.column))
    return HourlyAccount(begin, grids, pd.concat(findings)) if findings else None


class Losses(NamedTuple):
    """Item by day, in shares of the day's demand. NaN on a day without sales or without times."""

    expected: np.ndarray
    if_sold_out: np.ndarray  # If the last sale took the last unit.

    def take(self, items: np.ndarray) -> "Losses":
        return Losses(self.expected[items], self.if_sold_out[items])


def losses_in_hindsight(panel: Panel) -> Losses | None:
    """For all of the panel's days, to correct their demand. None without times."""
    if panel.hours is None:
        return None
    timed = np.flatnonzero(panel.hours.sold_hours.any(axis=0)).tolist()
    losses = Losses(*np.full((2, *panel.sales.shape), np.nan, np.float32))
    for day in _days(panel, timed[:REHEARSAL_DAYS] + timed):
        losses.expected[day.items, day.column] = day.lost_share
        losses.if_sold_out[day.items, day.column] = day.lost_share_if_sold_out
    return losses


def _days(panel: Panel, columns: range | list[int]) -> Iterator[Day]:
    assert panel.hours is not None
    return filter(None, map(Follower(panel, panel.hours).step, columns))


def _read(day: Day) -> Reading:
    chances = count_empty_hours(day.sold, day.is_wanted, *day.odds)
    chances = MODEL_HOLDS * chances + (1 - MODEL_HOLDS) * chances.sum(axis=0) / max(len(chances), 1)
    by_count, count = chances.sum(axis=1), np.arange(chances.shape[2])
    is_long = 2 * count >= day.usual_hours[:, None].clip(1)

    def given(holds: np.ndarray, weighted: np.ndarray) -> np.ndarray:
        return (weighted * holds).sum(axis=1) / (by_count * holds).sum(axis=1).clip(_LEAST_CHANCE)

    sold, silence = day.sold, day.silence
    after_last_sale = sold[:, ::-1].argmax(axis=1)
    return Reading(
        long=(by_count * is_long).sum(axis=1),
        hours_if_long=given(is_long, by_count * count),
        hours_if_short=given(~is_long, by_count * count),
        closes_empty_if_long=given(is_long, chances[:, 1]),
        closes_empty_if_short=given(~is_long, chances[:, 1]),
        nightly_refill=day.nightly_refill,
        lost_share=day.lost_share,
        usual_lost_share=day.usual_lost_share,
        full_quantity=day.full_quantity,
        usual_hours=day.usual_hours,
        silence_first=silence.first,
        silence_stop=silence.stop,
        silence_share=silence.demand_share,
        is_silent_until_close=silence.is_until_close,
        visits=day.odds.visits.sum(axis=1),
        day_factor=day.hindsight.day_factor,
        quantity_ratio=day.quantity / day.usual_quantity.clip(_LEAST_CHANCE),
        selling_hours=sold.sum(axis=1),
        hours_before_first_sale=sold.argmax(axis=1),
        hours_after_last_sale=after_last_sale,
        share_after_last_sale=day.share_after_last_sale,
        last_hour_ratio=day.quantities[np.arange(len(sold)), -1 - after_last_sale]
        / day.usual_quantity.clip(_LEAST_CHANCE),
        proneness=day.proneness,
        was_empty=day.was_empty,
    )
