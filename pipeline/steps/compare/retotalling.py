"""Counts the chain's totals afresh, once a store's days have been taken out of the warehouse."""

from datetime import date

import sqlalchemy as sa

from pipeline.detection.statistical.evidence import ChainTotals
from pipeline.detection.statistical.traffic import store_traffic
from pipeline.language import tr
from pipeline.progress import track
from pipeline.records.cross_store import clear_totals, write_totals
from pipeline.records.depots import shop_states
from pipeline.records.panels import read_panel
from pipeline.steps.compare.batches import plan_batches, read_chain_skus
from pipeline.warehouse.schema.operations import scored_day


def recount_totals(connection: sa.Connection, since: date) -> None:
    """For the days from `since` on that have scores, so that `explain` still has the other stores' part."""
    states = shop_states(connection, "day")
    if len(states) < 2:  # A lone store is scored without totals, and would take stale ones for others'.
        clear_totals(connection, date.min)
        return
    clear_totals(connection, since)
    days = sorted(
        connection.scalars(sa.select(scored_day.c.date).where(scored_day.c.date >= since).distinct())
    )
    if not days:
        return
    skus = read_chain_skus(connection)
    for batch in track(plan_batches(states, days, len(skus)), tr("Counting the chain's totals")):
        totals = ChainTotals.blank(skus, batch.first, batch.last)
        for store in batch.stores:
            panel = read_panel(connection, store, batch.history_from, batch.last)
            totals.add_store(panel, store_traffic(panel))
        write_totals(connection, totals)
