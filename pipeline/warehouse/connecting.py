"""From a warehouse's location to an engine, and from its errors to messages."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from pipeline.errors import EmptyshelfError, InputError
from pipeline.language import tr
from pipeline.settings.operations import WAREHOUSE_TIMEOUT_SECONDS
from pipeline.warehouse.databases import database_of


def warehouse_url(location: str) -> sa.URL:
    if "://" not in location and "@" not in location:
        return sa.URL.create("sqlite", database=location)
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        # The text is not repeated: it may hold a password.
        raise InputError(
            tr("The warehouse URL is not of the form mysql://user:password@host/database.")
        ) from None
    if url.get_backend_name() == "sqlite":
        return url
    if url.get_backend_name() not in ("mysql", "mariadb"):
        raise InputError(
            tr(
                "The warehouse must be MySQL, MariaDB or SQLite, not {backend_name}.",
                backend_name=url.get_backend_name(),
            )
        )
    if "@" in (url.host or ""):
        raise InputError(tr("Write an @ in the warehouse's password as %40."))
    if not url.database:
        raise InputError(tr("The warehouse URL names no database: end it with /emptyshelf, for example."))
    return url.set(drivername="mysql+pymysql")


def create_engine(location: str, timeout_seconds: int = WAREHOUSE_TIMEOUT_SECONDS) -> sa.Engine:
    url = warehouse_url(location)
    return database_of(url).create_engine(url, timeout_seconds)


def label(engine: sa.Engine) -> str:
    """What to call the warehouse in messages, without its password."""
    return database_of(engine.url).label(engine.url)


def is_missing_file(engine: sa.Engine) -> bool:
    return database_of(engine.url).is_missing_file(engine.url)


@contextmanager
def explained(engine: sa.Engine) -> Iterator[None]:
    """Turn the database's refusals and outages into a one-line error."""
    try:
        yield
    except (sa.exc.DBAPIError, sqlite3.Error) as error:
        reason = database_of(engine.url).explain(getattr(error, "orig", error))
        raise EmptyshelfError(
            tr("The warehouse {warehouse} failed: {reason}", warehouse=label(engine), reason=reason)
        ) from error
