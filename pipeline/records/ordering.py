"""Reads a store's stock and terms, in the form that plans and replays take them."""

from datetime import date, timedelta

import pandas as pd
import sqlalchemy as sa

from pipeline.detection.refits import history_start, refit_date
from pipeline.inventory.closing_stock import stock_on_hand
from pipeline.records.budgets import read_budget, read_curve
from pipeline.records.orders import read_flows
from pipeline.records.panels import read_panel
from pipeline.records.series import RECENT_STOCK_DAYS
from pipeline.replenishment.budget import rate_for
from pipeline.replenishment.depots import Depot
from pipeline.replenishment.planning import RECEIPT_DAYS
from pipeline.replenishment.terms import order_terms
from pipeline.settings import Settings
from pipeline.warehouse import packs
from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema import inputs
from pipeline.warehouse.schema.alerts import stockout_alert
from pipeline.warehouse.state import read_state


def read_products(connection: sa.Connection, *stores: str) -> pd.DataFrame:
    query = sa.select(inputs.product).where(inputs.product.c.store.in_(stores))
    return read_frame(connection, query).rename(columns={"is_active": "active"})


def read_suppliers(connection: sa.Connection, *stores: str) -> pd.DataFrame:
    return read_frame(connection, sa.select(inputs.supplier).where(inputs.supplier.c.store.in_(stores)))


def read_terms(
    connection: sa.Connection, settings: Settings, items: pd.DataFrame, period: str
) -> pd.DataFrame:
    stores = items["store"].unique()
    products, suppliers = read_products(connection, *stores), read_suppliers(connection, *stores)
    return order_terms(items, products, settings, period, suppliers)


def read_depot(connection: sa.Connection, depot: str, day: date) -> Depot:
    moved = read_flows(connection, depot, day - timedelta(RECEIPT_DAYS), day)["sku"]
    figures = packs.read_rows(connection, depot, packs.STOCK, day - timedelta(RECENT_STOCK_DAYS), day)
    held = [] if figures is None else figures["sku"][figures["on_hand"] > 0].unique()
    return Depot(depot, read_products(connection, depot), pd.Index([*moved.unique(), *held], dtype="str"))


def read_holding_rate(connection: sa.Connection, made_on: date) -> float | None:
    """The price of money that keeps the chain to its budget, if it has one.

    Earlier plans' curves decide it, so that it is the same for every store, whichever is planned first.
    """
    if (budget := read_budget(connection)) is None:
        return None
    for until in (made_on - timedelta(1), made_on):
        if len(curve := read_curve(connection, until)):
            return rate_for(budget, curve)
    return None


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
