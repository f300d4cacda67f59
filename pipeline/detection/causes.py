"""Why a shelf is empty, judged from the account of stock, open orders and the other stores."""

import numpy as np

from pipeline.inventory import grids
from pipeline.inventory.movements import DECIMALS
from pipeline.inventory.panel import Panel
from pipeline.inventory.stock import stock_account
from pipeline.inventory.weekdays import silent_days
from pipeline.settings.replenishment import ReplenishmentSettings

# Chosen: the supplier is blamed when at least this many other stores, and this share of them, are out too.
CHAIN_MIN_STORES, CHAIN_OUT_SHARE = 2, 0.6
# Chosen: an overdue order points at the supplier already, so half as many other stores are then enough.
OVERDUE_WEIGHT = 2

Columns = dict[str, np.ndarray]


def ledger_facts(panel: Panel, item: np.ndarray, day: np.ndarray, settings: ReplenishmentSettings) -> Columns:
    """What the panel knew about each of the items at the end of its day."""
    # The alerted items are taken a part at a time, and the facts are then put back in the given order.
    alerted, item = np.unique(item, return_inverse=True)
    part_number, place = np.divmod(item, grids.ITEMS_IN_CACHE)
    parts = [
        _facts(part, place[part_number == number], day[part_number == number], settings)
        for number, part in enumerate(grids.parts(panel.take(alerted)))
    ]
    as_given = np.argsort(np.argsort(part_number, kind="stable"))
    return {name: np.concatenate([part[name] for part in parts])[as_given] for name in parts[0]}


def likeliest_cause(alerts: Columns) -> np.ndarray:
    """The first cause whose signs hold. `alerts` has its ledger facts, open orders and counts of stores."""
    has_records = (
        ~np.isnan(alerts["on_hand_qty"]) | ~np.isnat(alerts["last_entry_date"]) | alerts["has_count"]
    )
    # A shelf that ran out on the day of a delivery may have sold only the older stock.
    is_unsold_since_entry = (alerts["sold_since_qty"] == 0) | (alerts["last_entry_date"] == alerts["date"])
    out = alerts["other_stores_out"] * np.where(alerts["due_date"] < alerts["date"], OVERDUE_WEIGHT, 1)
    signs = {
        "not_shelved": alerts["is_in_back_room"] & is_unsold_since_entry,
        # A shelf that sold again, or is usually full by morning, had goods somewhere in the store.
        "not_refilled": (alerts["recorded_qty"] > 0) & has_records & alerts["is_refilled"],
        "supplier": (out >= CHAIN_MIN_STORES) & (out >= CHAIN_OUT_SHARE * alerts["other_stores"]),
        "awaiting_delivery": alerts["on_order_qty"] > 0,
        "phantom_stock": has_records & (alerts["recorded_qty"] > 0),
        "not_ordered": has_records,
    }
    return np.select(list(signs.values()), list(signs), "unknown")


def last_paid(panel: Panel) -> np.ndarray:
    """Item by day: the price of a unit on the last day with a sales value, or NaN."""
    paid = grids.latest((panel.sales > 0) & (panel.sales_value > 0))
    return grids.at(panel.sales_value, paid, np.nan) / grids.at(panel.sales, paid, np.nan)


def _facts(panel: Panel, item: np.ndarray, day: np.ndarray, settings: ReplenishmentSettings) -> Columns:
    def last(happens: np.ndarray) -> np.ndarray:
        return grids.latest(happens)[item, day]

    def on(grid: np.ndarray, column: np.ndarray) -> np.ndarray:
        return np.where(column >= 0, grid[item, column], np.nan)

    # The account is read without earlier alerts, or a cause would depend on which nights had been scored.
    account = stock_account(panel, None, settings)
    entry = last(panel.entries > 0)
    sold_so_far = panel.sales.cumsum(axis=1)
    sold_after_entry = (sold_so_far[item, day] - on(sold_so_far, entry)).round(DECIMALS)
    return {
        "weekday": panel.weekdays[day],
        "sales_qty": panel.sales[item, day],
        "zero_days": grids.sum_since(silent_days(panel), grids.selling_days(panel))[item, day],
        "last_entry_date": np.where(entry >= 0, grids.dates_of(panel, entry), np.datetime64("NaT", "s")),
        "last_entry_qty": on(panel.entries, entry),
        "sold_since_qty": (on(panel.sales, entry) + sold_after_entry).round(DECIMALS),
        "on_hand_qty": account.book[item, day],  # In `stockout_alert`, this column is the book.
        "recorded_qty": account.recorded[item, day],
        "has_count": ~np.isnan(account.by_count[item, day]),
        "is_in_back_room": account.is_in_back_room[item, day],
        "price": last_paid(panel)[item, day],
    }
