"""Blends or chooses among methods by how they did in a rolling-origin trial."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.forecasting.history import History
from pipeline.forecasting.methods.by_name import FALLBACK, METHODS
from pipeline.forecasting.methods.pooled import best_mix
from pipeline.forecasting.rolling import Trial, recent_trial

# The methods that `auto` blends, the fallback first, with their weights before any evidence. Chosen: the
# learner leads, as it builds on `pooled`, and a trend has to earn its weight in the trial.
BLENDED = {"pooled": 0.4, "lightgbm": 0.6, "pooled_trend": 0.0}
# The starting weights are worth this many forecasts, plus this share of those in the trial. Chosen: errors of
# one week are alike across series, so a trial holds less evidence than its size suggests.
BLEND_PRIOR_FORECASTS = 5.0
BLEND_PRIOR_SHARE = 0.02
# Chosen, so that a series that was forecast almost exactly cannot settle the weights alone.
MIN_RMSSE = 0.1
# The methods among which `best_per_series` chooses, the fallback first.
CONTENDERS = ("pooled", "lightgbm", "pooled_trend", "planner", "naive", "moving_average", "sba", "tsb")
# Published (Ganem 2020): those among which `best_of_five` chooses. A tie goes to the earlier, so the study's
# benchmark comes first.
PUBLISHED_CONTENDERS = ("naive", "holt_winters", "lightgbm", "network", "planner")
# Chosen to bound the time of a trial, with an origin for each month of a year.
TRIAL_ORIGINS = 12
TRIAL_SERIES = 2000
# Chosen: these take a good part of a second for some series, so their trial is smaller.
SLOW_METHODS = ("ets", "holt_winters", "arima", "best_of_five")
SLOW_TRIAL_ORIGINS = 3
SLOW_TRIAL_SERIES = 100


@dataclass(frozen=True)
class Selection:
    predict: Callable[[History], tuple[np.ndarray, np.ndarray]]  # The means, and each series' method.
    trial: Trial
    trial_forecasts: np.ndarray


def select(history: History, name: str) -> Selection:
    if name == "auto":
        return _blend(history)
    if name == "best_per_series":
        return _best_per_series(history)
    if name == "best_of_five":
        return _best_of_five(history)
    return _single(history, name)


def _or_else(means: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(means), means, fallback).clip(0)


def _forecasts_by_method(trial: Trial, names: tuple[str, ...]) -> np.ndarray:
    """The trial's forecasts by each method on a last axis. The first must be the fallback."""
    forecasts = np.stack([trial.forecasts(METHODS[name]) for name in names], axis=-1)
    return _or_else(forecasts, forecasts[..., :1])


def _single(history: History, name: str) -> Selection:
    """The named method, with the fallback wherever it has no answer."""
    if name in SLOW_METHODS:
        trial = recent_trial(history, SLOW_TRIAL_ORIGINS, SLOW_TRIAL_SERIES)
    else:
        trial = recent_trial(history, TRIAL_ORIGINS, TRIAL_SERIES)
    names = (FALLBACK,) if name == FALLBACK else (FALLBACK, name)
    predictors = {method: METHODS[method](history) for method in names}

    def predict(history: History) -> tuple[np.ndarray, np.ndarray]:
        means = {method: predictor(history) for method, predictor in predictors.items()}
        has_answer = np.isfinite(means[name]).any(axis=1)
        return _or_else(means[name], means[FALLBACK]), np.where(has_answer, name, FALLBACK)

    return Selection(predict, trial, _forecasts_by_method(trial, names)[..., names.index(name)])


def _weigh(trial: Trial, candidates: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """The weights that minimise the trial's RMSSE, by least squares reweighted once."""
    errors = np.stack([trial.scaled_errors(means) for means in np.moveaxis(candidates, -1, 0)], axis=-1)
    is_judged = np.isfinite(errors).all(axis=-1)
    errors = np.where(is_judged[..., None], errors, 0)
    rmsse = np.sqrt(((errors @ usual) ** 2).sum(axis=2) / is_judged.sum(axis=2).clip(1))
    errors = (errors / np.sqrt(np.maximum(rmsse, MIN_RMSSE))[..., None, None])[is_judged]
    return best_mix(errors, usual, BLEND_PRIOR_FORECASTS + BLEND_PRIOR_SHARE * len(errors))


def _blend(history: History) -> Selection:
    """One set of weights for the chain. The planner then gets what weight past plans have earned."""
    trial = recent_trial(history, TRIAL_ORIGINS, TRIAL_SERIES)
    candidates = _forecasts_by_method(trial, tuple(BLENDED))
    weights = _weigh(trial, candidates, np.array(list(BLENDED.values())))
    trial_blend = candidates @ weights
    trial_plan = trial.forecasts(METHODS["planner"])
    _, plan_weight = _weigh(trial, np.stack([trial_blend, trial_plan], axis=-1), usual=np.array([1.0, 0.0]))
    predictors = {name: METHODS[name](history) for name in BLENDED}
    predict_plan = METHODS["planner"](history)

    def with_plan(means: np.ndarray, planned: np.ndarray) -> np.ndarray:
        return means + plan_weight * (_or_else(planned, means) - means)

    def predict(history: History) -> tuple[np.ndarray, np.ndarray]:
        means = {name: predictor(history) for name, predictor in predictors.items()}
        blended = _or_else(np.stack(list(means.values()), axis=-1), means[FALLBACK][..., None]) @ weights
        return with_plan(blended, predict_plan(history)), np.full(len(blended), "auto")

    return Selection(predict, trial, with_plan(trial_blend, trial_plan))


def _best_per_series(history: History) -> Selection:
    """Each series keeps the method with its own least squared error."""
    trial = recent_trial(history, TRIAL_ORIGINS, history.demand.n_series)
    candidates = _forecasts_by_method(trial, CONTENDERS)
    winners = _squared_errors(trial, candidates).sum(axis=(0, 2)).argmin(axis=1)
    fallback = CONTENDERS.index(FALLBACK)
    known = pd.MultiIndex.from_frame(history.demand.items[["store", "sku"]])
    predictors = [METHODS[name](history) for name in CONTENDERS]

    def predict(history: History) -> tuple[np.ndarray, np.ndarray]:
        rows = known.get_indexer(pd.MultiIndex.from_frame(history.demand.items[["store", "sku"]]))
        means = np.stack([predictor(history) for predictor in predictors])
        series = np.arange(len(rows))
        chosen = np.where(rows >= 0, winners[rows], fallback)
        has_answer = np.isfinite(means[chosen, series]).any(axis=1)
        chosen = np.where(has_answer, chosen, fallback)
        return _or_else(means[chosen, series], means[fallback]), np.array(CONTENDERS)[chosen]

    # A winner's own errors flatter it, so the limits come from the method that it had to beat.
    return Selection(predict, trial, candidates[..., fallback])


def _best_of_five(history: History) -> Selection:
    """Each series ranks the study's candidates by its own squared error, and takes the first that answers.

    In the trial a missing forecast counts as the naive one, so that no candidate wins with another's work.
    """
    trial = recent_trial(history, SLOW_TRIAL_ORIGINS, history.demand.n_series)
    candidates = np.nan_to_num(_forecasts_by_method(trial, PUBLISHED_CONTENDERS))
    errors = _squared_errors(trial, candidates).sum(axis=2)  # Origin by series by candidate.
    ranking = errors.sum(axis=0).argsort(axis=1, kind="stable")
    known = pd.MultiIndex.from_frame(history.demand.items[["store", "sku"]])
    names = np.array([*PUBLISHED_CONTENDERS, FALLBACK])
    predictors = [METHODS[name](history) for name in names]

    def predict(history: History) -> tuple[np.ndarray, np.ndarray]:
        rows = known.get_indexer(pd.MultiIndex.from_frame(history.demand.items[["store", "sku"]]))
        order = np.tile(np.arange(len(names)), (len(rows), 1))  # The fallback stays last.
        order[rows >= 0, :-1] = ranking[rows[rows >= 0]]
        means = np.stack([predictor(history) for predictor in predictors], axis=-1)
        ranked = np.take_along_axis(means, order[:, None, :], axis=-1)
        place = np.isfinite(ranked).argmax(axis=-1)  # Series by step ahead.
        winners = order[np.arange(len(rows)), place.min(axis=1)]
        return np.take_along_axis(ranked, place[..., None], axis=-1)[..., 0].clip(0), names[winners]

    # A winner's own errors flatter it, so the limits come from each origin's forecast by the others' winner.
    by_other_origins = (errors.sum(axis=0) - errors).argmin(axis=-1)
    held_out = np.take_along_axis(candidates, by_other_origins[..., None, None], axis=-1)[..., 0]
    return Selection(predict, trial, held_out)


def _squared_errors(trial: Trial, candidates: np.ndarray) -> np.ndarray:
    """In the shape of `candidates`, and zero where there is nothing to judge by."""
    judged_sales = np.where(trial.exposure > 0, trial.sales, 0)
    return (candidates * trial.exposure[..., None] - judged_sales[..., None]) ** 2
