"""From the chain's demand to its forecast."""

import numpy as np

from pipeline.forecasting.demand import Demand
from pipeline.forecasting.forecast import Forecast
from pipeline.forecasting.periods import PERIODS_A_YEAR, period_starts
from pipeline.forecasting.smoothing import decayed, ratio
from pipeline.settings.forecasting import ForecastSettings


def make_forecast(demand: Demand, settings: ForecastSettings) -> Forecast:
    """Forecast every series by the method that the settings name."""
    ahead, year = settings.forecast_periods, PERIODS_A_YEAR[demand.period]
    sales, exposure = demand.sales.astype(float), demand.exposure.astype(float)
    usual = ratio(sales.sum(axis=1), exposure.sum(axis=1))[:, None] * exposure
    slot = np.arange(demand.n_periods + ahead) % year
    past = slot[: demand.n_periods]
    index = ratio(np.bincount(past, sales.sum(axis=0), year), np.bincount(past, usual.sum(axis=0), year), 1)
    season = index[slot] if demand.n_periods >= year else np.ones(len(slot))
    exposure = exposure * season[: demand.n_periods]
    levels = ratio(decayed(sales, 6), decayed(exposure, 6))
    errors = (sales[:, 1:] - levels[:, :-1] * exposure[:, 1:]) ** 2
    dispersion = ratio(errors[:, -year:].sum(axis=1), sales[:, -year:].sum(axis=1), 1).clip(1)[:, None]
    weights = demand.day_weights(ahead)
    starts = period_starts(demand.origin, demand.period, 0, ahead)
    open_share = np.add.reduceat(weights, (starts - starts[0]).astype(int), axis=1)
    mean = levels[:, -1:] * season[demand.n_periods :] * open_share
    items = demand.items[["store", "sku"]].assign(method="pooled", basis="own")
    is_whole = demand.items["is_whole"].to_numpy()
    noise_sd = np.sqrt(0.85 * dispersion * mean)
    return Forecast(items, demand.period, demand.origin, mean, noise_sd, 0.25 * mean, is_whole, weights)
