"""How a seasonal item's demand has moved since its last sale, going by the same days of its last season.

A shelf that empties three weeks before Christmas loses far more a day than it was selling by then.
"""

import numpy as np

from pipeline.inventory import grids
from pipeline.inventory.panel import Panel

# Chosen: the day is compared, with the three on either side of it, to the three weeks up to the last sale,
# which is about what the detector's level remembers.
NEAR_DAYS, BEFORE_DAYS = 3, 21
# Chosen: each side needs this many days with sales, and one season's luck moves demand only so far.
MIN_SELLING_DAYS, GROWTH_RANGE = 2, (0.5, 4)


def season_growth(panel: Panel, lag: np.ndarray, first: int) -> np.ndarray:
    """Item by day from the column `first`: a factor on demand. `lag` is as in `Seasons`."""
    growth = np.ones((panel.n_items, panel.n_days - first), np.float32)
    rows = np.flatnonzero(lag[:, first:].any(axis=1))
    sales, lag = panel.sales[rows], lag[rows, first:].astype(int)
    # Only days with sales count, so that last season's own stockouts do not.
    units, days = sales.cumsum(axis=1), (sales > 0).cumsum(axis=1)

    def usual_sale(last: np.ndarray, span: int) -> np.ndarray:
        ends = last.clip(-1, panel.n_days - 1), (last - span).clip(-1)
        sold, count = (grids.at(total, ends[0]) - grids.at(total, ends[1]) for total in (units, days))
        return sold / np.where(count >= MIN_SELLING_DAYS, count, np.nan)

    now = usual_sale(np.arange(first, panel.n_days) - lag + NEAR_DAYS, 2 * NEAR_DAYS + 1)
    before = usual_sale(grids.latest(sales > 0)[:, first:] - lag, BEFORE_DAYS)
    growth[rows] = np.where(lag > 0, np.nan_to_num(now / before, nan=1).clip(*GROWTH_RANGE).round(3), 1)
    return growth
