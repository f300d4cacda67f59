"""Lines up a store's stored scores beside the simple rules that a user would try first."""

import calendar
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.detection.sales_limits import RULES
from pipeline.inventory import grids
from pipeline.inventory.panel import Panel
from pipeline.settings.detection import DetectionSettings

BREAKDOWNS = ("weekday", "interval_days", "category", "subcategory")
# Chosen: the bands' upper ends, around the 22-56 days between most items' entries in the thesis.
INTERVAL_BANDS = {7: "1-7", 21: "8-21", 35: "22-35", 56: "36-56", np.inf: "57+"}
# A zero run is improbable when Poisson sales at the item's mean would give it less often than this.
# Chosen: the customary level of a statistical test.
IMPROBABLE = 0.05
# The score of a day whose item has no limit or no earlier sales, which ranks it after the others.
_RANKED_LAST = -99
UNKNOWN = "unknown"  # The group of the items that have none.
_WEEKDAYS = np.array([f"{number} {name}" for number, name in enumerate(calendar.day_abbr, 1)], object)


@dataclass(frozen=True)
class Contender:
    name: str
    scale: Literal["probability", "risk", "rank"]  # A risk has a cut-off within 0..1; a rank only orders.
    score: np.ndarray
    is_alert: np.ndarray


@dataclass(frozen=True)
class Trial:
    """One store's scored days of one kind whose outcome is known, by item and then by date."""

    kind: Literal["total", "partial"]
    days: pd.DataFrame
    contenders: list[Contender]


def total_trial(
    panel: Panel, days: pd.DataFrame, categories: pd.DataFrame, settings: DetectionSettings
) -> Trial:
    """`days` are rows of `stockout_score` with `is_stockout`. `categories` has two levels by sku."""
    days = _placed(panel, days)
    item, day = days["item"].to_numpy(), days["day"].to_numpy()
    run_days = grids.sum_since(grids.zero_sale_days(panel), grids.selling_days(panel))[item, day]
    surprise = run_days * _mean_sales(panel, item, day - run_days)
    statistical = days["statistical_probability"].to_numpy()
    contenders = [
        _in_use(days, "risk" if days["probability"].equals(days["fuzzy_risk"]) else "probability"),
        Contender("statistical", "probability", statistical, statistical > settings.alert_probability),
        Contender("fuzzy", "risk", days["fuzzy_risk"].to_numpy(), days["is_fuzzy_alert"].to_numpy()),
        Contender("every_zero", "rank", np.ones(len(days)), np.ones(len(days), bool)),
        Contender("zero_run", "rank", surprise.round(2), surprise > -np.log(IMPROBABLE)),
    ]
    if not np.isnan(panel.on_hand).all():
        is_used_up = panel.on_hand[item, day] <= 0
        contenders.append(Contender("book_stock", "rank", is_used_up.astype(float), is_used_up))
    categories = categories.reindex(panel.skus).astype("str")
    category = categories["category_1"].fillna(UNKNOWN)
    # Two categories may each have a subcategory of one name, such as "Other".
    subcategory = (category + " / " + categories["category_2"]).fillna(UNKNOWN)
    groups = {
        "weekday": _WEEKDAYS[panel.weekdays[day]],
        "interval_days": _interval_bands(panel)[item],
        "category": category.to_numpy(object)[item],
        "subcategory": subcategory.to_numpy(object)[item],
    }
    return Trial("total", days.assign(**groups), contenders)


def partial_trial(panel: Panel, days: pd.DataFrame) -> Trial:
    """`days` are rows of `partial_score` with `is_stockout`."""
    days = _placed(panel, days)
    item, day = days["item"].to_numpy(), days["day"].to_numpy()
    contenders = [_in_use(days, "probability")]
    mean = _mean_sales(panel, item, day - 1)
    for name in RULES:
        below = days[f"{name}_qty"].to_numpy() - panel.sales[item, day]
        depth = np.divide(below, mean, out=np.full(len(days), np.nan), where=mean > 0)
        contenders.append(Contender(name, "rank", np.nan_to_num(depth, nan=_RANKED_LAST).round(3), below > 0))
    return Trial("partial", days, contenders)


def _placed(panel: Panel, days: pd.DataFrame) -> pd.DataFrame:
    item, day, inside = panel.locate(days)
    placed = days[inside].assign(item=item, day=day, open_day=panel.is_open.cumsum()[day])
    return placed.sort_values(["item", "day"], ignore_index=True)


def _in_use(days: pd.DataFrame, scale: Literal["probability", "risk"]) -> Contender:
    return Contender("in_use", scale, days["probability"].to_numpy(), days["is_alert"].to_numpy())


def _mean_sales(panel: Panel, item: np.ndarray, until: np.ndarray) -> np.ndarray:
    cell = item, until.clip(0)
    return panel.sales.cumsum(axis=1)[cell] / grids.trading_days(panel).cumsum(axis=1)[cell].clip(1)


def _interval_bands(panel: Panel) -> np.ndarray:
    entered = panel.entries > 0
    gaps = entered.sum(axis=1) - 1
    first_entry = entered.argmax(axis=1)
    last_entry = panel.n_days - 1 - entered[:, ::-1].argmax(axis=1)
    band = np.searchsorted(list(INTERVAL_BANDS), (last_entry - first_entry) / gaps.clip(1))
    return np.where(gaps > 0, np.array(list(INTERVAL_BANDS.values()), object)[band], UNKNOWN)
