"""Scores a store's days from its loaded history. Reads the warehouse and writes nothing."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.detection.refits import history_start, refit_date
from pipeline.detection.scoring import score_panel
from pipeline.detection.surveys import refit_batches
from pipeline.inventory.hours.account import hours_start
from pipeline.inventory.panel import Panel
from pipeline.language import tr
from pipeline.progress import track
from pipeline.records.cross_store import read_context
from pipeline.records.panels import read_panel
from pipeline.records.statuses import read_listing
from pipeline.steps.publish.alerting import describe_alerts, value_findings
from pipeline.steps.publish.status_table import StatusSpan
from pipeline.steps.runtime.runs import StoreStep
from pipeline.warehouse.schema.alerts import standing_finding, stockout_alert
from pipeline.warehouse.schema.detection import partial_score, stockout_score
from pipeline.warehouse.state import StoreState

_FINDING_COLUMNS = [column.name for column in standing_finding.c if column.name != "store"]


@dataclass(frozen=True)
class ScoredDays:
    fitted_on: pd.Series  # The refit date of each day, indexed by date.
    fits: pd.DataFrame
    rows: dict[sa.Table, pd.DataFrame]  # Rows with `sku` and `date`, by the table they go to.
    statuses: list[StatusSpan]


def score_days(step: StoreStep, state: StoreState, days: list[date]) -> ScoredDays:
    """The sorted days' rows as one frame per table, which spares a small store many small writes."""
    batches = list(_batches(step, state, days))
    return ScoredDays(
        pd.concat([batch.fitted_on for batch in batches]),
        pd.concat([batch.fits for batch in batches], ignore_index=True),
        {
            table: pd.concat([batch.rows[table] for batch in batches], ignore_index=True)
            for table in batches[0].rows
        },
        [span for batch in batches for span in batch.statuses],
    )


def _batches(step: StoreStep, state: StoreState, days: list[date]) -> Iterator[ScoredDays]:
    """History is read once per year of the days."""
    by_refit = itertools.groupby(days, lambda day: refit_date(day, state.first_date))
    days_of = {fitted_on: list(group) for fitted_on, group in by_refit}
    for year, group in itertools.groupby(days_of, lambda fitted_on: fitted_on.year):
        refits = list(group)
        last = max(days_of[refits[-1]])
        hours_from = hours_start(min(days_of[refits[0]]))
        history = read_panel(
            step.connection, step.store, history_start(refits[0]), last, hours_from=hours_from
        )
        batches = refit_batches(refits, state.first_date, history.n_items)
        for batch in track(batches, tr("Scoring {year} in store {store}", year=year, store=step.store)):
            yield _score_batch(step, history, {fitted_on: days_of[fitted_on] for fitted_on in batch})


def _score_batch(step: StoreStep, history: Panel, days_of: dict[date, list[date]]) -> ScoredDays:
    """`days_of` has the days to score under each refit date."""
    refits = list(days_of)
    first = min(days_of[refits[0]])
    last = max(days_of[refits[-1]])
    panel = history.between(history_start(refits[0]), last)
    listing = read_listing(step.connection, step.settings, step.store, first, last)
    chain = read_context(step.connection, first, last)
    scored = score_panel(panel, refits, first, step.settings, chain, listing)
    alerts = describe_alerts(step.connection, step.settings, panel, scored.alerts)
    tables = {stockout_score: scored.scores, partial_score: scored.partials, stockout_alert: alerts}
    tables[standing_finding] = value_findings(step.connection, panel, scored.findings)[_FINDING_COLUMNS]
    refit_of = {day: fitted_on for fitted_on, days in days_of.items() for day in days}
    dates = pd.DatetimeIndex(list(refit_of), name="date").as_unit("s")
    fits = [scored.fits[on].assign(fitted_on=np.datetime64(on, "s")) for on in refits]
    rows = {table: frame[frame["date"].isin(dates)] for table, frame in tables.items()}
    statuses = [StatusSpan(first, last, scored.statuses)]
    return ScoredDays(pd.Series(list(refit_of.values()), dates), pd.concat(fits), rows, statuses)
