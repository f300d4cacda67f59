"""SQLite as a warehouse, set up so that the same SQL means what it does on MySQL."""

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa
import sqlalchemy as sa
from filelock import FileLock

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.warehouse.databases import Server

PLACEHOLDER = "?"
DROP_TEMPORARY = "DROP TABLE IF EXISTS"
# SQLite has one writer at a time; the others queue for as long as a large first load may take.
WRITER_WAIT_SECONDS = 3600

_PRAGMAS = (
    "journal_mode = WAL",  # Readers keep seeing the last committed day while the next is written.
    "synchronous = NORMAL",
    "cache_size = -200000",
    "temp_store = MEMORY",
)


def create_engine(url: sa.URL, timeout_seconds: int) -> sa.Engine:
    """A file has no link that could go silent, so the time limit is not used."""
    if url.database in (None, "", ":memory:"):
        raise InputError(tr("A SQLite warehouse needs a file, as in sqlite:///emptyshelf.db."))
    engine = sa.create_engine(
        url,
        poolclass=sa.NullPool,
        hide_parameters=True,
        connect_args={"timeout": WRITER_WAIT_SECONDS, "isolation_level": "IMMEDIATE"},
    )
    sa.event.listen(engine, "connect", _set_up)
    return engine


def label(url: sa.URL) -> str:
    return str(url.database)


def is_missing_file(url: sa.URL) -> bool:
    return not Path(label(url)).exists()


def server(connection: sa.Connection) -> Server:
    return Server("SQLite", sqlite3.sqlite_version_info, oldest_supported=(3, 28))


def check_set_up(connection: sa.Connection) -> list[str]:
    return []


def missing_rights(connection: sa.Connection) -> list[str]:
    return []


@contextmanager
def lock(engine: sa.Engine, name: str, wait_seconds: int) -> Iterator[sa.Connection]:
    folder = Path(f"{Path(label(engine.url)).resolve()}.locks")
    file = hashlib.sha256(f"/{name}".encode()).hexdigest()[:32]  # A store's code may hold any character.
    with FileLock(folder / file, timeout=wait_seconds), engine.connect() as connection:
        yield connection


def bulk_load(connection: sa.Connection, table: sa.Table, rows: pa.Table) -> bool:
    return False


def prepare_for_fork(connection: sa.Connection) -> None:
    """An open SQLite file must not cross a fork. The connection reopens it by itself."""
    connection.commit()
    connection.invalidate()


def explain(error: BaseException) -> str:
    return str(error) or type(error).__name__


def _set_up(connection: sqlite3.Connection, _: Any) -> None:
    for pragma in _PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")
    # For sql/build/ only. Views must do without it: analysts open the file with their own tools.
    connection.create_function("DATEDIFF", 2, _days_between, deterministic=True)


def _days_between(later: str | None, earlier: str | None) -> int | None:
    return (date.fromisoformat(later) - date.fromisoformat(earlier)).days if later and earlier else None
