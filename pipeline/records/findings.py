"""What the team found at the shelf, as audits, and what it counted and refilled."""

from datetime import date

import pandas as pd
import sqlalchemy as sa

from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema.alerts import feedback


def read_findings(connection: sa.Connection, store: str, start: date, end: date) -> pd.DataFrame:
    """`sku`, `date` and `finding`, as in `audit`. An undo withdraws a finding; a snooze does not."""
    said = feedback.c
    query = sa.select(said.sku, said.date, said.finding).where(
        said.store == store,
        said.date.between(start, end),
        said.finding.is_not(None) | (said.outcome == "cleared"),
    )
    findings = read_frame(connection, query.order_by(*feedback.primary_key))
    return findings.drop_duplicates(["sku", "date"], keep="last").dropna(ignore_index=True)


def read_floor_work(connection: sa.Connection, store: str, start: date, end: date) -> pd.DataFrame:
    """`sku`, `date`, the units `counted`, and `is_refilled`. An undo withdraws both."""
    said, key = feedback.c, ["sku", "date"]
    query = sa.select(said.sku, said.date, said.outcome, said.quantity).where(
        said.store == store,
        said.date.between(start, end),
        said.outcome.in_(("counted", "refilled", "shelf_full", "cleared")),
    )
    rows = read_frame(connection, query.order_by(*feedback.primary_key))
    undos = rows.assign(undos=rows["outcome"] == "cleared").groupby(key)["undos"]
    rows = rows[undos.cumsum() == undos.transform("sum")]
    last = rows.groupby(key, as_index=False).last()  # Each column's last value that is not blank.
    # Goods that turn up after a count of none prove it wrong.
    is_disproved = (last["quantity"] == 0) & (last["outcome"] != "counted")
    work = last[key].assign(
        counted=last["quantity"].mask(is_disproved), is_refilled=last["outcome"] == "refilled"
    )
    return work[work["counted"].notna() | work["is_refilled"]]
