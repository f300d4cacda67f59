"""The first step: read one store from the source, gate it and keep it. Nothing is published yet."""

from dataclasses import replace
from datetime import date, timedelta

import pandas as pd
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.forecasting.periods import period_starts
from pipeline.language import tr
from pipeline.records.days import read_days
from pipeline.records.items import mark_for_restatement
from pipeline.settings import Settings
from pipeline.sources.base import Source, StoreReader
from pipeline.sources.bounds import EARLIEST_DATE
from pipeline.steps.load.extracting import Extract, extract_ledger
from pipeline.steps.load.open_days import judge_days
from pipeline.steps.load.reconciling import reconcile
from pipeline.steps.load.side_inputs import DateRange, load_side_inputs
from pipeline.steps.runtime.job import Job
from pipeline.steps.runtime.runs import HeldBackError, StoreStep, forget_run, store_step
from pipeline.warehouse.schema.detection import distribution_fit
from pipeline.warehouse.schema.operations import scored_day, store_day
from pipeline.warehouse.state import StoreState, read_state, write_state

# A store is busy if it was on any of this many last days. Chosen: a week, so that every weekday counts.
BUSY_LOOK_BACK_DAYS = 7
# How far past the job's last day to look for trade. Chosen to span a closure for holidays or building work.
LOOK_AHEAD_DAYS = 60

_TOTALS = ["items_moved", "items_selling", "sales_qty", "entries_qty", "exits_qty", "fingerprint"]


def load_store(engine: sa.Engine, source: Source, settings: Settings, job: Job, store: str) -> None:
    forget_run(engine, job, store)
    with store_step(engine, settings, job, store, "load") as step, source.reader(store) as reader:
        _load(step, reader, is_erp=source.is_erp)


def _load(step: StoreStep, reader: StoreReader, *, is_erp: bool) -> None:
    connection, job, store = step.connection, step.job, step.store
    state = read_state(connection, store)
    if state and state.period != job.period:
        raise InputError(
            tr(
                "Store {store} was loaded with --period {period}. Use that, or if it was wrong, take the "
                "load back with `emptyshelf unload --store {store}`.",
                store=store,
                period=state.period,
            )
        )
    stored = read_days(connection, store)
    loaded_through = stored.index.max().date() if state else job.last
    # Days loaded after the job's are compared too, or a row that moved across its end would count twice.
    last = max(job.last, min(loaded_through, job.as_of))
    earliest = step.settings.earliest_date or EARLIEST_DATE
    first = max(earliest, min(job.last, loaded_through) - timedelta(step.settings.reconcile_days))

    extract = None
    if is_erp and not _is_full_pass_due(step, state):
        extract = _extract_recent(step, reader, first, last, stored)
    is_full_pass = extract is None
    if is_full_pass:
        first = earliest
        step.results.clear()
        extract = extract_ledger(step, reader, first, last, stored["fingerprint"], is_erp=is_erp)
    totals = reconcile(step, extract, stored, job.last) if extract else stored[_TOTALS]
    moved = totals.index[totals["items_moved"] > 0]
    if not extract and not _is_busy(step, stored):
        step.is_skipped = True  # Not open yet, or absent and too small to judge: unknown, not zero.
        return
    if len(moved) and not stored["items_moved"].any():
        stored = _drop_days_before(step, stored, moved[0])
    # A ledger of zeros alone is data too: its history starts with its first row.
    first_date = (moved if len(moved) else totals.index).min().date()
    if len(stored):
        first_date = min(first_date, stored.index.min().date())
    calendar = pd.date_range(first_date, max(totals.index.max().date(), job.last), unit="s", name="date")
    # An old export knows nothing of what was planned after it.
    is_old_export = bool((moved > pd.Timestamp(job.as_of)).any())
    covered = DateRange(
        first=extract.first_date if extract else last,
        last=job.as_of if is_old_export else date.max,
    )
    load_side_inputs(step, reader, first, _period_end(last, job.period), covered, is_erp=is_erp)
    if job.rebuild or (state and first_date < state.first_date):
        mark_for_restatement(connection, store, calendar[0])
    state = state or StoreState(store, job.period, first_date)
    ready_through = judge_days(
        step,
        totals.reindex(calendar, fill_value=0),
        stored,
        state.ready_through,
        lambda floor: _trades_later(step, reader, floor),
    )
    full_pass_on = max(last, state.full_pass_on or last) if is_full_pass else state.full_pass_on
    write_state(
        connection,
        replace(state, first_date=first_date, ready_through=ready_through, full_pass_on=full_pass_on),
    )


def _extract_recent(
    step: StoreStep, reader: StoreReader, first: date, last: date, stored: pd.DataFrame
) -> Extract | None:
    """An ERP's recent days, or None if it takes all its history to judge them.

    Bad rows are weighed against the whole ledger, and a change in the first day may be a purge or an edit.
    """
    try:
        extract = extract_ledger(step, reader, first, last, stored["fingerprint"], is_erp=True)
    except HeldBackError:
        return None
    if extract is None:
        return None
    loaded = stored["fingerprint"][stored["items_moved"] > 0].loc[pd.Timestamp(first) :]
    first_day_now = extract.days["fingerprint"].head(1).to_dict()
    first_day_as_loaded = loaded.head(1).to_dict()
    return extract if first_day_now == first_day_as_loaded else None


def _drop_days_before(step: StoreStep, stored: pd.DataFrame, opened: pd.Timestamp) -> pd.DataFrame:
    """Once a ledger of zeros has a movement, history starts there, as it would in a first load today."""
    if (stored.index < opened).any():
        for dates in (store_day.c.date, scored_day.c.date, distribution_fit.c.fitted_on):
            table = dates.table
            step.connection.execute(table.delete().where(table.c.store == step.store, dates < opened.date()))
    return stored[stored.index >= opened]


def _period_end(start: date, period: str) -> date:
    """A week's or month's stock may be dated on its last day, although its sales are dated on its first."""
    return start if period == "day" else period_starts(start, period, 1, 2).item() - timedelta(1)


def _is_full_pass_due(step: StoreStep, state: StoreState | None) -> bool:
    """A first load and a backfill compare all history with the source, and a night does every so often."""
    is_night = step.job.first is None
    last_pass = state.full_pass_on if state and is_night else None
    return (step.job.last - (last_pass or date.min)).days >= step.settings.full_pass_days


def _is_busy(step: StoreStep, stored: pd.DataFrame) -> bool:
    """Whether enough items have lately sold for a silent day to stand out."""
    return bool(stored["normal_items"].tail(BUSY_LOOK_BACK_DAYS).max() >= step.settings.min_items_to_judge)


def _trades_later(step: StoreStep, reader: StoreReader, items_floor: float) -> bool:
    """Whether the source shows a trading day in the two months after the job's last."""
    after = step.job.last + timedelta(1)
    until = min(step.job.as_of, after + timedelta(LOOK_AHEAD_DAYS))
    ledger = reader.read("ledger", after, until) if after <= until else None
    if ledger is None:
        return False
    sales = ledger[(ledger["operation"] == "sale") & (ledger["quantity"] > 0)]
    return bool((sales.groupby("date")["sku"].nunique() >= items_floor).any())
