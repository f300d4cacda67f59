"""A lasting change of price, after which the sales at the old one are no longer the item's level."""

import numpy as np

from pipeline.forecasting.demand import Demand
from pipeline.forecasting.periods import PERIODS_A_YEAR
from pipeline.forecasting.smoothing import ratio
from pipeline.inventory import grids

# Every number here is chosen.

# As logarithms: prices this near are the same, and a change counts from this size.
SAME_PRICE, MIN_STEP = 0.03, 0.08
# The periods on either side of a step that are compared, and how many of the earlier ones must have had the
# old price. A cut must have lasted a few periods too, or it may be a promotion that nobody listed.
COMPARED_PERIODS, MIN_OLD_PERIODS, MIN_CUT_PERIODS = 8, 5, 3
# Before the sales can tell: demand falls by about as much as the price rises, give or take as much again.
USUAL_ELASTICITY, ELASTICITY_SPREAD = 0.8, 1.0
# How far demand drifts from one side of a step to the other for other reasons.
DRIFT = 0.15


def price_lift(demand: Demand, ahead: int, index: np.ndarray) -> np.ndarray | None:
    """Series by period: the logarithm of demand at the price of the time, over that at today's.

    `index` holds the other effects. Only the last step counts, and only for a year, by when the level has
    forgotten the old price. None if no series has a step.
    """
    is_priced = demand.price > 0
    if not is_priced.any():
        return None
    columns = np.arange(demand.n_periods)
    log_price = np.log(np.where(is_priced, demand.price, 1))
    above_today = log_price - grids.at(log_price, grids.latest(is_priced)[:, -1:])
    # The last period at another price may hold days of both, so the old price is that of the one before.
    mixed = grids.latest(is_priced & (abs(above_today) > SAME_PRICE))[:, -1:]
    step = -grids.at(above_today, grids.latest(is_priced & (columns < mixed))[:, -1:])
    is_before = (columns < mixed) & (columns >= mixed - COMPARED_PERIODS)
    is_after = (columns > mixed) & (columns <= mixed + COMPARED_PERIODS)
    at_old_price = (is_before & is_priced & (abs(above_today + step) <= SAME_PRICE)).sum(
        axis=1, keepdims=True
    )
    has_lasted = (step > 0) | ((is_after & is_priced).sum(axis=1, keepdims=True) >= MIN_CUT_PERIODS)
    is_recent = mixed >= demand.n_periods - PERIODS_A_YEAR[demand.period]
    has_step = (abs(step) >= MIN_STEP) & (at_old_price >= MIN_OLD_PERIODS) & has_lasted & is_recent
    if not has_step.any():
        return None

    exposure = demand.exposure * index[:, : demand.n_periods]

    def total(grid: np.ndarray, where: np.ndarray) -> np.ndarray:
        return (grid * where).sum(axis=1, keepdims=True)

    old_rate = ratio(total(demand.sales, is_before), total(exposure, is_before))
    new_rate = ratio(total(demand.sales, is_after), total(exposure, is_after))
    errors = total((demand.sales - old_rate * exposure) ** 2, is_before)
    dispersion = np.maximum(ratio(errors, total(demand.sales, is_before)), old_rate.clip(max=1))
    variance = DRIFT**2 + sum(
        ratio(dispersion, total(demand.sales, side), np.inf) for side in (is_before, is_after)
    )
    measured = np.log(ratio(new_rate, old_rate, 1.0).clip(1e-3))
    expected, doubt = -USUAL_ELASTICITY * step, (ELASTICITY_SPREAD * step) ** 2
    change = expected + (measured - expected) * doubt / (doubt + variance)
    change = np.where(has_step & (change * step < 0), change, 0)  # Dearer goods do not sell better.

    old_share = np.where(columns == mixed, ratio(abs(above_today), abs(step)).clip(0, 1), columns < mixed)
    return np.pad(-change * old_share, ((0, 0), (0, ahead))).astype(np.float32)
