"""Seasonal indices pooled across series, with the turn of the month and promotions.

One short series cannot tell its season from noise, but its chain, category and product can. Each of those
contributes an effect, and a regression over the whole history decides how much of each one to believe.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pipeline.forecasting.demand import Demand
from pipeline.forecasting.periods import PERIODS_A_YEAR
from pipeline.forecasting.smoothing import around, group_sums, ratio, spread_sample

YEAR_LENGTH = {"week": 365.25 / 7, "month": 12.0}
# A year counts this much against the one after it.
YEAR_DECAY = 0.8
# A smooth effect averages over about this share of a year each way.
SMOOTHING_YEARS = 0.05
# An effect is halved when its group offers this much evidence, counted in Poisson units.
SHRINKAGE_UNITS = 30.0
PROMO_SHRINKAGE_UNITS = 10.0
# Evidence that the starting beliefs below are worth in the regression.
BELIEF_WEIGHT = 30.0
MAX_FITTED_SERIES = 3000
# The groups from broad to narrow, with the starting belief in their smooth and their week-by-week effect.
POOLS: dict[str, tuple[tuple[str, ...], float, float]] = {
    "chain": ((), 0.7, 0.7),
    "department": (("category_1",), 0.5, 0.3),
    "category": (("category_1", "category_2"), 0.4, 0.2),
    "product": (("sku",), 0.3, 0.1),
    "store": (("store",), 0.2, 0.1),
    "series": (("store", "sku"), 0.2, 0.1),
}


@dataclass(frozen=True)
class Effect:
    """A logarithmic lift for each group and period, past and future."""

    groups: np.ndarray
    lift: np.ndarray
    belief: float
    is_yearly: bool


def pooled_season(demand: Demand, ahead: int) -> np.ndarray:
    """Per series and period, past and future: demand as a multiple of the level.

    After the first year, a period's yearly effects come from earlier years alone.
    """
    local = around(demand.sales, _half_life(demand)), around(demand.exposure, _half_life(demand))
    level = ratio(*local)
    weight = _precision(demand, level * demand.exposure)
    effects = _promotion_effects(demand, ahead, level, weight)
    effects += _month_turn_effects(demand, ahead, level, weight)
    if demand.n_periods >= PERIODS_A_YEAR[demand.period]:
        effects += _yearly_effects(demand, ahead, weight, _index(effects, None, demand, ahead))
    return _index(effects, _fit_beliefs(demand, effects, weight), demand, ahead)


def _half_life(demand: Demand) -> float:
    return PERIODS_A_YEAR[demand.period] / 6


def _index(effects: list[Effect], beliefs: np.ndarray | None, demand: Demand, ahead: int) -> np.ndarray:
    total = np.zeros((demand.n_series, demand.n_periods + ahead), np.float32)
    for number, effect in enumerate(effects):
        total += (
            np.float32(effect.belief if beliefs is None else beliefs[number]) * effect.lift[effect.groups]
        )
    return np.exp(total)


def _precision(demand: Demand, expected: np.ndarray) -> np.ndarray:
    """Per series, the Poisson units of evidence in one unit sold, so that kilos and pieces can be pooled."""
    errors = ((demand.sales - expected) ** 2).sum(axis=1, keepdims=True)
    sold = demand.sales.sum(axis=1, keepdims=True)
    # No series is steadier than a Poisson count of its smallest sale, nor than a tenth of its mean.
    smallest = np.where(demand.sales > 0, demand.sales, np.inf).min(axis=1, keepdims=True).clip(max=1)
    floor = np.maximum(smallest, 0.01 * ratio(sold, demand.exposure.sum(axis=1, keepdims=True)))
    return (1 / np.maximum(ratio(errors, sold), floor)).astype(np.float32)


def _lift(sold: np.ndarray, usual: np.ndarray, shrinkage: float = SHRINKAGE_UNITS) -> np.ndarray:
    return np.log((sold + shrinkage) / (usual + shrinkage)).astype(np.float32)


def _promotion_effects(demand: Demand, ahead: int, level: np.ndarray, weight: np.ndarray) -> list[Effect]:
    """A full period's promotion multiplies demand by the chain's uplift, adjusted by each product's own."""
    promo = demand.plan("promo", ahead)
    past = promo[:, : demand.n_periods]
    if not past.any():
        return []
    plain, half_life = (past == 0), _half_life(demand)
    usual = ratio(around(demand.sales * plain, half_life), around(demand.exposure * plain, half_life), level)
    usual *= demand.exposure
    extra, base = (((x * past * weight).sum(axis=1)) for x in (demand.sales - usual, usual * past))
    chain = extra.sum() / (base.sum() + PROMO_SHRINKAGE_UNITS)
    products = demand.groups("sku")
    uplift = (group_sums(extra, products) + PROMO_SHRINKAGE_UNITS * chain) / (
        group_sums(base, products) + PROMO_SHRINKAGE_UNITS
    )
    lift = np.log1p(uplift.clip(0)[products, None] * promo).astype(np.float32)
    return [Effect(np.arange(demand.n_series), lift, 1.0, is_yearly=False)]


def _month_turn_effects(demand: Demand, ahead: int, level: np.ndarray, weight: np.ndarray) -> list[Effect]:
    """Pay days and benefit days lift the weeks that hold them."""
    if demand.period != "week":
        return []
    days = demand.dates(ahead)[:, None] + np.arange(7)
    holds = np.eye(31, dtype=np.float32)[(days - days.astype("datetime64[M]")).astype(int)].sum(axis=1)
    likeness = (holds @ holds.T / 7)[: demand.n_periods] ** 2
    # A week says nothing about itself, or the regression would credit the effect with its noise.
    np.fill_diagonal(likeness, 0)
    sold, usual, effects = demand.sales * weight, level * demand.exposure * weight, []
    for columns in ((), ("store",), ("sku",)):
        groups = demand.groups(*columns)
        lift = _lift(group_sums(sold, groups) @ likeness, group_sums(usual, groups) @ likeness, 300)
        effects.append(Effect(groups, lift, 0.3, is_yearly=False))
        usual = usual * np.exp(lift[groups, : demand.n_periods])
    return effects


def _yearly_effects(demand: Demand, ahead: int, weight: np.ndarray, known: np.ndarray) -> list[Effect]:
    year, n_periods = PERIODS_A_YEAR[demand.period], demand.n_periods
    exposure = demand.exposure * known[:, :n_periods]
    first = (np.arange(n_periods) - year // 2).clip(0, n_periods - year)
    window = (np.arange(n_periods)[:, None] - first >= 0) & (np.arange(n_periods)[:, None] - first < year)
    seen = exposure @ window.astype(np.float32)
    # Against less than most of a year, a season cannot be told from the level.
    weight = weight * (seen > year / 2)
    sold, usual = (
        demand.sales * weight,
        ratio(demand.sales @ window.astype(np.float32), seen) * exposure * weight,
    )
    earlier_years = _earlier_years(demand, ahead)
    effects = []
    pooled: list[np.ndarray] = []
    for columns, smooth_belief, sharp_belief in POOLS.values():
        groups = demand.groups(*columns)
        if any(np.array_equal(groups, other) for other in pooled):
            continue
        pooled.append(groups)
        group_sold, group_usual = group_sums(sold, groups), group_sums(usual, groups)
        width = SMOOTHING_YEARS * year
        near_sold, near_usual = (
            gaussian_filter1d(x, width, axis=1) * 2.5 * width for x in (group_sold, group_usual)
        )
        smooth = np.exp(_lift(near_sold, near_usual))
        smooth_lift = _lift(near_sold @ earlier_years, near_usual @ earlier_years)
        sharp_lift = _lift(group_sold @ earlier_years, group_usual * smooth @ earlier_years)
        effects.append(Effect(groups, smooth_lift, smooth_belief, is_yearly=True))
        effects.append(Effect(groups, sharp_lift, sharp_belief, is_yearly=True))
        usual = usual * (smooth * np.exp(_lift(group_sold, group_usual * smooth)))[groups]
    return effects


def _earlier_years(demand: Demand, ahead: int) -> np.ndarray:
    """The weight of each past period (row) as the same time of year for each period (column)."""
    year = YEAR_LENGTH[demand.period]
    lag = np.arange(demand.n_periods + ahead) - np.arange(demand.n_periods)[:, None]
    years = np.rint(lag / year)
    weights = (1 - np.abs(lag - years * year)).clip(0) * YEAR_DECAY ** (years - 1) * (years > 0)
    first_year = np.arange(PERIODS_A_YEAR[demand.period])
    weights[first_year, first_year] = 1
    return weights.astype(np.float32)


def _fit_beliefs(demand: Demand, effects: list[Effect], weight: np.ndarray) -> np.ndarray:
    """Quasi-Poisson ridge regression of sales on the effects, around each series' local level."""
    start = np.array([effect.belief for effect in effects])
    if not effects:
        return start
    rows, n_periods = spread_sample(demand.n_series, MAX_FITTED_SERIES), demand.n_periods
    sales, exposure, half_life = demand.sales[rows], demand.exposure[rows], _half_life(demand)
    lifts = np.stack([effect.lift[effect.groups[rows], :n_periods] for effect in effects])
    if any(effect.is_yearly for effect in effects):  # The first year's effects have seen the answer.
        is_later = np.arange(n_periods) >= PERIODS_A_YEAR[demand.period]
        sales, exposure, lifts = sales[:, is_later], exposure[:, is_later], lifts[:, :, is_later]
    beliefs = start
    for _ in range(2 if sales.size else 0):
        seasonal = exposure * np.exp(np.tensordot(beliefs.astype(np.float32), lifts, 1))
        nearby = around(seasonal, half_life) + seasonal
        expected = ratio(around(sales, half_life) + sales, nearby) * seasonal
        centred = np.stack(
            [lift - ratio(around(lift * seasonal, half_life) + lift * seasonal, nearby) for lift in lifts]
        ).reshape(len(effects), -1)
        information = (centred * (expected * weight[rows]).ravel()) @ centred.T
        score = centred @ ((sales - expected) * weight[rows]).ravel() + BELIEF_WEIGHT * (start - beliefs)
        beliefs = (beliefs + np.linalg.solve(information + BELIEF_WEIGHT * np.eye(len(effects)), score)).clip(
            0, 1.2
        )
    return beliefs
