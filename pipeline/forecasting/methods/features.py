"""What the global learners see of a series at an origin, and of the period they are asked about.

Quantities are ratios to the series' smoothed level, so that what is learned on one item holds for the others.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from pipeline.forecasting.history import HALF_LIVES, History
from pipeline.forecasting.methods.pooled import USUAL_MIX
from pipeline.forecasting.smoothing import decayed, group_sums, ratio

# Chosen: the last few periods are shown one by one, and the smoothed levels stand for the older ones.
LAGS = 3
# Chosen, to show each season several times and leave out the distant past.
TRAINING_YEARS = {"week": 4, "month": 6}
# Chosen: a period with less exposure than this is too faint a lesson.
MIN_TARGET_EXPOSURE = 0.3
# Chosen, as orders rest on the near periods: a step ahead is drawn in proportion to this power of it.
STEP_CHANCE_POWER = -0.5
# Chosen: this share of its mean over all time keeps a silent series' level above zero, so ratios to it exist.
OVERALL_LEVEL_SHARE = 0.02
# Chosen, as a feast may move by a week: "a year ago" is the mean of this many periods.
YEAR_AGO_PERIODS = 3
# Chosen to bound the memory of a large chain's features.
CASES_AT_ONCE = 500_000
CATEGORIES = ("category_1", "category_2")


@dataclass(frozen=True)
class Cases:
    """Questions to a learner: series `row`, seen up to column `origin`, asked about `step` periods later."""

    row: np.ndarray
    origin: np.ndarray
    step: np.ndarray

    @property
    def target_column(self) -> np.ndarray:
        return self.origin + self.step

    @property
    def target(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells asked about, as an index into a grid of series by period."""
        return self.row, self.target_column


def training_cases(history: History, limit: int) -> Cases:
    """A sample of the last few years, with near horizons drawn more often."""
    demand, rng = history.demand, np.random.default_rng(0)
    has_sold = np.logical_or.accumulate(demand.sales > 0, axis=1)
    is_target = (demand.exposure[:, 1:] >= MIN_TARGET_EXPOSURE) & has_sold[:, :-1]
    is_target &= history.is_pooled[:, None]
    is_target[:, : -TRAINING_YEARS[demand.period] * history.year] = False
    cells = np.flatnonzero(is_target)
    draws = min(limit, len(cells) * history.ahead // 2)
    cells = np.resize(rng.permutation(cells), draws)
    row, column_before_target = np.divmod(cells, max(demand.n_periods - 1, 1))
    chances = np.arange(1, history.ahead + 1) ** STEP_CHANCE_POWER
    step = 1 + rng.choice(history.ahead, draws, p=chances / chances.sum())
    origin = column_before_target + 1 - step
    is_known = (origin >= 0) & has_sold[row, origin.clip(0)]
    return Cases(row[is_known], origin[is_known], step[is_known])


def coming_cases(history: History) -> Iterator[Cases]:
    """Every series and step from the end of the history, series by series."""
    count = history.demand.n_series * history.ahead
    for begin in range(0, count, CASES_AT_ONCE):
        row, step = np.divmod(np.arange(begin, min(begin + CASES_AT_ONCE, count)), history.ahead)
        yield Cases(row, np.full(len(row), history.demand.n_periods - 1), step + 1)


def describe(history: History, cases: Cases) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The features of each case, and the plain seasonal forecast that a learner is to correct."""
    demand = history.demand
    sales, exposure = demand.sales, history.seasonal_exposure
    memory = HALF_LIVES[demand.period]
    at = cases.row, cases.origin

    def lately(grid: np.ndarray, half_life: float) -> np.ndarray:
        return decayed(grid, half_life)[at]

    levels = history.levels(cases.row, cases.origin)
    overall = ratio(sales.cumsum(axis=1)[at], exposure.cumsum(axis=1)[at])
    level = levels @ USUAL_MIX + OVERALL_LEVEL_SHARE * overall
    has_sale = (sales > 0).astype(np.float32)
    seen = np.maximum(demand.exposure, has_sale)
    size = ratio(lately(sales, memory.slow), lately(has_sale, memory.slow))  # Of a period with a sale.
    columns = np.arange(demand.n_periods)
    last_sale = np.maximum.accumulate(np.where(sales > 0, columns, 0), axis=1)
    seen_so_far = seen.cumsum(axis=1)
    features = {
        "step": cases.step,
        "level": level,
        "overall": ratio(overall, level),
        **{f"level_{number}": ratio(levels[:, number], level) for number in range(levels.shape[1])},
        "size": ratio(size, level),
        "size_spread": ratio(ratio(lately(sales**2, memory.slow), lately(sales, memory.slow)), size),
        "frequency": ratio(lately(has_sale, memory.slow), lately(seen, memory.slow)),
        "recent_frequency": ratio(lately(has_sale, memory.medium), lately(seen, memory.medium)),
        "recent_exposure": lately(demand.exposure, memory.fast),
        # The age of a series that was there from the first period is unknown.
        "age": np.where(history.is_launched[cases.row, 0], np.nan, seen_so_far[at]),
        "idle_periods": seen_so_far[at] - seen_so_far[cases.row, last_sale[at]],
        "idle_days": demand.idle_days[at],
        "missed_sales": demand.idle_days[at] * size,
    }
    for lag in range(LAGS):
        before = cases.row, (cases.origin - lag).clip(0)
        features[f"lag_{lag}"] = ratio(sales[before], exposure[before] * level, np.nan)
    features |= _peers(history, cases)
    features |= _calendar(history, cases, overall)
    return features, level * history.season[cases.target]


def _peers(history: History, cases: Cases) -> dict[str, np.ndarray]:
    """How the same product has lately done across the stores, against its own longer record."""
    demand = history.demand
    memory = HALF_LIVES[demand.period]
    groups = demand.groups("sku")
    if groups.max() + 1 == demand.n_series:  # No product is in two stores, so its category stands in.
        groups = demand.groups("category_1", "category_2")
    sales, exposure = demand.sales, history.seasonal_exposure
    usual = ratio(decayed(sales, memory.slow), decayed(exposure, memory.slow))
    weight = ratio(1.0, np.sqrt(usual))

    def of_peers(grid: np.ndarray, half_life: float) -> np.ndarray:
        """The recent total of each case's group, without its own series."""
        own = decayed(grid * weight, half_life)
        return group_sums(own, groups)[groups[cases.row], cases.origin] - own[cases.row, cases.origin]

    features = {}
    for name, half_life in (("peers_now", memory.fastest), ("peers_lately", memory.medium)):
        sold = of_peers(sales, half_life)
        expected = of_peers(usual * exposure, half_life)
        has_peers = expected > 1e-3  # Less is what rounding leaves of the subtraction.
        features[name] = np.where(has_peers, (sold + 1) / (expected + 1), np.nan)
    return features


def _calendar(history: History, cases: Cases, overall: np.ndarray) -> dict[str, np.ndarray]:
    """The time of year and promotions. `overall` is each case's level over its whole history."""
    demand, index = history.demand, history.season
    promo = demand.plan("promo", history.ahead)
    months = demand.dates(history.ahead).astype("datetime64[M]").astype(int) % 12
    has_earlier_year = cases.target_column >= history.year
    features = {
        "season": np.where(has_earlier_year, index[cases.target], np.nan),
        "promo": promo[cases.target],
        "last_promo": promo[cases.row, cases.origin],
        # Until a year has come round, a month would only stand for what happened to be selling in it.
        "month": months[cases.target_column] * (demand.n_periods >= history.year),
    }
    # The series' own season, as far as the pooled one misses it.
    sales = uniform_filter1d(demand.sales, YEAR_AGO_PERIODS, axis=1)
    exposure = uniform_filter1d(history.seasonal_exposure, YEAR_AGO_PERIODS, axis=1)
    for name, column in (("year_ago", cases.target_column), ("year_before_origin", cases.origin)):
        year_before = (column - history.year).clip(0, cases.origin)
        is_known = (column >= history.year) & (year_before < cases.origin)
        expected = exposure[cases.row, year_before].round(4) * overall
        sold = sales[cases.row, year_before].clip(0)
        features[name] = np.where(is_known, ratio(sold, expected, np.nan), np.nan)
    return features
