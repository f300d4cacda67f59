"""Records the operator's word on a day that the gates doubt."""

import getpass
from collections.abc import Sequence
from datetime import date

import pandas as pd
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.records.codes import require_stores
from pipeline.sources.bounds import EARLIEST_DATE, latest_date
from pipeline.warehouse.frames import upsert_frame
from pipeline.warehouse.schema.operations import day_decision, store_run
from pipeline.warehouse.state import utc_now

MAX_DECIDED_DAYS = 366  # Chosen: a range of over a year is taken for a mistyped date.


def decide(engine: sa.Engine, decision: str, first: date, last: date, stores: Sequence[str]) -> list[str]:
    """Record that the days were `real` or `closed` in the stores, or in all of them, and return those."""
    if not 0 <= (last - first).days <= MAX_DECIDED_DAYS:
        raise InputError(
            tr("{first}..{last} must run forwards and span at most a year.", first=first, last=last)
        )
    if first < EARLIEST_DATE or last > latest_date():
        raise InputError(tr("{first} is not a plausible date. Check its year.", first=first))
    with engine.begin() as connection:
        # A store whose first load was held back is known only by its runs.
        if known := sorted(connection.scalars(sa.select(store_run.c.store).distinct())):
            require_stores(stores, known)
        stores = list(stores) or known
        if not stores:
            raise InputError(tr("No store has been loaded yet, so name one with --store."))
        rows = pd.MultiIndex.from_product([stores, pd.date_range(first, last)], names=["store", "date"])
        who = {"decision": decision, "decided_by": getpass.getuser(), "decided_at": utc_now()}
        upsert_frame(connection, day_decision, rows.to_frame(index=False), **who)
    return stores
