"""Everything published about one item up to a day, for its page and for `explain`."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.status.names import SAID
from pipeline.queries.analysis import run_analysis
from pipeline.queries.worklist import store_names
from pipeline.records.codes import require_item
from pipeline.records.statuses import is_standing
from pipeline.warehouse.frames import read_store
from pipeline.warehouse.schema.alerts import feedback, item_status
from pipeline.warehouse.schema.inputs import product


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

    @property
    def overruling(self) -> dict[str, Any] | None:
        """The last outcome up to the day, if that is one which sets the item's status."""
        last = next((said for said in self.feedback if said["date"].date() <= self.day), None)
        return last if last and last["outcome"] in SAID else None


def read_story(connection: sa.Connection, store: str, sku: str, day: date, n_days: int) -> Story:
    require_item(connection, store, sku)
    listed = connection.execute(sa.select(product).filter_by(store=store, sku=sku)).mappings().first()
    status = sa.select(item_status).filter_by(store=store, sku=sku).where(is_standing(day))
    first = day - timedelta(n_days - 1)
    return Story(
        store=store,
        store_name=store_names(connection)[store],
        sku=sku,
        day=day,
        product={name: value for name, value in (listed or {}).items() if value is not None},
        days=run_analysis(connection, "item_history", store=store, sku=sku, first=first, last=day),
        feedback=read_store(connection, feedback, store, feedback.c.sku == sku)[::-1].to_dict("records"),
        status=dict(connection.execute(status).mappings().first() or {}),
    )
