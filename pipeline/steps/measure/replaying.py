"""Replays forecast methods and ordering policies over the warehouse's history, and keeps the results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.evaluation.replay import ReplayInput, by_day, replay
from pipeline.evaluation.scorecard import on_pareto_front, scorecard, with_rates
from pipeline.forecasting.demand import Demand
from pipeline.forecasting.engine import Forecaster, fit
from pipeline.forecasting.forecast import Forecast
from pipeline.forecasting.history import history_of
from pipeline.forecasting.methods.by_name import check_method
from pipeline.inventory.movements import DECIMALS
from pipeline.inventory.panel import positions
from pipeline.language import tr, with_separators
from pipeline.progress import track
from pipeline.records.codes import require_stores
from pipeline.records.ordering import read_stock, read_terms
from pipeline.records.panels import read_panel
from pipeline.records.series import chain_period, read_demand
from pipeline.replenishment.position import Position
from pipeline.settings import Settings
from pipeline.warehouse.frames import insert_frame
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema.ordering import replay_result, replay_summary
from pipeline.warehouse.state import read_states

# The length of a replay. Chosen: a quarter of weeks holds several cycles of any usual item.
DEFAULT_PERIODS = 13
# Chosen to save time: the forecast is renewed every period, but its method is refitted only this often.
REFIT_PERIODS = 13
_KEY = ["store", "sku"]


@dataclass(frozen=True)
class Scenario:
    method: str
    policy: str
    service_level: float | None = None  # None leaves each item its own.
    minimum: str | None = None  # One of the replay's MINIMUMS. None leaves each item its own.

    @property
    def label(self) -> str:
        if self.minimum:
            words = {"policy": self.policy, "minimum": self.minimum, "method": self.method}
            return tr("{policy}, {minimum} minimum, {method} forecast", **words)
        level = with_separators(f" {100 * self.service_level:g}%") if self.service_level else ""
        return tr("{policy}{level}, {method} forecast", policy=self.policy, level=level, method=self.method)


def run_replay(
    engine: sa.Engine,
    settings: Settings,
    scenarios: Sequence[Scenario],
    *,
    first: date | None = None,
    last: date | None = None,
    stores: Sequence[str] = (),
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Replace the stored replay, and return its rows per scenario and per item and scenario."""
    scenarios = list({scenario.label: scenario for scenario in scenarios}.values())
    methods = list(dict.fromkeys(scenario.method for scenario in scenarios))
    for method in methods:
        check_method(method)
    with engine.connect() as connection:
        period = chain_period(connection)
        chain = read_demand(connection, settings, _last_day(connection, last, stores), period, stores)
        periods = _periods_since(chain, first)
        items, past = _replay_input(connection, settings, chain, periods, period)
        origins = chain.dates()[-periods:].tolist()
        forecasts = _forecasts(
            settings,
            methods,
            origins,
            items,
            lambda origin: read_demand(connection, settings, origin - timedelta(1), period, stores),
        )
        terms = {
            policy: read_terms(
                connection, settings.model_copy(update={"order_policy": policy}), items, period
            )
            for policy in {scenario.policy for scenario in scenarios}
        }
    cards = []
    for scenario in track(scenarios, tr("Replaying")):
        scenario_terms = terms[scenario.policy]
        if scenario.service_level:
            scenario_terms = scenario_terms.assign(service_level=scenario.service_level)
        trace = replay(
            past, scenario_terms, _latest(forecasts[scenario.method]), minimum_rule=scenario.minimum
        )
        cards.append(scorecard(past, trace, scenario_terms))
    totals = [card.drop(columns=_KEY).agg(["sum"]) for card in cards]
    summary = _described(totals, scenarios, past)
    if not summary["item_days"].any():
        first, last = past.starts[0].item(), (past.starts[-1] - 1).item()
        raise InputError(
            tr(
                "No order could arrive between {first} and {last}, so there is nothing to score. A replay "
                "must be longer than a lead time. Give an earlier --from.",
                first=first,
                last=last,
            )
        )
    results = _described(cards, scenarios, past)
    with locked(engine, "the replay", settings.lock_wait_seconds) as connection:
        for table, rows in ((replay_summary, summary), (replay_result, results)):
            connection.execute(table.delete())
            insert_frame(connection, table, rows)
    return summary, results


def _last_day(connection: sa.Connection, last: date | None, stores: Sequence[str]) -> date:
    loaded = {state.store: state.ready_through for state in read_states(connection) if state.ready_through}
    require_stores(stores, loaded)
    newest = max((loaded[store] for store in stores or loaded), default=date.max)
    if last and last > newest:
        raise InputError(tr("The warehouse ends on {newest}, before {last}.", newest=newest, last=last))
    return last or newest


def _periods_since(chain: Demand, first: date | None) -> int:
    """The number of whole weeks or months up to the last day, leaving at least one to forecast from."""
    starts = chain.dates()
    periods = int((starts >= np.datetime64(first)).sum()) if first else min(DEFAULT_PERIODS, len(starts) // 2)
    if not 0 < periods < len(starts):
        first, last = starts[0].item(), chain.origin - timedelta(1)
        raise InputError(
            tr(
                "A replay needs a whole {period} to play and an earlier one to forecast from, within "
                "{first} to {last}.",
                period=tr(chain.period),
                first=first,
                last=last,
            )
        )
    return periods


def _replay_input(
    connection: sa.Connection, settings: Settings, chain: Demand, periods: int, period: str
) -> tuple[pd.DataFrame, ReplayInput]:
    """The items that sold before the replay and are still active, with their stockouts' demand restored."""
    rows = np.flatnonzero(chain.sales[:, :-periods].any(axis=1) & chain.items["is_active"].to_numpy(bool))
    if not len(rows):
        raise InputError(tr("No active item has sales before the replay. Give a later --from."))
    history = history_of(chain, settings)
    restored = (history.demand.sales + history.lost)[rows, -periods:].astype(float).round(3)
    lost = (restored - chain.sales[rows, -periods:]).round(3).clip(0)
    items = chain.items[_KEY].iloc[rows].reset_index(drop=True)
    starts = chain.dates(ahead=1)[-periods - 1 :]
    first, last = starts[0].item(), chain.origin - timedelta(1)
    if period == "day":
        starts = np.arange(starts[0], starts[-1] + 1)
        demand = np.zeros((len(rows), len(starts) - 1))  # Filled in store by store, below.
    else:
        demand = restored
    on_hand = np.zeros(len(rows))
    for store, skus in items.groupby("store")["sku"]:
        stock = read_stock(connection, settings, store, skus, first - timedelta(1))
        on_hand[skus.index] = stock["on_hand_qty"]
        if period == "day":
            panel = read_panel(connection, store, first, last, ledger_only=True)
            demand[skus.index] = by_day(panel.take(positions(panel.skus, skus)), lost[skus.index])
    return items, ReplayInput(starts, demand, Position.of(on_hand))


def _forecasts(
    settings: Settings,
    methods: list[str],
    origins: list[date],
    items: pd.DataFrame,
    known_before: Callable[[date], Demand],
) -> dict[str, list[Forecast]]:
    """Each origin's demand is read afresh: even stockouts must be judged without hindsight."""
    forecasts: dict[str, list[Forecast]] = {method: [] for method in methods}
    fitted: dict[str, Forecaster] = {}
    for number, origin in enumerate(track(origins, tr("Forecasting the past"))):
        demand = known_before(origin)
        rows = pd.MultiIndex.from_frame(demand.items[_KEY]).get_indexer(pd.MultiIndex.from_frame(items))
        for method in methods:
            if number % REFIT_PERIODS == 0:
                fitted[method] = fit(demand, settings.model_copy(update={"forecast_method": method}))
            forecasts[method].append(fitted[method].forecast(demand).take(rows))
    return forecasts


def _latest(forecasts: list[Forecast]) -> Callable[[date], Forecast]:
    """A function from a day to the latest of the forecasts that was known on it."""
    return lambda day: next(forecast for forecast in reversed(forecasts) if forecast.start <= day)


def _described(cards: list[pd.DataFrame], scenarios: list[Scenario], past: ReplayInput) -> pd.DataFrame:
    """The scenarios' scorecards as one frame, with their rates and their place on the Pareto front."""
    rows = pd.concat(
        with_rates(card).assign(
            scenario=scenario.label,
            method=scenario.method,
            policy=scenario.policy,
            service_level=scenario.service_level or np.nan,
        )
        for card, scenario in zip(cards, scenarios, strict=True)
    ).reset_index(drop=True)
    rows = rows.assign(**rows.select_dtypes("floating").round(DECIMALS))
    stockout_days = rows["stockout_days"].to_numpy().reshape(len(cards), -1)
    capital = rows["capital_value"].to_numpy().reshape(len(cards), -1)
    is_pareto = on_pareto_front(stockout_days, capital).ravel()
    first, last = pd.to_datetime([past.starts[0], past.starts[-1] - 1]).as_unit("s")
    return rows.assign(is_pareto=is_pareto, first_date=first, last_date=last)
