"""Pooled seasonality times a smoothed level."""

import numpy as np
from scipy.optimize import nnls

from pipeline.forecasting.history import HALF_LIVES, History, Predictor
from pipeline.forecasting.smoothing import ratio, spread_sample

# Chosen to bound the time of the fit, while it still sees every season twice.
MAX_FITTED_SERIES = 3000
FITTED_YEARS = 2
# Chosen: a series' levels say too little to fit on until it has been seen for this many periods.
MIN_FITTED_EXPOSURE = 4
# The weights of the levels of HALF_LIVES before any evidence, and the forecasts that this belief is worth.
# Chosen to favour the middle memories, and to yield soon: `fit_mix` refits the weights to each chain.
USUAL_MIX = np.array([0.15, 0.3, 0.35, 0.15, 0.05])
USUAL_MIX_WEIGHT = 20.0
# Series are classed by their level over their noise, since a clear signal deserves a shorter memory.
# Chosen to part series whose level is well under their noise, near it, and well over it.
CLARITY_EDGES = np.array([0.6, 1.5])
# Chosen, so that no trend runs on for ever: each period adds this share of what the one before it added.
TREND_DAMPING = 0.95


def pooled(history: History) -> Predictor:
    """The level mixes several memories, in the proportions that forecast each horizon best in the past."""
    mix = fit_mix(history)

    def predict(history: History) -> np.ndarray:
        demand = history.demand
        levels = history.latest_levels()
        weights = mix[_clarity(levels, history.scale)]
        level = np.einsum("sl,shl->sh", levels, weights)  # By series, horizon and level.
        return level * history.season[:, demand.n_periods :]

    return predict


def pooled_trend(_: History) -> Predictor:
    """Adds a damped trend, read off the gap between a quick level and a slower one (Brown's method)."""

    def predict(history: History) -> np.ndarray:
        demand = history.demand
        memory = HALF_LIVES[demand.period]
        levels = history.latest_levels()
        medium = levels[:, memory.index(memory.medium)]
        fast = levels[:, memory.index(memory.fast)]
        slope = (fast - medium) / (_lag(memory.medium) - _lag(memory.fast))
        periods_of_trend = _lag(memory.fast) + np.cumsum(TREND_DAMPING ** np.arange(history.ahead))
        level = fast[:, None] + np.outer(slope, periods_of_trend)
        return level.clip(0) * history.season[:, demand.n_periods :]

    return predict


def _lag(half_life: float) -> float:
    """The periods by which a smoothed level trails a steady trend."""
    return 1 / (2 ** (1 / half_life) - 1)


def _clarity(levels: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The class of each series, from 0 for the noisiest, by its slowest level over its noise."""
    return np.digitize(ratio(levels[..., 0], scale), CLARITY_EDGES)


def fit_mix(history: History) -> np.ndarray:
    """Class by horizon by half-life. The weights sum to one, so a steady series keeps its level."""
    demand = history.demand
    rows = spread_sample(demand.n_series, MAX_FITTED_SERIES)
    origins = np.arange(max(demand.n_periods - FITTED_YEARS * history.year, 0), demand.n_periods)
    levels, scale = history.levels(rows[:, None], origins), history.scale[rows, None]
    clarity = _clarity(levels, scale)
    is_established = demand.exposure[rows].cumsum(axis=1)[:, origins] >= MIN_FITTED_EXPOSURE
    weight = ratio(1.0 * (is_established & history.is_pooled[rows, None]), scale)
    mix = np.empty((len(CLARITY_EDGES) + 1, history.ahead, len(USUAL_MIX)))
    for step in range(history.ahead):
        targets = origins[step + 1 :]
        known = slice(len(targets))  # The origins whose target has happened.
        forecasts = levels[:, known] * history.seasonal_exposure[rows][:, targets, None]
        errors = (forecasts - demand.sales[rows][:, targets, None]) * weight[:, known, None]
        for number in range(len(mix)):
            mix[number, step] = best_mix(errors[clarity[:, known] == number], USUAL_MIX, USUAL_MIX_WEIGHT)
    return mix


def best_mix(errors: np.ndarray, usual: np.ndarray, usual_weight: float) -> np.ndarray:
    """The convex weights of the columns that give the least squared error, held towards `usual`."""
    away = np.eye(len(usual)) - usual[:, None]
    gram = errors.T.astype(float) @ errors + usual_weight * away.T @ away
    # Minimising w'Gw on the simplex is minimising w'Gw + (sum w - 1)^2 over w >= 0, then rescaling.
    root = np.linalg.cholesky(gram / np.trace(gram) + 1 + 1e-12 * np.eye(len(usual))).T
    weights = nnls(root, np.linalg.solve(root.T, np.ones(len(usual))))[0]
    return weights / weights.sum()
