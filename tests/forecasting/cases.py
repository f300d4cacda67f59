"""Small chains of demand, written out by hand or drawn from a known law."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline.forecasting.demand import PRODUCT_COLUMNS, STATUS_COLUMNS, STORE_COLUMNS, Demand
from pipeline.forecasting.engine import make_forecast
from pipeline.settings.forecasting import ForecastSettings

ORIGIN = date(2024, 1, 1)  # A Monday, and the first of a month.


def demand_of(sales, period="week", empty=0.0, planned=None, promo=None, price=0.0, **items):
    """Items `000`, `001`, ... of store 1 unless told otherwise. NaN is a period off sale."""
    sales = np.atleast_2d(np.array(sales, np.float32))
    empty = np.broadcast_to(np.float32(empty), sales.shape).copy()
    is_listed, sales = np.isfinite(sales), np.nan_to_num(sales)
    nothing = np.empty((len(sales), 0), np.float32)
    described = {
        "store": "1",
        "sku": [f"{number:03d}" for number in range(len(sales))],
        "is_whole": (sales == np.rint(sales)).all(axis=1),
        "is_active": True,
        "sold_price": np.nan,
        **dict.fromkeys([*PRODUCT_COLUMNS, *STORE_COLUMNS, *STATUS_COLUMNS]),
    }
    return Demand(
        pd.DataFrame(described | items),
        period,
        ORIGIN,
        sales,
        exposure=is_listed - empty,
        empty=empty,
        idle_days=0 * sales,
        bulk=0 * sales,
        price=np.broadcast_to(np.float32(price), sales.shape),
        promo=nothing if promo is None else np.float32(promo),
        planned=nothing if planned is None else np.float32(planned),
        weekday_shares=np.full((len(sales), 7), 1 / 7, np.float32),
        closed=pd.DataFrame({"store": [], "date": pd.to_datetime([])}),
    )


def forecast_of(demand, method="auto", **settings):
    return make_forecast(demand, ForecastSettings(forecast_method=method, **settings))


def poisson(rates, periods=None, seed=0):
    """Sales at the rates: a grid, or one a series held for `periods` periods."""
    rates = np.asarray(rates, float)
    return np.random.default_rng(seed).poisson(rates[:, None].repeat(periods, 1) if periods else rates) * 1.0


def steady(level, periods=30):
    return [level] * periods


def launched(*sales, periods=30):
    return [np.nan] * (periods - len(sales)) + list(sales)
