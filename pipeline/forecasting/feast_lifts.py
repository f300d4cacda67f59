"""What a feast or a holiday adds to the weeks that hold it, wherever in the calendar it falls this year."""

import numpy as np

from pipeline.forecasting.demand import Demand
from pipeline.forecasting.smoothing import around, group_sums, ratio
from pipeline.inventory import feasts

# Every number here is chosen.

# The weight of each day up to a feast, the feast itself last. The great feasts build up over two weeks.
_GREAT_FEAST = np.append(np.exp(-np.arange(14)[::-1] / 4), 0.3)
_CARNIVAL = np.ones(5)  # From the Friday to Shrove Tuesday.
_HOLIDAY = np.ones(3)
# The ordinary weeks around a feast, with this half-life, say what it would have sold otherwise.
ORDINARY_HALF_LIFE = 3.0
# From broad to narrow: the columns of `items` that share a lift. Each may depart from the one before it.
POOLS = ((), ("category_1", "category_2"), ("sku",))
# A pool departs from its parent only by what lies beyond this many standard errors, so that cod gets its
# whole Easter and the next item none of its noise.
MIN_STANDARD_ERRORS = 3
# One week is this far off for any pool however large, through the weather and the like.
WEEK_SPREAD = 0.07
# The variance between the years counts by this much: a peak in one year of two is dropped, and one that
# halves from a year to the next is kept.
DISAGREEMENT_WEIGHT = 0.5
# No feast takes away more than this share of a week.
MAX_DROP = 0.6


def feast_lift(demand: Demand, ahead: int, is_pooled: np.ndarray) -> np.ndarray | None:
    """Series by period: the logarithm of the factor on demand. None for months, which hide a feast."""
    if demand.period != "week":
        return None
    n_periods, pools = demand.n_periods, [demand.groups(*columns) for columns in POOLS]
    great, others = _shares(demand, ahead)
    is_ordinary = (np.sum(great, axis=0)[:n_periods] == 0) & (demand.plan("promo", 0) == 0)
    sales, exposure = demand.sales * is_ordinary, demand.exposure * is_ordinary
    usual = ratio(around(sales, ORDINARY_HALF_LIFE), around(exposure, ORDINARY_HALF_LIFE)) * demand.exposure
    dispersion = ratio(((sales - usual) ** 2 * is_ordinary).sum(axis=1), sales.sum(axis=1), np.inf)
    precision = is_pooled / np.maximum(dispersion, usual.max(axis=1).clip(1e-9, 1))
    is_judged = (demand.plan("promo", 0) == 0) & (usual > 0)

    factor = np.ones((demand.n_series, n_periods + ahead), np.float32)
    years = feasts.years_of(demand.dates())
    for share in (*great, *others):
        weeks = np.flatnonzero(share[:n_periods])
        if not len(weeks):
            continue
        weight, held = precision[:, None] * is_judged[:, weeks], share[weeks]
        sold, expected = demand.sales[:, weeks], usual[:, weeks] * factor[:, weeks]
        by_year = held[:, None] * (years[weeks, None] == np.unique(years[weeks]))
        # Least squares for: sold - expected = uplift * expected * share, with a Poisson's weights.
        extra, base = (weight * (sold - expected)) @ by_year, (weight * expected) @ by_year**2
        noise = (weight * np.maximum(sold, expected)) @ held**2
        uplifts = [np.zeros((demand.n_series, 1))]
        for groups in pools:
            left = group_sums(extra - uplifts[-1] * base, groups)
            gap = _clear_gap(left, group_sums(base, groups), group_sums(noise, groups), (held**2).sum())
            uplifts.append(uplifts[-1] + gap[groups, None])
        columns = np.flatnonzero(share)
        _, of_chain, *_, of_product = ((1 + x * share[columns]).clip(1 - MAX_DROP) for x in uplifts)
        # The chain's Christmas has a fixed date, so the yearly effects know its shape better.
        factor[:, columns] *= of_product / of_chain if share is great[0] else of_product
    return np.log(factor)


def _clear_gap(extra: np.ndarray, base: np.ndarray, noise: np.ndarray, weeks: float) -> np.ndarray:
    """Per pool, the part of its uplift that is clear of chance. `extra` and `base` are by year."""
    total = base.sum(axis=1)
    gap = ratio(extra.sum(axis=1), total)
    disagreement = ratio(((extra - gap[:, None] * base) ** 2).sum(axis=1), total**2)
    variance = ratio(noise, total**2) + WEEK_SPREAD**2 / weeks + DISAGREEMENT_WEIGHT * disagreement
    return gap * (1 - ratio(MIN_STANDARD_ERRORS**2 * variance, gap**2, 1.0)).clip(0)


def _shares(demand: Demand, ahead: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """For Christmas and Easter, and then for the other feasts: the share of each that every week holds."""
    weeks = demand.dates(ahead)
    first_year, last_year = (int(year) for year in feasts.years_of(weeks[[0, -1]] + np.array([0, 7])))
    years = np.arange(first_year, last_year + 1)

    def by_week(days: np.ndarray, weights: np.ndarray) -> np.ndarray:
        week = (days[:, None] - np.arange(len(weights))[::-1] - weeks[0]).astype(int) // 7
        is_inside = (week >= 0) & (week < len(weeks))
        share = np.broadcast_to(weights / weights.sum(), week.shape)
        return np.bincount(week[is_inside], share[is_inside], len(weeks))

    great = [by_week(days, _GREAT_FEAST) for days in (feasts.christmases(years), feasts.easters(years))]
    others = [
        by_week(feasts.easters(years, feasts.CARNIVAL), _CARNIVAL),
        by_week(feasts.easters(years, feasts.CORPUS_CHRISTI), _HOLIDAY),
    ]
    if demand.holidays:
        is_free = sum(great) + sum(others) == 0  # Good Friday, for one, is Easter's already.
        by_name = feasts.public_holidays(demand.holidays, first_year, last_year)
        holidays = [by_week(days, _HOLIDAY) * is_free for days in by_name.values()]
        # What all holidays share comes first, so that one which the history has not seen gets that much.
        others += [np.sum(holidays, axis=0).clip(max=1), *holidays] if holidays else []
    return great, others
