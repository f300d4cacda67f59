"""Items that sell in one part of the year, such as Christmas cakes, forecast from their own earlier seasons.

Pooled seasonality shrinks every effect towards none, which suits a swing of a third and cannot reach a rest
of nine months. So a series whose year has repeated, or whose category's has, takes that shape as it stands.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter, uniform_filter1d

from pipeline.forecasting.demand import Demand
from pipeline.forecasting.periods import PERIODS_A_YEAR, YEAR_LENGTH
from pipeline.forecasting.smoothing import around, decayed, group_sums, ratio
from pipeline.inventory import feasts

# Every number here is chosen.

# A season is deep if the year's quietest quarter sells at most this share of its best month.
MAX_TROUGH_SHARE = 0.1
# It has repeated if last year's shape explains this share of the deviance of this year's sales, over at least
# this share of a year, with sales in at least this many of the same periods.
MIN_EXPLAINED, MIN_COMPARED_YEARS, MIN_SHARED_SALES = 0.6, 1 / 8, 2
# A slow item's few sales can meet by chance, so the deviance that is explained must also be this many times
# that which is left in one period with sales.
MIN_EVIDENCE = 25
# The share of a shape that is taken as flat when it is compared, so that a stray sale is not impossible.
FLAT_SHARE = 0.05
# A year's shape counts this much against the next one's, and this many years are used.
YEAR_DECAY, YEARS = 0.6, 3
# A period is in season from this share of the peak.
IN_SEASON_SHARE = 0.1
# This year's size against the earlier ones' has a half-life of a quarter. Until it shows, it is 1, with the
# weight of this many periods in season. It stays within a factor of three.
GROWTH_HALF_LIFE_YEARS, GROWTH_PRIOR_PERIODS, MAX_GROWTH = 0.25, 1.5, 3
# A new item takes its category's season unless it has sold in more than this share of a year outside it. The
# size that it is lent counts as this many periods.
MAX_STRAY_YEARS, LENT_PRIOR_PERIODS = 0.08, 0.5
# Sales this many times the shape's mean an early or a late season. They carry on, fading by this each period.
AHEAD_OF_SHAPE, CARRIED_SHARE = 2, 0.7
# A second season is too young to compare for its first weeks. It is trusted meanwhile if it opened within a
# few weeks of the first one's date, after half a year's rest, and the first had this many weeks and units.
YOUNG_WEEKS, SHIFT_WEEKS, REST_WEEKS, MIN_SEASON_WEEKS, MIN_SEASON_UNITS = 8, 4, 26, 4, 20
# A season is Easter's if this share of the last year's sales fell in the weeks around it.
MIN_EASTER_SHARE = 0.8


@dataclass(frozen=True)
class OwnSeasons:
    """For the series in `rows`, demand is `level` times `index`, in past and coming periods."""

    rows: np.ndarray
    level: np.ndarray
    index: np.ndarray


def own_seasons(demand: Demand, ahead: int) -> OwnSeasons:
    year, n_periods = PERIODS_A_YEAR[demand.period], demand.n_periods
    if n_periods + ahead <= year or n_periods < year / 2:
        return OwnSeasons(np.empty(0, int), np.empty(0), np.empty((0, n_periods + ahead)))
    rates = _rates(demand.sales, demand.exposure, demand.empty)
    # The status has seen a first season end, which the periods alone cannot tell from a delisting.
    is_resting = demand.items["back_on"].notna().to_numpy()
    rows, shapes = _repeating(demand, rates, ahead, is_resting | _has_just_reopened(demand))
    index, size = _as_index(shapes)
    sold, seen = _lately(demand, rows, index)
    level = (sold + GROWTH_PRIOR_PERIODS * size) / (seen + GROWTH_PRIOR_PERIODS)
    own = OwnSeasons(rows, level.clip(size / MAX_GROWTH, size * MAX_GROWTH), index)

    lent = _lent_by_categories(demand, rates, ahead, own)
    rows, level = np.concatenate([own.rows, lent.rows]), np.concatenate([own.level, lent.level])
    index = np.concatenate([own.index, lent.index])
    return OwnSeasons(rows, level, _with_present(index, ratio(rates[rows], level[:, None])))


def _has_just_reopened(demand: Demand) -> np.ndarray:
    """Its first sale ends an item's rest, and would otherwise leave it with the level of its idle months."""
    year, weeks = PERIODS_A_YEAR["week"], np.arange(-demand.n_periods, 0)
    has_reopened = np.zeros(demand.n_series, bool)
    if demand.period != "week" or demand.n_periods <= year:
        return has_reopened
    is_young = demand.sales[:, -YOUNG_WEEKS:].any(axis=1)
    rows = np.flatnonzero(is_young & ~demand.sales[:, -YOUNG_WEEKS - REST_WEEKS : -YOUNG_WEEKS].any(axis=1))
    sales = demand.sales[rows]
    opened = (sales[:, -YOUNG_WEEKS:] > 0).argmax(axis=1)[:, None] - YOUNG_WEEKS
    since_last_opening = weeks - (opened - year)
    sold_before = sales * ((since_last_opening >= -REST_WEEKS / 2) & (since_last_opening < -SHIFT_WEEKS))
    season = sales * ((since_last_opening >= -SHIFT_WEEKS) & (since_last_opening < YOUNG_WEEKS + SHIFT_WEEKS))
    was_a_season = ((season > 0).sum(axis=1) >= MIN_SEASON_WEEKS) & (season.sum(axis=1) >= MIN_SEASON_UNITS)
    has_reopened[rows] = was_a_season & ~sold_before.any(axis=1)
    return has_reopened


def _lent_by_categories(demand: Demand, rates: np.ndarray, ahead: int, own: OwnSeasons) -> OwnSeasons:
    """For the items that were launched within the year in a category whose season has repeated."""
    year, categories = PERIODS_A_YEAR[demand.period], demand.groups("category_1", "category_2")
    # So that one best seller does not speak for its category.
    category_rates = group_sums(rates * ratio(1.0, np.sqrt(rates.max(axis=1, keepdims=True))), categories)
    lenders, shapes = _repeating(demand, category_rates, ahead, np.zeros(len(category_rates), bool))
    is_young = demand.exposure.any(axis=1) & ~demand.sales[:, : year // 8 - year].any(axis=1)
    is_young &= ~np.isin(np.arange(demand.n_series), own.rows)
    rows = np.flatnonzero(is_young & demand.items["category_1"].notna() & np.isin(categories, lenders))
    index, _ = _as_index(shapes[np.searchsorted(lenders, categories[rows])])

    # One that has sold through its category's rest is not seasonal.
    is_resting = index[:, : demand.n_periods] < IN_SEASON_SHARE
    is_seasonal = ((demand.sales[rows] > 0) & is_resting).sum(axis=1) <= MAX_STRAY_YEARS * year
    rows, index = rows[is_seasonal], index[is_seasonal]
    # Until its own sales tell, it is taken to be as large as its category's middling item.
    usual = pd.Series(own.level).groupby(categories[own.rows]).median().reindex(categories[rows]).to_numpy()
    sold, seen = _lately(demand, rows, index)
    level = (sold + LENT_PRIOR_PERIODS * np.nan_to_num(usual)) / (seen + LENT_PRIOR_PERIODS)
    return OwnSeasons(rows, level, index)


def _as_index(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shapes over their mean period in season, and that mean."""
    is_in_season = shapes >= IN_SEASON_SHARE * shapes.max(axis=1, keepdims=True)
    size = ratio((shapes * is_in_season).sum(axis=1), is_in_season.sum(axis=1))
    return ratio(shapes, size[:, None]), size


def _lately(demand: Demand, rows: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Recent sales, and the periods in season that they took."""
    half_life = GROWTH_HALF_LIFE_YEARS * PERIODS_A_YEAR[demand.period]
    seen = demand.exposure[rows] * index[:, : demand.n_periods]
    return decayed(demand.sales[rows], half_life)[:, -1], decayed(seen, half_life)[:, -1]


def _rates(sales: np.ndarray, exposure: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """A full period's demand: zero before the launch, and its neighbours' where the shelf was empty."""
    nearby = ratio(around(sales, 1.0) + sales, around(exposure, 1.0) + exposure)
    return np.where(exposure + empty > 0, sales + (1 - exposure).clip(0) * nearby, 0)


def _repeating(
    demand: Demand, rates: np.ndarray, ahead: int, is_known: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows whose season is deep and has repeated or `is_known`, and their earlier years' shape."""
    year, n_periods = PERIODS_A_YEAR[demand.period], demand.n_periods
    # The rest of the last year and a quarter is where a season that began again this year shows its trough.
    recent = rates[:, -(year + year // 4) :]
    trough = uniform_filter1d(recent, year // 4, axis=1, mode="reflect").min(axis=1)
    peak = uniform_filter1d(recent, year // 12, axis=1, mode="reflect").max(axis=1)
    rows = np.flatnonzero(((trough <= MAX_TROUGH_SHARE * peak) | is_known) & (peak > 0))
    rates = rates[rows]

    dates = demand.dates(ahead)
    after_easter = feasts.days_after_easter(dates[:n_periods][-year:])
    is_near_easter = (after_easter >= feasts.EASTER_SEASON[0]) & (after_easter <= feasts.EASTER_SEASON[1])
    last_year = rates[:, -year:]
    is_easters = last_year[:, is_near_easter].sum(axis=1) > MIN_EASTER_SHARE * last_year.sum(axis=1)
    is_easters &= demand.period == "week"
    steadied = (
        (rates + median_filter(rates, (1, 3), mode="nearest")) / 2 if demand.period == "week" else rates
    )
    steadied *= ratio(rates.sum(axis=1), steadied.sum(axis=1))[:, None]
    by_date = [np.full(len(dates), back * YEAR_LENGTH[demand.period]) for back in range(1, YEARS + 1)]
    by_easter = [feasts.easter_lag(dates, back) / 7 for back in range(1, YEARS + 1)]
    shapes, has_past = np.zeros((len(rows), len(dates))), np.zeros((len(rows), len(dates)), bool)
    for lags, members in ((by_date, ~is_easters), (by_easter, is_easters)):
        shapes[members], has_past[members] = _earlier_years(steadied[members], lags, year)

    is_compared = has_past[:, :n_periods] & (np.arange(n_periods) >= n_periods - year)
    is_kept = is_known[rows] | _has_repeated(rates, shapes[:, :n_periods], is_compared, year)
    # A period that has no year before it stands for itself.
    shapes[:, :n_periods] = np.where(has_past[:, :n_periods], shapes[:, :n_periods], steadied)
    return rows[is_kept], shapes[is_kept]


def _earlier_years(rates: np.ndarray, lags: list[np.ndarray], year: int) -> tuple[np.ndarray, np.ndarray]:
    """Per period: the weighted mean of the periods that lie `lags` before it, and whether there is any."""
    n_periods = rates.shape[1]
    first_sale = (rates > 0).argmax(axis=1)[:, None]
    total, weights = np.zeros((2, len(rates), len(lags[0])))
    for back, lag in enumerate(lags):
        source = np.arange(len(lag)) - lag
        before = np.floor(source).astype(int).clip(0, n_periods - 1)
        part = (source - before).clip(0, 1)
        values = rates[:, before] * (1 - part) + rates[:, (before + 1).clip(max=n_periods - 1)] * part
        # The weeks just before a first season show where it begins, but earlier years are not zeros.
        weight = YEAR_DECAY**back * ((source >= 0) & (source >= first_sale - year // 4))
        total += weight * values
        weights += weight
    return ratio(total, weights), weights > 0


def _has_repeated(rates: np.ndarray, shapes: np.ndarray, is_compared: np.ndarray, year: int) -> np.ndarray:
    rates, shapes, periods = rates * is_compared, shapes * is_compared, is_compared.sum(axis=1)
    flat = ratio(rates.sum(axis=1), periods)[:, None] * is_compared
    growth = ratio(rates.sum(axis=1), shapes.sum(axis=1))
    shaped = shapes * growth[:, None]

    def deviance(expected: np.ndarray) -> np.ndarray:
        """Poisson's, in which the other terms cancel since the totals agree."""
        return (rates * np.log(np.where(rates > 0, ratio(rates, expected, 1.0), 1))).sum(axis=1)

    if_flat, if_shaped = deviance(flat), deviance(FLAT_SHARE * flat + (1 - FLAT_SHARE) * shaped)
    shared_sales = ((rates > 0) & (shapes > IN_SEASON_SHARE * shapes.max(axis=1, keepdims=True))).sum(axis=1)
    return (
        (periods >= MIN_COMPARED_YEARS * year)
        & (abs(np.log(growth.clip(1e-9))) <= np.log(MAX_GROWTH))
        & (shared_sales >= MIN_SHARED_SALES)
        & (if_flat - if_shaped > MIN_EXPLAINED * if_flat)
        & ((if_flat - if_shaped) * shared_sales > MIN_EVIDENCE * if_shaped)
    )


def _with_present(index: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The index, raised where this year has sold far more than its shape. `seen` is in the same unit."""
    n_periods = seen.shape[1]
    past, future = index[:, :n_periods], index[:, n_periods:]
    is_ahead = seen > AHEAD_OF_SHAPE * past
    falling = ((future + FLAT_SHARE) / (past[:, -1:] + FLAT_SHARE)).clip(max=1)
    carried = (seen * is_ahead)[:, -1:] * falling * CARRIED_SHARE ** np.arange(1, future.shape[1] + 1)
    return np.hstack([np.where(is_ahead, seen / AHEAD_OF_SHAPE, past), np.maximum(future, carried)])
