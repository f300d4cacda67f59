"""Backtests the forecast methods on the warehouse's history, and keeps the result for the report."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.evaluation.backtest import Backtest, backtest, backtest_origins
from pipeline.forecasting.methods.by_name import METHODS, SELECTORS, check_method
from pipeline.language import tr
from pipeline.progress import track
from pipeline.records.codes import require_stores
from pipeline.records.series import chain_period, read_demand
from pipeline.settings import Settings
from pipeline.warehouse.frames import insert_frame
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema.forecasting import backtest_horizon_residual, backtest_residual, backtest_score
from pipeline.warehouse.state import read_states

# A quick spread of kinds. The planner joins them where there is a plan.
USUAL_METHODS = ("auto", "pooled", "moving_average", "naive", "sba", "tsb", "zero")


def run_backtest(
    engine: sa.Engine,
    settings: Settings,
    *,
    day: date | None,
    period: str | None,
    stores: Sequence[str],
    methods: Sequence[str],
    origins: int,
    max_series: int,
) -> Backtest:
    """Replaces the stored backtest. `day` defaults to the last one loaded, and `methods` may be `all`."""
    methods = [*SELECTORS, *METHODS] if "all" in methods else list(dict.fromkeys(methods))
    for method in methods:
        check_method(method)
    with engine.connect() as connection:
        period = period or chain_period(connection)
        loaded = _last_loaded(connection, period, stores)
        day = min(day or loaded, loaded)
        demand = read_demand(connection, settings, day, period, stores)
    demand = demand.take(demand.blocks(max_series)[0])
    if not methods:
        methods = list(dict.fromkeys([settings.forecast_method, *USUAL_METHODS]))
        has_plan = np.isfinite(demand.plan("planned", ahead=0)).any()
        if has_plan and "planner" not in methods:
            methods.append("planner")
    starts = backtest_origins(demand.n_periods, settings.forecast_periods, origins)
    result = backtest(demand, settings, track(methods, tr("Backtesting methods")), starts)
    kept = {
        backtest_score: result.scores,
        backtest_residual: result.residuals,
        backtest_horizon_residual: result.horizon_residuals,
    }
    with locked(engine, "the backtest", settings.lock_wait_seconds) as connection:
        for table, rows in kept.items():
            connection.execute(table.delete())
            insert_frame(connection, table, rows, as_of=day, period=demand.period)
    return result


def _last_loaded(connection: sa.Connection, period: str, stores: Sequence[str]) -> date:
    states = {state.store: state for state in read_states(connection)}
    require_stores(stores, states)
    chosen = [states[store] for store in stores or states]
    if chosen and all(state.period != period for state in chosen):
        raise InputError(
            tr(
                "Store {store} was loaded with --period {period}. Use that.",
                store=chosen[0].store,
                period=chosen[0].period,
            )
        )
    return max(
        (state.ready_through or date.min for state in chosen if state.period == period), default=date.min
    )
