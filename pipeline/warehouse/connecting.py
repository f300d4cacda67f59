"""Engines for MySQL, MariaDB and SQLite, set up so that the same SQL means the same on each."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from pipeline.errors import EmptyshelfError, InputError
from pipeline.warehouse.deleting import delete_by_key

# SQLite has one writer at a time; the others queue for as long as a large first load may take.
SQLITE_WAIT_SECONDS = 3600

_MYSQL_SESSION = (
    "SET SESSION sql_mode = 'STRICT_ALL_TABLES,ONLY_FULL_GROUP_BY,NO_ZERO_DATE,NO_ENGINE_SUBSTITUTION',"
    # Window functions over a chunk of items then stay in memory.
    " tmp_table_size = 268435456, max_heap_table_size = 268435456, sort_buffer_size = 16777216"
)


def warehouse_url(location: str) -> sa.URL:
    if "://" not in location and "@" not in location:
        return sa.URL.create("sqlite", database=location)
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        # The text is not repeated: it may hold a password.
        raise InputError(
            "The warehouse URL is not of the form mysql://user:password@host/database."
        ) from None
    if url.get_backend_name() == "sqlite":
        return url
    if url.get_backend_name() not in ("mysql", "mariadb"):
        raise InputError(f"The warehouse must be MySQL, MariaDB or SQLite, not {url.get_backend_name()}.")
    if "@" in (url.host or ""):
        raise InputError("Write an @ in the warehouse's password as %40.")
    if not url.database:
        raise InputError("The warehouse URL names no database: end it with /emptyshelf, for example.")
    return url.set(drivername="mysql+pymysql")


def create_engine(location: str) -> sa.Engine:
    """Connections are not pooled, so that locks and staging tables end with the work that made them."""
    url = warehouse_url(location)
    if url.get_backend_name() != "sqlite":
        engine = sa.create_engine(
            url,
            poolclass=sa.NullPool,
            hide_parameters=True,
            # No gap locks: stores that are written side by side never wait for each other.
            isolation_level="READ COMMITTED",
            connect_args={"charset": "utf8mb4", "local_infile": True, "init_command": _MYSQL_SESSION},
        )
        sa.event.listen(engine, "before_execute", delete_by_key, retval=True)
        return engine
    if url.database in (None, "", ":memory:"):
        raise InputError("A SQLite warehouse needs a file, as in sqlite:///emptyshelf.db.")
    engine = sa.create_engine(
        url,
        poolclass=sa.NullPool,
        hide_parameters=True,
        connect_args={"timeout": SQLITE_WAIT_SECONDS, "isolation_level": "IMMEDIATE"},
    )
    sa.event.listen(engine, "connect", _set_up_sqlite)
    return engine


def label(engine: sa.Engine) -> str:
    """What to call the warehouse in messages, without its password."""
    url = engine.url
    return str(url.database) if engine.name == "sqlite" else f"{url.host or 'localhost'}/{url.database}"


def is_missing_file(engine: sa.Engine) -> bool:
    return engine.name == "sqlite" and not Path(str(engine.url.database)).exists()


@contextmanager
def explained(engine: sa.Engine) -> Iterator[None]:
    """Turn the database's refusals and outages into a one-line error."""
    try:
        yield
    except (sa.exc.DBAPIError, sqlite3.Error) as error:
        cause = getattr(error, "orig", error)
        reason = cause.args[-1] if cause.args else type(cause).__name__
        raise EmptyshelfError(f"The warehouse {label(engine)} failed: {reason}") from error


def _set_up_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    # In WAL mode readers keep seeing the last committed day while the next is written.
    for pragma in (
        "journal_mode = WAL",
        "synchronous = NORMAL",
        "cache_size = -200000",
        "temp_store = MEMORY",
    ):
        connection.execute(f"PRAGMA {pragma}")
    # For sql/build/ only. Views must do without it: analysts open the file with their own tools.
    connection.create_function("DATEDIFF", 2, _days_between, deterministic=True)


def _days_between(later: str | None, earlier: str | None) -> int | None:
    return (date.fromisoformat(later) - date.fromisoformat(earlier)).days if later and earlier else None
