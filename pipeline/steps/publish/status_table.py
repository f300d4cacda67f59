"""Keeps `item_status`, which has a row for each change of an item's status."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.status.names import Ground
from pipeline.presentation.reasons import reason
from pipeline.warehouse.frames import delete_in, insert_frame, read_store, rows_not_in
from pipeline.warehouse.schema.alerts import item_status

_KEY = ["sku", "since"]


@dataclass(frozen=True)
class StatusSpan:
    """The statuses of the days `first..last`, as `Statuses.changes` gives them."""

    first: date
    last: date
    changes: pd.DataFrame


def write_statuses(
    connection: sa.Connection,
    store: str,
    spans: Sequence[StatusSpan],
    until: date,
    published: pd.DatetimeIndex,
) -> None:
    """Replace the statuses of the spans' days up to `until`.

    `published` has the open days that earlier runs scored. Those outside the spans keep their statuses.
    """
    stored = read_store(connection, item_status, store)
    rows = stored
    for span in spans:
        first, last = pd.Timestamp(span.first), pd.Timestamp(min(span.last, until))
        if first > last:
            break
        resumed_on = published[published > last].min()
        resumed = (
            rows[rows["since"] <= resumed_on].drop_duplicates("sku", keep="last").assign(since=resumed_on)
        )
        new = _as_rows(span.changes[span.changes["since"] <= last])
        rows = pd.concat([rows[~rows["since"].between(first, last)], new, resumed], ignore_index=True)
        rows = rows.astype(stored.dtypes.to_dict()).drop_duplicates(_KEY).sort_values(_KEY)
    # The reason holds the basis and all its details, so it tells whether a row is a change.
    rows = rows[(rows[["sku", "reason"]] != rows[["sku", "reason"]].shift()).any(axis=1)]
    for since, gone in rows_not_in(stored, rows).groupby("since"):
        of_day = item_status.c.store == store, item_status.c.since == since.date()
        delete_in(connection, item_status.c.sku, gone["sku"], *of_day)
    insert_frame(connection, item_status, rows_not_in(rows, stored), store=store)


def _as_rows(changes: pd.DataFrame) -> pd.DataFrame:
    ground = changes["ground"]
    return changes[[*_KEY, "status", "successor_sku", "back_on"]].assign(
        basis=ground.map({known: known.name.lower() for known in Ground}),
        reason=list(map(reason, ground, changes["dated"], changes["successor_sku"])),
    )
