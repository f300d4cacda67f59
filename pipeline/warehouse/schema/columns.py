"""The pieces that tables are made of. Every table and column carries a comment for the data dictionary."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import mysql

metadata = sa.MetaData()

# MySQL's default collations would make `ab1` and `AB1` one item.
TABLE_OPTIONS: dict[str, Any] = {
    "mysql_engine": "InnoDB",
    "mysql_charset": "utf8mb4",
    "mysql_collate": "utf8mb4_bin",
}
SKU = sa.String(128)
LONG_BLOB = sa.LargeBinary().with_variant(mysql.LONGBLOB(), "mysql")
LONG_TEXT = sa.Text().with_variant(mysql.LONGTEXT(), "mysql")


def table(name: str, comment: str, *parts: sa.schema.SchemaItem) -> sa.Table:
    return sa.Table(name, metadata, *parts, comment=comment, sqlite_with_rowid=False, **TABLE_OPTIONS)


def daily_table(name: str, comment: str, *parts: sa.schema.SchemaItem) -> sa.Table:
    """A table keyed for an item's history and indexed for a day's rows."""
    by_date = sa.Index(f"ix_{name}_date", "date", "store")
    return table(name, comment, store(), sku(), key("date", sa.Date, "Business date."), *parts, by_date)


def key(name: str, kind: Any, comment: str) -> sa.Column:
    return sa.Column(name, kind, primary_key=True, autoincrement=False, comment=comment)


def required(name: str, kind: Any, comment: str) -> sa.Column:
    return sa.Column(name, kind, nullable=False, comment=comment)


def optional(name: str, kind: Any, comment: str) -> sa.Column:
    return sa.Column(name, kind, comment=comment)


def store() -> sa.Column:
    return key("store", sa.String(64), "Store code, case-sensitive.")


def sku() -> sa.Column:
    return key("sku", SKU, "Item code, case-sensitive.")
