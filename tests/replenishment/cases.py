"""Small situations for the ordering tests."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline.forecasting.forecast import Forecast
from pipeline.replenishment.deliveries import OrderHistory, follow_orders
from pipeline.replenishment.planning import Records, plan_store
from pipeline.replenishment.policies import Situation
from pipeline.replenishment.position import Position
from pipeline.replenishment.terms import order_terms
from pipeline.settings.replenishment import ReplenishmentSettings

MONDAY = date(2024, 3, 4)
SETTINGS = ReplenishmentSettings()
ITEM = pd.DataFrame({"store": ["1"], "sku": ["0123"]})


def weekly_forecast(mean, sd=None, level_sd=0.0, is_whole=None):
    """One series with the same demand every week. Without `sd` it is known for certain."""
    return Forecast(
        items=ITEM,
        period="week",
        start=MONDAY,
        mean=np.full((1, 11), float(mean)),
        noise_sd=np.full((1, 11), float(sd or 0)),
        level_sd=np.full((1, 11), level_sd),
        is_whole=np.array([sd is not None if is_whole is None else is_whole]),
        day_weights=np.full((1, 77), 1 / 7),
    )


def terms(policy="auto", **product):
    return order_terms(ITEM, ITEM.assign(**product), ReplenishmentSettings(order_policy=policy))


def position(on_hand=0, due=None, shrinkage=0.0):
    due = due or {}
    days, quantities = np.array(list(due), int), np.array(list(due.values()), float)
    return Position(np.array([float(on_hand)]), np.zeros(len(due), int), days, quantities, shrinkage)


def situation(forecast, on_hand=0, due=None, policy="auto", shrinkage=0.0, **product):
    return Situation(forecast, terms(policy, **product), position(on_hand, due, shrinkage))


def store_forecast(weekly, store="1"):
    """Poisson demand for each sku in `weekly`."""
    mean = np.repeat(np.array(list(weekly.values()), float)[:, None], 11, axis=1)
    items = pd.DataFrame({"store": store, "sku": list(weekly)}, dtype="str")
    days = np.full((len(mean), 77), 1 / 7)
    return Forecast(items, "week", MONDAY, mean, mean**0.5, 0 * mean, np.ones(len(mean), bool), days)


def day(number):
    return (pd.Timestamp(MONDAY) + pd.Timedelta(days=number)).as_unit("s")


def receipts(*rows):
    """From (sku, days from MONDAY, quantity)."""
    frame = pd.DataFrame(
        [(sku, day(when), units) for sku, when, units in rows], columns=["sku", "date", "quantity"]
    )
    frame = frame.astype({"sku": "str", "date": "datetime64[s]", "quantity": float})
    return frame.assign(purchase=frame["quantity"], transfer_in=0.0)


def records(on_hand, store="1", products=(), suppliers=(), **others):
    """A store on MONDAY with nothing on order. `products` and `suppliers` are given as columns."""
    stock = pd.DataFrame({"store": store, "sku": list(on_hand)}, dtype="str")
    stock = stock.assign(
        on_hand_qty=list(on_hand.values()), book_qty=list(on_hand.values()), stock_basis="book"
    )
    nothing = OrderHistory(pd.DataFrame(), np.array([], "M8[s]"), pd.DataFrame(), pd.DataFrame())
    known = {"receipts": receipts(), "lines": follow_orders(nothing, MONDAY, SETTINGS)} | others
    return Records(
        store,
        MONDAY,
        stock.assign(
            shrinkage_qty=0.0, yearly_sales_qty=0.0, mean_stock_qty=0.0, price=np.nan, spoilage_rate=0.0
        ),
        pd.Series(dtype="str"),
        stock[["store", "sku"]].assign(**{"supplier": "Alder", **dict(products)}),
        pd.DataFrame([{"store": store, "supplier": "Alder", **dict(suppliers)}]),
        **known,
    )


def planned(weekly, on_hand=None, **known):
    """One store's suggestions by sku."""
    on_hand = dict.fromkeys(weekly, 0) | (on_hand or {})
    return plan_store(store_forecast(weekly), records(on_hand, **known), SETTINGS).rows.set_index("sku")
