"""What every method is given, and the form that every method takes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.forecasting.demand import Demand
from pipeline.forecasting.own_seasons import OwnSeasons, own_seasons
from pipeline.forecasting.periods import PERIODS_A_YEAR
from pipeline.forecasting.seasonality import pooled_season
from pipeline.forecasting.smoothing import around, decayed, ratio
from pipeline.settings.forecasting import ForecastSettings


class HalfLives(NamedTuple):
    """The memories of the smoothed levels: the periods after which a sale's weight has halved."""

    slow: float
    steady: float
    medium: float
    fast: float
    fastest: float


# Chosen to run from a year or more down to under one period, each about a third of the one before.
HALF_LIVES = {
    "week": HalfLives(slow=52, steady=16, medium=6, fast=2, fastest=0.7),
    "month": HalfLives(slow=36, steady=12, medium=5, fast=2, fastest=0.7),
}
# Where little was seen lately, a smoothed level leans on the next slower one with this many periods' weight.
# Chosen small, so that one period in stock outweighs it.
LEVEL_PRIOR_PERIODS = 0.3
# Chosen: a period counts as seen, and its zero as a real zero, if at least half of its demand could be met.
MIN_SEEN_EXPOSURE = 0.5
# The half-life of the periods from which a gap is filled. Chosen: about six weeks, to stay near the gap.
FILL_HALF_LIFE_YEARS = 1 / 8


@dataclass(frozen=True)
class History:
    """Demand, the number of periods to forecast, and whatever more than one method derives from them."""

    demand: Demand
    ahead: int

    @property
    def year(self) -> int:
        return PERIODS_A_YEAR[self.demand.period]

    @cached_property
    def own_seasons(self) -> OwnSeasons:
        return own_seasons(self.demand, self.ahead)

    @cached_property
    def is_pooled(self) -> np.ndarray:
        """False for a series with a season of its own, which has no part in the pooled models."""
        return ~np.isin(np.arange(self.demand.n_series), self.own_seasons.rows)

    @cached_property
    def season(self) -> np.ndarray:
        index = pooled_season(self.demand, self.ahead, self.is_pooled)
        index[self.own_seasons.rows] = self.own_seasons.index
        return index

    @cached_property
    def seasonal_exposure(self) -> np.ndarray:
        """Each period's sales, in multiples of the series' level, had they been as expected."""
        return self.demand.exposure * self.season[:, : self.demand.n_periods]

    @cached_property
    def is_launched(self) -> np.ndarray:
        return np.logical_or.accumulate((self.demand.exposure > 0) | (self.demand.sales > 0), axis=1)

    @cached_property
    def expected(self) -> np.ndarray:
        """A full period's demand, judged from the periods around it."""
        sales, exposure = self.demand.sales, self.seasonal_exposure
        half_life = self.year * FILL_HALF_LIFE_YEARS
        level = ratio(around(sales, half_life) + sales, around(exposure, half_life) + exposure)
        return level * self.season[:, : self.demand.n_periods]

    @property
    def lost(self) -> np.ndarray:
        """The demand that met an empty shelf."""
        return self.demand.empty * self.expected

    @cached_property
    def filled(self) -> np.ndarray:
        """Demand with every gap restored, for methods that need a plain series. NaN before the launch."""
        restored = self.demand.sales + (1 - self.demand.exposure).clip(0).round(5) * self.expected
        return np.where(self.is_launched, restored, np.nan).astype(float)

    @property
    def counted(self) -> np.ndarray:
        """The same with real zeros left as zeros, for methods that count the periods between demands."""
        is_zero = (self.demand.sales == 0) & (self.demand.exposure >= MIN_SEEN_EXPOSURE)
        return np.where(is_zero, 0, self.filled)

    @cached_property
    def scale(self) -> np.ndarray:
        """Per series, the root mean squared change from one period to the next: RMSSE's unit."""
        return self.scale_so_far[:, -1]

    @cached_property
    def scale_so_far(self) -> np.ndarray:
        """The same as known after each period.

        A lesson must be weighed by this. The final scale is larger for a series that went on to grow, and
        to weigh such series less would teach that demand falls.
        """
        changes = np.diff(self.counted, axis=1, prepend=np.nan) ** 2
        return np.sqrt(ratio(np.nancumsum(changes, axis=1), np.isfinite(changes).cumsum(axis=1)))

    def levels(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The level out of season after each given cell, on a last axis of half-lives from slow to fast."""
        sales, exposure = self.demand.sales, self.seasonal_exposure
        level = ratio(sales.cumsum(axis=1)[rows, columns], exposure.cumsum(axis=1)[rows, columns])
        levels = []
        for half_life in HALF_LIVES[self.demand.period]:
            sold = decayed(sales, half_life)[rows, columns]
            seen = decayed(exposure, half_life)[rows, columns]
            level = (sold + LEVEL_PRIOR_PERIODS * level) / (seen + LEVEL_PRIOR_PERIODS)
            levels.append(level)
        return np.stack(levels, axis=-1)

    def latest_levels(self) -> np.ndarray:
        """Series by half-life: the levels at the end of the history."""
        levels = self.levels(np.arange(self.demand.n_series), np.array(-1))
        levels[self.own_seasons.rows] = self.own_seasons.level[:, None]
        return levels


def history_of(demand: Demand, settings: ForecastSettings) -> History:
    """The demand with its stockouts treated as the settings say."""
    if settings.stockout_fill != "expected":
        sales = demand.sales
        if settings.stockout_fill == "third_quartile":
            sales = sales + demand.empty * _third_quartile(demand)[:, None]
        # The time out of stock now counts as seen, so nothing more is restored.
        demand = replace(demand, sales=sales, exposure=demand.exposure + demand.empty, empty=0 * demand.empty)
    return History(replace(demand, holidays=settings.holidays), settings.forecast_periods)


def _third_quartile(demand: Demand) -> np.ndarray:
    """Per series, of the demand in its seen periods, or 0 if it has none."""
    is_seen = demand.exposure >= MIN_SEEN_EXPOSURE
    ordered = np.sort(np.where(is_seen, ratio(demand.sales, demand.exposure), np.inf), axis=1)
    ordered[np.isinf(ordered)] = 0
    place = 0.75 * (is_seen.sum(axis=1) - 1).clip(0)
    rows = np.arange(demand.n_series)
    below = ordered[rows, np.floor(place).astype(int)]
    above = ordered[rows, np.ceil(place).astype(int)]
    return (below + (above - below) * (place % 1)).astype(np.float32)


# A method learns what it needs from a history and returns a predictor, which gives the mean demand of each
# series in each period ahead. A predictor also serves later histories, so a replay need not refit every step.
Predictor = Callable[[History], np.ndarray]
Method = Callable[[History], Predictor]
