"""Completes the detectors' alerts with their cause, its evidence and their cost, as known on their day."""

import numpy as np
import pandas as pd
import sqlalchemy as sa
from scipy.special import erfcx

from pipeline.detection.causes import Columns, last_paid, ledger_facts, likeliest_cause
from pipeline.inventory.lapses import has_lapsed
from pipeline.inventory.movements import DECIMALS
from pipeline.inventory.panel import Panel
from pipeline.records.orders import read_unlisted_orders
from pipeline.records.statuses import ORDER_SNAPSHOT_DAYS, order_readings
from pipeline.settings import Settings
from pipeline.warehouse.frames import read_frame, read_store
from pipeline.warehouse.schema.alerts import stockout_alert
from pipeline.warehouse.schema.inputs import open_order, product_history

NO_DATE = np.datetime64("NaT", "s")


def describe_alerts(
    connection: sa.Connection, settings: Settings, panel: Panel, alerts: pd.DataFrame
) -> pd.DataFrame:
    """The alerts as rows of `stockout_alert`."""
    alerts = alerts.sort_values(["date", "sku"], ignore_index=True)
    item, day, _ = panel.locate(alerts)
    # Arrays, since a young store calls this for every week and a frame costs a millisecond a column.
    rows = {name: alerts[name].to_numpy() for name in alerts} | ledger_facts(panel, item, day, settings)
    rows |= _open_orders(connection, settings, panel, rows)
    rows |= _with_orders_placed_here(connection, settings, panel.store, alerts, rows)
    rows["other_stores_out"] = rows["other_stores_out"].round()  # It comes as a sum of chances.
    price = _price(connection, panel, rows).round(DECIMALS)
    lost_qty = np.where(
        np.isnan(rows["unmet_qty"]), _unmet_demand(rows) * rows["probability"], rows["unmet_qty"]
    )
    rows |= {
        "cause": likeliest_cause(rows),
        "price": price,
        "lost_qty": lost_qty.round(3),
        "lost_value": (lost_qty * price).round(2),
    }
    columns = {name: rows[name] for name in (column.name for column in stockout_alert.c) if name in rows}
    described = pd.DataFrame(
        {name: pd.array(x, "str") if x.dtype.kind in "OU" else x for name, x in columns.items()}
    )
    return described.assign(is_recurring=alerts["is_recurring"])


def value_findings(connection: sa.Connection, panel: Panel, findings: pd.DataFrame) -> pd.DataFrame:
    """The findings as rows of `standing_finding`."""
    findings = findings.sort_values(["date", "sku"], ignore_index=True)
    item, day, _ = panel.locate(findings)
    found, row = np.unique(item, return_inverse=True)
    rows = {
        "sku": findings["sku"].to_numpy(),
        "date": findings["date"].to_numpy(),
        "price": last_paid(panel.take(found))[row, day],
    }
    return findings.assign(
        weekly_lost_value=(findings["weekly_lost_qty"] * _price(connection, panel, rows)).round(2)
    )


def _unmet_demand(alerts: Columns) -> np.ndarray:
    """What was wanted and not sold, if the alert is right.

    A shelf that ran out had more demand than sales, even on a day when it sold the usual amount. So this
    is the mean excess of demand over sales where there is one, for a Normal demand.
    """
    expected, sales = alerts["expected_qty"], alerts["sales_qty"]
    shortfall, spread = expected - sales, np.sqrt(np.where(expected > 0, alerts["variance"], np.nan))
    excess = shortfall + spread * np.sqrt(2 / np.pi) / erfcx(-shortfall / spread / np.sqrt(2))
    return np.where((sales > 0) & (expected > 0), excess, expected)


def _price(connection: sa.Connection, panel: Panel, alerts: Columns) -> np.ndarray:
    """The last price paid, or else the one that was listed on the day."""
    paid = alerts["price"]
    if not np.isnan(paid).any():
        return paid
    history = read_store(connection, product_history, panel.store, product_history.c.valid_from <= panel.end)
    listed = pd.merge_asof(
        pd.DataFrame({"sku": pd.array(alerts["sku"], "str"), "valid_from": alerts["date"]}),
        history.sort_values("valid_from"),
        on="valid_from",
        by="sku",
    )["price"].to_numpy()
    return np.where(np.isnan(paid) & (listed > 0), listed, paid)


def _with_orders_placed_here(
    connection: sa.Connection, settings: Settings, store: str, alerts: pd.DataFrame, listed: Columns
) -> Columns:
    """`on_order_qty` and `due_date` with what buyers had ordered by the day, and the source did not list."""
    key = ["sku", "date"]
    unlisted = read_unlisted_orders(connection, settings, store, alerts[key])
    if unlisted.empty:
        return {}
    by_alert = unlisted.groupby(key, as_index=False).agg({"quantity": "sum", "due_date": "min"})
    found = alerts[key].merge(by_alert, how="left", on=key)
    quantity = found["quantity"].to_numpy()
    total = (np.nan_to_num(listed["on_order_qty"]) + quantity).round(DECIMALS)
    return {
        "on_order_qty": np.where(np.isnan(quantity), listed["on_order_qty"], total),
        "due_date": np.fmin(listed["due_date"], found["due_date"].to_numpy("M8[s]")),
    }


def _open_orders(connection: sa.Connection, settings: Settings, panel: Panel, alerts: Columns) -> Columns:
    """`on_order_qty` and `due_date` by the last snapshot up to each alert's day, without lapsed orders."""
    days, memory = alerts["date"], np.timedelta64(ORDER_SNAPSHOT_DAYS, "D")
    first = (days[0] - memory).item().date() if len(days) else panel.end
    order, taken = open_order.c, order_readings(connection, panel.store, first, panel.end)
    if not len(taken):
        return {"on_order_qty": np.full(len(days), np.nan), "due_date": np.full(len(days), NO_DATE)}
    as_of = np.append(taken, NO_DATE)[np.searchsorted(taken, days, "right") - 1]
    query = sa.select(*order["as_of", "sku", "due_date", "quantity", "is_undated"]).where(
        order.store == panel.store, order.as_of.between(first, panel.end), order.quantity > 0
    )
    known = {"date": days, "as_of": as_of, "last_entry_date": alerts["last_entry_date"]}
    lines = pd.DataFrame({"sku": pd.array(alerts["sku"], "str"), **known}).reset_index(names="alert")
    lines = lines.merge(read_frame(connection, query))
    one_day, is_undated = pd.Timedelta(days=1), lines["is_undated"].fillna(False).astype(bool)
    # As the next morning's order counts them.
    overdue_days = (lines["date"] + one_day - lines["due_date"]).dt.days
    is_overtaken = (lines["last_entry_date"] >= lines["due_date"]) & ~is_undated
    lines["due_date"] = lines["due_date"].mask(is_undated, lines["as_of"] + one_day)
    by_alert = lines[~has_lapsed(overdue_days, is_overtaken, settings)].groupby("alert")
    found = by_alert.agg(on_order_qty=("quantity", "sum"), due_date=("due_date", "min")).reindex(
        range(len(days))
    )
    # An entry since the snapshot may have been that very order.
    is_known = (days - as_of <= memory) & ~(alerts["last_entry_date"] > as_of)
    return {
        "on_order_qty": np.where(is_known, found["on_order_qty"].fillna(0).round(DECIMALS), np.nan),
        "due_date": np.where(is_known, found["due_date"], NO_DATE),
    }
