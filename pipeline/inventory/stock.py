"""The one account of how much is in the store, and on what basis. Causes and orders both read it.

It starts from the records: the book, or the ledger where there is no book. A stockout alert that is sure
enough then overrules them, until the item is counted.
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


@dataclass(frozen=True)
class StockAccount:
    """Grids of the panel's shape, for the end of each day and as known on that day."""

    book: np.ndarray  # NaN where the source gives none. It may be negative.
    by_ledger: np.ndarray  # The least stock that explains the movements.
    recorded: np.ndarray  # What the records say is there: never NaN, and never negative.
    is_in_back_room: np.ndarray  # A delivery is recent and unsold, so an empty shelf is no lack of goods.
    on_hand: np.ndarray  # `recorded`, unless an alert has overruled it.
    basis: np.ndarray
    emptied: np.ndarray  # The column of the alert that overrules the records, or -1.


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
    recorded = np.select([np.isnan(book), is_book_short], [by_ledger, unsold], book.clip(0))
    is_in_back_room = (unsold > 0) & (recorded > 0)

    emptied = grids.latest(_is_known_empty(panel, alerts, settings) & ~is_in_back_room)
    since_emptied = (balance - grids.at(balance, emptied)).round(DECIMALS)
    is_overruled = (emptied >= 0) & (since_emptied < recorded)
    is_overruled &= ~_is_superseded(panel, book, emptied, since_emptied)
    return StockAccount(
        book=book,
        by_ledger=by_ledger,
        recorded=recorded,
        is_in_back_room=is_in_back_room,
        on_hand=np.where(is_overruled, since_emptied, recorded),
        basis=np.select(
            [is_overruled, np.isnan(book) | is_book_short], [Basis.ALERT, Basis.LEDGER], Basis.BOOK
        ),
        emptied=np.where(is_overruled, emptied, -1),
    )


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


def _is_superseded(
    panel: Panel, book: np.ndarray, emptied: np.ndarray, since_emptied: np.ndarray
) -> np.ndarray:
    """Whether the item has since been counted, or been sold or seen when the store should have had none.

    A delivery is not enough: the book stays as wrong after it as it was before. The ledger does not tell a
    count from a loss that was written down, so any adjustment is taken for a count.
    """
    is_disproved = (since_emptied < 0) | ((panel.audit == IN_STOCK) & (since_emptied == 0))
    is_counted_or_disproved = grids.latest((panel.adjustments != 0) | is_disproved) > emptied
    # Where the ledger shows no delivery of the item, any later change in its book may be one.
    is_sales_only = grids.latest(panel.entries > 0) < 0
    has_new_figure = (grids.latest(~np.isnan(panel.on_hand)) > emptied) & (book != grids.at(book, emptied))
    return is_counted_or_disproved | (is_sales_only & has_new_figure)
