"""Stürmer and Anzanello's Monte Carlo shelf, which tests the two published limits for partial stockouts."""

from dataclasses import dataclass

import numpy as np

DAYS = 181
MEAN_DEMAND = 40


@dataclass(frozen=True)
class Shelf:
    variation: float  # Daily demand's standard deviation over its mean.
    peak_chance: float  # Of a day with twice the demand.
    is_peak_planned: bool  # The shelf is doubled for it from the evening before.
    refill_failure: float


PUBLISHED_SHELVES = (
    Shelf(0.15, 0.025, True, 0.05),
    Shelf(0.15, 0.05, False, 0.025),
    Shelf(0.4, 0.025, True, 0.05),
)


def run_shelf(shelf: Shelf, runs: int = 2500, seed: int = 0) -> dict[str, float]:
    """The share of days with a stockout, and each rule's limit, detections and wrong flags."""
    sales, is_out = _trade(shelf, runs, np.random.default_rng(seed))
    median = np.median(sales, axis=0)
    limits = {
        "mean": sales.mean(axis=0) - 2 * sales.std(axis=0, ddof=1),
        "median": median - 2 * 1.4826 * np.median(abs(sales - median), axis=0),
    }
    result = {"days_out": float(is_out.mean())}
    for rule, limit in limits.items():
        is_flagged = sales < limit
        result[f"{rule}_limit_qty"] = float(limit.mean())
        result[f"{rule}_detected"] = _mean_share(is_flagged, among=is_out)
        result[f"{rule}_wrong_flags"] = _mean_share(~is_out, among=is_flagged)
    return result


def _trade(shelf: Shelf, runs: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Day by run: sales, and whether any were lost."""
    deviation = MEAN_DEMAND * shelf.variation
    is_peak = rng.random((DAYS + 1, runs)) < shelf.peak_chance
    daily = rng.normal(MEAN_DEMAND, deviation, is_peak.shape).clip(0) * (1 + is_peak)
    # The shelf is refilled twice a day, so two of the four periods draw on each fill.
    half_day = 2 * np.floor(daily[:DAYS] / 4)
    capacity = np.ceil((MEAN_DEMAND + 1.645 * deviation) / 2) * (1 + (is_peak & shelf.is_peak_planned))
    stock, sales = capacity[0], np.zeros((DAYS, runs))
    for day in range(DAYS):
        for refill_to in capacity[day : day + 2]:
            sold = np.minimum(stock, half_day[day])
            sales[day] += sold
            stock = np.where(rng.random(runs) < shelf.refill_failure, stock - sold, refill_to)
    return sales, sales < 2 * half_day


def _mean_share(holds: np.ndarray, among: np.ndarray) -> float:
    """The share of `among` days on which `holds`, averaged over the runs that have such days."""
    has_any = among.any(axis=0)
    shares = (holds & among).sum(axis=0)[has_any] / among.sum(axis=0)[has_any]
    return float(shares.mean()) if len(shares) else np.nan
