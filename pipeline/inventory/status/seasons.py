"""Tells a season's end from an empty shelf, and says when the item is due back.

It counts days with a sale and not units, so that neither a bulk sale nor the unit of measure matters.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.compiling import compiled
from pipeline.inventory import feasts
from pipeline.inventory.feasts import YEAR_DAYS
from pipeline.inventory.panel import Panel
from pipeline.inventory.status.names import CATEGORY_COLUMNS, Ground, Listing

# Every number here is chosen.

# Last year ended a season on this date if the item sold on at least MIN_SELLING_DAYS of the six weeks before,
# and far less often both in the next week and in the next eighteen, which is longer than an outage. Twelve
# weeks are enough if it rested through them in the year before too.
BEFORE_DAYS, MIN_SELLING_DAYS = 42, 5
SOON_DAYS, MAX_SOON_SHARE = 7, 0.3
AFTER_DAYS, TWICE_AFTER_DAYS, MAX_AFTER_SHARE = 126, 84, 0.12
# A season begins with a sale that this many days with sales follow within three weeks.
OPENING_SALES, OPENING_DAYS = 3, 21
# A run of sales is for a feast if it began, after a rest this long, in these days before the feast, and fell
# silent by this many days after it.
REST_DAYS, LINGERING_DAYS = 150, 14
# A first sale ends a rest too, if the store's data has this many open days before it.
MIN_SEEN_REST_DAYS = 40
CHRISTMAS_RUN_UP, EASTER_RUN_UP = (10, 100), (5, 75)
# Goods that still sell this near to Christmas are wanted until it, unlike those for Halloween.
ADVENT_DAYS = 24
# A category is for a feast if this share of its day's sellers are, and it has this many of them.
FEAST_CATEGORY_SHARE, MIN_FEAST_SELLERS = 0.6, 2
# A first season with none of those signs has ended if goods are in the book and unsold for this many days.
LEFTOVER_DAYS = 3
# It has also ended if its category, which had this many sellers a day, has all but stopped for SOON_DAYS.
MIN_SELLERS_A_DAY = 1.5
# A sale this soon after a season's end, or this near to its return, is no stray one.
EARLY_DAYS, NEAR_DAYS = 14, 35
# An item that is this late is no longer out of season. It is then missing, or it has gone quiet.
GRACE_DAYS = 14
# A category with fewer products than this is too small to speak for them, and its parent does.
MIN_CATEGORY_PRODUCTS = 4

_OWN, _CATEGORY, _REST = int(Ground.OWN_SEASON), int(Ground.CATEGORY_SEASON), int(Ground.CATEGORY_REST)
_CHRISTMAS, _EASTER = int(Ground.CHRISTMAS), int(Ground.EASTER)


class _Calendar(NamedTuple):
    """Per day. A run of sales that begins on it may be for the `feast`, which is a Ground or 0."""

    feast: np.ndarray
    feast_day: np.ndarray  # A column of the panel.
    days_to_next_year: np.ndarray  # From that feast to its next.
    open_so_far: np.ndarray  # With a leading zero, as have all the running totals here.


class Seasons(NamedTuple):
    """Grids of the panel's shape."""

    ground: np.ndarray  # That on which the item is out of season, or else 0.
    due: np.ndarray  # The column when it is due back.
    began: np.ndarray  # The column of its last sale that ended a rest, or -1.
    lag: np.ndarray  # From its second season on, the days back to the same point of the last. Else 0.


def seasons_of(panel: Panel, listing: Listing, has_stock: np.ndarray) -> Seasons:
    sold, calendar = np.array(panel.is_open & (panel.sales > 0), order="C"), _calendar(panel)
    began, has_rested = _runs_of_sales(sold, calendar.open_so_far)
    category = _categories(listing, panel.skus)
    sellers = _by_category(sold, category)
    feast_sellers = _by_category(sold & (began >= 0) & (calendar.feast[began] > 0), category)
    is_feast_category = (feast_sellers >= FEAST_CATEGORY_SHARE * sellers) & (
        feast_sellers >= MIN_FEAST_SELLERS
    )
    has_stock = np.array(has_stock, order="C")
    peers = category, _so_far(sellers), is_feast_category
    ground, due = _follow(sold, has_stock, began, has_rested, *peers, calendar)
    is_for_easter = (calendar.feast[began] == _EASTER) & (
        feasts.days_after_easter(panel.dates) <= LINGERING_DAYS
    )
    lag = np.where(is_for_easter, feasts.easter_lag(panel.dates).astype(np.int16), np.int16(YEAR_DAYS))
    return Seasons(ground, due, began, lag * has_rested)


def _so_far(counts: np.ndarray) -> np.ndarray:
    return np.insert(counts.cumsum(axis=-1, dtype=np.int64), 0, 0, axis=-1)


def _calendar(panel: Panel) -> _Calendar:
    dates, years = panel.dates, feasts.years_of(panel.dates)
    to_christmas, to_easter = -feasts.days_after_christmas(dates), -feasts.days_after_easter(dates)
    is_christmas = (to_christmas >= CHRISTMAS_RUN_UP[0]) & (to_christmas <= CHRISTMAS_RUN_UP[1])
    is_easter = (to_easter >= EASTER_RUN_UP[0]) & (to_easter <= EASTER_RUN_UP[1])
    between_easters = (feasts.easters(years + 1) - feasts.easters(years)).astype(int)
    return _Calendar(
        feast=np.select([is_christmas, is_easter], [_CHRISTMAS, _EASTER]).astype(np.int8),
        feast_day=np.arange(panel.n_days) + np.where(is_easter, to_easter, to_christmas),
        days_to_next_year=np.where(is_easter, between_easters, 365),
        open_so_far=_so_far(panel.is_open),
    )


def _categories(listing: Listing, skus: np.ndarray) -> np.ndarray:
    """A number for each item's narrowest category that is large enough, or -1."""
    # Sizes are those of the whole list, since the panel of a night lacks the items that are launched later.
    products = listing.described(listing.products["sku"])
    path, narrowest = pd.Series("", products.index), pd.Series(None, products.index, "str")
    for level in CATEGORY_COLUMNS:
        names = products[level].astype("str")
        path = path + "\n" + names.fillna("")
        is_large = path.map(path.value_counts()) >= MIN_CATEGORY_PRODUCTS
        narrowest = narrowest.mask(names.notna() & is_large, path)
    return pd.factorize(narrowest.reindex(pd.Index(skus, dtype="str")))[0]


def _by_category(happens: np.ndarray, category: np.ndarray) -> np.ndarray:
    """Category by day: on how many items it happened. A last row of zeros serves the items without one."""
    counts = np.zeros((category.max(initial=-1) + 2, happens.shape[1]), np.int32)
    for number in range(len(counts) - 1):
        counts[number] = happens[category == number].sum(axis=0)
    return counts


@compiled
def _runs_of_sales(sold: np.ndarray, open_so_far: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The column of the last sale that ended a rest or -1, and whether a season had come before that rest."""
    began, has_rested = np.full(sold.shape, -1, np.int16), np.zeros(sold.shape, np.bool_)
    for item in range(len(sold)):
        last_sale, start, selling_days, is_return = -1, -1, 0, False
        for day in range(sold.shape[1]):
            if sold[item, day]:
                was_seen = open_so_far[day] - open_so_far[last_sale + 1] >= MIN_SEEN_REST_DAYS
                if was_seen and (last_sale < 0 or day - last_sale > REST_DAYS):
                    start, is_return, selling_days = day, selling_days >= MIN_SELLING_DAYS, 0
                last_sale, selling_days = day, selling_days + 1
            began[item, day], has_rested[item, day] = start, is_return
    return began, has_rested


@compiled
def _follow(
    sold: np.ndarray,
    has_stock: np.ndarray,
    began: np.ndarray,
    has_rested: np.ndarray,
    category: np.ndarray,
    sellers_so_far: np.ndarray,
    is_feast_category: np.ndarray,
    calendar: _Calendar,
) -> tuple[np.ndarray, np.ndarray]:
    grounds, due_days = np.zeros(sold.shape, np.int8), np.zeros(sold.shape, np.int16)
    sold_so_far = np.zeros(sold.shape[1] + 1, np.int64)
    for item in range(len(sold)):
        sold_so_far[1:] = sold[item].cumsum()
        peers_so_far = sellers_so_far[category[item]]
        ground = due = since = 0
        last_sale, is_judged, has_feast_peers = -1, True, False
        for day in range(sold.shape[1]):
            if sold[item, day]:
                lately = _count(sold_so_far, max(since, day - OPENING_DAYS), day + 1)
                if day - since <= EARLY_DAYS or due - day <= NEAR_DAYS or lately >= OPENING_SALES:
                    ground = 0
                has_feast_peers = is_feast_category[category[item], day] or (
                    has_feast_peers and day - last_sale <= LINGERING_DAYS
                )
                last_sale, is_judged = day, False
            elif ground:
                if day > due + GRACE_DAYS:
                    ground, is_judged = 0, True
            elif not is_judged and day - last_sale <= TWICE_AFTER_DAYS:
                start, since = began[item, day], day
                feast = calendar.feast[start] if start >= 0 else 0
                is_for_feast = (
                    feast > 0
                    and last_sale <= calendar.feast_day[start] + LINGERING_DAYS
                    and _count(sold_so_far, start, day) >= MIN_SELLING_DAYS
                )
                is_leftover = (
                    has_stock[item, day]
                    and day - last_sale >= LEFTOVER_DAYS
                    and last_sale >= calendar.feast_day[start] - LEFTOVER_DAYS
                    and _count(sold_so_far, start, last_sale + 1) > (last_sale - start) / 2
                )
                # Last year's dates say nothing here: Easter has moved, and Christmas goods may have sold out.
                is_wanted_to_the_end = (
                    feast == _EASTER or last_sale >= calendar.feast_day[start] - ADVENT_DAYS
                )
                is_known = has_rested[item, day] or has_feast_peers or is_leftover
                if is_for_feast and is_known and day >= calendar.feast_day[start]:
                    ground, due = feast, start + calendar.days_to_next_year[start]
                elif not (is_for_feast and day < calendar.feast_day[start] and is_wanted_to_the_end):
                    has_own_past = _count(sold_so_far, 0, last_sale - YEAR_DAYS + BEFORE_DAYS) > 0
                    past = sold_so_far if has_own_past else peers_so_far
                    if _ended_last_year(past, calendar.open_so_far, last_sale, day):
                        ground, due = _OWN if has_own_past else _CATEGORY, _reopening(past, day) + YEAR_DAYS
                    elif start >= 0 and _has_stopped(
                        peers_so_far, calendar.open_so_far, start, last_sale, day
                    ):
                        ground, due = _REST, start + YEAR_DAYS
            grounds[item, day], due_days[item, day] = ground, due
    return grounds, due_days


@compiled
def _count(so_far: np.ndarray, first: int, stop: int) -> int:
    return so_far[max(stop, 0)] - so_far[max(first, 0)]


@compiled
def _ended_last_year(sold_so_far: np.ndarray, open_so_far: np.ndarray, last_sale: int, day: int) -> bool:
    """Whether sales had stopped a year before `day`, after running until about a year before `last_sale`."""
    stop, then = last_sale - YEAR_DAYS + 1, day - YEAR_DAYS
    sales_before = _count(sold_so_far, stop - BEFORE_DAYS, stop)
    if sales_before < MIN_SELLING_DAYS:
        return False
    frequency = sales_before / _count(open_so_far, stop - BEFORE_DAYS, stop)
    is_soon_quiet = _is_quiet(sold_so_far, open_so_far, then, SOON_DAYS, MAX_SOON_SHARE * frequency)
    most = MAX_AFTER_SHARE * frequency
    has_rested_twice = (
        _is_quiet(sold_so_far, open_so_far, then, TWICE_AFTER_DAYS, most)
        and _is_quiet(sold_so_far, open_so_far, then - YEAR_DAYS, TWICE_AFTER_DAYS, most)
        and _count(sold_so_far, 0, then - YEAR_DAYS + 2 * TWICE_AFTER_DAYS) > 0
    )
    return is_soon_quiet and (has_rested_twice or _is_quiet(sold_so_far, open_so_far, then, AFTER_DAYS, most))


@compiled
def _has_stopped(
    sellers_so_far: np.ndarray, open_so_far: np.ndarray, start: int, last: int, day: int
) -> bool:
    """Whether a category that sold from `start` to `last`, which is less than a season, is quiet by `day`."""
    sellers = _count(sellers_so_far, start, last + 1) / _count(open_so_far, start, last + 1)
    if sellers < MIN_SELLERS_A_DAY or day - last < SOON_DAYS or last - start > YEAR_DAYS - AFTER_DAYS:
        return False
    return _is_quiet(sellers_so_far, open_so_far, day + 1 - SOON_DAYS, SOON_DAYS, MAX_AFTER_SHARE * sellers)


@compiled
def _is_quiet(sold_so_far: np.ndarray, open_so_far: np.ndarray, first: int, days: int, most: float) -> bool:
    """Whether the store traded in those days, and the item sold on at most the share `most` of them."""
    open_days = _count(open_so_far, first, first + days)
    return open_days >= days / 2 and _count(sold_so_far, first, first + days) <= most * open_days


@compiled
def _reopening(sold_so_far: np.ndarray, day: int) -> int:
    """The first day of the season that followed the rest of a year before `day`."""
    rest = day - YEAR_DAYS
    strays = _count(sold_so_far, rest + SOON_DAYS, rest + TWICE_AFTER_DAYS) * OPENING_DAYS / TWICE_AFTER_DAYS
    for start in range(rest + TWICE_AFTER_DAYS // 2, day):
        sales = _count(sold_so_far, start, min(start + OPENING_DAYS, day))
        if _count(sold_so_far, start, start + 1) > 0 and sales >= OPENING_SALES * (1 + strays):
            return start
    return day - BEFORE_DAYS
