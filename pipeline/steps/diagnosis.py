"""Checks that a night could run: settings, connections, rights, schema and freshness. Changes nothing."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Literal

import sqlalchemy as sa

from pipeline.detection.profile import load_profile
from pipeline.errors import EmptyshelfError
from pipeline.quality.gates import check_suites
from pipeline.settings import Settings
from pipeline.sources.opening import open_source
from pipeline.sources.preview import preview
from pipeline.steps.job import business_date
from pipeline.warehouse import migrating
from pipeline.warehouse.connecting import create_engine, explained, is_missing_file, label
from pipeline.warehouse.frames import allows_load_data
from pipeline.warehouse.schema.operations import store_run, store_state
from pipeline.warehouse.state import read_states

OLDEST_SERVERS = {"SQLite": (3, 28), "MySQL": (8, 0), "MariaDB": (10, 11)}
NAMED_STORES = 5
HELD_BACK_DAYS = 28  # A store that no run has tried for this long has left the chain.

_RIGHTS = {
    "INSERT": f"INSERT INTO {store_state.name} SELECT * FROM {store_state.name} WHERE 1 = 0",
    "UPDATE": f"UPDATE {store_state.name} SET period = period WHERE 1 = 0",
    "DELETE": f"DELETE FROM {store_state.name} WHERE 1 = 0",
    "CREATE TEMPORARY TABLES": "CREATE TEMPORARY TABLE doctor (answer INTEGER)",
}


@dataclass(frozen=True)
class Finding:
    verdict: Literal["ok", "warning", "failed"]
    subject: str
    text: str
    details: list[str] = field(default_factory=list)


def diagnose(settings: Settings, store: str | None = None) -> Iterator[Finding]:
    """The findings as they are made. A failure ends its own subject and no other."""
    yesterday = business_date(datetime.now().astimezone(), settings.timezone)
    last_dates: dict[str, date] = {}
    yield from _guarded("Settings", lambda: _settings(settings))
    yield from _guarded("Source", lambda: _source(settings, store, yesterday, last_dates))
    yield from _guarded("Warehouse", lambda: _warehouse(settings, last_dates))


def _guarded(subject: str, check: Callable[[], Iterator[Finding]]) -> Iterator[Finding]:
    try:
        yield from check()
    except EmptyshelfError as error:
        yield Finding("failed", subject, str(error))


def _settings(settings: Settings) -> Iterator[Finding]:
    load_profile(settings.fuzzy_profile)
    check_suites(settings.expectations)
    given = ", ".join(sorted(settings.model_fields_set)) or "none"
    yield Finding("ok", "Settings", f"Set: {given}.")


def _source(
    settings: Settings, store: str | None, yesterday: date, last_dates: dict[str, date]
) -> Iterator[Finding]:
    """Fills `last_dates` with each store's last date in the source."""
    if not settings.source:
        yield Finding("warning", "Source", "None is set. Give --source to check one.")
        return
    source = open_source(settings.source, settings)
    found = preview(source, yesterday, store)
    last_dates |= found.last_dates
    yield Finding("ok", "Source", f"{source.label} can be read.", found.lines)
    yield from (Finding("failed", "Source", problem) for problem in found.problems)
    yield from (Finding("warning", "Source", warning) for warning in found.warnings)
    due = yesterday if source.is_erp else max(last_dates.values())
    if stale := {name: day for name, day in last_dates.items() if day < due}:
        yield Finding("warning", "Freshness", f"The source has no rows for {due} in {_stores(stale)}.")


def _warehouse(settings: Settings, last_dates: dict[str, date]) -> Iterator[Finding]:
    engine = create_engine(settings.warehouse)
    if is_missing_file(engine):
        if not os.access(Path(label(engine)).parent, os.W_OK):
            raise EmptyshelfError(f"{label(engine)} cannot be created: its folder is missing or read-only.")
        yield Finding("ok", "Warehouse", f"{label(engine)} will be created by the first run.")
        return
    with explained(engine), engine.connect() as connection:
        yield from _server(connection)
        revision, newest = migrating.schema_revision(engine), migrating.revisions()[-1]
        migrating.refuse_newer(engine, revision)
        if not migrating.is_current(engine):
            state = f"is at {revision}, and its tables or views are out of date" if revision else "is empty"
            yield Finding("warning", "Schema", f"It {state}. Run `emptyshelf migrate` as its owner.")
            return
        yield Finding("ok", "Schema", f"Version {newest}, as this release expects.")
        yield _rights(connection)
        yield from _freshness(connection, last_dates)


def _server(connection: sa.Connection) -> Iterator[Finding]:
    dialect = connection.dialect
    kind = "SQLite" if dialect.name == "sqlite" else "MariaDB" if dialect.is_mariadb else "MySQL"  # type: ignore[attr-defined]
    version, oldest = (dialect.server_version_info or ())[:3], OLDEST_SERVERS[kind]
    described = f"{label(connection.engine)} is {kind} {'.'.join(map(str, version))}"
    if version < oldest:
        raise EmptyshelfError(f"{described}. It must be {'.'.join(map(str, oldest))} or later.")
    yield Finding("ok", "Warehouse", f"{described}.")
    if kind != "SQLite" and not allows_load_data(connection):
        yield Finding("warning", "Warehouse", "local_infile is off, which slows large loads.")


def _rights(connection: sa.Connection) -> Finding:
    missing = []
    for right, statement in _RIGHTS.items():
        try:
            connection.exec_driver_sql(statement)
        except sa.exc.OperationalError:
            missing.append(right)
    connection.rollback()
    if missing:
        return Finding("failed", "Rights", f"A run needs {', '.join(missing)}. See sql/grants/warehouse.sql.")
    return Finding("ok", "Rights", "This user may write.")


def _freshness(connection: sa.Connection, last_dates: dict[str, date]) -> Iterator[Finding]:
    built = {state.store: state.built_through for state in read_states(connection)}
    newest = max(filter(None, built.values()), default=None)
    held = _held_back(connection, newest - timedelta(HELD_BACK_DAYS) if newest else date.min)
    due = (last_dates or dict.fromkeys(built, newest)) if newest else {}
    late = [store for store, day in due.items() if (built.get(store) or date.min) < day]
    if behind := {store: built.get(store) for store in [*held, *late]}:
        causes = [f"Store {store}: {problem}" for store, problem in list(held.items())[:NAMED_STORES]]
        yield Finding("warning", "Freshness", f"The warehouse is behind in {_stores(behind)}.", causes)
    else:
        state = f"Published through {newest}." if newest else "Nothing has been published yet."
        yield Finding("ok", "Freshness", state)


def _held_back(connection: sa.Connection, since: date) -> dict[str, str]:
    """Each store's last problem, unless a later run has published the store for that date."""
    run, later = store_run.c, store_run.alias("later").c
    is_mended = sa.exists().where(
        later.store == run.store,
        later.run_id != run.run_id,
        later.step == "publish",
        later.outcome == "done",
        later.business_date >= run.business_date,
        later.ended_at >= run.ended_at,
    )
    query = sa.select(run.store, run.problem).where(
        run.business_date >= since, run.step.in_(["load", "publish"]), run.problem.is_not(None), ~is_mended
    )
    return {row.store: row.problem for row in connection.execute(query.order_by(run.store, run.ended_at))}


def _stores(last_dates: dict[str, date] | dict[str, date | None]) -> str:
    named = [f"{store} (last: {day or 'never'})" for store, day in list(last_dates.items())[:NAMED_STORES]]
    others = len(last_dates) - len(named)
    return f"store {', '.join(named)}{f' and {others} more' if others else ''}"
