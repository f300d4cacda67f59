"""One day of a hidden Markov model of the shelf, given how its item sells.

Each trading hour goes: an empty shelf may be refilled, customers come, a stocked shelf may run out. The model
sees only whether an hour sold, so one customer's large basket proves no more than a small one. Arrays have a
row per item and a column per trading hour.
"""

from math import exp
from typing import NamedTuple

import numpy as np

from pipeline.compiling import compiled

# A day may be quiet or busy for one item alone. Chosen: each kind of day has twice the demand of the one
# before, which spares all but one exponential.
DAY_FACTORS = np.array([0.25, 0.5, 1.0, 2.0, 4.0])
# Fitted as in habits.py: an empty shelf still sells this often, against a stocked one. A unit turns up in a
# trolley.
STRAY_SALES = 0.07


class Odds(NamedTuple):
    """What is believed before the day's sales are seen."""

    visits: np.ndarray  # Customers expected for the item.
    run_out: np.ndarray  # The chance that a stocked shelf is empty by the hour's end.
    refill: np.ndarray  # The chance that an empty one is refilled at the hour's start.
    opens_empty: np.ndarray  # Per item.
    day_chances: np.ndarray  # Per item and kind of day.


class Hindsight(NamedTuple):
    """The same, once they are."""

    empty: np.ndarray  # The chance that the shelf was empty throughout the hour.
    ran_out: np.ndarray
    refilled: np.ndarray
    opened_empty: np.ndarray  # This and the rest are per item.
    closed_empty: np.ndarray
    day_chances: np.ndarray
    likelihood: np.ndarray

    @property
    def day_factor(self) -> np.ndarray:
        return (self.day_chances * DAY_FACTORS).sum(axis=1)


def look_back(sold: np.ndarray, odds: Odds) -> Hindsight:
    return Hindsight(*_smooth(sold, *odds))


def silent_day_chances(visits: np.ndarray, day_chances: np.ndarray) -> np.ndarray:
    """By item and kind of day: that it is such a day, and that a stocked shelf sells nothing in it."""
    return np.exp(-visits[:, None] * DAY_FACTORS) * day_chances


@compiled
def count_empty_hours(
    sold: np.ndarray,
    is_counted: np.ndarray,
    visits: np.ndarray,
    run_out: np.ndarray,
    refill: np.ndarray,
    opens_empty: np.ndarray,
    day_chances: np.ndarray,
) -> np.ndarray:
    """Chances by item, state at closing (stocked, then empty), and how many counted hours were empty."""
    n_items, n_hours = sold.shape
    chances = np.zeros((n_items, 2, n_hours + 1))
    stocked, empty = np.empty(n_hours + 1), np.empty(n_hours + 1)
    seen = np.empty((len(DAY_FACTORS), n_hours))
    for item in range(n_items):
        _chances_if_stocked(sold[item], visits[item], seen)
        for kind, chance in enumerate(day_chances[item]):
            stocked[:], empty[:] = 0.0, 0.0
            stocked[0], empty[0] = chance * (1 - opens_empty[item]), chance * opens_empty[item]
            for hour in range(n_hours):
                if_empty = _chance_if_empty(sold[item, hour], seen[kind, hour])
                for count in range(hour, -1, -1):
                    served = (stocked[count] + empty[count] * refill[item, hour]) * seen[kind, hour]
                    unserved = empty[count] * (1 - refill[item, hour]) * if_empty
                    stocked[count] = served * (1 - run_out[item, hour])
                    empty[count] = served * run_out[item, hour]
                    empty[count + is_counted[item, hour]] += unserved
            chances[item, 0] += stocked
            chances[item, 1] += empty
        chances[item] /= chances[item].sum()
    return chances


@compiled
def worst_silence(sold: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """Two rows: the first column of each item's run of silent hours that lost most, and the one after it."""
    edges = np.zeros((2, len(sold)), np.int64)
    for item in range(len(sold)):
        most, so_far, first = 0.0, 0.0, 0
        for hour in range(sold.shape[1]):
            if sold[item, hour]:
                so_far, first = 0.0, hour + 1
                continue
            so_far += lost[item, hour]
            if so_far >= most:
                most, edges[0, item], edges[1, item] = so_far, first, hour + 1
    return edges


@compiled
def _smooth(
    sold: np.ndarray,
    visits: np.ndarray,
    run_out: np.ndarray,
    refill: np.ndarray,
    opens_empty: np.ndarray,
    day_chances: np.ndarray,
) -> tuple:
    """Forward-backward for each kind of day. A day is too short for its chances to underflow."""
    n_items, n_hours = sold.shape
    was_empty, ran_out, refilled = np.zeros(sold.shape), np.zeros(sold.shape), np.zeros(sold.shape)
    opened_empty, closed_empty = np.zeros(n_items), np.zeros(n_items)
    kinds, likelihood = np.zeros(day_chances.shape), np.zeros(n_items)
    seen = np.empty((len(DAY_FACTORS), n_hours))
    stocked_before, empty_before = np.empty(n_hours), np.empty(n_hours)
    for item in range(n_items):
        _chances_if_stocked(sold[item], visits[item], seen)
        for kind, chance in enumerate(day_chances[item]):
            stocked, empty = chance * (1 - opens_empty[item]), chance * opens_empty[item]
            for hour in range(n_hours):
                stocked_before[hour], empty_before[hour] = stocked, empty
                if_empty = _chance_if_empty(sold[item, hour], seen[kind, hour])
                served = (stocked + empty * refill[item, hour]) * seen[kind, hour]
                empty = empty * (1 - refill[item, hour]) * if_empty + served * run_out[item, hour]
                stocked = served * (1 - run_out[item, hour])
            likelihood[item] += stocked + empty
            kinds[item, kind] = stocked + empty
            closed_empty[item] += empty
            # The likelihood of the later hours, given a stocked or an empty shelf at this one's end.
            after_stocked = after_empty = 1.0
            for hour in range(n_hours - 1, -1, -1):
                if_empty = _chance_if_empty(sold[item, hour], seen[kind, hour])
                if_runs_out = seen[kind, hour] * run_out[item, hour] * after_empty
                if_served = seen[kind, hour] * (1 - run_out[item, hour]) * after_stocked + if_runs_out
                if_unserved = (1 - refill[item, hour]) * if_empty * after_empty
                ran_out[item, hour] += (
                    stocked_before[hour] + empty_before[hour] * refill[item, hour]
                ) * if_runs_out
                refilled[item, hour] += empty_before[hour] * refill[item, hour] * if_served
                was_empty[item, hour] += empty_before[hour] * if_unserved
                after_stocked, after_empty = if_served, refill[item, hour] * if_served + if_unserved
            opened_empty[item] += chance * opens_empty[item] * after_empty
    by_item = likelihood.reshape(n_items, 1)
    return (
        was_empty / by_item,
        ran_out / by_item,
        refilled / by_item,
        opened_empty / likelihood,
        closed_empty / likelihood,
        kinds / by_item,
        likelihood,
    )


@compiled
def _chances_if_stocked(sold: np.ndarray, visits: np.ndarray, seen: np.ndarray) -> None:
    """Fills `seen` with the chance of what each hour did, on each kind of day."""
    for hour in range(len(sold)):
        silent = exp(-visits[hour] * DAY_FACTORS[0])
        for kind in range(len(DAY_FACTORS)):
            seen[kind, hour] = 1 - silent if sold[hour] else silent
            silent *= silent


@compiled
def _chance_if_empty(sold: bool, if_stocked: float) -> float:
    return STRAY_SALES * if_stocked if sold else 1 - STRAY_SALES * (1 - if_stocked)
