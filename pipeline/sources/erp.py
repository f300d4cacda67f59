"""Reads the inputs from an ERP's PostgreSQL, without being able to change it."""

import logging
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
import psycopg2
import pyarrow as pa
import pyarrow.csv
import sqlalchemy as sa
from psycopg2 import errors, sql

from pipeline.errors import EmptyshelfError, InputError
from pipeline.settings.sources import SourceSettings
from pipeline.sources import limits
from pipeline.sources.inputs import INPUTS, LEDGER, ONLY_ONE, Input
from pipeline.sources.names import match_columns
from pipeline.sources.queries import Query, find_queries
from pipeline.sources.table import DISTINCT_TEXT, Cells, Table, shown
from pipeline.sources.typed import OPEN_ENDED, Conventions, require_columns, store_rows, typed_frame

log = logging.getLogger(__name__)

_CONNECT_TIMEOUT_SECONDS = 15
_MENDABLE_DAYS = 7  # An older row may lie in a closed period, and must not stop every store for good.
# PostgreSQL's own numbers for its types: the three integers and numeric; date and the two timestamps.
_EXACT_NUMBER_TYPES = {20, 21, 23, 1700}
_DATE_TYPES = {1082, 1114, 1184}
_MAY_WRITE = """
    SELECT current_user, count(*) FROM pg_class
    WHERE relkind IN ('r', 'p')
        AND relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)
        AND has_table_privilege(oid, 'INSERT, UPDATE, DELETE, TRUNCATE')
"""
_COPIED = Conventions(date_order="ymd", decimal_mark=".")


class ErpSource:
    is_erp = True

    def __init__(self, location: str, settings: SourceSettings) -> None:
        self._url = _parse_url(location)
        self._settings = settings
        self._queries = find_queries(settings.erp)
        self.label = self._url.set(drivername="postgresql", query={}).render_as_string()

    def stores(self, since: date, until: date) -> dict[str, date]:
        elsewhere = self._settings.store_timezones
        found: dict[str, date] = {}
        for zone in {self._settings.timezone, *elsewhere.values()}:
            with self._transaction(zone) as cursor:
                last_dates = self._last_dates(cursor, since, until)
                if zone == self._settings.timezone:
                    self._warn_of_mistyped_years(cursor)
            found |= {s: day for s, day in last_dates.items() if self._zone(s) == zone}
        return dict(sorted(found.items()))

    @contextmanager
    def reader(self, store: str) -> Iterator["_ErpReader"]:
        with self._transaction(self._zone(store)) as cursor:
            yield _ErpReader(cursor, store, self._queries, self._settings)

    def warnings(self, day: date) -> list[str]:
        """What would worry the ERP's administrator: a user that may write, or a date without an index."""
        query, found = self._queries["ledger"], []
        with self._transaction(self._settings.timezone) as cursor, _explained(query, self._settings):
            cursor.execute(_MAY_WRITE)
            user, tables = cursor.fetchone()
            extract = _describe(cursor, LEDGER, query, day, day, self._settings)
            # The planner rightly scans a small table. The question is whether it could do otherwise.
            cursor.execute("SET LOCAL enable_seqscan = off")
            cursor.execute(f"EXPLAIN SELECT * FROM {extract.rows} WHERE {extract.in_dates(day, day)}")
            plan = "\n".join(line for (line,) in cursor)
        if tables:
            found.append(
                f"The user {user} may change {tables:,} of the ERP's tables. Emptyshelf only reads, so give "
                "it a user that can do no more: see sql/grants/erp.sql."
            )
        if not re.search(r"Index Cond: .*'\d{4}-\d\d-\d\d", plan):
            found.append(
                f"{_origin(query)} uses no index on the date, so each night may scan the whole ledger. "
                "Index that column, and compare it with :first and :last without a cast or a function."
            )
        return found

    def _zone(self, store: str) -> str:
        return self._settings.store_timezones.get(store, self._settings.timezone)

    def _warn_of_mistyped_years(self, cursor: Any) -> None:
        """No run reaches such rows. An ERP's past often cannot be edited, so they do not stop the night."""
        day = timedelta(days=1)
        for span in ((date.min, limits.EARLIEST_DATE - day), (limits.latest_date() + day, date.max)):
            for store, last in self._last_dates(cursor, *span).items():
                log.warning("Store %s has ledger rows dated %s, not read. Is the year mistyped?", store, last)

    def _last_dates(self, cursor: Any, since: date, until: date) -> dict[str, date]:
        query = self._queries["ledger"]
        with _explained(query, self._settings):
            extract = _describe(cursor, LEDGER, query, since, until, self._settings)
            cursor.execute(
                f"SELECT {extract.store}, max({extract.output('date')}), count(*) FROM {extract.rows} "
                f"WHERE {extract.in_dates(since, until)} GROUP BY 1"
            )
            found = cursor.fetchall()
        newest = max((last for _, last, _ in found), default=until)
        for store, last, count in found:
            if not store:
                problem = f"{_origin(query)}: {count:,} rows have no store, the last on {last}."
                if (newest - last).days < _MENDABLE_DAYS:
                    raise InputError(f"{problem} Correct them, or leave them out in the query.")
                log.warning("%s They are not read.", problem)
            # Trimming it here would keep every store's query from using an index on the column.
            elif len(store) > limits.MAX_STORE_LENGTH or store != store.strip():
                raise InputError(
                    f"{_origin(query)}, column 'store': {shown(store)} has stray spaces or over "
                    f"{limits.MAX_STORE_LENGTH} characters. Trim it in the query."
                )
        return {store: last for store, last, _ in found if store}

    @contextmanager
    def _transaction(self, timezone: str) -> Iterator[Any]:
        """A cursor that sees the database as of one moment, so a store's ledger and stock agree."""
        defaults = {"connect_timeout": _CONNECT_TIMEOUT_SECONDS, "application_name": "emptyshelf"}
        engine = sa.create_engine(
            self._url,
            poolclass=sa.NullPool,
            client_encoding="utf8",
            connect_args={name: value for name, value in defaults.items() if name not in self._url.query},
        )
        try:
            connection = engine.raw_connection()
        except (psycopg2.Error, sa.exc.SQLAlchemyError) as error:
            reason = " ".join(str(getattr(error, "orig", error)).split())
            raise EmptyshelfError(f"Could not connect to {self.label}: {reason}") from None
        try:
            cursor = connection.cursor()
            with _explained(self._queries["ledger"], self._settings):
                cursor.execute(
                    "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; "
                    "SET LOCAL statement_timeout = %s; SET LOCAL TimeZone = %s; "
                    "SET LOCAL DateStyle = 'ISO, YMD'",
                    [round(1000 * self._settings.erp_timeout_seconds), timezone],
                )
            yield cursor
        finally:
            connection.invalidate()  # Closes it at once: there is nothing to commit, and it may be broken.


@dataclass(frozen=True)
class _ErpReader:
    cursor: Any
    store: str
    queries: dict[str, Query]
    settings: SourceSettings

    def read(self, name: str, first: date, last: date) -> pd.DataFrame | None:
        spec, query = INPUTS[name], self.queries.get(name)
        if query is None:
            return None
        with _explained(query, self.settings):
            self.cursor.execute("SAVEPOINT input")
            try:
                extract = _describe(self.cursor, spec, query, first, last, self.settings)
            except (errors.UndefinedTable, errors.UndefinedColumn) as error:
                # A profile covers modules and versions that this ERP may lack. The user's query may not.
                if spec is LEDGER or not query.is_shipped:
                    raise
                self.cursor.execute("ROLLBACK TO input")
                level = logging.WARNING if isinstance(error, errors.UndefinedColumn) else logging.DEBUG
                log.log(level, "%s is left out: %s", _origin(query), error.diag.message_primary)
                return None
            copied = self._copy(extract, first, last)
        columns = [Cells.from_arrow(name, copied[name]) for name in copied.column_names]
        origin = f"{_origin(query)}, store {self.store}"
        table = Table(origin, _sorted(columns), np.arange(1, len(copied) + 1))
        # The settings for files' dates and numbers have no say in what the database writes.
        settings = self.settings.model_copy(update=vars(_COPIED))
        found = dict(zip(table.headers, table.columns, strict=True))
        return store_rows(typed_frame(table, spec, found, settings, _COPIED), spec)

    def unknown_entries(self) -> None:
        return None

    def _copy(self, extract: "_Extract", first: date, last: date) -> pa.Table:
        names = [name for name in extract.spec.names if name in extract.columns]
        wanted = extract.of_store(self.store, sql.Literal(self.store).as_string(self.cursor))
        if "date" in names:
            wanted += f" AND ({extract.in_dates(first, last)} OR {extract.columns['date']} IS NULL)"
        select = f"SELECT {', '.join(map(extract.output, names))} FROM {extract.rows} WHERE {wanted}"
        with tempfile.TemporaryFile() as spool:
            spool.write(",".join(names).encode() + b"\n")
            self.cursor.copy_expert(f"COPY ({select}) TO STDOUT (FORMAT csv)", spool)
            spool.seek(0)
            copied = pyarrow.csv.read_csv(
                spool,
                parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
                convert_options=pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, DISTINCT_TEXT)),
            )
        if len(copied) != self.cursor.rowcount:
            raise EmptyshelfError(
                f"The ERP sent {self.cursor.rowcount:,} rows of {extract.spec.name}, "
                f"but {len(copied):,} were read."
            )
        return copied


@dataclass(frozen=True)
class _Extract:
    """A query as a subquery. PostgreSQL pushes our conditions into it, where its indexes can serve them."""

    spec: Input
    rows: str
    columns: dict[str, str]
    types: dict[str, int]

    @property
    def store(self) -> str:
        return f"{self.columns['store']}::text" if "store" in self.columns else f"'{ONLY_ONE}'::text"

    @property
    def _has_no_store(self) -> str:
        is_null = f"{self.columns['store']} IS NULL"
        return is_null if self.types["store"] in _EXACT_NUMBER_TYPES else f"{is_null} OR {self.store} = ''"

    def output(self, name: str) -> str:
        spec, column = self.spec[name], self.columns[name]
        if name in OPEN_ENDED:  # "Always" may be written as an infinity or as the year 1.
            bounded = f"least(greatest({column}::date, '{limits.EARLIEST_OPEN_END}'), '{date.max}')"
            return f"CASE WHEN {column} IS NOT NULL THEN {bounded} END"
        if spec.kind == "text" and not spec.is_code and self.spec is not LEDGER:
            # One wordy description must not cost every store its alerts.
            return f"left({column}::text, {spec.max_length})"
        return f"{column}::date" if spec.kind == "date" else column

    def in_dates(self, first: date, last: date) -> str:
        # A cast would hide a timestamp column from its index, so the bounds are a half-open range.
        column = self.columns["date"] if self.types["date"] in _DATE_TYPES else self.output("date")
        return f"{column} >= DATE '{first.isoformat()}' AND {column} < DATE '{last.isoformat()}' + 1"

    def of_store(self, store: str, quoted: str) -> str:
        if "store" not in self.columns:
            return str(self.spec is not LEDGER or store == ONLY_ONE)
        column = self.columns["store"]
        if self.types["store"] not in _EXACT_NUMBER_TYPES:
            condition = f"{self.store} = {quoted}"
        elif re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?", store):
            condition = f"{column} = {store}"
        else:
            condition = "false"
        return condition if self.spec is LEDGER else f"({condition} OR {self._has_no_store})"


def _describe(
    cursor: Any, spec: Input, query: Query, first: date, last: date, settings: SourceSettings
) -> _Extract:
    rows = f"(\n{query.sql(first, last)}\n) AS extracted"
    cursor.execute(f"SELECT * FROM {rows} LIMIT 0")
    headers = [column.name for column in cursor.description]
    found = match_columns(headers, spec, settings)
    require_columns(_origin(query), headers, spec, found)
    return _Extract(
        spec,
        rows,
        {name: "extracted." + sql.Identifier(headers[at]).as_string(cursor) for name, at in found.items()},
        {name: cursor.description[at].type_code for name, at in found.items()},
    )


def _sorted(columns: list[Cells]) -> list[Cells]:
    """The rows in the order of their text. Sorting here spares the ERP a sort on disk."""
    key, size = np.zeros(len(columns[0].codes), np.int64), 1
    for cells in columns:
        count = len(cells.values) + 1
        if size * count >= 2**63:
            distinct, key = np.unique(key, return_inverse=True)
            size = len(distinct)
        key, size = key * count + cells.spread(cells.values.rank().to_numpy(np.int64), 0), size * count
    order = np.argsort(key)
    return [Cells(cells.header, cells.values, cells.codes[order]) for cells in columns]


def _origin(query: Query) -> str:
    path = query.path
    return f"{path.stem} ({path.relative_to(path.parents[1]) if query.is_shipped else path})"


@contextmanager
def _explained(query: Query, settings: SourceSettings) -> Iterator[None]:
    """Tells a wrong query, which no retry will mend, from a database in trouble."""
    try:
        yield
    except errors.QueryCanceled:
        raise EmptyshelfError(
            f"{_origin(query)} was cancelled, or ran for over {settings.erp_timeout_seconds:g} seconds. "
            "Check that it can use an index on the date, or raise erp_timeout_seconds."
        ) from None
    except psycopg2.Error as error:
        reason = error.diag.message_primary or " ".join(str(error).split())
        if isinstance(error, psycopg2.OperationalError | psycopg2.InterfaceError) or not error.pgcode:
            raise EmptyshelfError(f"{_origin(query)} was cut short: {reason}") from None
        advice = ""
        if query.is_shipped and isinstance(error, errors.UndefinedTable | errors.UndefinedColumn):
            advice = (
                f" The setting erp is {settings.erp!r}: choose your ERP's profile, or write your own "
                "queries with `emptyshelf connect`."
            )
        raise InputError(f"{_origin(query)} failed: {reason}.{advice}") from None


def _parse_url(location: str) -> sa.URL:
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    # With a bare @ in the password, the rest of it would pass for the host and be shown in errors.
    if url is None or "@" in f"{url.host}{url.database}":
        raise InputError(
            "The source's URL should look like postgresql://user:password@host:5432/database. "
            "In a password, write @ as %40, / as %2F and % as %25."
        )
    return url.set(drivername="postgresql+psycopg2")
