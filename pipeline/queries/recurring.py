"""The standing findings of a day: shelves that run out again and again."""

import pandas as pd
import sqlalchemy as sa

from pipeline.queries.worklist import ITEM_COLUMNS, Selection, item_filters, same_item
from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema import inputs
from pipeline.warehouse.schema.alerts import feedback, standing_finding


def standing_findings(connection: sa.Connection, selection: Selection) -> pd.DataFrame:
    """Costliest first, without snoozed items. Those without a price follow, by their units."""
    found, said, later = standing_finding.c, feedback.c, feedback.alias("later")
    is_superseded = sa.exists().where(
        same_item(later, feedback),
        later.c.date.between(said.date, selection.day),
        (later.c.date > said.date) | (later.c.revision > said.revision),
    )
    is_snoozed = sa.exists().where(
        same_item(feedback, standing_finding),
        said.outcome == "snoozed",
        said.date <= selection.day,
        said.quiet_until > selection.day,
        ~is_superseded.correlate(feedback),
    )
    query = (
        sa.select(standing_finding, *ITEM_COLUMNS)
        .outerjoin(inputs.product, same_item(inputs.product, standing_finding))
        .where(
            found.date == selection.day,
            found.store.in_(selection.stores),
            ~is_snoozed.correlate(standing_finding),
        )
        .where(*item_filters(selection, found.sku), sa.literal(not selection.cause))
        .order_by(
            sa.func.coalesce(found.weekly_lost_value, 0).desc(),
            found.weekly_lost_qty.desc(),
            found.store,
            found.sku,
        )
    )
    return read_frame(connection, query)
