"""Estimates the sales that showing a stockout recovers, from the windows of those shown and held back."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np
import pandas as pd

CONFIDENCE = 0.9
# Chosen: with fewer stockouts than this on either side, one item can decide the result.
MIN_WINDOWS = 30
# A window that is alone of its kind fits exactly, and its residual of zero must not be divided by zero.
_LEAST_LEFT = 1e-6

Unit = Literal["value", "qty"]


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.low * factor, self.high * factor)


@dataclass(frozen=True)
class Recovery:
    unit: Unit
    shown: int
    held: int
    unpriced: int  # Left out of a result in money.
    recovered: Estimate | None = None  # By showing those that were shown. None if too few were drawn.
    cost: Estimate | None = None  # What showing the others would have added.


def recovery(windows: pd.DataFrame) -> Recovery:
    """In money at the price known before the draw, unless most stockouts have none."""
    windows = windows[windows["usual_qty"] > 0]
    is_priced = windows["price"] > 0
    unit: Unit = "qty" if is_priced.mean() < 0.5 else "value"
    compared = windows[is_priced] if unit == "value" else windows.assign(price=1.0)
    is_held = compared["is_held"].to_numpy(bool)
    shown, held, unpriced = int((~is_held).sum()), int(is_held.sum()), len(windows) - len(compared)
    if min(shown, held) < MIN_WINDOWS:
        return Recovery(unit, shown, held, unpriced)
    size = (compared["usual_qty"] * compared["days"] * compared["price"]).to_numpy(float)
    recovered = _recovered(compared, size, is_held)
    cost = recovered.times(size[is_held].sum() / size[~is_held].sum())
    return Recovery(unit, shown, held, unpriced, recovered, cost)


def _recovered(windows: pd.DataFrame, size: np.ndarray, is_held: np.ndarray) -> Estimate:
    """Regresses each window's sales, as a share of its `size`, on the draw and on what was known before it.

    The size is what the item usually takes in as many days. Weighting by it makes the effect add up in money.
    """
    sold_share = (windows["sold_qty"] * windows["price"]).to_numpy(float) / size
    # A held stockout stands for this many shown ones, by the share on the night of its draw.
    stands_for = ((1 - windows["share"]) / windows["share"]).to_numpy(float)
    root_weight = np.sqrt(size * np.where(is_held, stands_for / stands_for[is_held].mean(), 1))
    design = np.column_stack([~is_held, *_known_before(windows)])
    weighted = design * root_weight[:, None]
    inverse = np.linalg.pinv(weighted)
    slopes = inverse @ (sold_share * root_weight)
    recovered = slopes[0] * size[~is_held].sum()

    # The error is the luck of the draw. A few items take most of the money and are seldom among the held, so
    # the spread of the held alone is usually too small. Every stockout counts, as any might have been held.
    # A large item also pulls the fit towards itself, so each residual is that from a fit without it.
    leverage = (weighted * inverse.T).sum(axis=1)
    residual = (sold_share - design @ slopes) * size / (1 - leverage).clip(min=_LEAST_LEFT)
    variance = (stands_for * residual**2).sum()
    margin = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) * np.sqrt(variance)
    return Estimate(recovered, recovered - margin, recovered + margin)


def _known_before(windows: pd.DataFrame) -> list[np.ndarray | pd.Series]:
    """The draw changes none of these, so they take out noise and none of the effect."""
    return [
        np.ones(len(windows)),
        windows["before_qty"] / windows["usual_qty"],
        windows["probability"],
        windows["kind"] == "partial",
        np.log1p((windows["date"] - windows["first_date"]).dt.days),
        np.sqrt(windows["days"]),
        np.log(windows["usual_qty"]),
        np.log(windows["price"]),
    ]
