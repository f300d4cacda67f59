"""Reads how suppliers deliver, and the open orders that should be closed."""

from collections.abc import Collection

import pandas as pd
import sqlalchemy as sa

from pipeline.queries.joins import same_item
from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema import inputs
from pipeline.warehouse.schema.ordering import stale_order, supplier_record


def orders_to_close(connection: sa.Connection, stores: Collection[str]) -> pd.DataFrame:
    query = (
        sa.select(stale_order, inputs.product.c.description)
        .outerjoin(inputs.product, same_item(inputs.product, stale_order))
        .where(stale_order.c.store.in_(stores))
    )
    return read_frame(connection, query).sort_values(
        ["supplier", "store", "due_date", "sku"], ignore_index=True
    )


def delivery_records(connection: sa.Connection, stores: Collection[str]) -> pd.DataFrame:
    """A row per supplier over the stores, the one that lost most sales first.

    Its lead time and spread are the means of the stores', weighted by their lines.
    """
    rows = read_frame(connection, sa.select(supplier_record).where(supplier_record.c.store.in_(stores)))
    supplier = rows["supplier"]
    totals = rows.groupby(supplier)[["due_lines", "on_time_lines", "full_lines", "stockout_days"]].sum()

    def weighted(days: pd.Series) -> pd.Series:
        lines = rows["due_lines"].where(days.notna())
        return (days * lines).groupby(supplier).sum() / lines.groupby(supplier).sum()

    totals = totals.assign(
        on_time_share=totals["on_time_lines"] / totals["due_lines"],
        full_share=totals["full_lines"] / totals["due_lines"],
        lead_time_days=weighted(rows["lead_time_days"]),
        lead_time_sd_days=weighted(rows["lead_time_sd_days"]),
        lost_value=rows.groupby(supplier)["lost_value"].sum(min_count=1),
    )
    return totals.sort_values(["lost_value", "stockout_days"], ascending=False, kind="stable").reset_index()
