"""Forecasts the chain, stores each store's share, and reads it back for ordering."""

import logging
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.errors import EmptyshelfError
from pipeline.forecasting.classes import classify
from pipeline.forecasting.demand import Demand
from pipeline.forecasting.engine import has_outlier, make_forecast
from pipeline.forecasting.forecast import Forecast
from pipeline.forecasting.history import History, history_of
from pipeline.forecasting.methods.by_name import check_method
from pipeline.forecasting.periods import PERIODS_A_YEAR, day_weights
from pipeline.inventory.movements import DECIMALS
from pipeline.language import tr
from pipeline.records.depots import shelfless_depots
from pipeline.records.series import read_closures, read_demand
from pipeline.settings import Settings
from pipeline.steps.runtime.job import Job
from pipeline.steps.runtime.runs import has_committed, store_step
from pipeline.steps.runtime.workers import for_each_store
from pipeline.warehouse.connecting import explained
from pipeline.warehouse.frames import insert_frame, read_frame, read_store
from pipeline.warehouse.schema import forecasting as tables
from pipeline.warehouse.schema.inputs import product
from pipeline.warehouse.state import read_state

log = logging.getLogger(__name__)


def forecast_chain(engine: sa.Engine, settings: Settings, job: Job) -> dict[str, EmptyshelfError]:
    """Write the forecast made on `job.last` for each store that the job loaded, and return any errors.

    Every store in the warehouse lends its history. One that was held back keeps its previous forecast.
    """
    check_method(settings.forecast_method)
    with explained(engine), engine.connect() as connection:
        depots = shelfless_depots(connection)
        ready = [store for store in job.stores if store not in depots and is_ready(connection, job, store)]
        if not ready:
            return {}
        demand = read_demand(connection, settings, job.last, job.period)
    log.info(
        tr(
            "Forecasting {n_series:,} series by {forecast_method}",
            n_series=demand.n_series,
            forecast_method=settings.forecast_method,
        )
    )
    _warn_of_outliers(demand)
    write = partial(_write_store, engine, settings, job, demand, make_forecast(demand, settings))
    return for_each_store(write, job.model_copy(update={"stores": tuple(ready)}), tr("Forecasting stores"))


def is_ready(connection: sa.Connection, job: Job, store: str) -> bool:
    """Whether this run has loaded the store through its last day."""
    state = read_state(connection, store)
    is_loaded = state is not None and state.first_date <= job.last <= (state.ready_through or date.min)
    return is_loaded and has_committed(connection, job, store, "load")


def read_forecast(connection: sa.Connection, store: str, day: date) -> Forecast | None:
    """The store's latest forecast made on or before `day`, sorted by sku."""
    table, shape = tables.demand_forecast, tables.forecast_shape
    latest = sa.select(sa.func.max(shape.c.made_on)).where(shape.c.store == store, shape.c.made_on <= day)
    made_on = connection.scalar(latest)
    if made_on is None:
        return None
    shapes = read_store(connection, shape, store, shape.c.made_on == made_on).sort_values("sku")
    wanted = table.c["sku", "date", "period", "mean_qty", "noise_sd_qty", "level_sd_qty", "method", "basis"]
    rows = read_frame(
        connection, sa.select(*wanted).where(table.c.store == store, table.c.made_on == made_on)
    )
    rows = rows.sort_values(["sku", "date"])
    ahead = len(rows) // len(shapes)  # Every item has a row for each period.
    period = rows["period"].iloc[0]
    start = rows["date"].iloc[0].date()
    items = rows[::ahead].assign(store=store)[["store", "sku", "method", "basis"]].reset_index(drop=True)
    mean, noise_sd, level_sd = (
        rows[name].to_numpy().reshape(-1, ahead) for name in ("mean_qty", "noise_sd_qty", "level_sd_qty")
    )
    closed = read_closures(connection, store, start).assign(store=store)
    weights = day_weights(
        start, period, ahead, shapes[tables.WEEKDAY_SHARES].to_numpy(), items["store"], closed
    )
    return Forecast(items, period, start, mean, noise_sd, level_sd, shapes["is_whole"].to_numpy(), weights)


def _warn_of_outliers(demand: Demand) -> None:
    """Only for a year, after which little of one is left in the item's level or its stock."""
    with_bulk = replace(demand, sales=demand.sales + demand.bulk)
    peaks = with_bulk.sales.argmax(axis=1)
    is_recent = peaks >= demand.n_periods - PERIODS_A_YEAR[demand.period]
    rows = np.flatnonzero(has_outlier(with_bulk) & is_recent)
    if len(rows):
        row, peak = rows[0], peaks[rows[0]]
        store, sku = demand.items[["store", "sku"]].iloc[row]
        start = demand.dates()[peak].item()
        effect = (
            tr("Its forecast leaves that out") if demand.bulk[row, peak] else tr("That inflates its forecast")
        )
        others = (
            tr(" {count} more items have such a {period}.", count=len(rows) - 1, period=tr(demand.period))
            if len(rows) > 1
            else ""
        )
        log.warning(
            tr(
                "Store {store}: item {sku} sold {sales:,.0f} in the {period} of {start}, far beyond its "
                "usual. {effect}. If it is a slip, correct it in the source, since its stock is wrong "
                "too.{others}",
                store=store,
                sku=sku,
                sales=with_bulk.sales[row, peak],
                period=tr(demand.period),
                start=start,
                effect=effect,
                others=others,
            )
        )


def _write_store(
    engine: sa.Engine, settings: Settings, job: Job, demand: Demand, forecast: Forecast, store: str
) -> None:
    rows = np.flatnonzero(demand.items["store"] == store)
    demand, forecast = demand.take(rows), forecast.take(rows)
    with store_step(engine, settings, job, store, "forecast") as step:
        connection = step.connection

        def replace_rows(table: sa.Table, frame: pd.DataFrame, *where: sa.ColumnElement) -> None:
            connection.execute(table.delete().where(table.c.store == store, *where))
            numbers = frame.select_dtypes("floating").astype(float).round(DECIMALS)
            constants = {"store": store, "made_on": job.last, "as_of": job.last, "period": demand.period}
            insert_frame(connection, table, frame.assign(**numbers), **constants)

        levels = _service_levels(connection, settings, store, demand.items["sku"])
        shapes = demand.items[["sku", "is_whole"]].join(
            pd.DataFrame(demand.weekday_shares, columns=tables.WEEKDAY_SHARES)
        )
        for table, frame in (
            (tables.demand_forecast, _forecast_rows(forecast, levels)),
            (tables.forecast_shape, shapes),
        ):
            replace_rows(table, frame, table.c.made_on == job.last)
        # These two tables keep only their latest state, which a run for an earlier day must not replace.
        classes = tables.demand_class.c
        latest = connection.scalar(sa.select(sa.func.max(classes.as_of)).where(classes.store == store))
        if len(rows) and job.last >= (latest or date.min):
            history = history_of(demand, settings)
            replace_rows(tables.demand_class, classify(history))
            corrected = _corrected_rows(demand, history, settings.corrected_demand_periods)
            replace_rows(tables.corrected_demand, corrected)


def _service_levels(connection: sa.Connection, settings: Settings, store: str, skus: pd.Series) -> np.ndarray:
    """An impossible level takes the default here. Ordering refuses it by name, which tells the user."""
    query = sa.select(product.c.sku, product.c.service_level).where(product.c.store == store)
    levels = read_frame(connection, query).set_index("sku")["service_level"].reindex(skus)
    return levels.where(levels.between(0, 1, "neither"), settings.default_service_level).to_numpy()


def _forecast_rows(forecast: Forecast, levels: np.ndarray) -> pd.DataFrame:
    series, ahead = forecast.mean.shape
    items = forecast.items.assign(service_level=levels)
    return items.loc[items.index.repeat(ahead)].assign(
        date=np.tile(forecast.dates.astype("datetime64[s]"), series),
        mean_qty=forecast.mean.ravel(),
        upper_qty=forecast.upper(levels).ravel(),
        noise_sd_qty=forecast.noise_sd.ravel(),
        level_sd_qty=forecast.level_sd.ravel(),
    )


def _corrected_rows(demand: Demand, history: History, periods: int) -> pd.DataFrame:
    """`history` is `demand` after the chosen fill, which may have added to its sales."""
    open_share = demand.exposure + demand.empty
    is_recent = np.arange(demand.n_periods) >= demand.n_periods - periods
    item, column = np.nonzero((open_share > 0) & is_recent)

    def cells(grid: np.ndarray) -> np.ndarray:
        """The grids are single precision, whose last digits would show as noise."""
        return grid[item, column].astype(float).round(3)

    sales = cells(demand.sales + demand.bulk)
    restored = cells(history.demand.sales + demand.bulk + history.lost)
    return pd.DataFrame(
        {
            "sku": demand.items["sku"].array.take(item),
            "date": demand.dates().astype("datetime64[s]")[column],
            "sales_qty": sales,
            "lost_qty": restored - sales,
            "demand_qty": restored,
            "open_share": cells(open_share),
            "empty_share": cells(demand.empty),
        }
    )
