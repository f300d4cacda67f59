"""From the chain's demand to its forecast."""

from dataclasses import dataclass

import numpy as np

from pipeline.forecasting.borrowing import borrow
from pipeline.forecasting.demand import Demand
from pipeline.forecasting.forecast import Forecast
from pipeline.forecasting.history import History, history_of
from pipeline.forecasting.methods import check_method
from pipeline.forecasting.periods import period_starts
from pipeline.forecasting.selection import Selection, select
from pipeline.forecasting.uncertainty import fit_spreads, spreads
from pipeline.settings.forecasting import ForecastSettings


@dataclass(frozen=True)
class Forecaster:
    """A fitted method. It also serves the same chain at later origins, which is much quicker than refitting."""

    settings: ForecastSettings
    selection: Selection
    spread_coefficients: np.ndarray

    def forecast(self, demand: Demand) -> Forecast:
        return self.forecast_history(history_of(demand, self.settings))

    def forecast_history(self, history: History) -> Forecast:
        demand = history.demand
        own, method = self.selection.predict(history)
        mean, basis = borrow(demand, own)
        # A planner's figure stands as given: it already allows for the item's novelty and the store's calendar.
        is_planned, is_active = method == "planner", demand.items["is_active"].to_numpy(bool)
        mean = np.where(is_planned[:, None], own, mean) * is_active[:, None]
        basis = np.select([~is_active, is_planned], ["inactive", "planner"], basis)
        weights = demand.day_weights(history.ahead)
        starts = period_starts(demand.origin, demand.period, 0, history.ahead)
        open_share = np.add.reduceat(weights, (starts - starts[0]).astype(int), axis=1, dtype=float).round(5)
        open_share[is_planned] = 1
        noise_sd, level_sd = spreads(history, mean, self.spread_coefficients)
        return Forecast(
            demand.items[["store", "sku"]].assign(method=method, basis=basis),
            demand.period,
            demand.origin,
            mean * open_share,
            noise_sd * np.sqrt(open_share),
            level_sd * open_share,
            demand.items["is_whole"].to_numpy(bool),
            weights,
        )


def fit(demand: Demand, settings: ForecastSettings) -> Forecaster:
    return fit_history(history_of(demand, settings), settings)


def fit_history(history: History, settings: ForecastSettings) -> Forecaster:
    check_method(settings.forecast_method)
    selection = select(history, settings.forecast_method)
    return Forecaster(settings, selection, fit_spreads(selection.trial, selection.tried))


def make_forecast(demand: Demand, settings: ForecastSettings) -> Forecast:
    """Forecast every series by the method that the settings name."""
    history = history_of(demand, settings)
    return fit_history(history, settings).forecast_history(history)
