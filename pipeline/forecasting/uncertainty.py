"""How far demand strays from a forecast, learned from the errors of a rolling-origin trial."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from pipeline.forecasting.distribution import Distribution
from pipeline.forecasting.history import HALF_LIVES, History
from pipeline.forecasting.rolling import Trial
from pipeline.forecasting.smoothing import decayed, ratio, spread_sample

# Until a series shows otherwise, its variance is its unit times its mean plus this share of its mean squared.
USUAL_SQUARED_NOISE = 0.1
USUAL_NOISE_PERIODS = 3.0
# The logarithms of both variances are linear in the terms of `_terms`. These are the coefficients before
# any evidence: noise first, then the level's error.
USUAL_COEFFICIENTS = np.array(
    [
        [-0.7, 0.3, 0.0, 0.0, 0.0, 0.0, 0.0],
        [-2.5, 0.7, 0.3, 0.5, 0.0, 0.0, 0.0],
    ]
)
COEFFICIENT_PRIOR_WEIGHT = 10.0
# No variance is more than about twenty times what the series has shown.
MAX_LOG_MULTIPLE = 3.0
MAX_FITTED_FORECASTS = 4000
# Totals over these first few periods tell lasting errors from passing ones.
FITTED_TOTALS = (3, 6)
# A sale less likely than this, by its series' own record, counts in the fit as only that unlikely.
SPIKE_CHANCE = 1e-6
# Weighed goods are judged as counts of this share of their usual noise.
WEIGHED_GRAIN = 0.05


class Record(NamedTuple):
    """Per series, what its past says about how far it strays."""

    usual: np.ndarray  # Its level over the last few months.
    noise: np.ndarray  # Squared one-step errors, summed with a long memory.
    sold: np.ndarray  # Sales, summed likewise.
    seen: np.ndarray  # Exposure, summed likewise.
    recent_noise: np.ndarray  # With a short memory.
    recent_sold: np.ndarray
    wander: np.ndarray  # The mean squared gap between a quick level and a steady one.
    is_whole: np.ndarray


class _Terms(NamedTuple):
    """Series by step ahead."""

    mean: np.ndarray
    unit: np.ndarray
    base: np.ndarray  # The variance that the series' own record suggests.
    unseen: np.ndarray  # The level's variance that is due to a short record.
    terms: np.ndarray

    def variances(self, coefficients: np.ndarray) -> np.ndarray:
        return self.base * np.exp(np.moveaxis(self.terms @ coefficients.T, -1, 0).clip(-12, MAX_LOG_MULTIPLE))


def record_of(history: History) -> Record:
    demand = history.demand
    slow, steady, medium, fast, _ = HALF_LIVES[demand.period]
    sales, exposure = demand.sales, history.seasonal_exposure

    def lately(grid: np.ndarray, half_life: float) -> np.ndarray:
        return grid @ 0.5 ** (np.arange(demand.n_periods)[::-1] / half_life)

    def level(half_life: float) -> np.ndarray:
        return ratio(decayed(sales, half_life), decayed(exposure, half_life))

    expected = level(medium)[:, :-1] * exposure[:, 1:]
    errors = np.pad((sales[:, 1:] - expected) ** 2 * (expected > 0), ((0, 0), (1, 0)))
    return Record(
        usual=level(steady)[:, -1],
        noise=lately(errors, slow),
        sold=lately(sales, slow),
        seen=lately(demand.exposure, slow),
        recent_noise=lately(errors, medium),
        recent_sold=lately(sales, medium),
        wander=lately((level(fast) - level(steady)) ** 2 * exposure, slow) / (lately(exposure, slow) + 1),
        is_whole=demand.items["is_whole"].to_numpy(bool),
    )


def spreads(record: Record, mean: np.ndarray, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The standard deviations of the noise and of the level's error."""
    terms = _terms(record, mean)
    noise, level = terms.variances(coefficients)
    return np.sqrt(terms.unit * mean + noise), np.sqrt(terms.unseen + level)


def _terms(record: Record, mean: np.ndarray) -> _Terms:
    past = Record(*(values[:, None] for values in record))
    usual = np.maximum(past.usual, 0.2 * mean.mean(axis=1, keepdims=True)) + 1e-9
    prior = np.where(past.is_whole, 1, np.minimum(usual, 1)) + USUAL_SQUARED_NOISE * usual
    weight = USUAL_NOISE_PERIODS * usual
    dispersion = (past.noise + weight * prior) / (past.sold + weight)
    recent = (past.recent_noise + usual * dispersion) / (past.recent_sold + usual)
    terms = [
        np.ones(1),
        np.log((mean + 1e-9) / usual).clip(-2, 1.5),  # How unusual a period is forecast to be.
        np.log(usual / dispersion).clip(-4, 4),  # How clear the level stands above the noise.
        np.log(np.arange(1, mean.shape[1] + 1)),
        np.log(recent / dispersion),
        np.log(past.wander / (usual * dispersion) + 0.05) + 2,
        past.is_whole / np.maximum(dispersion, 1) - 0.5,  # How much of the noise the Poisson explains.
    ]
    unit = np.where(past.is_whole, 1, WEIGHED_GRAIN * dispersion)
    base = dispersion * mean
    return _Terms(mean, unit, base, base / (past.seen + 1), np.stack(np.broadcast_arrays(*terms), axis=-1))


def fit_spreads(trial: Trial, tried: np.ndarray) -> np.ndarray:
    """The coefficients under which the trial's single periods and first totals are likeliest."""
    is_judged = (trial.exposure > 0) & (tried > 1e-6)
    cases = np.flatnonzero(is_judged.any(axis=2))
    if not len(cases):
        return USUAL_COEFFICIENTS
    cases = cases[spread_sample(len(cases), MAX_FITTED_FORECASTS)]
    records = zip(*map(record_of, trial.histories), strict=True)
    record = Record(*(np.concatenate(values)[cases] for values in records))
    at = _terms(record, tried.reshape(-1, tried.shape[2])[cases])
    steps = np.arange(tried.shape[2])
    sums = np.column_stack([np.eye(len(steps)), *(steps < length for length in FITTED_TOTALS)])
    seen, sales = (
        (grid * is_judged).reshape(-1, len(steps))[cases] for grid in (trial.exposure, trial.sales)
    )
    mean, sold = (seen * at.mean) @ sums, _without_spikes(sales, seen, at, record.is_whole) @ sums
    counts = mean > 0
    unit = np.broadcast_to(at.unit, mean.shape)[counts]

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        coefficients = flat.reshape(USUAL_COEFFICIENTS.shape)
        noise, level = at.variances(coefficients)
        level_sd = np.sqrt(at.unseen + level) + 1e-12
        lasting = (seen * level_sd) @ sums
        excess = ((seen * noise) @ sums + lasting**2)[counts] / unit**2
        slope = np.zeros(mean.shape)
        surprise, slope[counts] = _surprise(sold[counts] / unit, mean[counts] / unit, excess)
        slope[counts] /= unit**2
        by_variance = np.stack([slope @ sums.T * noise, (slope * lasting) @ sums.T * level / level_sd]) * seen
        away = coefficients - USUAL_COEFFICIENTS
        gradient = np.tensordot(by_variance, at.terms, 2) + 2 * COEFFICIENT_PRIOR_WEIGHT * away
        return (surprise + COEFFICIENT_PRIOR_WEIGHT * (away**2).sum()) / len(unit), gradient.ravel() / len(
            unit
        )

    fitted = optimize.minimize(
        loss, USUAL_COEFFICIENTS.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 30}
    )
    return fitted.x.reshape(USUAL_COEFFICIENTS.shape)


def _without_spikes(sales: np.ndarray, seen: np.ndarray, at: _Terms, is_whole: np.ndarray) -> np.ndarray:
    """Sales cut to what their series could plausibly have sold, or one bulk sale would widen every limit."""
    variance = at.unit * at.mean + at.unseen + at.variances(USUAL_COEFFICIENTS).sum(axis=0)
    law = Distribution(seen * at.mean, seen * variance, is_whole[:, None])
    return np.minimum(sales, law.quantile(1 - SPIKE_CHANCE))


def _surprise(count: np.ndarray, mean: np.ndarray, excess: np.ndarray) -> tuple[float, np.ndarray]:
    """The negative binomial's negative log-likelihood, and its slope in the variance beyond the Poisson's."""
    shape = mean**2 / excess
    log_share = -np.log1p(mean / shape)
    likelihood = (
        special.gammaln(count + shape)
        - special.gammaln(shape)
        - special.gammaln(count + 1)
        + shape * log_share
        + count * np.log(mean / (mean + shape))
    )
    slope = (
        special.digamma(count + shape) - special.digamma(shape) + log_share + (mean - count) / (mean + shape)
    )
    return -likelihood.sum(), slope * shape / excess
