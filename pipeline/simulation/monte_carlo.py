"""Stürmer and Anzanello's Monte Carlo shelf, which tests the two published limits for partial stockouts."""

from dataclasses import dataclass

import numpy as np

# Published (Stürmer and Anzanello, UFRGS): the days of a run, the mean demand of a day and its factor on a
# peak day, and the deviations of demand that a day's two fills hold above the mean.
DAYS, MEAN_DEMAND, PEAK_FACTOR, SAFETY_DEVIATIONS = 181, 40, 2, 1.645
# Published there too: the deviations by which a limit lies below the centre, and the factor that makes a
# median absolute deviation a Normal's standard one.
LIMIT_DEVIATIONS, MAD_TO_SIGMA = 2, 1.4826


@dataclass(frozen=True)
class Shelf:
    variation: float  # Daily demand's standard deviation over its mean.
    peak_chance: float  # Of a day with twice the demand.
    is_peak_planned: bool  # The shelf is doubled for it from the evening before.
    refill_failure: float


PUBLISHED_SHELVES = (
    Shelf(variation=0.15, peak_chance=0.025, is_peak_planned=True, refill_failure=0.05),
    Shelf(variation=0.15, peak_chance=0.05, is_peak_planned=False, refill_failure=0.025),
    Shelf(variation=0.4, peak_chance=0.025, is_peak_planned=True, refill_failure=0.05),
)
# The study's results in percent, with a value for each of those shelves.
PUBLISHED_PERCENTAGES = {
    "days_out": (11.66, 11.62, 8.0),
    "mean_detected": (6.36, 11.56, 0.53),
    "median_detected": (28.29, 21.73, 0.92),
    "mean_wrong_flags": (11.80, 43.03, 97.5),
    "median_wrong_flags": (48.51, 66.21, 97.88),
    "truly_lost": (3.66, 5.36, 2.59),
    "mean_lost": (0.50, 0.99, 1.60),
    "median_lost": (2.40, 2.69, 2.34),
}


def published_shares(shelf: Shelf) -> dict[str, float]:
    """The study's results under the names that `run_shelf` uses. NaN for a shelf that it did not try."""
    if shelf not in PUBLISHED_SHELVES:
        return dict.fromkeys(PUBLISHED_PERCENTAGES, np.nan)
    place = PUBLISHED_SHELVES.index(shelf)
    return {name: round(values[place] / 100, 4) for name, values in PUBLISHED_PERCENTAGES.items()}


def run_shelf(shelf: Shelf, runs: int = 2500, seed: int = 0) -> dict[str, float]:
    return judge_limits(*_trade(shelf, runs, np.random.default_rng(seed)))


def judge_limits(demand: np.ndarray, sales: np.ndarray) -> dict[str, float]:
    """For days by runs: what was truly lost, and each rule's limit, detections, wrong flags and estimate.

    Losses are shares of demand. A rule takes a flagged day to have lost the mean or median less its sales.
    """
    is_out = sales < demand
    mean, median = sales.mean(axis=0), np.median(sales, axis=0)
    expected = {"mean": mean, "median": median}
    limits = {
        "mean": mean - LIMIT_DEVIATIONS * sales.std(axis=0, ddof=1),
        "median": median - LIMIT_DEVIATIONS * MAD_TO_SIGMA * np.median(abs(sales - median), axis=0),
    }
    result = {"days_out": float(is_out.mean()), "truly_lost": _share_of_demand(demand - sales, demand)}
    for rule, limit in limits.items():
        is_flagged = sales < limit
        result[f"{rule}_limit_qty"] = float(limit.mean())
        result[f"{rule}_detected"] = _mean_share(is_flagged, among=is_out)
        result[f"{rule}_wrong_flags"] = _mean_share(~is_out, among=is_flagged)
        result[f"{rule}_lost"] = _share_of_demand((expected[rule] - sales) * is_flagged, demand)
    return result


def _trade(shelf: Shelf, runs: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Day by run: demand and sales."""
    deviation = MEAN_DEMAND * shelf.variation
    is_peak = rng.random((DAYS + 1, runs)) < shelf.peak_chance
    daily = rng.normal(MEAN_DEMAND, deviation, is_peak.shape).clip(0) * np.where(is_peak, PEAK_FACTOR, 1)
    # The shelf is refilled twice a day, so two of the four periods draw on each fill.
    half_day = 2 * np.floor(daily[:DAYS] / 4)
    usual_capacity = np.ceil((MEAN_DEMAND + SAFETY_DEVIATIONS * deviation) / 2)
    capacity = usual_capacity * np.where(is_peak & shelf.is_peak_planned, PEAK_FACTOR, 1)
    stock, sales = capacity[0], np.zeros((DAYS, runs))
    for day in range(DAYS):
        # The midday refill is to today's capacity, and the evening's to tomorrow's.
        for refill_to in (capacity[day], capacity[day + 1]):
            sold = np.minimum(stock, half_day[day])
            sales[day] += sold
            stock = np.where(rng.random(runs) < shelf.refill_failure, stock - sold, refill_to)
    return 2 * half_day, sales


def _share_of_demand(lost: np.ndarray, demand: np.ndarray) -> float:
    return float(lost.sum() / demand.sum())


def _mean_share(holds: np.ndarray, among: np.ndarray) -> float:
    """The share of `among` days on which `holds`, averaged over the runs that have such days."""
    has_any = among.any(axis=0)
    shares = (holds & among).sum(axis=0)[has_any] / among.sum(axis=0)[has_any]
    return float(shares.mean()) if len(shares) else np.nan
