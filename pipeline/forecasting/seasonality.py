"""Seasonal indices pooled across series, with feasts, the turn of the month, promotions and prices.

One short series cannot tell its season from noise, but its chain, category and product can. Each of those
contributes an effect, and a regression over the whole history decides how much of each one to believe.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pipeline.forecasting.demand import Demand
from pipeline.forecasting.feast_lifts import feast_lift
from pipeline.forecasting.periods import PERIODS_A_YEAR, YEAR_LENGTH
from pipeline.forecasting.price_steps import price_lift
from pipeline.forecasting.smoothing import around, group_sums, ratio, spread_sample

# Chosen, as seasons drift: a year counts this much against the one after it.
YEAR_DECAY = 0.8
# Chosen to span a few weeks: a smooth effect averages over about this share of a year each way.
SMOOTHING_YEARS = 0.05
# About the root of 2 pi. Times the width, it turns the mean over a Gaussian window into a sum.
GAUSSIAN_AREA = 2.5
# An effect is halved when its group offers this much evidence, counted in Poisson units. Chosen by the size
# of the effect: a promotion's is large and shows soon, and that of the turn of the month is small.
SHRINKAGE_UNITS = 30.0
PROMO_SHRINKAGE_UNITS = 10.0
MONTH_TURN_SHRINKAGE_UNITS = 300
# Chosen, so that no series counts as exact: its variance is at least this share of its mean squared.
MIN_SQUARED_NOISE = 0.01

# A belief is the share of an effect that is applied. These are the starting values, which the regression
# moves. Chosen: a promotion's or a feast's uplift is believed in full, and pay days only in part.
PROMO_BELIEF = FEAST_BELIEF = 1.0
MONTH_TURN_BELIEF = 0.3
# Chosen: the evidence that the starting beliefs are worth, which settles them where data are few.
BELIEF_WEIGHT = 30.0
# Chosen: a belief may undo a little of an effect's shrinkage, and no more.
MAX_BELIEF = 1.2
# Chosen to bound the time of the regression, which has few coefficients and starts near them.
MAX_FITTED_SERIES = 3000
NEWTON_STEPS = 2


@dataclass(frozen=True)
class Pool:
    """Series that share their values in these columns of `items` share a yearly effect."""

    columns: tuple[str, ...]
    smooth_belief: float  # The starting belief in the season's broad shape.
    sharp_belief: float  # The same for single periods that stand out from it, such as Christmas week.


# From broad to narrow. Chosen: the narrower the pool, the more of its effect is noise.
POOLS = {
    "chain": Pool((), smooth_belief=0.7, sharp_belief=0.7),
    "department": Pool(("category_1",), smooth_belief=0.5, sharp_belief=0.3),
    "category": Pool(("category_1", "category_2"), smooth_belief=0.4, sharp_belief=0.2),
    "product": Pool(("sku",), smooth_belief=0.3, sharp_belief=0.1),
    "store": Pool(("store",), smooth_belief=0.2, sharp_belief=0.1),
    "series": Pool(("store", "sku"), smooth_belief=0.2, sharp_belief=0.1),
}
# Chosen: effects are measured against a local level with a half-life of two months, which follows a trend.
LEVEL_HALF_LIVES_A_YEAR = 6


@dataclass(frozen=True)
class Effect:
    """A logarithmic lift for each group and period, past and future."""

    groups: np.ndarray
    lift: np.ndarray
    belief: float
    is_yearly: bool


def pooled_season(demand: Demand, ahead: int, is_pooled: np.ndarray) -> np.ndarray:
    """Per series and period, past and future: demand as a multiple of the level.

    After the first year, a period's yearly effects come from earlier years alone. Only the series in
    `is_pooled` have a say, so that a Christmas cake lends no season to the rice.
    """
    half_life = _half_life(demand)
    level = ratio(around(demand.sales, half_life), around(demand.exposure, half_life))
    weight = _precision(demand, level * demand.exposure) * is_pooled[:, None]
    effects = _promotion_effects(demand, ahead, level, weight)
    effects += _own_effect(feast_lift(demand, ahead, is_pooled))
    effects += _month_turn_effects(demand, ahead, level, weight)
    if demand.n_periods >= PERIODS_A_YEAR[demand.period]:
        index_so_far = _combined_index(effects, _starting_beliefs(effects), demand, ahead)
        effects += _yearly_effects(demand, ahead, weight, index_so_far)
    index = _combined_index(effects, _fit_beliefs(demand, effects, weight), demand, ahead)
    by_price = price_lift(demand, ahead, index)
    return index if by_price is None else index * np.exp(by_price)


def _own_effect(lift: np.ndarray | None) -> list[Effect]:
    if lift is None or not lift.any():
        return []
    return [Effect(np.arange(len(lift)), lift, FEAST_BELIEF, is_yearly=False)]


def _half_life(demand: Demand) -> float:
    return PERIODS_A_YEAR[demand.period] / LEVEL_HALF_LIVES_A_YEAR


def _starting_beliefs(effects: list[Effect]) -> np.ndarray:
    return np.array([effect.belief for effect in effects])


def _combined_index(effects: list[Effect], beliefs: np.ndarray, demand: Demand, ahead: int) -> np.ndarray:
    total = np.zeros((demand.n_series, demand.n_periods + ahead), np.float32)
    for effect, belief in zip(effects, beliefs, strict=True):
        total += np.float32(belief) * effect.lift[effect.groups]
    return np.exp(total)


def _precision(demand: Demand, expected: np.ndarray) -> np.ndarray:
    """Per series, the Poisson units of evidence in one unit sold, so that kilos and pieces can be pooled."""
    errors = ((demand.sales - expected) ** 2).sum(axis=1, keepdims=True)
    sold = demand.sales.sum(axis=1, keepdims=True)
    # No series is steadier than a Poisson count of its smallest sale, nor than a tenth of its mean.
    smallest = np.where(demand.sales > 0, demand.sales, np.inf).min(axis=1, keepdims=True).clip(max=1)
    mean = ratio(sold, demand.exposure.sum(axis=1, keepdims=True))
    floor = np.maximum(smallest, MIN_SQUARED_NOISE * mean)
    return (1 / np.maximum(ratio(errors, sold), floor)).astype(np.float32)


def _lift(sold: np.ndarray, usual: np.ndarray, shrinkage: float = SHRINKAGE_UNITS) -> np.ndarray:
    return np.log((sold + shrinkage) / (usual + shrinkage)).astype(np.float32)


def _promotion_effects(demand: Demand, ahead: int, level: np.ndarray, weight: np.ndarray) -> list[Effect]:
    """A full period's promotion multiplies demand by the chain's uplift, adjusted by each product's own."""
    promo = demand.plan("promo", ahead)
    past = promo[:, : demand.n_periods]
    if not past.any():
        return []
    is_plain = past == 0
    half_life = _half_life(demand)
    plain_sales = around(demand.sales * is_plain, half_life)
    plain_exposure = around(demand.exposure * is_plain, half_life)
    usual = ratio(plain_sales, plain_exposure, otherwise=level)
    usual *= demand.exposure
    # Least squares for: sales - usual = uplift * usual * the share of days on promotion.
    extra = ((demand.sales - usual) * past * weight).sum(axis=1)
    base = (usual * past * past * weight).sum(axis=1)
    chain_uplift = extra.sum() / (base.sum() + PROMO_SHRINKAGE_UNITS)
    products = demand.groups("sku")
    product_extra = group_sums(extra, products) + PROMO_SHRINKAGE_UNITS * chain_uplift
    product_base = group_sums(base, products) + PROMO_SHRINKAGE_UNITS
    uplift = product_extra / product_base
    lift = np.log1p(uplift.clip(0)[products, None] * promo).astype(np.float32)
    return [Effect(np.arange(demand.n_series), lift, PROMO_BELIEF, is_yearly=False)]


def _month_turn_effects(demand: Demand, ahead: int, level: np.ndarray, weight: np.ndarray) -> list[Effect]:
    """Pay days and benefit days lift the weeks that hold them."""
    if demand.period != "week":
        return []
    days = demand.dates(ahead)[:, None] + np.arange(7)
    day_of_month = (days - days.astype("datetime64[M]")).astype(int)
    holds_day = np.eye(31, dtype=np.float32)[day_of_month].sum(axis=1)  # Week by day of the month.
    # Two weeks are alike as far as they hold the same days of the month.
    likeness = (holds_day @ holds_day.T / 7)[: demand.n_periods] ** 2
    # A week says nothing about itself, or the regression would credit the effect with its noise.
    np.fill_diagonal(likeness, 0)
    sold = demand.sales * weight
    usual = level * demand.exposure * weight
    effects = []
    for columns in ((), ("store",), ("sku",)):  # The chain, then each store, then each product.
        groups = demand.groups(*columns)
        alike_sold = group_sums(sold, groups) @ likeness
        alike_usual = group_sums(usual, groups) @ likeness
        lift = _lift(alike_sold, alike_usual, MONTH_TURN_SHRINKAGE_UNITS)
        effects.append(Effect(groups, lift, MONTH_TURN_BELIEF, is_yearly=False))
        usual = usual * np.exp(lift[groups, : demand.n_periods])
    return effects


def _yearly_effects(demand: Demand, ahead: int, weight: np.ndarray, index_so_far: np.ndarray) -> list[Effect]:
    """A smooth and a sharp effect for each pool, of what the broader pools have left unexplained."""
    year, n_periods = PERIODS_A_YEAR[demand.period], demand.n_periods
    exposure = demand.exposure * index_so_far[:, :n_periods]
    # Each period (column) is measured against the year of periods (rows) around it.
    year_start = (np.arange(n_periods) - year // 2).clip(0, n_periods - year)
    into_year = np.arange(n_periods)[:, None] - year_start
    in_year = ((into_year >= 0) & (into_year < year)).astype(np.float32)
    seen = exposure @ in_year
    # Against less than most of a year, a season cannot be told from the level.
    weight = weight * (seen > year / 2)
    sold = demand.sales * weight
    usual = ratio(demand.sales @ in_year, seen) * exposure * weight
    earlier_years = _earlier_years(demand, ahead)
    width = SMOOTHING_YEARS * year
    effects = []
    groupings: list[np.ndarray] = []
    for pool in POOLS.values():
        groups = demand.groups(*pool.columns)
        if any(np.array_equal(groups, other) for other in groupings):
            continue  # In a chain of one store, for example, the store is the chain again.
        groupings.append(groups)
        group_sold, group_usual = group_sums(sold, groups), group_sums(usual, groups)
        near_sold = gaussian_filter1d(group_sold, width, axis=1) * GAUSSIAN_AREA * width
        near_usual = gaussian_filter1d(group_usual, width, axis=1) * GAUSSIAN_AREA * width
        smooth = np.exp(_lift(near_sold, near_usual))
        sharp = np.exp(_lift(group_sold, group_usual * smooth))
        smooth_lift = _lift(near_sold @ earlier_years, near_usual @ earlier_years)
        sharp_lift = _lift(group_sold @ earlier_years, (group_usual * smooth) @ earlier_years)
        effects.append(Effect(groups, smooth_lift, pool.smooth_belief, is_yearly=True))
        effects.append(Effect(groups, sharp_lift, pool.sharp_belief, is_yearly=True))
        usual = usual * (smooth * sharp)[groups]
    return effects


def _earlier_years(demand: Demand, ahead: int) -> np.ndarray:
    """The weight of each past period (row) as the same time of year for each period (column)."""
    year = YEAR_LENGTH[demand.period]
    lag = np.arange(demand.n_periods + ahead) - np.arange(demand.n_periods)[:, None]
    years = np.rint(lag / year)
    overlap = (1 - np.abs(lag - years * year)).clip(0)  # A year is no whole number of weeks.
    weights = np.where(years > 0, overlap * YEAR_DECAY ** (years - 1), 0.0)
    # The first year has no earlier one, and stands for itself.
    first_year = np.arange(PERIODS_A_YEAR[demand.period])
    weights[first_year, first_year] = 1
    return weights.astype(np.float32)


def _fit_beliefs(demand: Demand, effects: list[Effect], weight: np.ndarray) -> np.ndarray:
    """Quasi-Poisson ridge regression of sales on the effects, around each series' local level."""
    start = _starting_beliefs(effects)
    if not effects:
        return start
    rows, n_periods = spread_sample(demand.n_series, MAX_FITTED_SERIES), demand.n_periods
    sales, exposure, half_life = demand.sales[rows], demand.exposure[rows], _half_life(demand)
    lifts = np.stack([effect.lift[effect.groups[rows], :n_periods] for effect in effects])
    if any(effect.is_yearly for effect in effects):  # The first year's effects have seen the answer.
        is_later = np.arange(n_periods) >= PERIODS_A_YEAR[demand.period]
        sales, exposure, lifts = sales[:, is_later], exposure[:, is_later], lifts[:, :, is_later]
    if not sales.size:
        return start
    beliefs = start
    for _ in range(NEWTON_STEPS):
        seasonal = exposure * np.exp(np.tensordot(beliefs.astype(np.float32), lifts, 1))
        nearby = around(seasonal, half_life) + seasonal
        expected = ratio(around(sales, half_life) + sales, nearby) * seasonal
        # The local level absorbs an effect's local mean, so only the rest of the effect can be judged.
        centred = np.stack(
            [lift - ratio(around(lift * seasonal, half_life) + lift * seasonal, nearby) for lift in lifts]
        ).reshape(len(effects), -1)
        information = (centred * (expected * weight[rows]).ravel()) @ centred.T
        score = centred @ ((sales - expected) * weight[rows]).ravel() + BELIEF_WEIGHT * (start - beliefs)
        step = np.linalg.solve(information + BELIEF_WEIGHT * np.eye(len(effects)), score)
        beliefs = (beliefs + step).clip(0, MAX_BELIEF)
    return beliefs
