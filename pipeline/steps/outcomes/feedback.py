"""Records what people found and did at the shelf, what buyers ordered, and what they say of a status."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.inventory.movements import DECIMALS
from pipeline.language import tr
from pipeline.presentation.actions import quantity_to_order
from pipeline.presentation.lists import line_of
from pipeline.presentation.wording import OUTCOMES as LABELS
from pipeline.queries.desks import Desk
from pipeline.records.codes import require_item, signature
from pipeline.records.orders import listed_quantities
from pipeline.settings import Settings
from pipeline.sources.names import fold
from pipeline.sources.table import shown
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema.alerts import feedback, stockout_alert
from pipeline.warehouse.schema.inputs import product
from pipeline.warehouse.schema.movement import daily_movement
from pipeline.warehouse.schema.operations import scored_day
from pipeline.warehouse.schema.ordering import order_suggestion
from pipeline.warehouse.state import utc_now

OUTCOMES = (
    "refilled",
    "counted",
    "ordered",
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
MOST_UNITS = 1_000_000  # Chosen: more is a barcode that was scanned into the field.
# Chosen: a full shelf that should have sold this many sells none only one time in twenty.
TELLING_UNITS = 3
# Chosen: only other feedback holds this lock, never a night's run, so a minute is ample.
_LOCK_WAIT_SECONDS = 60
_OTHER_NAMES = {
    "snooze": "snoozed",
    "snooze_until": "snoozed",
    "undo": "cleared",
    "still_in_range": "in_range",
    "filled": "refilled",
}
_IS_ORDER = feedback.c.outcome == "ordered"

Row = dict[str, Any]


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
    quantity: float | None = None  # Counted or ordered.
    due_date: date | None = None
    desk: Desk | None = None  # Whose word an undo is for. None for the last one, whoever gave it.


def find_outcome(written: str) -> str | None:
    """By its code, or by its label in English or in the chain's language."""
    names = {name: name for name in OUTCOMES} | _OTHER_NAMES
    names |= {label: name for labels in (LABELS.english, LABELS) for name, label in labels.items()}
    return {fold(word): name for word, name in names.items()}.get(fold(written))


def record(engine: sa.Engine, settings: Settings, responses: Sequence[Response], who: str) -> int:
    """Record all the responses or none. Returns how many were news: a repeat changes nothing."""
    who, added = signature(who), 0
    with locked(engine, "feedback", _LOCK_WAIT_SECONDS) as connection:
        for response in responses:
            try:
                row = _as_news(connection, settings, response)
            except InputError as error:
                place = response.place and f"{response.place}: "
                raise InputError(f"{place}{error} {tr('Nothing was recorded.')}") from None
            if row:
                key = {"store": response.store, "sku": response.sku, "date": row["date"]}
                revision = connection.scalar(sa.select(sa.func.max(feedback.c.revision)).filter_by(**key))
                stamp = {"revision": (revision or 0) + 1, "recorded_by": who, "recorded_at": utc_now()}
                connection.execute(feedback.insert(), key | row | stamp)
                added += 1
    return added


def _as_news(connection: sa.Connection, settings: Settings, response: Response) -> Row | None:
    """The row to add, or None if it would say what has been said."""
    if not (outcome := find_outcome(response.outcome)):
        word = shown(response.outcome)
        raise InputError(
            tr("{word} is not an outcome. Use {outcomes}.", word=word, outcomes=", ".join(OUTCOMES))
        )
    _check(response, outcome)
    store, day = response.store, response.day
    if not connection.scalar(sa.select(scored_day.c.is_open).filter_by(store=store, date=day)):
        raise InputError(tr("Store {store} has no worklist for {day}.", store=shown(store), day=day))
    require_item(connection, store, response.sku)
    if outcome == "cleared":
        row = _undo(connection, response)
    elif outcome == "ordered":
        row = _order(connection, settings, response)
    else:
        row = _check_of_shelf(connection, settings, response, outcome)
    row["note"] = response.note.strip() or None
    last = _last_word(connection, response, _IS_ORDER if row["outcome"] == "ordered" else ~_IS_ORDER)
    if last and all(last[name] == value for name, value in row.items()):
        return None
    if outcome == "ordered":
        row["listed_qty"] = listed_quantities(connection, store, day).get(response.sku, 0.0)
    return row


def _check(response: Response, outcome: str) -> None:
    day, until, due, quantity = response.day, response.snooze_until, response.due_date, response.quantity
    if (outcome == "snoozed") != (until is not None):
        raise InputError(tr("A snooze needs the date on which it ends, and no other outcome takes one."))
    if until and until <= day:
        raise InputError(
            tr("A snooze must end after the list's date, {day}, not on {until}.", day=day, until=until)
        )
    if outcome == "counted" and quantity is None:
        raise InputError(tr("A count needs its quantity, which is 0 if none was found."))
    if quantity is not None and outcome not in ("counted", "ordered"):
        raise InputError(tr("Only `counted` and `ordered` take a quantity."))
    if quantity is not None and not 0 <= quantity <= MOST_UNITS:
        raise InputError(
            tr(
                "A quantity must be from 0 to {most:,}, not {quantity:.15g}.",
                most=MOST_UNITS,
                quantity=quantity,
            )
        )
    if due and outcome != "ordered":
        raise InputError(tr("Only `ordered` takes a due date."))
    if due and not 0 < (due - day).days <= 366:
        raise InputError(
            tr(
                "An order must be due in the year after the list's date, {day}, not on {due}.",
                day=day,
                due=due,
            )
        )
    if len(response.note) > NOTE_LENGTH:
        raise InputError(
            tr(
                "A note may have {most} characters, not {length:,}.",
                most=NOTE_LENGTH,
                length=len(response.note),
            )
        )


def _last_word(
    connection: sa.Connection, response: Response, *where: sa.ColumnElement[bool]
) -> sa.RowMapping | None:
    said = feedback.c
    query = sa.select(feedback).filter_by(store=response.store, sku=response.sku)
    query = query.where(said.date <= response.day, *where).order_by(said.date.desc(), said.revision.desc())
    return connection.execute(query.limit(1)).mappings().first()


def _undo(connection: sa.Connection, response: Response) -> Row:
    """It goes on the list of the outcome that it undoes, or that would still teach the detector.

    An order is taken back by an order of 0, which leaves standing what the floor has found.
    """
    order = _last_word(connection, response, _IS_ORDER)
    if order and response.desk != "floor":
        is_meant = order == _last_word(connection, response)
        if response.desk == "buyer":
            is_meant = order["quantity"] != 0 and order["due_date"] > response.day
        if is_meant:
            return {
                "date": order["date"],
                "outcome": "ordered",
                "quantity": 0.0,
                "due_date": order["due_date"],
            }
    last = _last_word(connection, response, ~_IS_ORDER)
    return {"date": last["date"] if last else response.day, "outcome": "cleared"}


def _check_of_shelf(connection: sa.Connection, settings: Settings, response: Response, outcome: str) -> Row:
    key = {"store": response.store, "sku": response.sku, "date": response.day}
    quantity = None if response.quantity is None else round(response.quantity, DECIMALS)
    finding = "in_stock" if outcome == "shelf_full" else None
    if outcome in ("confirmed", "refilled") or quantity == 0:
        sold = connection.scalar(sa.select(daily_movement.c.sales_qty).filter_by(**key))
        finding = "partial" if (sold or 0) > 0 else "out_of_stock"
    quiet_until = response.day + timedelta(settings.quiet_days) if finding else response.snooze_until
    if outcome == "refilled" or quantity:
        # The line returns as soon as its silence shows that this did not help.
        expected = connection.scalar(sa.select(stockout_alert.c.expected_qty).filter_by(**key))
        days = math.ceil(TELLING_UNITS / expected) if expected else settings.quiet_days
        quiet_until = response.day + timedelta(min(days, settings.quiet_days))
    return {
        "date": response.day,
        "outcome": outcome,
        "finding": finding,
        "quiet_until": quiet_until,
        "quantity": quantity,
    }


def _order(connection: sa.Connection, settings: Settings, response: Response) -> Row:
    """What is left blank is as it was said before on this list, or else as the line asks."""
    said = _last_word(connection, response, _IS_ORDER, feedback.c.date == response.day)
    if said and said["quantity"] != 0:
        quantity, due_date = said["quantity"], said["due_date"]
    else:
        quantity, due_date = _asked_for(connection, settings, response), _due(connection, settings, response)
    return {
        "date": response.day,
        "outcome": "ordered",
        "quantity": quantity if response.quantity is None else round(response.quantity, DECIMALS),
        "due_date": response.due_date or due_date,
    }


def _asked_for(connection: sa.Connection, settings: Settings, response: Response) -> float | None:
    """None where something is on order already, since the buyer may well mean that."""
    line = line_of(connection, settings, response.store, response.sku, response.day)
    if line is None or line["on_order_qty"] > 0 or line["ordered_qty"] > 0:
        return None
    quantity = quantity_to_order(line)
    return quantity if quantity > 0 else None


def _due(connection: sa.Connection, settings: Settings, response: Response) -> date:
    """After the lead time of the item's last plan, else its own, else the default."""
    item, planned = {"store": response.store, "sku": response.sku}, order_suggestion.c
    last_plan = sa.select(planned.lead_time_days).filter_by(**item).where(planned.made_on <= response.day)
    given = (
        sa.select(product.c.lead_time_days).filter_by(**item).where(product.c.lead_time_days.between(0, 365))
    )
    known = connection.scalar(last_plan.order_by(planned.made_on.desc()).limit(1)), connection.scalar(given)
    days = next((days for days in known if days is not None), settings.default_lead_time_days)
    return response.day + timedelta(1 + math.ceil(days))
