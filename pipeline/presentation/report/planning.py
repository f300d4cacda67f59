"""The report's tables of the last backtest, and its chart of the last replay."""

from typing import Any

import pandas as pd

from pipeline.language import Translated, tr
from pipeline.presentation.charts import scatter

_PATTERNS = Translated(
    {"smooth": "Smooth", "erratic": "Erratic", "intermittent": "Intermittent", "lumpy": "Lumpy"}
)


def backtest_tables(
    scores: pd.DataFrame, residuals: pd.DataFrame, by_horizon: pd.DataFrame
) -> dict[str, Any] | None:
    """`methods` over all series at the longest horizon, best first, and their `ranks` in each split.

    `tests` has the residual tests by method and horizon, for those of the scored horizons that have any.
    """
    if scores.empty:
        return None
    is_whole, is_longest = scores["pattern"] == "all", scores["horizon"] == scores["horizon"].max()
    tests = residuals[residuals["pattern"] == "all"].drop(columns=["pattern", "series"])
    methods = scores[is_whole & is_longest].merge(tests, how="left", on="method")
    present = set(scores["pattern"])
    by_periods = tr("By weeks ahead") if scores["period"].iloc[0] == "week" else tr("By months ahead")
    splits = {
        by_periods: (is_whole, "horizon", sorted(set(scores["horizon"]))),
        tr("By demand pattern"): (is_longest, "pattern", [name for name in _PATTERNS if name in present]),
    }
    return {
        "methods": methods.sort_values(["rmsse_rank", "method"]).to_dict("records"),
        "tested_horizons": sorted(set(scores["horizon"]) & set(by_horizon["horizon"])),
        "tests": by_horizon.set_index(["method", "horizon"]).to_dict("index"),
        "patterns": _PATTERNS,
        "ranks": {
            title: (headings, scores[rows].set_index(["method", key]).to_dict("index"))
            for title, (rows, key, headings) in splits.items()
        },
    }


def replay_front(replay: pd.DataFrame) -> dict[str, Any] | None:
    if replay.empty:
        return None
    names = {"capital_value": "x", "stockout_days": "y", "scenario": "name", "is_pareto": "is_front"}
    return {
        "scenarios": replay.to_dict("records"),
        "chart": scatter(tr("Stockout days against capital"), replay.rename(columns=names)),
    }
