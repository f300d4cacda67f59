"""The second step: work that needs every store's history."""

import itertools
import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import partial

import numpy as np
import sqlalchemy as sa

from pipeline.detection.chain import Survey, fit_models, refit_batches, survey_stores
from pipeline.detection.evidence import ChainTotals
from pipeline.detection.profile import load_profile
from pipeline.panel import Panel
from pipeline.progress import track
from pipeline.refits import history_start, refit_date
from pipeline.settings import Settings
from pipeline.steps.chain_tables import current_fingerprint, read_models, write_models, write_totals
from pipeline.steps.history import read_panel
from pipeline.steps.job import Job
from pipeline.steps.publish import days_to_score
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema.inputs import item
from pipeline.warehouse.schema.operations import scored_day
from pipeline.warehouse.state import StoreState, read_states

# Item-days kept in memory from one refit period to the next: about 250 MB.
CACHED_CELLS = 5_000_000

log = logging.getLogger(__name__)


def prepare_chain(engine: sa.Engine, settings: Settings, job: Job) -> None:
    """Store the cross-store totals and the models for every day that the job's stores will score.

    All stores in the warehouse count, whether or not they are in the job.
    """
    if job.period != "day":
        return
    load_profile(settings.fuzzy_profile)  # A bad one is then one error, and not one per store.
    with locked(engine, "the chain", settings.lock_wait_seconds) as connection:
        states = [state for state in read_states(connection) if state.period == "day"]
        days = _wanted_days(connection, settings, job, states)
        if not days or not (settings.is_learning or len(states) > 1):
            return
        opened = min(state.first_date for state in states)
        periods = {
            on: list(group) for on, group in itertools.groupby(days, lambda day: refit_date(day, opened))
        }
        histories = _Histories(connection, history_start(min(periods)), days[-1])
        skus = np.array(sorted(connection.scalars(sa.select(item.c.sku).distinct())), object)
        for batch in track(refit_batches(list(periods), opened, len(skus)), "Comparing stores"):
            first, last = periods[batch[0]][0], periods[batch[-1]][-1]
            totals = ChainTotals.blank(skus, first, last) if len(states) > 1 else None
            stores = sorted(state.store for state in states if state.first_date <= last)
            read = partial(histories.read, start=history_start(batch[0]), end=last)
            for survey in track(survey_stores(map(read, stores), batch, totals, settings), "Fitting models"):
                _refit(connection, settings, survey, read)
            if totals:
                write_totals(connection, totals)
            connection.commit()


@dataclass
class _Histories:
    """Reads stores' panels, and keeps as many as fit in CACHED_CELLS."""

    connection: sa.Connection
    start: date
    end: date
    cached: dict[str, Panel] = field(default_factory=dict)
    is_full: bool = False

    def read(self, store: str, start: date, end: date) -> Panel:
        if store in self.cached:
            return self.cached[store].between(start, end)
        if self.is_full:
            return read_panel(self.connection, store, start, end)
        panel = read_panel(self.connection, store, self.start, self.end)
        self.is_full = panel.sales.size + sum(kept.sales.size for kept in self.cached.values()) > CACHED_CELLS
        if not self.is_full:
            self.cached[store] = panel
        return panel.between(start, end)


def _wanted_days(
    connection: sa.Connection, settings: Settings, job: Job, states: list[StoreState]
) -> list[date]:
    days: set[date] = set()
    for state in states:
        if state.store in job.stores:
            scored = connection.scalars(sa.select(scored_day.c.date).where(scored_day.c.store == state.store))
            days.update(*days_to_score(job, state, list(scored), settings.redo_days))
    return sorted(days)


def _refit(
    connection: sa.Connection, settings: Settings, survey: Survey, read: Callable[[str], Panel]
) -> None:
    fitted_on = survey.fitted_on
    if settings.is_learning and survey.fingerprint != current_fingerprint(connection, fitted_on):
        write_models(connection, fit_models(survey, read, settings), survey.fingerprint)
        # Sessions on SQLite take turns to write, and a crash should not lose a year of models.
        connection.commit()
    if settings.detector == "learned" and not read_models(connection, fitted_on, fitted_on)[fitted_on]:
        log.warning(
            "No learned model from before %s beats the statistical detector, which is used instead. "
            "The table detector_model has the figures.",
            fitted_on,
        )
