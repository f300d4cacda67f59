"""Weeks and months as runs of calendar days."""

from datetime import date

import numpy as np

PERIODS_A_YEAR = {"week": 52, "month": 12}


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
