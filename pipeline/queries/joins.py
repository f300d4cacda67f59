"""The join that most queries share."""

import sqlalchemy as sa

from pipeline.warehouse.schema.alerts import stockout_alert


def same_item(table: sa.FromClause, other: sa.FromClause = stockout_alert) -> sa.ColumnElement[bool]:
    return (table.c.store == other.c.store) & (table.c.sku == other.c.sku)
