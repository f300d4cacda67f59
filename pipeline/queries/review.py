"""The items about which a person should say whether they are still in the range."""

from datetime import timedelta

import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.feasts import YEAR_DAYS
from pipeline.inventory.status.names import SAID
from pipeline.queries.held_back import is_shown
from pipeline.queries.joins import same_item
from pipeline.queries.worklist import ITEM_COLUMNS, Selection, item_filters
from pipeline.records.statuses import is_standing
from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema import inputs
from pipeline.warehouse.schema.alerts import feedback, item_status
from pipeline.warehouse.schema.movement import daily_movement

# Chosen: a question that nobody has answered in four weeks leaves the list, and the status stands.
REVIEW_DAYS = 28
# The statuses that were inferred and that stop an item's orders with no date for their return.
DOUBTFUL_BASES = ("silence", "namesake")


def to_review(connection: sa.Connection, selection: Selection) -> pd.DataFrame:
    """Items that have lately gone quiet or seem replaced, by what they took in the last year."""
    status, moved, day = item_status.c, daily_movement.c, selection.day
    later = feedback.alias("later")
    is_undone = sa.exists().where(
        same_item(later, feedback),
        later.c.date == feedback.c.date,
        later.c.revision > feedback.c.revision,
        later.c.outcome == "cleared",
    )
    is_answered = sa.exists().where(
        same_item(feedback, item_status),
        feedback.c.date.between(status.since, day),
        feedback.c.outcome.in_(SAID),
        ~is_undone.correlate(feedback),
    )
    asked = (
        sa.select(
            *status["store", "sku", "status", "since", "basis", "reason", "successor_sku"], *ITEM_COLUMNS
        )
        .outerjoin(inputs.product, same_item(inputs.product, item_status))
        .where(status.store.in_(selection.stores), status.since > day - timedelta(REVIEW_DAYS))
        .where(status.basis.in_(DOUBTFUL_BASES), is_standing(day), ~is_answered.correlate(item_status))
        .where(is_shown(item_status, day))
        .where(*item_filters(selection, status.sku), sa.literal(not selection.cause))
        .subquery()
    )
    totals = (
        sa.func.sum(moved.sales_value).label("yearly_value"),
        sa.func.sum(moved.sales_qty).label("yearly_qty"),
    )
    query = (
        sa.select(*asked.c, *totals, sa.func.max(moved.date).label("last_sold_on"))
        .join(daily_movement, same_item(daily_movement, asked))
        .where(moved.date.between(day - timedelta(YEAR_DAYS), day), moved.sales_qty > 0)
        .group_by(*asked.c)
        .order_by(*(total.desc() for total in totals), asked.c.store, asked.c.sku)
    )
    return read_frame(connection, query).assign(date=pd.Timestamp(day))
