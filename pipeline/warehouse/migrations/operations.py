"""Steps for migrations. MySQL cannot roll back DDL, so each must be safe to repeat after a crash."""

import sqlalchemy as sa
from alembic import op


def create_table(name: str, comment: str, *columns: sa.Column, with_rowid: bool = False) -> None:
    op.create_table(
        name,
        *columns,
        comment=comment,
        if_not_exists=True,
        sqlite_with_rowid=with_rowid,
        mysql_engine="InnoDB",
        mysql_charset="utf8mb4",
        mysql_collate="utf8mb4_bin",
    )


def create_index(name: str, table: str, *columns: str) -> None:
    # MySQL 8 has no CREATE INDEX IF NOT EXISTS.
    if not sa.inspect(op.get_bind()).has_index(table, name):
        op.create_index(name, table, columns)
