"""The one account of how much is in the store, and on what basis. Causes and orders both read it.

It starts from the records: a count from the worklist, else the book, or the ledger where there is no book.
A stockout alert that is sure enough then overrules them, until the item is counted or its goods are seen.
"""

import itertools
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from pipeline.inventory import grids
from pipeline.inventory.book import book_stock, ledger_total
from pipeline.inventory.movements import DECIMALS
from pipeline.inventory.panel import IN_STOCK, OUT_OF_STOCK, Panel
from pipeline.inventory.reversals import reversals
from pipeline.inventory.shelving import may_be_in_back_room
from pipeline.settings.replenishment import ReplenishmentSettings

# Chosen: the ledger misses theft and short deliveries, so an entry is used up once this share has left.
USED_UP_SHARE = 0.8


class Basis(IntEnum):
    """What a figure of stock rests on. `order_suggestion.stock_basis` has the name in lower case."""

    LEDGER = 0
    BOOK = 1
    ALERT = 2
    COUNT = 3


@dataclass(frozen=True)
class StockAccount:
    """Grids of the panel's shape, for the end of each day and as known on that day."""

    book: np.ndarray  # NaN where the source gives none. It may be negative.
    by_ledger: np.ndarray  # The least stock that explains the movements.
    by_count: np.ndarray  # What is left by a count on an earlier day's list. NaN where none stands.
    recorded: np.ndarray  # What the records say is there: never NaN, and never negative.
    is_in_back_room: np.ndarray  # A delivery is recent and unsold, so an empty shelf is no lack of goods.
    on_hand: np.ndarray  # `recorded`, unless an alert or a count on the day's own list has overruled it.
    basis: np.ndarray
    checked: np.ndarray  # The column of the alert or count that `on_hand` rests on, or -1.


def stock_account(panel: Panel, alerts: pd.DataFrame | None, settings: ReplenishmentSettings) -> StockAccount:
    """`alerts` has `sku`, `date` and `probability` for total stockouts. Only the last three grids use it."""
    balance, book = ledger_total(panel), book_stock(panel)
    # The ledger opens on unknown stock. The least that explains it is that of a shelf that once ran empty.
    by_ledger = (balance - _lowest_so_far(panel, balance)).round(DECIMALS)
    unsold = _unsold_delivery(panel, settings.shelving_days)
    # A negative book has proved wrong, and must not swallow goods that have only just come. One that an entry
    # has brought to exactly zero is right: that is how an invoice looks when it is booked after the sales.
    is_adjusted_since = grids.latest(panel.adjustments != 0) >= grids.latest(panel.entries > 0)
    is_book_short = (book < 0) & (unsold > 0) & ~is_adjusted_since
    # A count answers its day's list, so that list's causes must not rest on it.
    is_counted = _is_counted(panel)
    counted_on = grids.latest(is_counted)
    by_count = _by_count(panel, book, balance, grids.shifted(counted_on, 1, -1), settings)
    has_count = ~np.isnan(by_count)
    recorded = np.select(
        [has_count, np.isnan(book), is_book_short], [by_count, by_ledger, unsold], book.clip(0)
    )
    is_in_back_room = (unsold > 0) & (recorded > 0)

    has_goods = is_in_back_room | _has_seen_goods(panel)
    emptied = grids.latest(_is_known_empty(panel, alerts, settings) & ~has_goods)
    since_emptied = (balance - grids.at(balance, emptied)).round(DECIMALS)
    is_overruled = (emptied > counted_on) & (since_emptied < recorded)
    is_overruled &= ~_is_superseded(panel, book, emptied, since_emptied)
    on_hand = np.where(is_overruled, since_emptied, recorded)
    is_by_count = is_counted | has_count
    return StockAccount(
        book=book,
        by_ledger=by_ledger,
        by_count=by_count,
        recorded=recorded,
        is_in_back_room=is_in_back_room,
        on_hand=on_hand if panel.counted is None else np.where(is_counted, panel.counted, on_hand),
        basis=np.select(
            [is_overruled, is_by_count, np.isnan(book) | is_book_short],
            [Basis.ALERT, Basis.COUNT, Basis.LEDGER],
            Basis.BOOK,
        ),
        checked=np.select([is_overruled, is_by_count], [emptied, counted_on], -1),
    )


def _is_counted(panel: Panel) -> np.ndarray:
    return np.zeros(panel.sales.shape, bool) if panel.counted is None else ~np.isnan(panel.counted)


def _by_count(
    panel: Panel,
    book: np.ndarray,
    balance: np.ndarray,
    counted_on: np.ndarray,
    settings: ReplenishmentSettings,
) -> np.ndarray:
    """The count in the given columns, moved on by the ledger for as long as it stands."""
    if panel.counted is None:
        return np.full(panel.sales.shape, np.nan)
    count = grids.at(panel.counted, counted_on, np.nan)
    # Staff count on the day after the list's. A count that could hold that day's delivery is taken to.
    delivered = grids.at(panel.entries, np.where(counted_on >= 0, counted_on + 1, -1)).clip(0)
    opening = np.where(count >= delivered, count - delivered, count)
    left = (opening + balance - grids.at(balance, counted_on)).round(DECIMALS)
    has_lapsed = np.arange(panel.n_days) - counted_on > settings.stocktake_days
    return np.where(has_lapsed | _is_superseded(panel, book, counted_on, left), np.nan, left)


def _has_seen_goods(panel: Panel) -> np.ndarray:
    """Whether staff have refilled or counted some since it last sold, or was last found empty."""
    if panel.counted is None or panel.is_refilled is None:
        return np.zeros(panel.sales.shape, bool)
    seen = grids.latest(panel.is_refilled | (panel.counted > 0))
    return (seen >= 0) & (seen >= grids.latest((panel.sales > 0) | (panel.audit == OUT_OF_STOCK)))


def _lowest_so_far(panel: Panel, balance: np.ndarray) -> np.ndarray:
    """The ledger's lowest total up to each day. A mistyped sale stops counting once it is reversed."""
    lowest = np.minimum.accumulate(balance.clip(max=0), axis=1)
    for item, of_item in itertools.groupby(reversals(panel), lambda reversal: reversal.item):
        mended = balance[item].copy()
        for reversal in of_item:
            mended[reversal.sold_on : reversal.reversed_on] += reversal.quantity
            lowest[item, reversal.reversed_on :] = np.minimum.accumulate(mended.clip(max=0))[
                reversal.reversed_on :
            ]
    return lowest


def _unsold_delivery(panel: Panel, shelving_days: int) -> np.ndarray:
    """What is left of the last entry while it is recent and not used up, and 0 on other days."""
    entered = panel.entries > 0
    size = grids.at(panel.entries, grids.latest(entered))
    reversed_since = grids.sum_since(-panel.entries.clip(max=0), entered)
    left = (grids.last_entry_balance(panel) - reversed_since).round(DECIMALS)
    is_used_up = size - left >= USED_UP_SHARE * size
    return np.where(may_be_in_back_room(entered, shelving_days) & ~is_used_up, left, 0.0)


def _is_known_empty(panel: Panel, alerts: pd.DataFrame | None, settings: ReplenishmentSettings) -> np.ndarray:
    """The alerted days that are confident, or that somebody has confirmed."""
    probability = panel.spread(alerts, "probability", 0.0, float)
    is_confident = (probability >= settings.trusted_alert_probability) & (panel.audit != IN_STOCK)
    is_confirmed = (probability > 0) & (panel.audit == OUT_OF_STOCK)
    return is_confident | is_confirmed


def _is_superseded(panel: Panel, book: np.ndarray, checked: np.ndarray, left: np.ndarray) -> np.ndarray:
    """Whether since `checked` the ERP has had a count, or goods were sold or seen with none `left`.

    A delivery is not enough: the book stays as wrong after it as it was before. The ledger does not tell a
    count from a loss that was written down, so any adjustment is taken for a count.
    """
    is_seen = panel.audit == IN_STOCK
    if panel.is_refilled is not None:
        is_seen |= panel.is_refilled
    is_disproved = (left < 0) | (is_seen & (left == 0))
    is_counted_or_disproved = grids.latest((panel.adjustments != 0) | is_disproved) > checked
    # Where the ledger shows no delivery of the item, any later change in its book may be one.
    is_sales_only = grids.latest(panel.entries > 0) < 0
    has_new_figure = (grids.latest(~np.isnan(panel.on_hand)) > checked) & (book != grids.at(book, checked))
    return is_counted_or_disproved | (is_sales_only & has_new_figure)
