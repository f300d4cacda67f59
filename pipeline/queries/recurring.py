"""The standing findings of a day: shelves that run out again and again."""

import pandas as pd
import sqlalchemy as sa

from pipeline.queries.desks import is_last_word
from pipeline.queries.held_back import is_shown
from pipeline.queries.joins import same_item
from pipeline.queries.worklist import ITEM_COLUMNS, Selection, item_filters
from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema import inputs
from pipeline.warehouse.schema.alerts import feedback, standing_finding

_NOT_FOR = {"floor": "more_stock", "buyer": "refill"}  # The remedy that each desk cannot apply.


def standing_findings(connection: sa.Connection, selection: Selection) -> pd.DataFrame:
    """Costliest first, without snoozed items. Those without a price follow, by their units."""
    found, said = standing_finding.c, feedback.c
    is_snoozed = sa.exists().where(
        is_last_word(feedback, standing_finding), said.outcome == "snoozed", said.quiet_until > selection.day
    )
    query = (
        sa.select(standing_finding, *ITEM_COLUMNS)
        .outerjoin(inputs.product, same_item(inputs.product, standing_finding))
        .where(
            found.date == selection.day,
            found.store.in_(selection.stores),
            is_shown(standing_finding, selection.day),
            ~is_snoozed.correlate(standing_finding),
        )
        .where(*item_filters(selection, found.sku), sa.literal(not selection.cause))
        .where(found.remedy != _NOT_FOR[selection.desk] if selection.desk else sa.true())
        .order_by(
            sa.func.coalesce(found.weekly_lost_value, 0).desc(),
            found.weekly_lost_qty.desc(),
            found.store,
            found.sku,
        )
    )
    return read_frame(connection, query)
