"""What a store's order lines say about its suppliers, and which of them should be closed."""

from datetime import timedelta

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.replenishment.deliveries import HISTORY_DAYS
from pipeline.replenishment.planning import Records
from pipeline.replenishment.policies import ROUNDING
from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema.alerts import stockout_alert

_COUNTS = ["due_lines", "on_time_lines", "full_lines", "stockout_days"]


def stale_orders(records: Records, suppliers: pd.Series) -> pd.DataFrame:
    """Rows of `stale_order`. `suppliers` is indexed by sku."""
    lines = records.lines[records.lines["stale_qty"] > 0]
    has_come = lines["received_qty"] + lines["open_qty"] >= lines["quantity"] - ROUNDING
    rows = lines.assign(
        quantity=lines["stale_qty"],
        supplier=lines["sku"].map(suppliers),
        reason=np.where(has_come, "delivered", "overdue"),
    )
    described = dict.fromkeys(["order_id", "supplier", "reason"], "last")
    return rows.groupby(["sku", "due_date"], as_index=False).agg(described | {"quantity": "sum"})


def supplier_records(connection: sa.Connection, records: Records, suppliers: pd.Series) -> pd.DataFrame:
    """Rows of `supplier_record`, for the suppliers with an order that fell due or a sale that was lost."""
    first, last = records.today - timedelta(HISTORY_DAYS), records.today - timedelta(1)
    lines = records.lines
    lines = lines[lines["due_date"].between(pd.Timestamp(first), pd.Timestamp(last)) & ~lines["is_undated"]]
    # The first reading of open orders has the late ones of earlier weeks, and none of the punctual ones.
    lines = lines[~(lines["first_seen"] > lines["due_date"])]
    taken = (lines["received_on"] - lines["ordered_on"]).dt.days.astype(float)
    delivered = pd.DataFrame(
        {
            "sku": lines["sku"],
            "due_lines": 1,
            "on_time_lines": (lines["received_on"] <= lines["due_date"]).astype(int),
            "full_lines": (lines["received_qty"] >= lines["quantity"] - ROUNDING).astype(int),
            "taken": taken,
        }
    )
    alert = stockout_alert.c
    is_late = (alert.cause == "awaiting_delivery") & (alert.due_date <= alert.date)
    query = sa.select(alert.sku, alert.lost_value).where(
        alert.store == records.store, alert.date.between(first, last), (alert.cause == "supplier") | is_late
    )
    events = pd.concat([delivered, read_frame(connection, query).assign(stockout_days=1)], ignore_index=True)
    by_supplier = events.groupby(events["sku"].map(suppliers).astype("str").fillna("").rename("supplier"))
    rows = by_supplier[_COUNTS].sum().astype(int)
    return rows.assign(
        lead_time_days=by_supplier["taken"].median(),
        lead_time_sd_days=by_supplier["taken"].std(),
        lost_value=by_supplier["lost_value"].sum(min_count=1).mask(rows["stockout_days"] == 0, 0.0),
    ).reset_index()
