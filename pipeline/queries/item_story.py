"""Everything published about one item up to a day, for its page and for `explain`."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.status.names import SAID
from pipeline.queries.analysis import run_analysis
from pipeline.queries.held_back import held_until
from pipeline.queries.worklist import store_names
from pipeline.records.codes import require_item
from pipeline.records.statuses import is_standing
from pipeline.warehouse import packs
from pipeline.warehouse.frames import read_frame, read_store
from pipeline.warehouse.schema.alerts import feedback, item_status
from pipeline.warehouse.schema.detection import partial_score
from pipeline.warehouse.schema.inputs import product

HOURLY_DAYS = 21  # Chosen: three of each weekday show a habit, and fit a screen.


@dataclass(frozen=True)
class Story:
    store: str
    store_name: str
    sku: str
    day: date
    product: dict[str, Any]  # What the products input gives, which may be nothing.
    days: pd.DataFrame  # As sql/analysis/item_history.sql.
    feedback: list[dict[str, Any]]  # Newest first.
    status: dict[str, Any]  # Its row of `item_status` on the day, which may be nothing.
    # The last days with times: `date`, `hour` and `quantity` for each hour in which the store traded.
    hours: pd.DataFrame
    gaps: pd.DataFrame  # Those days' `empty_hours` and `empty_since`.
    held_until: date | None = None  # If the trial keeps it off the day's lists.

    @property
    def overruling(self) -> dict[str, Any] | None:
        """The last outcome up to the day, if that is one which sets the item's status."""
        words = (said for said in self.feedback if said["outcome"] != "ordered")
        last = next((said for said in words if said["date"].date() <= self.day), None)
        return last if last and last["outcome"] in SAID else None


def read_story(connection: sa.Connection, store: str, sku: str, day: date, n_days: int) -> Story:
    require_item(connection, store, sku)
    listed = connection.execute(sa.select(product).filter_by(store=store, sku=sku)).mappings().first()
    status = sa.select(item_status).filter_by(store=store, sku=sku).where(is_standing(day))
    first = day - timedelta(n_days - 1)
    hours_from, scored = max(first, day - timedelta(HOURLY_DAYS - 1)), partial_score.c
    gaps = sa.select(scored.date, scored.empty_hours, scored.empty_since).filter_by(store=store, sku=sku)
    return Story(
        store=store,
        store_name=store_names(connection, with_depots=True)[store],
        sku=sku,
        day=day,
        product={name: value for name, value in (listed or {}).items() if value is not None},
        days=run_analysis(connection, "item_history", store=store, sku=sku, first=first, last=day),
        feedback=read_store(connection, feedback, store, feedback.c.sku == sku)[::-1].to_dict("records"),
        status=dict(connection.execute(status).mappings().first() or {}),
        hours=_read_hours(connection, store, sku, hours_from, day),
        gaps=read_frame(connection, gaps.where(scored.date.between(hours_from, day))),
        held_until=held_until(connection, store, sku, day),
    )


def _read_hours(connection: sa.Connection, store: str, sku: str, first: date, last: date) -> pd.DataFrame:
    rows = packs.read_rows(connection, store, packs.HOURS, first, last)
    if rows is None:
        return pd.DataFrame(columns=["date", "hour", "quantity"])
    own = rows["quantity"].astype(float).round(3).where(rows["sku"] == sku, 0)
    return own.groupby([rows["date"], rows["hour"].astype(int)]).sum().reset_index()
