"""Reads the trial's draws and the sales that followed them."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.evaluation.holdback.recovery import Recovery, Unit, recovery
from pipeline.evaluation.holdback.windows import BEFORE_DAYS, windows
from pipeline.language import tr
from pipeline.queries.worklist import same_item
from pipeline.records.panels import read_panel
from pipeline.warehouse.frames import read_store
from pipeline.warehouse.schema.alerts import stockout_alert
from pipeline.warehouse.schema.holdback import holdback_draw

_drawn = holdback_draw.c


@dataclass(frozen=True)
class Proof:
    first: date  # Of the days whose sales count.
    last: date
    recovery: Recovery
    running: int  # Windows that go on after the last day.
    lost_while_held: float  # By the alerts that were held back, in the recovery's unit.


def read_proof(
    connection: sa.Connection, stores: Collection[str], first: date | None, last: date
) -> Proof | None:
    """For the sales of `first..last`. None if no list that staff could act on in those days had a draw."""
    first = first or date.min
    if first > last:
        raise InputError(tr("The range starts on {first}, after its end on {last}.", first=first, last=last))
    by_store = []
    for store in stores:
        draws = read_store(connection, holdback_draw, store, _drawn.seen_on < last, _drawn.ends_on >= first)
        if len(draws):
            start = draws["date"].min().date() - timedelta(BEFORE_DAYS)
            panel = read_panel(connection, store, start, last, skus=pd.Index(draws["sku"]), ledger_only=True)
            by_store.append(windows(draws, panel, first))
    if not any(map(len, by_store)):
        return None
    found = pd.concat(by_store, ignore_index=True)
    first = max(first, found["seen_on"].min().date() + timedelta(1))
    last = min(last, found["ends_on"].max().date())
    result = recovery(found)
    running = int((found["ends_on"] > pd.Timestamp(last)).sum())
    return Proof(first, last, result, running, _lost_while_held(connection, stores, first, last, result.unit))


def _lost_while_held(
    connection: sa.Connection, stores: Collection[str], first: date, last: date, unit: Unit
) -> float:
    alert = stockout_alert.c
    in_window = (alert.date > _drawn.seen_on) & (alert.date <= _drawn.ends_on)
    query = (
        sa.select(sa.func.sum(alert[f"lost_{unit}"]))
        .select_from(holdback_draw)
        .join(stockout_alert, same_item(holdback_draw) & in_window)
        .where(_drawn.store.in_(stores), _drawn.is_held, alert.date.between(first, last))
    )
    return connection.scalar(query) or 0.0
