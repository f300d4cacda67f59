"""Weeks and months as runs of calendar days."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline.inventory.panel import day_numbers

PERIODS_A_YEAR = {"week": 52, "month": 12}
YEAR_LENGTH = {"week": 365.25 / 7, "month": 12.0}


def period_starts(origin: date, period: str, first: int, stop: int) -> np.ndarray:
    """The first day of periods `first..stop - 1`, where period 0 starts on `origin`."""
    steps = np.arange(first, stop)
    if period == "week":
        return np.datetime64(origin, "D") + 7 * steps
    return (np.datetime64(origin, "M") + steps).astype("datetime64[D]")


def period_numbers(days: np.ndarray, origin: date, period: str) -> np.ndarray:
    """The period that holds each day, where period 0 starts on `origin`."""
    if period == "week":
        return (days.astype("datetime64[D]") - np.datetime64(origin, "D")).astype(int) // 7
    return (days.astype("datetime64[M]") - np.datetime64(origin, "M")).astype(int)


def period_edges(origin: date, period: str, count: int) -> np.ndarray:
    """Days from `origin` to the start of each of the next `count` periods, and to the end of the last."""
    return (period_starts(origin, period, 0, count + 1) - np.datetime64(origin, "D")).astype(int)


def day_weights(
    origin: date, period: str, count: int, weekday_shares: np.ndarray, stores: pd.Series, closed: pd.DataFrame
) -> np.ndarray:
    """Per series and day of the next `count` periods: its share of a normal period's demand.

    `closed` has a `store` and a `date` for each closure, on which the share is zero.
    """
    edges = period_edges(origin, period, count)
    days = np.arange(edges[-1])
    weights = weekday_shares[:, (origin.weekday() + days) % 7]
    weights /= np.add.reduceat(weights, edges[:-1], axis=1).repeat(np.diff(edges), axis=1)
    for store, closures in closed.groupby("store"):
        is_closed = np.isin(days, day_numbers(closures["date"], origin))
        weights[np.ix_((stores == store).to_numpy(), is_closed)] = 0
    return weights
