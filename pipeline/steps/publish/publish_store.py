"""The third step: a store's tables, scores and alerts become visible, in one transaction."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import pandas as pd
import sqlalchemy as sa

from pipeline.language import tr
from pipeline.quality.normals import alert_limits
from pipeline.quality.results import rejected_rows
from pipeline.records.days import decided_days, read_days
from pipeline.records.depots import shelfless_depots
from pipeline.records.unscored import clear_unscored, read_unscored
from pipeline.settings import Settings
from pipeline.steps.publish.holding_back import hold_back
from pipeline.steps.publish.movement_tables import update_tables
from pipeline.steps.publish.retention import prune
from pipeline.steps.publish.score_tables import summarise, write_days
from pipeline.steps.publish.scored_days import score_days
from pipeline.steps.publish.status_table import write_statuses
from pipeline.steps.runtime.job import Job
from pipeline.steps.runtime.runs import StoreStep, has_committed, store_step
from pipeline.warehouse.frames import read_store
from pipeline.warehouse.schema.alerts import stockout_alert
from pipeline.warehouse.schema.operations import scored_day
from pipeline.warehouse.state import StoreState, read_state, write_state

# Stands in for the fingerprint of a day that was never published, or whose rows retention has pruned, so
# that the day counts as changed. It cannot be 0, which is the fingerprint of a day without rows.
NEVER_PUBLISHED = 1

log = logging.getLogger(__name__)


def publish_store(engine: sa.Engine, settings: Settings, job: Job, store: str) -> None:
    """Does nothing for a store that this run could not load."""
    with store_step(engine, settings, job, store, "publish") as step:
        state = read_state(step.connection, store)
        if not (state and state.ready_through and has_committed(step.connection, job, store, "load")):
            step.is_skipped = True
            return
        last = min(job.last, state.ready_through)
        if job.period == "day" and store not in shelfless_depots(step.connection):
            last = _publish_scores(step, state, last)
            clear_unscored(step.connection, store, last)
        state = update_tables(step, state, max(last, state.built_through or last))
        write_state(step.connection, prune(step, state))
    log.info(
        tr("Store {store}: published through {built_through}", store=store, built_through=state.built_through)
    )


def days_to_score(
    job: Job, state: StoreState, scored: list[date], redo_days: int, unscored: Sequence[date] = ()
) -> tuple[list[date], list[date]]:
    """The days that the job asks for or an unload left `unscored`, and recent ones to look at again."""
    last = min(job.last, state.ready_through or date.min)
    earlier = [day for day in scored if day < job.last]
    if job.first:
        first = job.first
    elif earlier:
        first = max(earlier) + timedelta(1)  # A night also scores the nights that were missed.
    else:
        first = job.last
    asked = list(pd.date_range(max(first, state.first_date), last).date)
    asked = sorted({*asked, *(day for day in unscored if state.first_date <= day <= last)})
    newest = max([job.last, *scored])
    recent = {day for day in scored if (newest - day).days <= redo_days}
    return asked, sorted(recent - set(asked))


def _publish_scores(step: StoreStep, state: StoreState, last: date) -> date:
    """Score and write the job's days, and return the last one that the flood gate lets through."""
    published = read_store(step.connection, scored_day, step.store).set_index("date")
    unscored = read_unscored(step.connection, step.store)
    asked, redone = days_to_score(
        step.job, state, list(published.index.date), step.settings.redo_days, unscored
    )
    if not asked and not redone:
        return last
    scored = score_days(step, state, sorted(asked + redone))
    days = read_days(step.connection, step.store)
    summary = summarise(scored)
    summary["is_open"] = days["status"] == "open"
    if held_from := _check_for_flood(step, state, summary, published, days["normal_items"]):
        summary = summary[summary.index < held_from]
        last = held_from.date() - timedelta(1)
    is_asked = summary.index.isin(pd.DatetimeIndex(asked))
    write_days(step, scored, summary[_differs_from_published(summary, published) | is_asked])
    hold_back(step, scored.rows[stockout_alert], summary.index, published.index)
    written_through = summary.index.max().date() if len(summary) else date.min
    was_open = published.index[published["is_open"]]
    write_statuses(step.connection, step.store, scored.statuses, written_through, was_open)
    return last


def _differs_from_published(summary: pd.DataFrame, published: pd.DataFrame) -> pd.Series:
    # The blanks are filled at each stage, since a 64-bit fingerprint would not survive being a float.
    fingerprints = published["fingerprint"].fillna(NEVER_PUBLISHED).astype("int64")
    fingerprints = fingerprints.reindex(summary.index, fill_value=NEVER_PUBLISHED)
    was_open = published["is_open"].reindex(summary.index)
    return (summary["fingerprint"] != fingerprints) | (summary["is_open"] != was_open)


def _check_for_flood(
    step: StoreStep,
    state: StoreState,
    summary: pd.DataFrame,
    published: pd.DataFrame,
    normal_items: pd.Series,
) -> pd.Timestamp | None:
    """The first day of a flood that lasts to the store's newest day. An earlier flood only warns."""
    counts = pd.concat([published.drop(summary.index, errors="ignore"), summary]).sort_index()
    counts = (
        counts.loc[counts["is_open"], ["total_alerts"]].join(normal_items).rename_axis("date").reset_index()
    )
    busy_from = normal_items.index[normal_items >= step.settings.min_items_to_judge].min()
    limits = alert_limits(counts, busy_from + timedelta(step.settings.warm_up_days), step.settings)
    dates = limits["date"]
    is_new = dates.isin(summary.index) & ~dates.isin(published.index)
    results = step.check(
        "alerts", limits[is_new & ~dates.isin(decided_days(step.connection, step.store, "real"))]
    )
    is_flood = limits.index.isin(rejected_rows(results))
    last_calm_day = dates[~is_flood].max()
    reaches_newest_day = step.job.last >= (state.ready_through or date.min)
    is_held = is_flood & (dates > last_calm_day) & reaches_newest_day
    step.results += [
        replace(result, is_tolerated=not is_held[result.failing.index].any()) for result in results
    ]
    return dates[is_held].min() if is_held.any() else None
