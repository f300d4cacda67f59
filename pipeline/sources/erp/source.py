"""An ERP's PostgreSQL as a source: which stores it has, and a reader for each. It is never changed."""

import logging
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import date, timedelta
from functools import partial

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources import bounds
from pipeline.sources.erp.login import ErpLogin
from pipeline.sources.erp.queries import find_queries, find_schema
from pipeline.sources.erp.reader import ErpReader, read_whole_ledger
from pipeline.sources.erp.session import ErpSession, open_session
from pipeline.sources.erp.subquery import describe, explained, origin_of
from pipeline.sources.inputs import LEDGER
from pipeline.sources.table import shown

log = logging.getLogger(__name__)

# A row without a store stops the run while it is this recent. Chosen: an older one may lie in a closed
# period, and must not stop every store for good.
_MENDABLE_DAYS = 7
_MAY_WRITE = """
    SELECT current_user, count(*) FROM pg_class
    WHERE relkind IN ('r', 'p')
        AND relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)
        AND has_table_privilege(oid, 'INSERT, UPDATE, DELETE, TRUNCATE')
"""


class ErpSource:
    is_erp = True

    def __init__(self, location: str, settings: SourceSettings) -> None:
        self._login = ErpLogin(location)
        self._settings = settings
        self._queries = find_queries(settings.erp)
        self._schema = find_schema(settings.erp)
        self.label = self._login.label

    def stores(self, since: date, until: date) -> dict[str, date]:
        elsewhere = self._settings.store_timezones
        found: dict[str, date] = {}
        for zone in {self._settings.timezone, *elsewhere.values()}:
            with self._transaction(zone) as session:
                read = partial(self._last_dates, session, since, until)
                last_dates = read_whole_ledger(session, read, self._queries["ledger"], self._settings)
                if zone == self._settings.timezone:
                    self._warn_of_mistyped_years(session)
            found |= {s: day for s, day in last_dates.items() if self._zone(s) == zone}
        return dict(sorted(found.items()))

    @contextmanager
    def reader(self, store: str) -> Iterator[ErpReader]:
        another_session = partial(self._transaction, self._zone(store))
        with another_session() as session:
            yield ErpReader(session, another_session, store, self._queries, self._settings)

    def warnings(self, day: date) -> list[str]:
        """What would worry the ERP's administrator: a user that may write, or a date without an index."""
        ledger, found = self._queries["ledger"], []
        # The barest alternative, since the index of the tills must not pass for one on the stock moves.
        query = ledger.only(ledger.alternatives[-1])
        with self._transaction(self._settings.timezone) as session, explained(query, self._settings):
            user, tables = session.rows(_MAY_WRITE)[0]
            user = session.text.words(user)
            subquery = describe(session, LEDGER, query, day, day, self._settings)
            # The planner rightly scans a small table. The question is whether it could do otherwise.
            session.rows("SET LOCAL enable_seqscan = off")
            lines = session.rows(f"EXPLAIN SELECT * FROM {subquery.rows} WHERE {subquery.in_dates(day, day)}")
            plan = "\n".join(session.text.words(line) for (line,) in lines)
        if tables:
            found.append(
                tr(
                    "The user {user} may change {tables:,} of the ERP's tables. Emptyshelf only reads, so "
                    "give it a user that can do no more: see sql/grants/erp.sql.",
                    user=user,
                    tables=tables,
                )
            )
        if not re.search(r"Index Cond: .*'\d{4}-\d\d-\d\d", plan):
            found.append(
                tr(
                    "{query} uses no index on the date, so each night may scan the whole ledger. Index that "
                    "column, and compare it with :first and :last without a cast or a function.",
                    query=origin_of(query),
                )
            )
        return found

    def _zone(self, store: str) -> str:
        return self._settings.store_timezones.get(store, self._settings.timezone)

    def _warn_of_mistyped_years(self, session: ErpSession) -> None:
        """No run reaches such rows. An ERP's past often cannot be edited, so they do not stop the night."""
        day = timedelta(days=1)
        for span in ((date.min, bounds.EARLIEST_DATE - day), (bounds.latest_date() + day, date.max)):
            for store, last in self._last_dates(session, *span).items():
                log.warning(
                    tr(
                        "Store {store} has ledger rows dated {last}, not read. Is the year mistyped?",
                        store=store,
                        last=last,
                    )
                )

    def _last_dates(self, session: ErpSession, since: date, until: date) -> dict[str, date]:
        query = self._queries["ledger"]
        with explained(query, self._settings):
            subquery = describe(session, LEDGER, query, since, until, self._settings)
            stored = session.rows(
                f"SELECT {subquery.store}, max({subquery.output('date')}), count(*) FROM {subquery.rows} "
                f"WHERE {subquery.in_dates(since, until)} GROUP BY 1"
            )
        found = [(store and session.text.code(store), last, count) for store, last, count in stored]
        newest = max((last for _, last, _ in found), default=until)
        for store, last, count in found:
            if not store:
                problem = tr(
                    "{query}: {count:,} rows have no store, the last on {last}.",
                    query=origin_of(query),
                    count=count,
                    last=last,
                )
                if (newest - last).days < _MENDABLE_DAYS:
                    raise InputError(
                        tr("{problem} Correct them, or leave them out in the query.", problem=problem)
                    )
                log.warning(tr("{problem} They are not read.", problem=problem))
            # Trimming it here would keep every store's query from using an index on the column.
            elif len(store) > bounds.MAX_STORE_LENGTH or store != store.strip():
                raise InputError(
                    tr(
                        "{query}, column 'store': {store} has stray spaces or over {max_store_length} "
                        "characters. Trim it in the query.",
                        query=origin_of(query),
                        store=shown(store),
                        max_store_length=bounds.MAX_STORE_LENGTH,
                    )
                )
        return {store: last for store, last, _ in found if store}

    def _transaction(self, timezone: str) -> AbstractContextManager[ErpSession]:
        return open_session(self._login, self._settings.erp_timeout_seconds, timezone, self._schema)
