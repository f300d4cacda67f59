import re

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy.dialects.mysql.reserved_words import RESERVED_WORDS_MYSQL

from pipeline.errors import EmptyshelfError
from pipeline.resources import SQL
from pipeline.warehouse.migrating import VERSION_TABLE, is_current, open_warehouse
from pipeline.warehouse.schema import metadata


def test_the_migrations_make_the_declared_schema(warehouse_url):
    with open_warehouse(warehouse_url).connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, metadata) == []


def test_every_table_and_column_is_described():
    for table in metadata.tables.values():
        assert all(part.comment for part in (table, *table.c)), table.name


def test_no_name_is_reserved_in_mysql_8():
    names = {part.name for table in metadata.tables.values() for part in (table, *table.c)}
    for path in (path for folder in ("build", "views", "analysis") for path in (SQL / folder).glob("*.sql")):
        names |= set(re.findall(r"\bAS ([a-z_0-9]+)", path.read_text()))
    assert names & RESERVED_WORDS_MYSQL == set()


def test_a_changed_view_is_replaced(warehouse_url):
    engine = open_warehouse(warehouse_url)
    with engine.begin() as connection:
        connection.execute(sa.text("UPDATE view_version SET digest = 'older'"))
    assert not is_current(engine)
    assert is_current(open_warehouse(warehouse_url))


def test_a_warehouse_from_a_newer_release_is_refused(warehouse_url):
    with open_warehouse(warehouse_url).begin() as connection:
        connection.execute(sa.text(f"UPDATE {VERSION_TABLE} SET version_num = '9999'"))
    with pytest.raises(EmptyshelfError, match="newer Emptyshelf"):
        open_warehouse(warehouse_url)


def test_reading_creates_no_warehouse(tmp_path):
    with pytest.raises(EmptyshelfError, match="is empty"):
        open_warehouse(str(tmp_path / "typo.db"), create=False)
    assert list(tmp_path.iterdir()) == []
