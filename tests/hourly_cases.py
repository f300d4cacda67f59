"""A made-up store that sells by the hour, with a few items whose story is known."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.inventory.panel import lay_out_hours
from tests.detection.panels import panel_of

START, DAYS = date(2024, 1, 29), 84  # From a Monday to a Sunday.
END = START + timedelta(DAYS - 1)
SATURDAYS = slice(5, None, 7)
OPEN = slice(8, 21)
RATE = 3  # Units an hour, for the items with a story.
STEADY, EVERY_DAY, ON_SATURDAYS, MORNINGS, LAST_DAY, AT_MIDDAY = range(6)


def wanted(items=60, seed=0):
    """Item by day by hour."""
    rng = np.random.default_rng(seed)
    rates = np.append(np.full(AT_MIDDAY + 1, RATE), rng.lognormal(-0.7, 0.8, items - AT_MIDDAY - 1))
    demand = np.zeros((items, DAYS, 24))
    demand[..., OPEN] = rng.poisson(rates[:, None, None], (items, DAYS, OPEN.stop - OPEN.start))
    demand[MORNINGS, :, 12:] = 0
    return demand


def with_stories(demand):
    sold = demand.copy()
    sold[EVERY_DAY] = up_to(sold[EVERY_DAY], 24)
    sold[ON_SATURDAYS, SATURDAYS, 16], sold[ON_SATURDAYS, SATURDAYS, 17:] = RATE, 0
    sold[LAST_DAY, -1, 12], sold[LAST_DAY, -1, 13:] = RATE, 0
    sold[AT_MIDDAY, -1, [9, 18]], sold[AT_MIDDAY, -1, 10:18] = RATE, 0
    return sold


def up_to(demand, units):
    return np.diff(np.minimum(demand.cumsum(axis=-1), units), prepend=0)


def timed_panel(sold, **grids):
    panel, (item, day, hour) = panel_of(sold.sum(axis=2), start=START, **grids), np.nonzero(sold)
    rows = {
        "sku": panel.skus[item],
        "date": panel.dates[day],
        "hour": hour,
        "quantity": sold[item, day, hour],
    }
    return replace(panel, hours=lay_out_hours(panel, pd.DataFrame(rows)))


def timed_ledger(sold, store="1"):
    item, day, hour = np.nonzero(sold)
    return pd.DataFrame(
        {
            "date": pd.Timestamp(START) + pd.to_timedelta(day, "D"),
            "time": [f"{one:02d}:20" for one in hour],
            "store": store,
            "sku": [sku(one) for one in item],
            "operation": "sale",
            "quantity": sold[item, day, hour],
            "value": 2 * sold[item, day, hour],
        }
    )


def sku(item):
    return f"{item:03d}"
