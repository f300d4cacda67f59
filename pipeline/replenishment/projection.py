"""Stock projected through many futures of demand, in which a sale that finds no stock is lost for good."""

import math
from dataclasses import replace

import numpy as np
from scipy import special
from scipy.stats import qmc

from pipeline.compiling import compiled
from pipeline.forecasting.forecast import Forecast
from pipeline.replenishment.position import Position

# Evenly spread (Sobol) rather than random, so an item's order depends on nothing but its own terms.
# Chosen: a power of two, as Sobol points need, that resolves a chance to about a thousandth.
FUTURES = 1024
# Chosen to bound the table of chances: demand that spreads over more units than this, such as grams, is
# counted in steps instead. So is weighed demand, in this many steps to its variance over its mean.
MAX_TABULATED_SD = 1000
STEPS_PER_DISPERSION = 20
# Chosen to reach well past the rarest future: the table spans this many standard deviations each side of the
# mean, and goes on for a lumpy law's long tail.
TABULATED_SDS = 6
TAIL_LENGTH = 8
# Chosen: weighed demand whose standard deviation is under this share of its mean counts as certain.
CERTAIN_SD_SHARE = 1e-3


def project(
    forecast: Forecast,
    position: Position,
    lead: np.ndarray,
    review: np.ndarray,
    after: int,
    lateness_variance: np.ndarray | float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Series by future: the stock left when today's order arrives, and the least order that then loses no
    sale before the next one can arrive. That need is negative where stock would be left over anyway.
    """
    edges, arrivals = _stretches(position, lead, lead + review)
    noise_only = replace(forecast, level_sd=np.zeros_like(forecast.level_sd))
    mean = np.zeros(arrivals.shape)
    variance = np.zeros(arrivals.shape)
    noise = np.zeros(arrivals.shape)
    lengths = np.diff(edges)
    n_stretches = arrivals.shape[1]
    for stretch in range(n_stretches):
        days, first_day = lengths[:, stretch], after + edges[:, stretch]
        demand = forecast.total(days, first_day)
        mean[:, stretch] = demand.mean
        variance[:, stretch] = demand.variance
        noise[:, stretch] = noise_only.total(days, first_day).variance
    last_stretch = np.arange(len(lead)), (lengths > 0).sum(axis=1) - 1
    variance[last_stretch] += lateness_variance
    noise[last_stretch] += lateness_variance
    # One dimension for the level's error and one for each stretch's noise. Half a step keeps them off zero.
    points = qmc.Sobol(n_stretches + 1, scramble=False).random(FUTURES) + 0.5 / FUTURES
    return _play(
        on_hand=position.expected_on_hand,
        arrivals=arrivals,
        stretches_in_lead=(edges[:, :-1] < lead[:, None]).sum(axis=1),
        stretches=(lengths > 0).sum(axis=1),
        mean=mean,
        variance=variance,
        noise_share=np.divide(noise, variance, out=np.ones_like(noise), where=variance > 0).clip(0, 1),
        is_whole=forecast.is_whole,
        normals=np.ascontiguousarray(special.ndtri(points).T),
    )


def _stretches(position: Position, lead: np.ndarray, horizon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut each series' horizon at every arrival: the days of the cuts, and what arrives at each.

    Between two arrivals only the total of demand matters, not the day on which it comes.
    """
    rows = np.arange(len(lead))
    in_time = position.due_in_days < horizon[position.series]
    # Every series is cut today, at its lead time, and where an open order is due.
    series = np.concatenate([rows, rows, position.series[in_time]])
    days = np.concatenate([np.zeros_like(lead), lead, position.due_in_days[in_time]])
    # As one number each, the cuts can be sorted by series and day, and their repeats dropped.
    span = horizon.max() + 1
    cuts, cut_numbers = np.unique(series * span + days, return_inverse=True)
    cut_of_order = cut_numbers[2 * len(rows) :]
    cut_series, cut_days = np.divmod(cuts, span)
    place_in_series = np.arange(len(cuts)) - np.searchsorted(cut_series, cut_series)
    n_stretches = place_in_series.max() + 1
    # A series with fewer cuts than another ends in stretches of no length.
    edges = np.repeat(horizon[:, None], n_stretches + 1, axis=1)
    edges[cut_series, place_in_series] = cut_days
    arrivals = np.zeros((len(lead), n_stretches))
    arrivals[cut_series, place_in_series] = np.bincount(cut_of_order, position.quantity[in_time], len(cuts))
    return edges, arrivals


@compiled
def _play(
    on_hand: np.ndarray,
    arrivals: np.ndarray,
    stretches_in_lead: np.ndarray,
    stretches: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
    noise_share: np.ndarray,
    is_whole: np.ndarray,
    normals: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    left = np.empty((len(on_hand), FUTURES))
    need = np.full((len(on_hand), FUTURES), -np.inf)
    for row in range(len(on_hand)):
        stock = np.full(FUTURES, on_hand[row])
        for stretch in range(stretches[row]):
            # An error in the level is the same in every stretch of one future; the noise is each one's own.
            share = noise_share[row, stretch]
            luck = math.sqrt(1 - share) * normals[0] + math.sqrt(share) * normals[stretches[row] - stretch]
            stock += arrivals[row, stretch]
            if stretch == stretches_in_lead[row]:
                left[row] = stock
            stock -= _demand(mean[row, stretch], variance[row, stretch], is_whole[row], luck)
            if stretch < stretches_in_lead[row]:
                stock = np.maximum(stock, 0)
            else:
                need[row] = np.maximum(need[row], -stock)
    return left, need


@compiled
def _demand(mean: float, variance: float, is_whole: bool, luck: np.ndarray) -> np.ndarray:
    """The negative binomial's quantiles at standard normal deviates; scipy's take a hundred times as long."""
    if mean <= 1e-9 or (not is_whole and variance <= (CERTAIN_SD_SHARE * mean) ** 2):
        return np.full(len(luck), mean)
    # Counted in small enough steps, the negative binomial becomes the gamma law of weighed goods.
    step = 1.0 if is_whole and variance < MAX_TABULATED_SD**2 else variance / mean / STEPS_PER_DISPERSION
    mean, variance = mean / step, variance / step**2
    dispersion = max(variance / mean, 1 + 1e-6)
    shape = mean / (dispersion - 1)
    sd = math.sqrt(mean * dispersion)
    # The chance of the least count in the table, and then of each count from that of the one before.
    least = int(max(mean - TABULATED_SDS * sd, 0))
    log_ways = math.lgamma(least + shape) - math.lgamma(shape) - math.lgamma(least + 1)
    chance = math.exp(log_ways - shape * math.log(dispersion) + least * math.log(1 - 1 / dispersion))
    chances = np.empty(int(2 * TABULATED_SDS * sd + TAIL_LENGTH * dispersion + TAIL_LENGTH))
    for k in range(len(chances)):
        chances[k] = chance
        chance *= (least + k + shape) / (least + k + 1) * (1 - 1 / dispersion)
    levels = np.array([0.5 * math.erfc(-z / math.sqrt(2)) for z in luck])
    return (least + np.searchsorted(np.cumsum(chances), levels)) * step
