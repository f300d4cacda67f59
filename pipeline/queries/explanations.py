"""Scores one item's day again, to show what each part of the evidence added."""

from datetime import date

import sqlalchemy as sa

from pipeline.detection.explaining import Explanation, explain_day
from pipeline.detection.refits import history_start, refit_date
from pipeline.inventory.hours.account import hours_start
from pipeline.records.cross_store import read_context
from pipeline.records.panels import read_panel
from pipeline.records.statuses import read_listing
from pipeline.settings import Settings
from pipeline.warehouse.state import read_state


def explain_score(
    connection: sa.Connection, settings: Settings, store: str, sku: str, day: date
) -> Explanation | None:
    """Scores the day again from what is loaded now. None if the item is not scored on it."""
    state = read_state(connection, store)
    if not state or state.period != "day" or not state.first_date <= day <= (state.ready_through or date.min):
        return None
    fitted_on = refit_date(day, state.first_date)
    panel = read_panel(connection, store, history_start(fitted_on), day, hours_from=hours_start(day))
    listing = read_listing(connection, settings, store, day, day)
    return explain_day(panel, sku, fitted_on, settings, read_context(connection, day, day), listing)
