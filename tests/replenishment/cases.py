"""Small situations for the ordering tests."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline.forecasting.forecast import Forecast
from pipeline.replenishment.policies import Situation
from pipeline.replenishment.position import Position
from pipeline.replenishment.terms import order_terms
from pipeline.settings.replenishment import ReplenishmentSettings

MONDAY = date(2024, 3, 4)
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
