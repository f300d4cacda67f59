"""Chooses, for a query and each of its parts, the first alternative that the ERP answers for this login."""

import logging
from datetime import date
from functools import partial

from psycopg2 import errors

from pipeline.language import tr
from pipeline.sources.erp.queries import PROFILES, Query
from pipeline.sources.erp.session import ErpSession

log = logging.getLogger(__name__)


def fitted_sql(session: ErpSession, query: Query, first: date, last: date) -> str:
    return query.sql(first, last, partial(_choose, session, first, last))


def _choose(session: ErpSession, first: date, last: date, query: Query) -> str:
    if query not in session.chosen:
        # The last is not tried here: if it fails, so does the read, in the server's own words.
        *preferred, barest = query.alternatives
        answered = (text for text in preferred if _is_answered(session, query.only(text), first, last))
        session.chosen[query] = next(answered, barest)
    return session.chosen[query]


def _is_answered(session: ErpSession, query: Query, first: date, last: date) -> bool:
    select = f"SELECT * FROM (\n{fitted_sql(session, query, first, last)}\n) AS tried"
    name = query.path.relative_to(PROFILES) if query.is_shipped else query.path
    is_answered = False
    session.rows("SAVEPOINT alternative")
    try:
        session.columns(select)
        is_answered = True
    except (errors.UndefinedTable, errors.UndefinedColumn) as error:
        log.debug(
            tr(
                "{name}: an alternative does not fit this ERP: {message_primary}",
                name=name,
                message_primary=error.diag.message_primary,
            )
        )
    except errors.InsufficientPrivilege as error:
        log.warning(
            tr(
                "{name} is read in part: {message_primary}. Grant it, to have it read.",
                name=name,
                message_primary=error.diag.message_primary,
            )
        )
    session.rows("ROLLBACK TO alternative; RELEASE alternative")
    return is_answered
