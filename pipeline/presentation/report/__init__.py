"""The report: one HTML page with no script and nothing to fetch, so that it can be mailed or filed."""

from collections.abc import Collection
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd
import sqlalchemy as sa
from markupsafe import Markup

from pipeline.presentation.lists import page_of_lines
from pipeline.presentation.proof import paragraphs
from pipeline.presentation.report import figures
from pipeline.presentation.report.planning import backtest_tables, replay_front
from pipeline.presentation.templates import fill
from pipeline.queries.proof import read_proof
from pipeline.queries.reporting import (
    USUAL_DAYS,
    read_backtest,
    read_horizon_residuals,
    read_replay,
    read_stockouts,
)
from pipeline.queries.supply import running_out
from pipeline.queries.worklist import Selection, count_lines, coverage, last_scored_day, store_names
from pipeline.settings import Settings

TOP_LINES = 10  # Of the worklist, and of the items running out. Chosen to be read at a glance.
_STYLES = [
    Path(__file__).parents[1] / name for name in ("styles/site.css", "styles/charts.css", "report/report.css")
]


def report_page(
    connection: sa.Connection,
    settings: Settings,
    stores: Collection[str],
    first: date | None,
    last: date | None,
) -> str:
    """A weekly or monthly source has no stockouts to report, but may have a backtest or a replay."""
    backtest = backtest_tables(*read_backtest(connection), read_horizon_residuals(connection))
    replay = replay_front(read_replay(connection))
    is_scored = last_scored_day(connection, store_names(connection)) is not None
    is_plans_only = not is_scored and (backtest or replay)
    stockouts = {"known": None} if is_plans_only else _stockouts(connection, settings, stores, first, last)
    return fill(
        "report/report.html",
        styles=Markup("\n".join(path.read_text(encoding="utf-8") for path in _STYLES)),
        **stockouts,
        backtest=backtest,
        replay=replay,
    )


def _stockouts(
    connection: sa.Connection,
    settings: Settings,
    stores: Collection[str],
    first: date | None,
    last: date | None,
) -> dict[str, Any]:
    known = coverage(connection, last, stores)
    found = read_stockouts(connection, settings, known, first)
    selection = Selection(known.day, known.open, "open")
    proof = read_proof(connection, known.names, first or known.day - timedelta(USUAL_DAYS - 1), known.day)
    unit = figures.unit_of(found)
    soon = running_out(connection, selection)
    return {
        "known": known,
        "first": pd.Timestamp(known.day) if found.daily_rates.empty else found.daily_rates["date"].min(),
        "counts": count_lines(connection, selection),
        "lines": page_of_lines(connection, settings, selection, TOP_LINES).to_dict("records"),
        "soon": soon.head(TOP_LINES).to_dict("records"),
        "soon_count": len(soon),
        "unit": unit,
        "proof": paragraphs(proof, settings),
        "correction_days": settings.correction_days,
        "totals": figures.totals(found, unit),
        "trends": figures.trends(found, unit),
        "splits": figures.splits(found, unit, known.names),
        "precision": figures.precision(found),
    }
