"""Completes the detectors' alerts with their cause, its evidence and their cost, as known on their day."""

import numpy as np
import pandas as pd
import sqlalchemy as sa
from scipy.special import erfcx

from pipeline.detection.causes import ledger_facts, likeliest_cause
from pipeline.movements import DECIMALS
from pipeline.panel import Panel
from pipeline.settings import Settings
from pipeline.warehouse.frames import read_frame, read_store
from pipeline.warehouse.schema.alerts import stockout_alert
from pipeline.warehouse.schema.inputs import input_snapshot, open_order, product_history

# An older list of open orders says nothing about what has been ordered since.
ORDER_SNAPSHOT_DAYS = 7


def describe_alerts(
    connection: sa.Connection, panel: Panel, alerts: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """The alerts as rows of `stockout_alert`."""
    alerts = alerts.sort_values(["date", "sku"], ignore_index=True).astype({"sku": "str"})
    alerts = alerts.round({"other_stores_out": 0})  # It comes as a sum of chances.
    alerts = alerts.assign(**ledger_facts(panel, alerts))
    alerts = alerts.assign(**_open_orders(connection, panel, alerts))
    price = alerts["price"].fillna(_listed_price(connection, panel, alerts)).round(DECIMALS)
    lost_qty = _unmet_demand(alerts) * alerts["probability"]
    alerts = alerts.assign(
        cause=likeliest_cause(alerts),
        price=price,
        lost_qty=lost_qty.round(3),
        lost_value=(lost_qty * price).round(2),
    )
    return alerts[[column.name for column in stockout_alert.c if column.name in alerts]]


def _unmet_demand(alerts: pd.DataFrame) -> pd.Series:
    """What was wanted and not sold, if the alert is right.

    A shelf that ran out had more demand than sales, even on a day when it sold the usual amount. So this
    is the mean excess of demand over sales where there is one, with a variance equal to the mean.
    """
    expected, sales = alerts["expected_qty"], alerts["sales_qty"]
    shortfall, spread = expected - sales, np.sqrt(expected)
    excess = shortfall + spread * np.sqrt(2 / np.pi) / erfcx(-shortfall / spread / np.sqrt(2))
    return excess.where((sales > 0) & (expected > 0), expected)


def _listed_price(connection: sa.Connection, panel: Panel, alerts: pd.DataFrame) -> pd.Series:
    history = read_store(connection, product_history, panel.store, product_history.c.valid_from <= panel.end)
    listed = pd.merge_asof(
        alerts[["sku", "date"]],
        history.sort_values("valid_from"),
        left_on="date",
        right_on="valid_from",
        by="sku",
    )
    return listed["price"].where(listed["price"] > 0)


def _open_orders(connection: sa.Connection, panel: Panel, alerts: pd.DataFrame) -> pd.DataFrame:
    """`on_order_qty` and `due_date` by the last snapshot up to each alert's day."""
    memory = pd.Timedelta(days=ORDER_SNAPSHOT_DAYS)
    first = (alerts["date"].min() - memory).date() if len(alerts) else panel.end
    snapshot, order = input_snapshot.c, open_order.c
    snapshots = read_store(
        connection, input_snapshot, panel.store, snapshot.input == "open_orders", snapshot.as_of >= first
    )
    orders = read_frame(
        connection,
        sa.select(
            order.as_of,
            order.sku,
            sa.func.sum(order.quantity).label("on_order_qty"),
            sa.func.min(order.due_date).label("due_date"),
        )
        .where(order.store == panel.store, order.as_of.between(first, panel.end), order.quantity > 0)
        .group_by(order.as_of, order.sku),
    )
    rows = pd.merge_asof(
        alerts[["sku", "date"]], snapshots, left_on="date", right_on="as_of", tolerance=memory
    ).merge(orders, on=["as_of", "sku"], how="left")
    # An entry since the snapshot may have been that very order.
    is_known = rows["as_of"].notna() & ~(alerts["last_entry_date"] > rows["as_of"])
    return pd.DataFrame(
        {
            "on_order_qty": rows["on_order_qty"].fillna(0).round(DECIMALS).where(is_known),
            "due_date": rows["due_date"].where(is_known),
        }
    )
