"""Reads what the report shows."""

from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.queries.analysis import run_analysis
from pipeline.queries.worklist import Coverage
from pipeline.settings.worklist import WorklistSettings
from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema.forecasting import backtest_horizon_residual, backtest_residual, backtest_score
from pipeline.warehouse.schema.ordering import replay_summary

USUAL_DAYS = 91  # The report's range without --from. Chosen: a quarter, in whole weeks.


@dataclass(frozen=True)
class Stockouts:
    """The rows of the like-named queries in sql/analysis/."""

    daily_rates: pd.DataFrame
    losses: pd.DataFrame
    takings: pd.DataFrame
    episode_lengths: pd.DataFrame
    alert_precision: pd.DataFrame


def read_stockouts(
    connection: sa.Connection, settings: WorklistSettings, known: Coverage, first: date | None
) -> Stockouts:
    first = first or known.day - timedelta(USUAL_DAYS - 1)
    if first > known.day:
        raise InputError(
            tr("The report would start on {first}, after its last day, {day}.", first=first, day=known.day)
        )

    def rows(name: str) -> pd.DataFrame:
        found = run_analysis(
            connection, name, first=first, last=known.day, correction_days=settings.correction_days
        )
        return found[found["store"].isin(known.names)]

    return Stockouts(
        daily_rates=rows("daily_rates"),
        losses=rows("losses"),
        takings=rows("takings"),
        episode_lengths=rows("episode_lengths"),
        alert_precision=rows("alert_precision"),
    )


def read_backtest(connection: sa.Connection) -> tuple[pd.DataFrame, pd.DataFrame]:
    return read_frame(connection, backtest_score.select()), read_frame(connection, backtest_residual.select())


def read_horizon_residuals(connection: sa.Connection) -> pd.DataFrame:
    return read_frame(connection, backtest_horizon_residual.select().filter_by(pattern="all"))


def read_replay(connection: sa.Connection) -> pd.DataFrame:
    order = replay_summary.c.capital_value, replay_summary.c.scenario
    return read_frame(connection, sa.select(replay_summary).order_by(*order))
