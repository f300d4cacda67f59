"""The two published limits below which a day's sales count as a partial stockout."""

from datetime import date, timedelta

import numpy as np

from pipeline.detection import grids
from pipeline.panel import Panel

LIMIT_DAYS = 181
MIN_DAYS = 7
MAD_TO_SIGMA = 1.4826


def published_limits(panel: Panel, fitted_on: date) -> np.ndarray:
    """Two rows: each item's mean less two deviations, and its median less two robust ones. NaN if too new."""
    past = panel.between(fitted_on - timedelta(LIMIT_DAYS), fitted_on - timedelta(1))
    trading = grids.trading_days(past)
    known = trading.sum(axis=1) >= MIN_DAYS
    limits = np.full((2, panel.n_items), np.nan)
    if known.any():
        sales = np.where(trading, past.sales, np.nan)[known]
        median = np.nanmedian(sales, axis=1)
        limits[0, known] = np.nanmean(sales, axis=1) - 2 * np.nanstd(sales, axis=1, ddof=1)
        limits[1, known] = median - 2 * MAD_TO_SIGMA * np.nanmedian(abs(sales - median[:, None]), axis=1)
    return limits
