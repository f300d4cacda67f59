"""Whose line an alert is, the floor's or the buyer's, and whether they have answered it.

The conditions are for a query of `stockout_alert` that has joined `seen`, `placed` and `approved_lines`.
The floor and the buyer each have a last word on an item, so that neither's answer hides the other's.
"""

from collections.abc import Collection
from datetime import date, timedelta
from typing import Literal

import sqlalchemy as sa

from pipeline.queries.joins import same_item
from pipeline.warehouse.schema.alerts import feedback, stockout_alert
from pipeline.warehouse.schema.movement import daily_movement
from pipeline.warehouse.schema.purchasing import purchase_order, purchase_order_line

Desk = Literal["floor", "buyer"]
Condition = sa.ColumnElement[bool]

# With these causes the goods may well be in the store.
FLOOR_CAUSES = ("not_shelved", "not_refilled", "phantom_stock", "unknown")

seen = feedback.alias("seen")  # The last outcome other than `ordered`.
placed = feedback.alias("placed")  # The last `ordered`.
_alert, _seen, _placed = stockout_alert.c, seen.c, placed.c


def is_last_word(said: sa.FromClause, rows: sa.Table, *, is_order: bool = False) -> Condition:
    """Picks from the feedback in `said` the last word on each row's item, up to that row's day."""
    later = feedback.alias("later")

    def is_of_kind(words: sa.FromClause) -> Condition:
        return words.c.outcome == "ordered" if is_order else words.c.outcome != "ordered"

    is_superseded = sa.exists().where(
        same_item(later, said),
        is_of_kind(later),
        later.c.date.between(said.c.date, rows.c.date),
        (later.c.date > said.c.date) | (later.c.revision > said.c.revision),
    )
    is_said = same_item(said, rows) & is_of_kind(said) & (said.c.date <= rows.c.date)
    return is_said & ~is_superseded.correlate_except(later)


def approved_lines(day: date, stores: Collection[str]) -> sa.Subquery:
    """What buyers have approved in answer to the day's list. The day's alerts cannot know of it."""
    order, line = purchase_order.c, purchase_order_line.c
    return (
        sa.select(
            line.store,
            line.sku,
            sa.func.sum(line.approved_qty).label("approved_qty"),
            sa.func.min(line.due_date).label("approved_due_date"),
            sa.func.min(line.order_id).label("order_id"),
        )
        .join(purchase_order, (order.store == line.store) & (order.order_id == line.order_id))
        .where(order.order_date == day + timedelta(1), order.store.in_(stores))
        .where(order.cancelled_at.is_(None), line.approved_qty > 0)
        .group_by(line.store, line.sku)
        .subquery("approved")
    )


def belongs_to(desk: Desk) -> Condition:
    """A line that the floor has handed over is on both lists: as handled, and as to do."""
    return is_handed_over() | (_starts_on_floor() if desk == "floor" else ~_starts_on_floor())


def is_handled(desk: Desk | None) -> Condition:
    """Whether an outcome still answers the alert: for that desk, or else on the list of all lines."""
    is_early = _alert.date < _seen.quiet_until
    is_set_aside = sa.or_(
        (_seen.outcome == "snoozed") & is_early,
        (_seen.outcome == "discontinued") & _has_no_entry_since(seen),
        _seen.outcome.in_(("off_season", "not_stocked")) & _is_same_stockout(),
        (_seen.outcome == "shelf_full") & is_early & _is_same_stockout(),
        has_seen_goods() & is_early,
        is_said_ordered() & (_alert.date < _placed.due_date),
    )
    is_confirmed = (_seen.outcome == "confirmed") & is_early & _is_same_stockout()
    if desk == "buyer":  # That the shelf is empty is no news to a buyer, and orders nothing.
        return _holds(is_set_aside)
    if desk == "floor":
        return _holds(is_set_aside | is_confirmed | _is_counted_none())
    return _holds(is_set_aside | (is_confirmed & (_alert.cause != "not_ordered")))


def is_on_its_way(approved: sa.Subquery) -> Condition:
    """An order is not late yet, so the buyer can only wait. A supplier who fails all stores needs a call."""
    return _holds(
        approved.c.approved_qty.is_not(None)
        | (is_said_ordered() & (_placed.due_date > _alert.date))
        | ((_alert.on_order_qty > 0) & (_alert.due_date > _alert.date) & (_alert.cause != "supplier"))
    )


def is_handed_over() -> Condition:
    """The floor has looked for the goods, and found none."""
    was_to_be_found = _alert.cause.in_(("phantom_stock", "unknown")) | _has_stock_on_paper()
    is_confirmed = (_seen.outcome == "confirmed") & _is_same_stockout() & (_alert.kind == "total")
    return _holds(_is_counted_none() | (is_confirmed & was_to_be_found))


def has_seen_goods() -> Condition:
    """The floor has refilled the shelf or counted some, and nothing has sold or come since."""
    is_found = (_seen.outcome == "refilled") | ((_seen.outcome == "counted") & (_seen.quantity > 0))
    return _holds(is_found & _has_no_entry_since(seen) & _has_no_sale_since(seen))


def is_said_ordered() -> Condition:
    """A buyer has marked it as ordered, and nothing has come or sold since."""
    is_taken_back = _holds(_placed.quantity == 0)
    return _holds(~is_taken_back & _has_no_entry_since(placed) & _has_no_sale_since(placed))


def _starts_on_floor() -> Condition:
    return _holds(_alert.cause.in_(FLOOR_CAUSES) | _has_stock_on_paper() | has_seen_goods())


def _has_stock_on_paper() -> Condition:
    """An order that is not late is no reason for an empty shelf while the book has a day's sales."""
    is_enough = (_alert.on_hand_qty >= 1) & (_alert.on_hand_qty >= _alert.expected_qty)
    return (_alert.cause == "awaiting_delivery") & (_alert.due_date > _alert.date) & is_enough


def _is_counted_none() -> Condition:
    is_none = (_seen.outcome == "counted") & (_seen.quantity == 0)
    return is_none & _has_no_entry_since(seen) & _has_no_sale_since(seen)


def _is_same_stockout() -> Condition:
    return (_seen.date >= _alert.first_date) & _has_no_entry_since(seen)


def _has_no_entry_since(said: sa.FromClause) -> Condition:
    """Goods that have come since are news: the shelf can be filled, or the item is listed again."""
    return sa.func.coalesce(_alert.last_entry_date, said.c.date) <= said.c.date


def _has_no_sale_since(said: sa.FromClause) -> Condition:
    moved = daily_movement.c
    sales = sa.exists().where(
        same_item(daily_movement), moved.date > said.c.date, moved.date <= _alert.date, moved.sales_qty > 0
    )
    # MariaDB reads the item's whole history for this, so it is asked only of lines with an earlier outcome.
    has_sold = sa.case((said.c.date < _alert.date, sales.correlate_except(daily_movement)), else_=sa.false())
    return ~_holds(has_sold)


def _holds(condition: Condition) -> Condition:
    """False, and not NULL, where there is no outcome to go by."""
    return sa.type_coerce(sa.case((condition, 1), else_=0) == 1, sa.Boolean)
