"""Writes each store's order suggestions from its latest forecast."""

import logging
from datetime import date, timedelta

import pandas as pd
import sqlalchemy as sa

from pipeline.detection.refits import history_start, refit_date
from pipeline.errors import EmptyshelfError
from pipeline.forecasting.forecast import Forecast
from pipeline.inventory.closing_stock import stock_on_hand
from pipeline.inventory.movements import DECIMALS
from pipeline.records.panels import read_panel
from pipeline.records.series import RECENT_STOCK_DAYS
from pipeline.records.statuses import read_statuses
from pipeline.replenishment.policies import Situation
from pipeline.replenishment.position import position_on
from pipeline.replenishment.suggestions import suggest_orders
from pipeline.replenishment.terms import order_terms
from pipeline.settings import Settings
from pipeline.steps.plan.forecast_chain import forecast_chain, is_ready, read_forecast
from pipeline.steps.runtime.job import Job
from pipeline.steps.runtime.runs import store_step
from pipeline.warehouse import packs
from pipeline.warehouse.connecting import explained
from pipeline.warehouse.frames import insert_frame, read_frame, read_store
from pipeline.warehouse.schema import inputs
from pipeline.warehouse.schema.alerts import stockout_alert
from pipeline.warehouse.schema.forecasting import forecast_shape
from pipeline.warehouse.schema.ordering import order_suggestion
from pipeline.warehouse.state import read_state

log = logging.getLogger(__name__)


def forecast_if_stale(engine: sa.Engine, settings: Settings, job: Job) -> dict[str, EmptyshelfError]:
    """Forecast the chain unless each store that is ready to order has a recent forecast."""
    shape = forecast_shape.c
    is_recent = shape.made_on.between(_oldest_forecast(settings, job), job.last)
    with explained(engine), engine.connect() as connection:
        is_stale = any(
            not connection.scalar(sa.select(sa.exists().where(shape.store == store, is_recent)))
            for store in job.stores
            if is_ready(connection, job, store)
        )
    return forecast_chain(engine, settings, job) if is_stale else {}


def order_store(engine: sa.Engine, settings: Settings, job: Job, store: str) -> None:
    """Replace the store's suggestions made on `job.last`. One that was held back keeps its earlier ones."""
    with store_step(engine, settings, job, store, "order") as step:
        connection, suggested = step.connection, order_suggestion.c
        forecast = read_forecast(connection, store, job.last) if is_ready(connection, job, store) else None
        if forecast is None or forecast.start <= _oldest_forecast(settings, job):
            step.is_skipped = True
            return
        rows = _suggestions(connection, settings, job, store, forecast)
        rows = rows.assign(**rows.select_dtypes("floating").round(DECIMALS))
        connection.execute(
            order_suggestion.delete().where(suggested.store == store, suggested.made_on == job.last)
        )
        insert_frame(connection, order_suggestion, rows, made_on=job.last)
        if settings.retention_days:
            is_old = suggested.made_on <= job.last - timedelta(settings.retention_days)
            connection.execute(order_suggestion.delete().where(suggested.store == store, is_old))


def read_terms(
    connection: sa.Connection, settings: Settings, items: pd.DataFrame, period: str
) -> pd.DataFrame:
    query = sa.select(inputs.product).where(inputs.product.c.store.in_(list(items["store"].unique())))
    products = read_frame(connection, query).rename(columns={"is_active": "active"})
    return order_terms(items, products, settings, period)


def read_stock(
    connection: sa.Connection, settings: Settings, store: str, skus: pd.Series, day: date
) -> pd.DataFrame:
    """`stock_on_hand` for the given items, in their order, at the end of `day`."""
    alert = stockout_alert.c
    query = sa.select(alert.sku, alert.date, alert.probability).where(
        alert.store == store,
        alert.kind == "total",
        alert.date.between(day - timedelta(settings.stocktake_days), day),
    )
    state = read_state(connection, store)
    # The very days that the day's alerts were scored from, so that both read the same account of stock.
    start = history_start(refit_date(day, state.first_date if state else day))
    panel = read_panel(connection, store, start, day)
    stock = stock_on_hand(panel, read_frame(connection, query), settings).set_index("sku").reindex(skus)
    if stock["stock_basis"].hasnans:  # An item that has never moved is not in the panel, yet may be stocked.
        stock = _with_given_figures(connection, store, stock, day)
    nothing = dict.fromkeys(["on_hand_qty", "shrinkage_qty", "yearly_sales_qty", "mean_stock_qty"], 0.0)
    return stock.fillna({**nothing, "store": store, "stock_basis": "ledger"}).reset_index()


def _with_given_figures(
    connection: sa.Connection, store: str, stock: pd.DataFrame, day: date
) -> pd.DataFrame:
    figures = packs.read_rows(connection, store, packs.STOCK, day - timedelta(RECENT_STOCK_DAYS), day)
    if figures is None:
        return stock
    unmoved = stock.index[stock["stock_basis"].isna()]
    book = figures.groupby("sku")["on_hand"].last().reindex(unmoved).dropna()
    basis = pd.Series("book", book.index, "str")
    return stock.fillna({"book_qty": book, "on_hand_qty": book.clip(lower=0), "stock_basis": basis})


def _suggestions(
    connection: sa.Connection, settings: Settings, job: Job, store: str, forecast: Forecast
) -> pd.DataFrame:
    # A week's or month's data runs to the period's end, which is the eve of its forecast.
    today = job.last + timedelta(1) if job.period == "day" else forecast.start
    stock = read_stock(connection, settings, store, forecast.items["sku"], today - timedelta(1))
    status = read_statuses(connection, settings, store, job.last)["status"].reindex(forecast.items["sku"])
    now = Situation(
        forecast,
        read_terms(connection, settings, forecast.items, job.period).assign(status=status.to_numpy()),
        position_on(today, stock, _open_orders(connection, store, job, today), settings),
        after=(today - forecast.start).days,
    )
    told = ["sku", "stock_basis", "book_qty", "shrinkage_qty", "yearly_sales_qty", "mean_stock_qty"]
    return suggest_orders(now).merge(stock[told], on="sku")


def _open_orders(connection: sa.Connection, store: str, job: Job, today: date) -> pd.DataFrame | None:
    snapshot, order = inputs.input_snapshot.c, inputs.open_order.c
    newest = sa.select(sa.func.max(snapshot.as_of)).where(
        snapshot.store == store, snapshot.input == "open_orders"
    )
    as_of = connection.scalar(newest.where(snapshot.as_of < today))
    if as_of is None:
        if later := connection.scalar(newest):
            log.warning(
                "Store %s: open orders are known as of %s only, so this plan counts none.", store, later
            )
        return None
    rows = read_store(connection, inputs.open_order, store, order.as_of == as_of).assign(store=store)
    # What fell due after an older reading has presumably come, and would be counted again as stock.
    return rows if as_of >= min(job.last, job.as_of) else rows[rows["due_date"] >= pd.Timestamp(today)]


def _oldest_forecast(settings: Settings, job: Job) -> date:
    return job.last - timedelta(settings.forecast_max_age_days if job.period == "day" else 0)
