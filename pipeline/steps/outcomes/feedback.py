"""Records what people found at the shelf, and what they say of an item's status."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.records.codes import require_item, signature
from pipeline.settings.worklist import WorklistSettings
from pipeline.sources.table import shown
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema.alerts import feedback
from pipeline.warehouse.schema.movement import daily_movement
from pipeline.warehouse.schema.operations import scored_day
from pipeline.warehouse.state import utc_now

OUTCOMES = (
    "confirmed",
    "shelf_full",
    "discontinued",
    "snoozed",
    "cleared",
    "in_range",
    "off_season",
    "not_stocked",
)
NOTE_LENGTH = 500  # Chosen to hold a remark of a few sentences.
# Chosen: only other feedback holds this lock, never a night's run, so a minute is ample.
_LOCK_WAIT_SECONDS = 60
_OTHER_NAMES = {
    "shelf_was_full": "shelf_full",
    "snooze": "snoozed",
    "snooze_until": "snoozed",
    "undo": "cleared",
    "still_in_range": "in_range",
    "still_in_the_range": "in_range",
    "out_of_season": "off_season",
}


@dataclass(frozen=True)
class Response:
    """What someone says about an item on a day's worklist."""

    store: str
    sku: str
    day: date
    outcome: str
    snooze_until: date | None = None
    note: str = ""
    place: str = ""  # Where it was written, for messages.


def record(engine: sa.Engine, settings: WorklistSettings, responses: Sequence[Response], who: str) -> int:
    """Record all the responses or none. Returns how many were news: a repeat changes nothing."""
    who, added = signature(who), 0
    with locked(engine, "feedback", _LOCK_WAIT_SECONDS) as connection:
        for response in responses:
            try:
                row = _as_row(connection, settings, response)
            except InputError as error:
                place = response.place and f"{response.place}: "
                raise InputError(f"{place}{error} Nothing was recorded.") from None
            key = {"store": response.store, "sku": response.sku, "date": response.day}
            if row["outcome"] == "cleared":
                key["date"] = _last_answered(connection, response)
            query = sa.select(feedback).filter_by(**key).order_by(feedback.c.revision.desc()).limit(1)
            last = connection.execute(query).mappings().first()
            if last is None or any(last[name] != value for name, value in row.items()):
                revision = last["revision"] + 1 if last else 1
                stamp = {"revision": revision, "recorded_by": who, "recorded_at": utc_now()}
                connection.execute(feedback.insert(), key | row | stamp)
                added += 1
    return added


def _last_answered(connection: sa.Connection, response: Response) -> date:
    """An undo goes on the list of the outcome that it undoes, or that would still teach the detector."""
    query = sa.select(sa.func.max(feedback.c.date)).filter_by(store=response.store, sku=response.sku)
    return connection.scalar(query.where(feedback.c.date <= response.day)) or response.day


def _as_row(connection: sa.Connection, settings: WorklistSettings, response: Response) -> dict[str, Any]:
    store, sku, day, until = response.store, response.sku, response.day, response.snooze_until
    outcome = "_".join(response.outcome.lower().replace("-", " ").split())
    outcome = _OTHER_NAMES.get(outcome, outcome)
    if outcome not in OUTCOMES:
        raise InputError(f"{shown(response.outcome)} is not an outcome. Use {', '.join(OUTCOMES)}.")
    if (outcome == "snoozed") != (until is not None):
        raise InputError("A snooze needs the date on which it ends, and no other outcome takes one.")
    if until and until <= day:
        raise InputError(f"A snooze must end after the list's date, {day}, not on {until}.")
    if len(response.note) > NOTE_LENGTH:
        raise InputError(f"A note may have {NOTE_LENGTH} characters, not {len(response.note):,}.")
    if not connection.scalar(sa.select(scored_day.c.is_open).filter_by(store=store, date=day)):
        raise InputError(f"Store {shown(store)} has no worklist for {day}.")
    require_item(connection, store, sku)
    sold = connection.scalar(sa.select(daily_movement.c.sales_qty).filter_by(store=store, sku=sku, date=day))
    findings = {"confirmed": "partial" if (sold or 0) > 0 else "out_of_stock", "shelf_full": "in_stock"}
    return {
        "outcome": outcome,
        "finding": findings.get(outcome),
        "quiet_until": day + timedelta(settings.quiet_days) if outcome in findings else until,
        "note": response.note.strip() or None,
    }
