"""Draws lots among stockouts: a few are held back from the lists, and the rest are shown."""

import hashlib
from datetime import date

import pandas as pd

# Chosen: a draw holds for four weeks, by when most stockouts have ended with nobody's help. With less,
# most of what the list earns would come after the comparison has stopped.
WINDOW_DAYS = 28

# What a draw keeps of its alert. A day may be scored again, and by then staff have acted on what was shown.
KNOWN_BEFORE = ["sku", "date", "first_date", "kind", "probability", "expected_qty", "price"]


def lot(store: str, sku: str, first_date: date) -> float:
    """A number from 0 to 1 that depends on the stockout alone, so that every route draws the same."""
    name = "\0".join([store, sku, first_date.isoformat()])
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:6]) / 256**6


def draw(store: str, alerts: pd.DataFrame, earlier: pd.DataFrame, share: float) -> pd.DataFrame:
    """The alerts that open a window, with their `ends_on`, `share` and `is_held`.

    A stockout that began by the end of its item's last window, here or in `earlier`, is not drawn. Within
    that window it goes the same way as the draw, and afterwards it is shown.
    """
    window = pd.Timedelta(days=WINDOW_DAYS)
    alerts = alerts[KNOWN_BEFORE].sort_values(["date", "sku"], ignore_index=True)
    taken_until = earlier.groupby("sku")["ends_on"].max().to_dict()
    opening = []
    for row, (sku, day, began) in enumerate(alerts[["sku", "date", "first_date"]].itertuples(index=False)):
        if sku not in taken_until or began > taken_until[sku]:
            taken_until[sku] = day + window
            opening.append(row)
    drawn = alerts.iloc[opening].reset_index(drop=True)
    lots = [
        lot(store, sku, began.date()) for sku, began in zip(drawn["sku"], drawn["first_date"], strict=True)
    ]
    return drawn.assign(
        ends_on=drawn["date"] + window, share=share, is_held=pd.Series(lots, dtype=float) < share
    )


def held_items(draws: pd.DataFrame, day: date) -> pd.Series:
    """The skus that are kept off that day's lists."""
    today = pd.Timestamp(day)
    return draws.loc[draws["is_held"] & (draws["date"] <= today) & (draws["ends_on"] > today), "sku"]
