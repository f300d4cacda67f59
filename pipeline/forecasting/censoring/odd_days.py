"""The days that say nothing of an item's usual demand: a bulk sale, and a rest that is no stockout."""

import numpy as np

from pipeline.inventory import grids
from pipeline.inventory.feasts import YEAR_DAYS
from pipeline.inventory.panel import Panel
from pipeline.inventory.status.silence import LONGEST_OUTAGE_DAYS

# Chosen: a sale is a bulk one if it is this many times a very good day of the item, and as many times the
# second best of the days around it. A week's or month's total must stand out further, since it can hold a
# promotion that nobody listed.
BULK_MULTIPLE = {"day": 4, "week": 12, "month": 12}
GOOD_DAY_QUANTILE = 0.9
NEIGHBOUR_DAYS = {"day": 14, "week": 28, "month": 93}
# Chosen: it takes this many sales to know what a good day is, and fewer units than this are never in bulk.
MIN_SALES, MIN_BULK_UNITS = 3, 12
# Chosen: a peak is the calendar's if it had this share of its size within five weeks of a year away.
RECURRING_SHARE, RECURRING_DAYS = 0.4, 35
# Chosen: a silence of six weeks is a rest if the item was as silent for most of it a year away.
MIN_REST_DAYS, MIN_RECURRING_REST_SHARE = 42, 0.7


def bulk_sales(panel: Panel, period: str) -> np.ndarray:
    """Item by day: the part of the sales that lies beyond a very good day, where they stand far out."""
    bulk, multiple, reach = np.zeros(panel.sales.shape), BULK_MULTIPLE[period], NEIGHBOUR_DAYS[period]
    ordered, count = np.sort(panel.sales, axis=1), (panel.sales > 0).sum(axis=1)
    place = panel.n_days - count + np.floor(GOOD_DAY_QUANTILE * (count - 1)).astype(int)
    good_day = ordered[np.arange(panel.n_items), place.clip(0, panel.n_days - 1)]
    least = np.where(count >= MIN_SALES, np.maximum(multiple * good_day, MIN_BULK_UNITS), np.inf)
    for item, day in zip(*np.nonzero((panel.sales >= least[:, None]) & ~panel.is_promo), strict=True):
        sales = panel.sales[item]
        around = np.sort(sales[max(day - reach, 0) : day + reach + 1])[::-1]
        ordinary = max(good_day[item], around[2:3].sum())  # The first of them is this sale, or a larger one.
        a_year_away = abs(abs(np.arange(panel.n_days) - day) - YEAR_DAYS) <= RECURRING_DAYS
        if (
            sales[day] >= multiple * ordinary
            and not (sales[a_year_away] >= RECURRING_SHARE * sales[day]).any()
        ):
            bulk[item, day] = sales[day] - ordinary
    return bulk


def resting_days(panel: Panel, is_unwanted: np.ndarray) -> np.ndarray:
    """Item by day, in hindsight: the silences in which nobody was looking for the item.

    They are those that outlast any outage, those that come every year, and the present one of the items in
    `is_unwanted`.
    """
    sold = panel.sales > 0
    last_sale, next_sale = grids.latest(sold), grids.following(sold)
    # The days before the launch count, so that a first season shows the rest that comes before it.
    length = np.where(sold, 0, next_sale - last_sale - 1)
    is_long = length >= MIN_REST_DAYS
    a_year_apart = grids.shifted(is_long, YEAR_DAYS) | grids.shifted(is_long[:, ::-1], YEAR_DAYS)[:, ::-1]
    so_far = (is_long & a_year_apart).cumsum(axis=1, dtype=np.int32)
    recurring = grids.at(so_far, next_sale - 1) - grids.at(so_far, last_sale)
    is_yearly = is_long & (recurring >= MIN_RECURRING_REST_SHARE * length)
    is_final = (next_sale == panel.n_days) & ~sold & is_unwanted[:, None]
    return (length > LONGEST_OUTAGE_DAYS) | is_yearly | is_final
