"""Copies one store's inputs out of the ERP, all as of one moment."""

import logging
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from psycopg2 import errors

from pipeline.errors import EmptyshelfError
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources.erp.queries import Query
from pipeline.sources.erp.refreshes import replaced_tables, tables_awaiting_rows
from pipeline.sources.erp.session import ErpSession
from pipeline.sources.erp.subquery import describe, explained, is_cut, origin_of
from pipeline.sources.inputs import INPUTS, LEDGER, Column, Input
from pipeline.sources.table import DISTINCT_TEXT, Cells, Table, shown
from pipeline.sources.typed import Conventions, MissingColumnError, store_rows, typed_frame

log = logging.getLogger(__name__)

T = TypeVar("T")

_LEDGER_TRIES = 3  # Chosen: a ledger that is refreshed during three reads in a row needs a later run.
_DISTINCT_BYTES = pa.dictionary(pa.int32(), pa.binary())
_COPIED = Conventions(date_order="ymd", decimal_mark=".")


@dataclass
class ErpReader:
    session: ErpSession
    another_session: Callable[[], AbstractContextManager[ErpSession]]
    store: str
    queries: dict[str, Query]
    settings: SourceSettings
    has_read: bool = False
    warned_of: set[tuple[str, str]] = field(default_factory=set)

    def read(self, name: str, first: date, last: date) -> pd.DataFrame | None:
        spec, query = INPUTS[name], self.queries.get(name)
        if query is None:
            return None
        if spec is LEDGER:
            copy = partial(self._copy, self.session, spec, first, last)
            copied = read_whole_ledger(
                self.session, copy, query, self.settings, may_restart=not self.has_read
            )
        else:
            copied = self._copy_optional(spec, first, last)
        self.has_read = True
        if copied is None:
            return None
        columns = [Cells.from_arrow(n, self._decoded(spec, spec[n], copied[n])) for n in copied.column_names]
        origin = tr("{query}, store {store}", query=origin_of(query), store=self.store)
        table = Table(origin, _sorted(columns), np.arange(1, len(copied) + 1))
        # The settings for files' dates and numbers have no say in what the database writes.
        settings = self.settings.model_copy(update=vars(_COPIED))
        found = dict(zip(table.headers, table.columns, strict=True))
        return store_rows(typed_frame(table, spec, found, settings, _COPIED), spec)

    def unknown_entries(self) -> None:
        return None

    def may_be_refilling(self, name: str, first: date, last: date) -> bool:
        spec, query = INPUTS[name], self.queries[name]
        with self.another_session() as session, explained(query, self.settings):
            if len(self._copy(session, spec, first, last)) or tables_awaiting_rows(session):
                return True
            session.begin()  # A refill may have ended between those two looks.
            return bool(len(self._copy(session, spec, first, last)) or replaced_tables(session))

    def _copy_optional(self, spec: Input, first: date, last: date) -> pa.Table | None:
        query, copied = self.queries[spec.name], None
        with explained(query, self.settings):
            self.session.rows("SAVEPOINT input")
            try:
                copied = self._copy(self.session, spec, first, last)
            except (errors.UndefinedTable, errors.UndefinedColumn) as error:
                # A profile covers modules and versions that this ERP may lack. The user's query may not.
                if not query.is_shipped:
                    raise
                level = logging.WARNING if isinstance(error, errors.UndefinedColumn) else logging.DEBUG
                reason = error.diag.message_primary
                log.log(level, tr("{query} is left out: {reason}", query=origin_of(query), reason=reason))
            except (errors.InsufficientPrivilege, MissingColumnError) as error:
                # A login may have been set up for the first release, and must not lose its alerts.
                if not query.is_newer:
                    raise
                if (spec.name, "") not in self.warned_of:
                    self.warned_of.add((spec.name, ""))
                    if isinstance(error, MissingColumnError):
                        log.warning(tr("Not read: {error}", error=error))
                    else:
                        reason = error.diag.message_primary
                        log.warning(
                            tr(
                                "{query} is left out: {reason}. Grant it, to have it read.",
                                query=origin_of(query),
                                reason=reason,
                            )
                        )
            if copied is not None and (tables := replaced_tables(self.session)):
                log.warning(
                    tr(
                        "Store {store}: {name} is left as last loaded, since {tables} was refreshed during "
                        "the read. If this recurs, move the run or the refresh to another time.",
                        store=self.store,
                        name=spec.name,
                        tables=", ".join(tables),
                    ),
                )
                copied = None
            # This also frees the input's tables, so the ERP's own refresh need not wait for the load.
            self.session.rows("ROLLBACK TO input; RELEASE input")
        return copied

    def _copy(self, session: ErpSession, spec: Input, first: date, last: date) -> pa.Table:
        subquery = describe(session, spec, self.queries[spec.name], first, last, self.settings)
        names = [name for name in spec.names if name in subquery.columns]
        wanted = subquery.of_store(self.store, session.text.literal(self.store))
        if "date" in names:
            wanted += f" AND ({subquery.in_dates(first, last)} OR {subquery.columns['date']} IS NULL)"
        select = f"SELECT {', '.join(map(subquery.output, names))} FROM {subquery.rows} WHERE {wanted}"
        kind = _DISTINCT_BYTES if session.text.is_raw else DISTINCT_TEXT
        with tempfile.TemporaryFile() as spool:
            spool.write(",".join(names).encode() + b"\n")
            sent = session.copy(select, spool)
            spool.seek(0)
            copied = pyarrow.csv.read_csv(
                spool,
                parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
                convert_options=pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, kind)),
            )
        if len(copied) != sent:
            raise EmptyshelfError(
                tr(
                    "The ERP sent {sent:,} rows of {name}, but {count:,} were read.",
                    sent=sent,
                    name=spec.name,
                    count=len(copied),
                )
            )
        return copied

    def _decoded(self, spec: Input, column: Column, copied: pa.ChunkedArray) -> pa.ChunkedArray:
        text = self.session.text
        if not text.is_raw or not len(copied):
            return copied
        encoded = copied.unify_dictionaries().combine_chunks()
        stored = encoded.dictionary.to_pylist()
        length = column.max_length if is_cut(spec, column) else None
        values = [text.code(value) if column.is_code else text.words(value)[:length] for value in stored]
        strays = [value for value, raw in zip(values, stored, strict=True) if not text.fits(raw)]
        if strays and (spec.name, column.name) not in self.warned_of:
            self.warned_of.add((spec.name, column.name))
            log.warning(
                tr(
                    "Store {store}: {name}, column {column!r}, has bytes that are not {codec}, as in "
                    "the value read as {strays} (values like this: {count}). Correct them in the ERP, or if "
                    "its database is in SQL_ASCII, name the true encoding in the source's URL, as in "
                    "?client_encoding=WIN1252.",
                    store=self.store,
                    name=spec.name,
                    column=column.name,
                    codec=text.codec,
                    strays=shown(strays[0]),
                    count=len(strays),
                ),
            )
        return pa.chunked_array(
            [pa.DictionaryArray.from_arrays(encoded.indices, pa.array(values, pa.string()))]
        )


def read_whole_ledger(
    session: ErpSession,
    read: Callable[[], T],
    query: Query,
    settings: SourceSettings,
    *,
    may_restart: bool = True,
) -> T:
    """A ledger refreshed meanwhile is read again from a later moment, unless other reads came first."""
    with explained(query, settings):
        for _ in range(_LEDGER_TRIES):
            found = read()
            if not (tables := replaced_tables(session)):
                return found
            if not may_restart:
                break
            session.begin()
    raise EmptyshelfError(
        tr(
            "{query} could not be read whole, since {tables} was refreshed during the read. What was loaded "
            "before stands. Run again once the refresh is over.",
            query=origin_of(query),
            tables=", ".join(tables),
        )
    )


def _sorted(columns: list[Cells]) -> list[Cells]:
    """The rows in the order of their text. Sorting here spares the ERP a sort on disk."""
    # Each row's key is one number, whose digits are the ranks of its values. Before the number would
    # overflow, the keys so far are replaced by their own ranks.
    key = np.zeros(len(columns[0].codes), np.int64)
    size = 1
    for cells in columns:
        count = len(cells.values) + 1
        if size * count >= 2**63:
            distinct, key = np.unique(key, return_inverse=True)
            size = len(distinct)
        ranks = cells.spread(cells.values.rank().to_numpy(np.int64), blank=0)
        key = key * count + ranks
        size *= count
    order = np.argsort(key)
    return [Cells(cells.header, cells.values, cells.codes[order]) for cells in columns]
