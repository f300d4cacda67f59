"""What every method is given, and the form that every method takes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline.forecasting.demand import Demand
from pipeline.forecasting.periods import PERIODS_A_YEAR
from pipeline.forecasting.seasonality import pooled_season
from pipeline.forecasting.smoothing import around, decayed, ratio
from pipeline.settings.forecasting import ForecastSettings

# Where little was seen lately, a smoothed level leans on the next slower one with this many periods' weight.
LEVEL_PRIOR_PERIODS = 0.3
# A period without sales in which at least this share of demand could be met is a real zero.
MIN_SEEN_EXPOSURE = 0.5
HALF_LIVES = {"week": (52, 16, 6, 2, 0.7), "month": (36, 12, 5, 2, 0.7)}


@dataclass(frozen=True)
class History:
    """Demand, the number of periods to forecast, and whatever more than one method derives from them."""

    demand: Demand
    ahead: int

    @property
    def year(self) -> int:
        return PERIODS_A_YEAR[self.demand.period]

    @cached_property
    def season(self) -> np.ndarray:
        return pooled_season(self.demand, self.ahead)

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
        sales, exposure, half_life = self.demand.sales, self.seasonal_exposure, self.year / 8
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
        changes = np.diff(self.counted, axis=1) ** 2
        return np.sqrt(ratio(np.nansum(changes, axis=1), np.isfinite(changes).sum(axis=1)))

    def levels(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The level out of season after each given cell, on a last axis of half-lives from slow to fast."""
        sales, exposure = self.demand.sales, self.seasonal_exposure
        levels = [ratio(sales.cumsum(axis=1)[rows, columns], exposure.cumsum(axis=1)[rows, columns])]
        for half_life in HALF_LIVES[self.demand.period]:
            sold, seen = (decayed(grid, half_life)[rows, columns] for grid in (sales, exposure))
            levels.append((sold + LEVEL_PRIOR_PERIODS * levels[-1]) / (seen + LEVEL_PRIOR_PERIODS))
        return np.stack(levels[1:], axis=-1)


def history_of(demand: Demand, settings: ForecastSettings) -> History:
    """The demand with its stockouts treated as the settings say."""
    if settings.stockout_fill != "expected":
        sales = demand.sales
        if settings.stockout_fill == "third_quartile":
            sales = sales + demand.empty * _third_quartile(demand)[:, None]
        demand = replace(demand, sales=sales, exposure=demand.exposure + demand.empty, empty=0 * demand.empty)
    return History(demand, settings.forecast_periods)


def _third_quartile(demand: Demand) -> np.ndarray:
    is_seen = demand.exposure >= MIN_SEEN_EXPOSURE
    ordered = np.sort(np.where(is_seen, ratio(demand.sales, demand.exposure), np.inf), axis=1)
    ordered[np.isinf(ordered)] = 0
    place = 0.75 * (is_seen.sum(axis=1) - 1).clip(0)
    below, above = (ordered[np.arange(len(place)), side(place).astype(int)] for side in (np.floor, np.ceil))
    return (below + (above - below) * (place % 1)).astype(np.float32)


# A method learns what it needs from a history and returns a predictor, which gives the mean demand of each
# series in each period ahead. A predictor also serves later histories, so a replay need not refit every step.
Predictor = Callable[[History], np.ndarray]
Method = Callable[[History], Predictor]
