"""The two published limits below which a day's sales count as a partial stockout."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from pipeline.inventory import grids
from pipeline.inventory.panel import Panel

# Published (Stürmer and Anzanello, UFRGS): the days that a limit rests on, the deviations by which it lies
# below the centre, and the factor that makes a median absolute deviation a Normal's standard one.
LIMIT_DAYS, DEVIATIONS, MAD_TO_SIGMA = 181, 2, 1.4826
# Chosen: an item gets no limit before it has traded for a week.
MIN_DAYS = 7
# The rules, by their names as detectors.
RULES = ("mean_limit", "median_limit")
VERSION = "published"


class Limits(NamedTuple):
    """Both have a row for each of RULES and a column for each item, which is NaN if it is too new."""

    expected: np.ndarray  # The mean, and the median.
    limit: np.ndarray  # The mean less two deviations, and the median less two robust ones.


def published_limits(panel: Panel, fitted_on: date) -> Limits:
    """From the days before `fitted_on`. The study also used those that it judged, which a night cannot."""
    past = panel.between(fitted_on - timedelta(LIMIT_DAYS), fitted_on - timedelta(1))
    trading = grids.trading_days(past)
    known = trading.sum(axis=1) >= MIN_DAYS
    expected, deviation = np.full((2, len(RULES), panel.n_items), np.nan)
    if known.any():
        sales = np.where(trading, past.sales, np.nan)[known]
        median = _medians(sales)
        expected[:, known] = np.nanmean(sales, axis=1), median
        deviation[0, known] = np.nanstd(sales, axis=1, ddof=1)
        deviation[1, known] = MAD_TO_SIGMA * _medians(abs(sales - median[:, None]))
    return Limits(expected, expected - DEVIATIONS * deviation)


def _medians(rows: np.ndarray) -> np.ndarray:
    """As `np.nanmedian`, which goes through masked arrays and is far slower."""
    ordered, count = np.sort(rows, axis=1), np.isfinite(rows).sum(axis=1, keepdims=True)
    middle_two = np.hstack([(count - 1) // 2, count // 2])
    return np.take_along_axis(ordered, middle_two, axis=1).mean(axis=1)
