"""Wraps a profile's query in the SQL that picks a store and its dates, and words its failures."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

import psycopg2
from psycopg2 import errors

from pipeline.errors import EmptyshelfError, InputError
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources import bounds
from pipeline.sources.erp.alternatives import fitted_sql
from pipeline.sources.erp.queries import Query
from pipeline.sources.erp.session import ErpSession
from pipeline.sources.inputs import LEDGER, ONLY_ONE, Column, Input
from pipeline.sources.names import lot_columns, match_columns
from pipeline.sources.typed import OPEN_ENDED, require_columns

_MAX_CHARACTER_BYTES = 4
# PostgreSQL's own numbers for its types: the three integers and numeric; date and the two timestamps.
_EXACT_NUMBER_TYPES = {20, 21, 23, 1700}
_DATE_TYPES = {1082, 1114, 1184}
_TIMESTAMP_TYPES = {1114, 1184}


@dataclass(frozen=True)
class Subquery:
    """A query as a subquery. PostgreSQL pushes our conditions into it, where its indexes can serve them."""

    spec: Input
    rows: str
    columns: dict[str, str]
    types: dict[str, int]
    bytes_per_character: int  # Above 1 where the server may count a text's length in bytes.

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
            bounded = f"least(greatest({column}::date, '{bounds.EARLIEST_OPEN_END}'), '{date.max}')"
            return f"CASE WHEN {column} IS NOT NULL THEN {bounded} END"
        if spec.kind == "time" and self.types[name] in _TIMESTAMP_TYPES:
            # Minutes are enough, and far fewer values to read than microseconds.
            clock = f"date_trunc('minute', {column})::time"
            return f"CASE WHEN {column}::date = {self.output('date')} THEN {clock} END"
        if is_cut(self.spec, spec):
            return f"left({column}::text, {spec.max_length * self.bytes_per_character})"
        return f"{column}::date" if spec.kind == "date" else column

    def in_dates(self, first: date, last: date) -> str:
        # A cast would hide a timestamp column from its index, so the bounds are a half-open range.
        column = self.columns["date"] if self.types["date"] in _DATE_TYPES else self.output("date")
        return f"{column} >= DATE '{first.isoformat()}' AND {column} < DATE '{last.isoformat()}' + 1"

    def of_store(self, store: str, quoted: str) -> str:
        """The condition for a store's rows. Outside the ledger, a row without a store is every store's."""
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


def is_cut(spec: Input, column: Column) -> bool:
    """One wordy description must not cost every store its alerts."""
    return column.kind == "text" and not column.is_code and spec is not LEDGER


def describe(
    session: ErpSession, spec: Input, query: Query, first: date, last: date, settings: SourceSettings
) -> Subquery:
    rows = f"(\n{fitted_sql(session, query, first, last)}\n) AS extracted"
    described = session.columns(f"SELECT * FROM {rows}")
    headers = [header for header, _ in described]
    found = match_columns(headers, spec, settings)
    require_columns(origin_of(query), headers, spec, found)
    if "time" in spec.names and described[found["date"]][1] in _TIMESTAMP_TYPES:
        found.setdefault("time", found["date"])
    # Columns are renamed by position, since a name outside ASCII may not survive the way back.
    columns = {name: f"extracted.column_{at}" for name, at in found.items()}
    if "lot" in spec.names and (lots := lot_columns(headers, found, settings)):
        columns["lot"] = f"left(md5(ROW({', '.join(f'extracted.column_{at}' for at in lots)})::text), 16)"
    return Subquery(
        spec,
        f"{rows} ({', '.join(f'column_{at}' for at in range(len(headers)))})",
        columns,
        {name: described[at][1] for name, at in found.items()},
        _MAX_CHARACTER_BYTES if session.text.is_raw else 1,
    )


def origin_of(query: Query) -> str:
    path = query.path
    return f"{path.stem} ({path.relative_to(path.parents[1]) if query.is_shipped else path})"


@contextmanager
def explained(query: Query, settings: SourceSettings) -> Iterator[None]:
    """Tells a wrong query, which no retry will mend, from a database in trouble."""
    try:
        yield
    except errors.QueryCanceled:
        raise EmptyshelfError(
            tr(
                "{query} was cancelled, or ran for over {erp_timeout_seconds:g} seconds. Check that it can "
                "use an index on the date, or raise erp_timeout_seconds.",
                query=origin_of(query),
                erp_timeout_seconds=settings.erp_timeout_seconds,
            )
        ) from None
    except psycopg2.Error as error:
        reason = error.diag.message_primary or " ".join(str(error).split())
        if isinstance(error, psycopg2.OperationalError | psycopg2.InterfaceError) or not error.pgcode:
            raise EmptyshelfError(
                tr(
                    "{query} was cut short: {reason}. Check the ERP's server and the network, then run "
                    "again.",
                    query=origin_of(query),
                    reason=reason.rstrip("."),
                )
            ) from None
        advice = ""
        if query.is_shipped and isinstance(error, errors.UndefinedTable | errors.UndefinedColumn):
            advice = tr(
                " The setting erp is {erp!r}: choose your ERP's profile, or write your own queries with "
                "`emptyshelf connect`.",
                erp=settings.erp,
            )
        raise InputError(
            tr("{query} failed: {reason}.{advice}", query=origin_of(query), reason=reason, advice=advice)
        ) from None
