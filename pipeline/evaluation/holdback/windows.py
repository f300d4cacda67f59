"""What each drawn item sold in its window, beside what was known of it before the draw."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline.inventory.panel import Panel, day_numbers, positions

# Chosen: eight weeks before the draw hold a whole cycle of deliveries, with its gaps.
BEFORE_DAYS = 56
# Chosen: a day counts for at most five times the usual and five units more. Beyond that it is a bulk order or
# a mistyped quantity, which no list has earned, and one of which could outweigh a whole trial.
MAX_MULTIPLE, MAX_EXTRA_UNITS = 5, 5


def windows(draws: pd.DataFrame, panel: Panel, first: date = date.min) -> pd.DataFrame:
    """The draws that staff could have acted on between `first` and the panel's end.

    A window that is still running counts for the open `days` that it has had, shown and held alike.
    Each gains those, its `sold_qty`, and its daily `usual_qty` and `before_qty`.
    """
    draws = draws[draws["seen_on"].notna() & (positions(panel.skus, draws["sku"]) >= 0)]
    item = positions(panel.skus, draws["sku"])[:, None]
    drawn, seen, end = (day_numbers(draws[name], panel.start) for name in ("date", "seen_on", "ends_on"))

    def sales_between(begin: np.ndarray, last: np.ndarray) -> np.ma.MaskedArray:
        """Draw by day, with a mask over the days on which the item could not have sold."""
        day = begin[:, None] + np.arange((last - begin).max(initial=0) + 1)
        known = day.clip(0, panel.n_days - 1)
        counts = (
            (day == known) & (day <= last[:, None]) & panel.is_open[known] & (day >= panel.first_day[item])
        )
        return np.ma.array(panel.sales[item, known], mask=~counts)

    def capped(sales: np.ma.MaskedArray, usual: np.ndarray) -> np.ma.MaskedArray:
        return np.ma.minimum(sales, (MAX_MULTIPLE * usual + MAX_EXTRA_UNITS)[:, None])

    expected = draws["expected_qty"].fillna(0).to_numpy(float)
    before = capped(sales_between(drawn - BEFORE_DAYS, drawn), expected).mean(axis=1).filled(0)
    usual = (expected + before) / 2
    after = capped(sales_between(np.maximum(seen + 1, panel.column(first)), end), usual)
    found = draws.assign(
        days=after.count(axis=1), sold_qty=after.sum(axis=1).filled(0), usual_qty=usual, before_qty=before
    )
    return found[found["days"] > 0]
