"""Keeps what the chain step prepares, and reads it back for scoring."""

from dataclasses import asdict, fields
from datetime import date

import pandas as pd
import sqlalchemy as sa

from pipeline.detection.evidence import ChainTotals
from pipeline.detection.learning import Model
from pipeline.detection.verdicts import ChainContext
from pipeline.refits import refit_date
from pipeline.warehouse import packs
from pipeline.warehouse.schema.detection import detector_model
from pipeline.warehouse.schema.operations import store_state

# The totals are packed by month like a store's inputs, under a name that no store can have.
_CHAIN, _TOTALS = "", "chain_totals"


def chain_refit_date(connection: sa.Connection, day: date) -> date:
    """By the oldest store. A younger one refits on these dates too, so its periods lie within the chain's."""
    state = store_state.c
    return refit_date(
        day, connection.scalar(sa.select(sa.func.min(state.first_date)).where(state.period == "day"))
    )


def read_context(connection: sa.Connection, first: date, last: date) -> ChainContext:
    """The totals and models for days of one refit period."""
    rows = packs.read_rows(connection, _CHAIN, _TOTALS, first, last)
    model = detector_model.c
    query = sa.select(*(model[field.name] for field in fields(Model))).where(
        model.fitted_on == chain_refit_date(connection, first),
        model.is_current,
        model.model_version.is_not(None),
    )
    return ChainContext(
        None if rows is None else ChainTotals.from_frame(rows, first, last),
        [Model(*row) for row in connection.execute(query.order_by(model.task))],
    )


def write_totals(connection: sa.Connection, totals: ChainTotals) -> None:
    days = pd.date_range(totals.start, periods=totals.sums.shape[2], unit="s")
    packs.replace_days(connection, _CHAIN, _TOTALS, totals.start.replace(day=1), days, totals.to_frame())


def current_fingerprint(connection: sa.Connection, fitted_on: date) -> str | None:
    model = detector_model.c
    return connection.scalar(
        sa.select(model.fingerprint).where(model.fitted_on == fitted_on, model.is_current)
    )


def write_models(connection: sa.Connection, models: list[Model], fingerprint: str) -> None:
    """A replaced model stays for as long as the warehouse does, since published alerts name it."""
    model = detector_model.c
    of_date = model.fitted_on == models[0].fitted_on
    versions = [new.version for new in models if new.version]
    is_obsolete = (
        model.model_version.is_(None) | model.model_version.in_(versions) | (model.fingerprint == fingerprint)
    )
    connection.execute(detector_model.delete().where(of_date, is_obsolete))
    connection.execute(detector_model.update().where(of_date).values(is_current=False))
    kept = {"fingerprint": fingerprint, "is_current": True}
    connection.execute(
        detector_model.insert(), [asdict(new) | kept | {"model_version": new.version} for new in models]
    )
