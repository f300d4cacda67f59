"""Small panels written out by hand."""

from datetime import date, timedelta

import numpy as np

from pipeline.detection.scoring import score_panel
from pipeline.inventory.panel import NOT_AUDITED, Panel
from pipeline.settings.detection import DetectionSettings

MONDAY = date(2024, 1, 1)


def panel_of(sales, store="1", start=MONDAY, is_open=None, **grids):
    """Items `000`, `001`, ... launched on the first day, with the given rows of sales."""
    sales = np.atleast_2d(np.array(sales, float))
    grids = {name: np.broadcast_to(grid, sales.shape) for name, grid in grids.items()}
    entries = grids.get("entries", 0 * sales)
    defaults = {
        "sales_value": 0 * sales,
        "entries": entries,
        "exits": sales,
        "adjustments": 0 * sales,
        "cancelled": 0 * sales,
        "returned": 0 * sales,
        "moved": (sales > 0) | (entries != 0),
        "is_promo": np.zeros(sales.shape, bool),
        "is_active": np.ones(sales.shape, bool),
        "on_hand": np.full(sales.shape, np.nan),
        "audit": np.full(sales.shape, NOT_AUDITED, np.int8),
    }
    return Panel(
        store,
        start,
        np.array([f"{number:03d}" for number in range(len(sales))], object),
        np.zeros(len(sales), int),
        np.ones(sales.shape[1], bool) if is_open is None else np.array(is_open, bool),
        sales,
        **defaults | grids,
    )


def score(panel, first=0, chain=None, **settings):
    """From the column `first` on, with a refit on that day."""
    day = panel.start + timedelta(first)
    return score_panel(panel, [day], day, DetectionSettings(**settings), chain)
