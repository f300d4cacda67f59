"""Ranks methods by forecasting the past, each time from only what was known by then."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.evaluation.forecast_errors import residual_tests, series_scores
from pipeline.forecasting.classes import classify
from pipeline.forecasting.demand import Demand
from pipeline.forecasting.distribution import Distribution
from pipeline.forecasting.engine import fit
from pipeline.forecasting.forecast import Forecast
from pipeline.forecasting.history import History
from pipeline.forecasting.methods.selection import SLOW_METHODS, SLOW_TRIAL_SERIES, Selection
from pipeline.forecasting.rolling import trial_at
from pipeline.language import tr
from pipeline.settings.forecasting import ForecastSettings

# Published (de Almeida and Martins 2020): the periods ahead that are scored. The full horizon is scored too.
HORIZONS = (1, 3, 6)
# Chosen: fewer periods than this leave a method nothing to learn from.
MIN_HISTORY_PERIODS = 4
# Chosen to bound the time of the residual tests, in which each error costs a forecast.
MAX_RESIDUALS = 16
# The pattern under which every series is counted.
ALL = "all"


@dataclass(frozen=True)
class Backtest:
    scores: pd.DataFrame  # The rows of `backtest_score`.
    residuals: pd.DataFrame  # The rows of `backtest_residual`.
    horizon_residuals: pd.DataFrame  # The rows of `backtest_horizon_residual`.


def backtest_origins(n_periods: int, ahead: int, count: int) -> list[int]:
    """Up to `count` numbers of known periods, a horizon apart, leaving half the history to learn from."""
    earliest = max(n_periods // 2, MIN_HISTORY_PERIODS)
    if earliest >= n_periods:
        raise InputError(
            tr(
                "A backtest needs over {least} periods of history, not {periods}.",
                least=MIN_HISTORY_PERIODS,
                periods=n_periods,
            )
        )
    latest = max(n_periods - ahead, earliest)
    first = max(latest - ahead * (count - 1), earliest)
    return np.unique(np.linspace(latest, first, count).round().astype(int)).tolist()


def backtest(
    demand: Demand, settings: ForecastSettings, methods: Iterable[str], origins: list[int]
) -> Backtest:
    """Each method is refitted at each origin, and judged on the periods in which the shelf was stocked."""
    # An item that is inactive now was not when it sold, and must not be forecast as zero then.
    was_active = demand.items["is_active"] | demand.sales.any(axis=1)
    history = History(
        replace(demand, items=demand.items.assign(is_active=was_active)), settings.forecast_periods
    )
    trial = trial_at(history, origins)
    patterns = classify(trial.histories[0])["pattern"]
    horizons = sorted({min(horizon, history.ahead) for horizon in (*HORIZONS, history.ahead)})
    scores, tests = [], []
    for method in methods:
        chosen = settings.model_copy(update={"forecast_method": method})
        for past, sales, exposure in zip(trial.histories, trial.sales, trial.exposure, strict=True):
            forecaster = fit(past.demand, chosen)
            law = sales_law(forecaster.forecast(past.demand), exposure)
            for horizon in horizons:
                scores.append(
                    series_scores(past, law, sales, exposure, horizon).assign(method=method, horizon=horizon)
                )
            if past is trial.histories[0]:
                tests.append(
                    _test_errors(history, forecaster.selection, method, origins[0]).assign(method=method)
                )
    by_series = pd.concat(scores)
    if by_series.empty:
        raise InputError(
            tr("No series has both a varying history and later periods in stock to be judged on.")
        )
    summary = _summarise(_with_patterns(by_series, patterns)).assign(origins=len(origins))
    tested = _with_patterns(pd.concat(tests), patterns).groupby(["method", "pattern", "horizon"])
    residuals = tested.mean().assign(series=tested["row"].size()).drop(columns="row").reset_index()
    one_step = residuals[residuals["horizon"] == 1].drop(columns="horizon").reset_index(drop=True)
    return Backtest(summary, one_step, residuals)


def sales_law(forecast: Forecast, exposure: np.ndarray) -> Distribution:
    """The forecast of what can sell in periods that are partly closed or out of stock."""
    variance = forecast.noise_sd**2 * exposure + (forecast.level_sd * exposure) ** 2
    return Distribution(forecast.mean * exposure, variance, forecast.is_whole[:, None])


def _test_errors(history: History, selection: Selection, method: str, first: int) -> pd.DataFrame:
    """The tests of each series and horizon, on forecasts that are made period by period from `first` on."""
    demand = history.demand
    rows = demand.blocks(SLOW_TRIAL_SERIES if method in SLOW_METHODS else demand.n_series)[0]
    origins = list(range(first, demand.n_periods))[:MAX_RESIDUALS]
    if len(rows) < demand.n_series:
        history = History(demand.take(rows), history.ahead)
    trial = trial_at(history, origins)
    forecasts = []
    for past in trial.histories:
        means, _ = selection.predict(past)
        forecasts.append(means)
    errors = trial.scaled_errors(np.stack(forecasts))
    tests = []
    for horizon in range(1, history.ahead + 1):
        has_happened = np.array(origins) + horizon <= demand.n_periods
        found = residual_tests(errors[has_happened, :, horizon - 1].T)
        tests.append(found.set_axis(rows[found.index.to_numpy(int)]).assign(horizon=horizon))
    return pd.concat(tests)


def _with_patterns(rows: pd.DataFrame, patterns: pd.Series) -> pd.DataFrame:
    """Each row twice: under its series' pattern and under `all`."""
    rows = rows.rename_axis("row").reset_index()
    return pd.concat([rows.assign(pattern=ALL), rows.assign(pattern=rows["row"].map(patterns))])


def _summarise(by_series: pd.DataFrame) -> pd.DataFrame:
    groups = by_series.groupby(["pattern", "horizon", "method"])
    means = groups.mean()
    forecast, sold = means.pop("forecast_qty"), means.pop("sales_qty")
    summary = means.drop(columns="row").assign(
        series=groups["row"].nunique(),
        bias=forecast / sold.where(sold > 0) - 1,
        rmsse_rank=means["rmsse"].groupby(["pattern", "horizon"]).rank(method="min").astype(int),
    )
    return summary.reset_index().sort_values(["pattern", "horizon", "rmsse_rank"], ignore_index=True)
