"""Book stock on every day, from the days on which the source gives a figure and the ledger's movements."""

import numpy as np

from pipeline.inventory import grids
from pipeline.inventory.movements import DECIMALS
from pipeline.inventory.panel import Panel
from pipeline.inventory.shelving import days_since

# Chosen: a little over a month, so that a figure which is given monthly lasts until the next.
SALES_ONLY_MEMORY_DAYS = 35


def ledger_total(panel: Panel) -> np.ndarray:
    """All that the ledger has added and taken since the panel's first day. Its opening stock is unknown."""
    return (panel.entries - panel.exits + panel.adjustments).cumsum(axis=1).round(DECIMALS)


def book_stock(panel: Panel) -> np.ndarray:
    """The book at each day's end as known on that day: the last figure, moved on by the ledger. Else NaN."""
    has_figure = ~np.isnan(panel.on_hand)
    book = _from_figures(panel, grids.latest(has_figure))
    # A ledger of sales alone runs any figure down in the end, since it shows no deliveries.
    shows_deliveries = grids.latest(panel.entries > 0) >= 0
    has_lapsed = ~shows_deliveries & (book <= 0) & (days_since(has_figure) > SALES_ONLY_MEMORY_DAYS)
    return np.where(has_lapsed, np.nan, book)


def kept_book(panel: Panel) -> np.ndarray:
    """`book_stock` from an item's first delivery on, and before that only the figures as they were given."""
    return np.where(grids.latest(panel.entries > 0) >= 0, book_stock(panel), panel.on_hand)


def book_in_hindsight(panel: Panel) -> np.ndarray:
    """The same book for correcting past demand, which may also work backwards from the next figure.

    An ERP often gives today's stock alone. Without entries in the ledger, only the given figures stand,
    since goods may have come on any day between them.
    """
    has_figure = ~np.isnan(panel.on_hand)
    if not has_figure.any():
        return np.full(panel.sales.shape, np.nan)
    following = grids.following(has_figure)
    has_later_figure = ~has_figure & (following < panel.n_days)
    rebuilt = _from_figures(panel, np.where(has_later_figure, following, grids.latest(has_figure)))
    shows_deliveries = (panel.entries > 0).any(axis=1, keepdims=True)
    return np.where(shows_deliveries, rebuilt, panel.on_hand)


def _from_figures(panel: Panel, columns: np.ndarray) -> np.ndarray:
    """Each day's stock by the figure in the given column and the movements between the two days."""
    balance = ledger_total(panel)
    opening = grids.at(panel.on_hand - balance, columns, np.nan)
    return (opening + balance).round(DECIMALS) + 0.0  # Adding zero turns -0.0 into 0.0.
