"""What the stock records and the day's total say of its last sale, and of the morning after."""

from typing import NamedTuple

import numpy as np

from pipeline.inventory import grids
from pipeline.inventory.book import kept_book
from pipeline.inventory.hours.sales import HourlySales
from pipeline.inventory.panel import Panel
from pipeline.inventory.shelving import is_usual_shelving_day

# Chosen: a book that runs down to nothing starts as this sure a sign of the last unit, and so does a delivery
# that is sold to the unit. That counts as three signs. A later sale without a delivery proves one wrong.
TRUST_IN_BOOK, TRUST_IN_ENTRY, PRIOR_SIGNS = 0.9, 0.6, 3

# Chosen: a shelf that is filled to the same level each morning sells the same most on many days, and gets
# there at different hours. Of the last two weeks' other days, none sold more, this many sold as much, and
# this many of those ended in another hour. The day itself must have sold in this many hours.
CEILING_DAYS, MIN_DAYS_AT_CEILING, MIN_OTHER_ENDINGS, MIN_SELLING_HOURS = 14, 4, 2, 3


class Signs(NamedTuple):
    """Item by day."""

    last_unit: np.ndarray  # The chance, by these signs alone, that the day's last sale took it.
    is_used_up: np.ndarray  # By the records.
    has_stock_left: np.ndarray
    has_delivery: np.ndarray  # Goods came on the day or the one before.


def stock_signs(panel: Panel, sales: HourlySales) -> Signs:
    parts = [_signs(panel.take(rows), sales[rows]) for rows in grids.part_rows(panel)]
    return Signs._make(map(np.concatenate, zip(*parts, strict=True)))


def _signs(panel: Panel, sales: HourlySales) -> Signs:
    book, sold, entered = kept_book(panel), panel.sales > 0, panel.entries > 0
    has_book, balance = ~np.isnan(book), grids.last_entry_balance(panel)
    # A book that had nothing to sell from is just wrong.
    eve = grids.shifted(book, 1, np.nan)
    had_stock = (eve > 0) | (entered & (book + panel.exits - panel.adjustments > 0))
    is_used_up = sold & np.where(has_book, (book <= 0) & had_stock, balance == 0)

    sign_day = grids.shifted(grids.latest(is_used_up), 1, -1)
    is_first_sale_since = sold & (sign_day >= 0) & (grids.shifted(grids.latest(sold), 1, -1) == sign_day)
    has_risen = (book > 0) & (book + panel.exits > eve)
    is_wrong = is_first_sale_since & (grids.latest(entered | has_risen) <= sign_day)
    # Where more leaves than came, older stock is carried over, and a delivery sells to the unit only by
    # chance.
    is_overdrawn = ~has_book & (balance < 0) & (entered | (grids.shifted(balance, 1) > 0))
    checked = (is_first_sale_since | is_overdrawn).cumsum(axis=1)
    wrong = (is_wrong | is_overdrawn).cumsum(axis=1)
    prior = np.where(has_book, TRUST_IN_BOOK, TRUST_IN_ENTRY)
    trust = ((checked - wrong + PRIOR_SIGNS * prior) / (checked + PRIOR_SIGNS)).clip(max=TRUST_IN_BOOK)
    last_unit = np.maximum(trust * is_used_up, TRUST_IN_BOOK * _is_at_ceiling(panel.sales, sales.sold_hours))
    return Signs(last_unit.astype(np.float32), is_used_up, book > 0, is_usual_shelving_day(entered))


def _is_at_ceiling(sales: np.ndarray, sold_hours: np.ndarray) -> np.ndarray:
    is_at_ceiling = np.zeros(sales.shape, bool)
    item, day = np.nonzero(np.bitwise_count(sold_hours) >= MIN_SELLING_HOURS)
    for lag in range(1, CEILING_DAYS):  # Each round leaves fewer days to look at.
        is_highest = (day < lag) | (sales[item, (day - lag).clip(0)] <= sales[item, day])
        item, day = item[is_highest], day[is_highest]
    earlier = day[:, None] - np.arange(1, CEILING_DAYS)
    cells, before = (item[:, None], day[:, None]), (item[:, None], earlier.clip(0))
    is_same = (sales[before] == sales[cells]) & (earlier >= 0)
    _, last_hour = np.frexp(sold_hours)
    other_endings = (is_same & (last_hour[before] != last_hour[cells])).sum(axis=1)
    is_at_ceiling[item, day] = (is_same.sum(axis=1) >= MIN_DAYS_AT_CEILING) & (
        other_endings >= MIN_OTHER_ENDINGS
    )
    return is_at_ceiling
