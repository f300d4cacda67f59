"""The second step: counts the chain's totals and fits its models, which need every store's history."""

import logging
from collections.abc import Callable, Iterator
from datetime import date
from functools import cache, partial
from typing import TypeVar

import sqlalchemy as sa

from pipeline.detection.fuzzy.profile import load_profile
from pipeline.detection.statistical.evidence import ChainTotals
from pipeline.detection.surveys import Survey, fit_models, join_surveys, survey_store, training_hours_start
from pipeline.inventory.panel import Panel
from pipeline.language import tr
from pipeline.progress import track
from pipeline.records.cross_store import current_fingerprint, read_models, write_models, write_totals
from pipeline.records.depots import shop_states
from pipeline.records.panels import read_panel
from pipeline.records.unscored import read_unscored
from pipeline.settings import Settings
from pipeline.steps.compare.batches import plan_batches, read_chain_skus
from pipeline.steps.publish.publish_store import days_to_score
from pipeline.steps.runtime.job import Job
from pipeline.steps.runtime.workers import map_stores
from pipeline.warehouse.databases import database_of
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema.inputs import item
from pipeline.warehouse.schema.operations import scored_day
from pipeline.warehouse.state import StoreState

# Item-days kept in memory from one refit period to the next. Chosen to take about 250 MB.
CACHED_CELLS = 5_000_000

T = TypeVar("T")
log = logging.getLogger(__name__)


def prepare_chain(engine: sa.Engine, settings: Settings, job: Job) -> None:
    """Store the cross-store totals and the models for every day that the job's stores will score.

    All stores in the warehouse count, whether or not they are in the job.
    """
    if job.period != "day":
        return
    load_profile(settings.fuzzy_profile)  # A bad one is then one error, and not one per store.
    with locked(engine, "the chain", settings.lock_wait_seconds) as connection:
        states = shop_states(connection, "day")
        days = _wanted_days(connection, settings, job, states)
        if not days or not (settings.is_learning or len(states) > 1):
            return
        skus = read_chain_skus(connection)
        batches = plan_batches(states, days, len(skus))
        histories = _Histories(
            connection, batches[0].history_from, days[-1], training_hours_start(batches[0].refits[0])
        )
        for batch in track(batches, tr("Comparing stores")):
            totals = ChainTotals.blank(skus, batch.first, batch.last) if len(states) > 1 else None
            survey_one = partial(survey_store, refits=batch.refits, totals=totals)
            by_store = histories.map(survey_one, batch.stores, batch.history_from, batch.last)
            read_history = partial(histories.read, start=batch.history_from, end=batch.last)
            for survey in track(join_surveys(by_store, batch.refits, totals, settings), tr("Fitting models")):
                _refit(connection, settings, survey, read_history)
            if totals:
                write_totals(connection, totals)
            connection.commit()


class _Histories:
    """Reads stores' panels. A small chain's are kept in memory; a large one's are read by the workers."""

    def __init__(self, connection: sa.Connection, start: date, end: date, hours_from: date) -> None:
        self._connection, self._read = connection, partial(read_panel, hours_from=hours_from)
        firsts = sa.select(item.c.first_date, sa.func.count()).where(item.c.first_date <= end)
        counts = connection.execute(firsts.group_by(item.c.first_date)).all()
        n_items = sum(count for _, count in counts)
        opened = min((first for first, _ in counts), default=end)
        n_days = (end - max(start, opened)).days + 1
        self._is_small = n_days * n_items <= CACHED_CELLS
        self._whole = cache(partial(self._read, connection, start=start, end=end))

    def read(self, store: str, start: date, end: date) -> Panel:
        if self._is_small:
            return self._whole(store).between(start, end)
        return self._read(self._connection, store, start, end)

    def map(self, work: Callable[[Panel], T], stores: list[str], start: date, end: date) -> Iterator[T]:
        if self._is_small:
            return (work(self.read(store, start, end)) for store in stores)
        engine = self._connection.engine
        database_of(engine.url).prepare_for_fork(self._connection)

        def read_and_work(store: str) -> T:
            with engine.connect() as connection:
                return work(self._read(connection, store, start, end))

        return map_stores(read_and_work, stores)


def _wanted_days(
    connection: sa.Connection, settings: Settings, job: Job, states: list[StoreState]
) -> list[date]:
    days: set[date] = set()
    for state in states:
        if state.store in job.stores:
            scored = connection.scalars(sa.select(scored_day.c.date).where(scored_day.c.store == state.store))
            unscored = read_unscored(connection, state.store)
            asked, redone = days_to_score(job, state, list(scored), settings.redo_days, unscored)
            days.update(asked, redone)
    return sorted(days)


def _refit(
    connection: sa.Connection, settings: Settings, survey: Survey, read: Callable[[str], Panel]
) -> None:
    fitted_on = survey.fitted_on
    if settings.is_learning and survey.fingerprint != current_fingerprint(connection, fitted_on):
        write_models(connection, fit_models(survey, read, settings), survey.fingerprint)
        # Runs on SQLite take turns to write, and a crash should not lose a year of models.
        connection.commit()
    if settings.detector == "learned" and not read_models(connection, fitted_on, fitted_on)[fitted_on]:
        log.warning(
            tr(
                "No learned model from before {fitted_on} beats the statistical detector, which is used "
                "instead. The table detector_model has the figures.",
                fitted_on=fitted_on,
            ),
        )
