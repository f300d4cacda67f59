"""A whole job without Airflow, in the order in which the DAGs run its steps."""

from dataclasses import dataclass
from functools import partial

import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.settings import Settings
from pipeline.sources.base import Source
from pipeline.steps.compare.prepare_chain import prepare_chain
from pipeline.steps.load.load_store import load_store
from pipeline.steps.publish.publish_store import publish_store
from pipeline.steps.runtime.job import Job
from pipeline.steps.runtime.runs import problems
from pipeline.steps.runtime.workers import for_each_store
from pipeline.warehouse.connecting import explained
from pipeline.warehouse.state import read_states


@dataclass(frozen=True)
class JobResult:
    problems: dict[str, str]  # By store: why it was held back.
    exit_status: int


def run_job(engine: sa.Engine, source: Source, settings: Settings, job: Job) -> JobResult:
    errors = for_each_store(partial(load_store, engine, source, settings, job), job, tr("Loading stores"))
    with explained(engine):
        prepare_chain(engine, settings, job)
    errors |= for_each_store(partial(publish_store, engine, settings, job), job, tr("Publishing stores"))
    held_back = problems(engine, job) | {store: str(error) for store, error in errors.items()}
    if not held_back:
        _require_a_store(engine, source, job)
        return JobResult(held_back, exit_status=0)
    # A failed gate ends the run with status 1. An error may ask for a higher one.
    statuses = [error.exit_status for error in errors.values()]
    return JobResult(held_back, exit_status=max([1, *statuses]))


def _require_a_store(engine: sa.Engine, source: Source, job: Job) -> None:
    with engine.connect() as connection:
        if not any(
            state.store in job.stores and state.first_date <= job.last for state in read_states(connection)
        ):
            raise InputError(
                tr("{source} has no movements on or before {last}.", source=source.label, last=job.last)
            )
