"""For how long a person's word on an item's status stands."""

import numpy as np
import pandas as pd

from pipeline.inventory.panel import Panel, day_numbers, positions
from pipeline.inventory.status.names import SAID

# Chosen: a sale this long after someone said "out of season" is the next season's.
NEXT_SEASON_DAYS = 60


def standing_words(panel: Panel, outcomes: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Item by day: the Ground of the person's word that stands or else 0, and the column of its date."""
    said, said_on = np.zeros(panel.sales.shape, np.int8), np.zeros(panel.sales.shape, np.int16)
    items, columns = positions(panel.skus, outcomes["sku"]), day_numbers(outcomes["date"], panel.start)
    for item, column, outcome in zip(items, columns, outcomes["outcome"], strict=True):
        if item < 0 or column >= panel.n_days:
            continue
        days_later = np.arange(panel.n_days) - column
        sells, is_delivered = panel.sales[item] > 0, panel.entries[item] > 0
        overtaken_by = {
            "in_range": sells,
            "off_season": is_delivered | (sells & (days_later > NEXT_SEASON_DAYS)),
            "discontinued": is_delivered,
            "not_stocked": False,
        }
        is_overtaken = np.logical_or.accumulate(overtaken_by[outcome] & (days_later > 0))
        said[item, days_later >= 0] = np.where(is_overtaken, 0, SAID[outcome])[days_later >= 0]
        said_on[item, days_later >= 0] = column
    return said, said_on
