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


def add_column(table: str, column: sa.Column) -> None:
    if column.name not in [known["name"] for known in sa.inspect(op.get_bind()).get_columns(table)]:
        op.add_column(table, column)


def describe_anew(table: str, column: str, kind: sa.types.TypeEngine, comment: str) -> None:
    """Change the comment of a column that may not be NULL. No row is rewritten, and SQLite keeps none."""
    if op.get_bind().dialect.supports_comments:
        op.alter_column(table, column, comment=comment, existing_type=kind, existing_nullable=False)


def create_index(name: str, table: str, *columns: str) -> None:
    # MySQL 8 has no CREATE INDEX IF NOT EXISTS.
    if not sa.inspect(op.get_bind()).has_index(table, name):
        op.create_index(name, table, columns)
