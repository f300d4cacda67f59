"""The second step: work that needs every store's history."""

import sqlalchemy as sa

from pipeline.settings import Settings
from pipeline.steps.job import Job


def prepare_chain(engine: sa.Engine, settings: Settings, job: Job) -> None:
    """The fuzzy rules judge each store alone, and need nothing from here."""
