"""An item's last days by the hour, as a grid for its page and as text for `explain`."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.presentation.wording import units
from pipeline.queries.item_story import Story

SHADES = 4  # As in charts.css.
LIKELY = 0.5  # Chosen: a silence is marked if the shelf was likelier empty than not in its hours.


class Hour(NamedTuple):
    quantity: str  # Blank if nothing sold.
    shade: int  # From 0 for no sale to SHADES for the busiest hours.
    is_empty: bool


@dataclass(frozen=True)
class HourGrid:
    hours: list[int]
    days: dict[date, list[Hour]]  # The newest first.


def hour_grid(story: Story) -> HourGrid | None:
    """None without times of sale."""
    if story.hours.empty:
        return None
    hours = list(range(story.hours["hour"].min(), story.hours["hour"].max() + 1))
    sold = story.hours.pivot(index="date", columns="hour", values="quantity")
    sold = sold.reindex(columns=hours).fillna(0)[::-1]
    days, most = story.days.set_index("date").reindex(sold.index), sold.max(axis=None) or 1
    gaps = story.gaps.set_index("date").reindex(sold.index)
    gaps["last_hour"] = story.hours.groupby("date")["hour"].max()
    rows = {}
    for day, quantities in sold.iterrows():
        is_empty = _empty_stretch(quantities, gaps.loc[day]) | (days.loc[day, "kind"] == "total")
        shades = np.ceil(SHADES * quantities / most).astype(int)
        cells = zip(quantities, shades, is_empty, strict=True)
        rows[day.date()] = [Hour(units(one) if one else "", shade, empty) for one, shade, empty in cells]
    return HourGrid(hours, rows)


def _empty_stretch(quantities: pd.Series, gap: pd.Series) -> np.ndarray:
    """From `empty_since` to the next sale, within the hours in which the store sold that day."""
    if pd.isna(gap["empty_since"]):
        return np.zeros(len(quantities), bool)
    is_later = quantities.index >= gap["empty_since"].hour
    is_inside = is_later & (((quantities > 0) & is_later).cumsum() == 0).to_numpy()
    is_inside &= quantities.index <= gap["last_hour"]
    return is_inside & (gap["empty_hours"] >= LIKELY * is_inside.sum())
