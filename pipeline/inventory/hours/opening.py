"""When a store trades, and how busy each hour was. Both are learned from how many of its items sold."""

from typing import NamedTuple

import numpy as np

from pipeline.inventory.hours.sales import HOURS

# Chosen: four weeks for the usual day, and eight for a weekday, which the usual day joins as two more.
MEMORY_DAYS, MEMORY_WEEKS, PRIOR_WEEKS = 28, 8, 2
# Chosen: a trading hour has about a quarter of what each of 16 equal hours would. Stray sales before opening,
# or an online shop's night, have less.
MIN_HOUR_SHARE = 0.016
# Chosen: a weekday closes in an hour that has under a fifth of its usual share, and opens in a further one
# that has twice the least share. The gap between the two keeps chance from moving its hours.
SHUT_BELOW, OPEN_FROM = 0.2, 2 * MIN_HOUR_SHARE
# Chosen: the tills were down, or the doors shut, if a tenth or less sold of at least five items expected.
DOWN_SHARE, ITEMS_TO_JUDGE = 0.1, 5
# Chosen: an ordinary hour counts as this many items, so that a small store's luck is not taken for traffic.
PRIOR_ITEMS = 15
_NEXT_TO_NONE = 0.01  # Items. It keeps an hour that has never sold from dividing by zero.


class StoreDay(NamedTuple):
    """Each has a value for the 24 hours."""

    is_usual: np.ndarray  # The store trades then on this weekday.
    is_trading: np.ndarray  # And it did today.
    traffic: np.ndarray  # A factor on any item's demand in that hour of an average day.


class Opening:
    """Fading counts of the items that sell in each hour, on all days and on each weekday."""

    def __init__(self) -> None:
        self.days = 0
        self._sums, self._weight = np.zeros(HOURS), 0.0
        self._weekday_sums, self._weekday_weights = np.zeros((7, HOURS)), np.zeros(7)

    @property
    def usual(self) -> np.ndarray:
        return self._sums / self._weight + _NEXT_TO_NONE

    def observe(self, weekday: int, selling: np.ndarray) -> StoreDay:
        """Judge a day by the earlier ones, and the first by itself. Then learn from it."""
        is_first = not self.days
        if is_first:
            self._learn(weekday, selling)
        day = self._judge(weekday, selling)
        if not is_first:
            self._learn(weekday, selling)
        return day

    def _judge(self, weekday: int, selling: np.ndarray) -> StoreDay:
        usual, own, weeks = self.usual, self._weekday_sums[weekday], self._weekday_weights[weekday]
        share = usual / usual.sum()
        if_like_others = share * own.sum()
        is_shut = (own < SHUT_BELOW * if_like_others) & (if_like_others >= ITEMS_TO_JUDGE)
        is_extra = (own >= OPEN_FROM * own.sum()) & (own >= ITEMS_TO_JUDGE)
        is_usual = ((share >= MIN_HOUR_SHARE) & ~is_shut) | is_extra

        expected = (own + PRIOR_WEEKS * usual) / (weeks + PRIOR_WEEKS)
        is_trading = is_usual & ~((selling <= DOWN_SHARE * expected) & (expected >= ITEMS_TO_JUDGE))
        expected *= (selling[is_trading].sum() + PRIOR_ITEMS) / (expected[is_trading].sum() + PRIOR_ITEMS)
        traffic = expected / usual * (selling + PRIOR_ITEMS) / (expected + PRIOR_ITEMS)
        return StoreDay(is_usual, is_trading, traffic)

    def _learn(self, weekday: int, selling: np.ndarray) -> None:
        self.days += 1
        self._sums += selling - self._sums / MEMORY_DAYS
        self._weight += 1 - self._weight / MEMORY_DAYS
        self._weekday_sums[weekday] += selling - self._weekday_sums[weekday] / MEMORY_WEEKS
        self._weekday_weights[weekday] += 1 - self._weekday_weights[weekday] / MEMORY_WEEKS
