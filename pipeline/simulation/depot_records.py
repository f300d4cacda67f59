"""What the ERP of a simulated chain says about its depot and its suppliers."""

import calendar

import numpy as np
import pandas as pd

from pipeline.simulation.depot import DEPOT, DEPOT_LEAD_DAYS, Depot
from pipeline.simulation.trading import Trading
from pipeline.simulation.world import RUN_IN_DAYS

_PAPERWORK_TIME = "09:00"


def with_depot(inputs: dict[str, pd.DataFrame], trading: Trading, days: int) -> dict[str, pd.DataFrame]:
    """The shops' inputs with the depot's rows, and with everyone's order days."""
    assert trading.depot
    moved = ledger(trading.depot, days).assign(tickets=0, promo=False)
    if "time" in inputs["ledger"]:
        moved["time"] = _PAPERWORK_TIME
    depot_row = pd.DataFrame({"store": [DEPOT], "name": "Ring Road", "is_reference": False})
    joined = {
        "ledger": pd.concat([inputs["ledger"], moved]).sort_values("date", kind="stable"),
        "stock": pd.concat([inputs["stock"], stock(trading.depot, days)]),
        "stores": pd.concat([inputs["stores"].assign(supplied_by=DEPOT), depot_row]),
        "suppliers": suppliers(trading),
    }
    return inputs | {name: rows.reset_index(drop=True) for name, rows in joined.items()}


def ledger(depot: Depot, days: int) -> pd.DataFrame:
    parts = []
    for operation, grid in (("purchase", depot.bought), ("transfer_out", depot.sent)):
        grid = grid[RUN_IN_DAYS : RUN_IN_DAYS + days]
        day, item = np.nonzero(grid)
        value = (grid[day, item] * depot.world.catalogue["unit_cost"][item]).round(2)
        parts.append(
            _rows(depot, day, item).assign(operation=operation, quantity=grid[day, item], value=value)
        )
    return pd.concat(parts, ignore_index=True)


def stock(depot: Depot, days: int) -> pd.DataFrame:
    catalogue = depot.world.catalogue
    day, item = np.nonzero((np.arange(days)[:, None] >= catalogue.launch_day) & catalogue.via_depot)
    return _rows(depot, day, item).assign(on_hand=depot.closing_stock[RUN_IN_DAYS + day, item])


def suppliers(trading: Trading) -> pd.DataFrame:
    """A supplier that takes orders once in two weeks has its weekday here, and its period in `products`."""
    assert trading.depot
    catalogue, first_weekday = trading.world.catalogue, trading.world.dates[0].weekday()
    phases = {str(number + 1): phase for number, phase in enumerate(trading.review_phase)}
    parts = []
    for store, phase in (phases | {DEPOT: trading.depot.review_phase}).items():
        weekdays = np.array(list(calendar.day_abbr))[(first_weekday - phase) % 7]
        is_from_depot = catalogue.via_depot & (store != DEPOT)
        rows = {
            "store": store,
            "supplier": np.where(is_from_depot, DEPOT, catalogue["supplier"]),
            "order_weekdays": np.where(catalogue["review_days"] == 1, "daily", weekdays),
            "lead_time_days": np.where(is_from_depot, DEPOT_LEAD_DAYS, catalogue["lead_time_days"]),
        }
        parts.append(pd.DataFrame(rows).drop_duplicates("supplier"))
    return pd.concat(parts, ignore_index=True)


def _rows(depot: Depot, day: np.ndarray, item: np.ndarray) -> pd.DataFrame:
    skus = pd.array(depot.world.catalogue["sku"], "str").take(item)
    return pd.DataFrame({"date": depot.world.dates[RUN_IN_DAYS + day], "store": DEPOT, "sku": skus})
