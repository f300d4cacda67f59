"""Prunes the tables that grow by a row per item and day."""

from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from pipeline.steps.runtime.runs import StoreStep
from pipeline.warehouse.frames import delete_in
from pipeline.warehouse.schema.alerts import standing_finding
from pipeline.warehouse.schema.detection import partial_score, stockout_score
from pipeline.warehouse.schema.movement import last_entry_balance, sales_7d, stockout_label
from pipeline.warehouse.schema.operations import quality_result, scored_day
from pipeline.warehouse.state import StoreState

DENSE_TABLES = (last_entry_balance, sales_7d, stockout_score, partial_score, standing_finding, stockout_label)


def prune(step: StoreStep, state: StoreState) -> StoreState:
    if not (step.settings.retention_days and state.built_through):
        return state
    connection, store = step.connection, step.store
    keep_from = state.built_through - timedelta(step.settings.retention_days - 1)
    # Naming the dates lets the database use the date index. A restatement may have refilled any of them.
    old_dates = pd.date_range(state.first_date, keep_from - timedelta(1)).date
    for table in DENSE_TABLES:
        delete_in(connection, table.c.date, old_dates, table.c.store == store)
    day, check = scored_day.c, quality_result.c
    connection.execute(
        scored_day.update().where(day.store == store, day.date < keep_from).values(fingerprint=None)
    )
    delete_in(connection, check.business_date, old_dates, check.store == store, check.outcome == "passed")
    return replace(state, pruned_before=max(keep_from, state.pruned_before or date.min))
