"""From the chain's demand to its forecast."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.forecasting.borrowing import borrow
from pipeline.forecasting.demand import Demand
from pipeline.forecasting.forecast import Forecast
from pipeline.forecasting.history import history_of
from pipeline.forecasting.methods.by_name import PER_SERIES_SELECTORS, check_method
from pipeline.forecasting.methods.selection import Selection, select
from pipeline.forecasting.periods import PERIODS_A_YEAR, day_weights, period_edges, period_starts
from pipeline.forecasting.smoothing import group_sums, ratio
from pipeline.forecasting.successors import with_predecessors
from pipeline.forecasting.uncertainty import Record, fit_spreads, join_records, record_of, spreads
from pipeline.inventory.status.names import is_expected_to_sell
from pipeline.settings.forecasting import ForecastSettings

# Chosen to bound memory: a larger chain is forecast in blocks of whole products, and is fitted on the first.
BLOCK_SERIES = 20_000
# A period this many times a series' third best is an outlier, such as a barcode keyed in as the quantity.
# Chosen to lie far beyond a promotion. The third best is used so that two slips do not hide each other.
OUTLIER_MULTIPLE = 100
# Chosen: with fewer selling periods than this, such a jump may just be a launch.
MIN_PERIODS_FOR_OUTLIER = 8
# Chosen: a season may open this many days before it is due.
EARLY_SEASON_DAYS = 7


@dataclass(frozen=True)
class Forecaster:
    """A fitted method. It also serves the same chain at later origins, much quicker than a refit."""

    settings: ForecastSettings
    selection: Selection
    spread_coefficients: np.ndarray

    def forecast(self, demand: Demand) -> Forecast:
        ahead = self.settings.forecast_periods
        demand, heirs = with_predecessors(demand)
        own, method, record = self._predict_in_blocks(demand)
        mean, basis = borrow(demand, own)
        mean *= _usual_bulk(demand)[:, None]
        basis[heirs[basis[heirs] == "own"]] = "predecessor"
        weights = day_weights(
            demand.origin, demand.period, ahead, demand.weekday_shares, demand.items["store"], demand.closed
        )
        edges = period_edges(demand.origin, demand.period, ahead)
        open_share = np.add.reduceat(weights, edges[:-1], axis=1, dtype=float).round(5)
        # A planner's figure stands as given: it allows for the item's novelty and the store's calendar.
        is_planned = method == "planner"
        mean[is_planned] = own[is_planned]
        open_share[is_planned] = 1
        is_active = demand.items["is_active"].to_numpy(bool)
        is_wanted = _wanted_periods(demand, ahead) | is_planned[:, None]
        mean[~(is_active[:, None] & is_wanted)] = 0
        # An item that the store never carried is zero too, but nobody has made it inactive.
        why_zero = np.where(demand.exposure.any(axis=1), "inactive", "none")
        basis = np.select(
            [~is_active, is_planned, ~is_wanted.any(axis=1)], [why_zero, "planner", "status"], basis
        )
        noise_sd, level_sd = spreads(record, mean, self.spread_coefficients)
        return Forecast(
            items=demand.items[["store", "sku"]].assign(method=method, basis=basis),
            period=demand.period,
            start=demand.origin,
            mean=mean * open_share,
            noise_sd=noise_sd * np.sqrt(open_share),
            level_sd=level_sd * open_share,
            is_whole=demand.items["is_whole"].to_numpy(bool),
            day_weights=weights,
        )

    def _predict_in_blocks(self, demand: Demand) -> tuple[np.ndarray, np.ndarray, Record]:
        """Each series' own forecast, the method that made it, and its record of errors."""
        blocks = demand.blocks(BLOCK_SERIES)
        means, methods, records = [], [], []
        for rows in blocks:
            history = history_of(demand.take(rows), self.settings)
            mean, method = self.selection.predict(history)
            means.append(mean)
            methods.append(method)
            records.append(record_of(history))
        order = np.argsort(np.concatenate(blocks))  # Back to the order of the rows of `demand`.
        return np.concatenate(means)[order], np.concatenate(methods)[order], join_records(records, order)


def _usual_bulk(demand: Demand) -> np.ndarray:
    """Per series, a factor for the bulk sales that its store makes in an ordinary period.

    One such sale is not an item's rate. But a wholesaler has some every week, which are part of its demand.
    """
    stores, recent = demand.groups("store"), np.s_[:, -PERIODS_A_YEAR[demand.period] :]
    shares = ratio(group_sums(demand.bulk[recent], stores), group_sums(demand.sales[recent], stores))
    return 1 + np.median(shares, axis=1)[stores]


def _wanted_periods(demand: Demand, ahead: int) -> np.ndarray:
    """Series by period ahead: False where the item's status says that it is not expected to sell."""
    is_expected = is_expected_to_sell(demand.items["status"])
    back_on = pd.to_datetime(demand.items["back_on"]).to_numpy()
    ends = period_starts(demand.origin, demand.period, 1, ahead + 1)
    return is_expected[:, None] | (ends + EARLY_SEASON_DAYS > back_on[:, None])


def has_outlier(demand: Demand) -> np.ndarray:
    """Per series, whether its best period is out of all proportion to the rest."""
    if demand.n_periods < MIN_PERIODS_FOR_OUTLIER:
        return np.zeros(demand.n_series, bool)
    ranked = np.sort(demand.sales, axis=1)
    best, third_best = ranked[:, -1], ranked[:, -3]
    has_sold_enough = ranked[:, -MIN_PERIODS_FOR_OUTLIER] > 0
    return has_sold_enough & (best > OUTLIER_MULTIPLE * third_best)


def fit(demand: Demand, settings: ForecastSettings) -> Forecaster:
    check_method(settings.forecast_method)
    demand, _ = with_predecessors(demand)
    # Weights and limits are fitted for the whole chain, so one outlier would raise every item's order.
    is_left_out = has_outlier(demand)
    if is_left_out.any() and not is_left_out.all():
        demand = demand.take(np.flatnonzero(~is_left_out))
    if settings.forecast_method not in PER_SERIES_SELECTORS:
        demand = demand.take(demand.blocks(BLOCK_SERIES)[0])
    selection = select(history_of(demand, settings), settings.forecast_method)
    return Forecaster(settings, selection, fit_spreads(selection.trial, selection.trial_forecasts))


def make_forecast(demand: Demand, settings: ForecastSettings) -> Forecast:
    """Forecast every series by the method that the settings name."""
    return fit(demand, settings).forecast(demand)
