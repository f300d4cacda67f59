"""What the learned detector sees of a day with times, beside the features of any day."""

import numpy as np

from pipeline.detection.learned.features import FEATURES, features
from pipeline.detection.statistical.evidence import Cells, log_odds
from pipeline.language import translatable

# As with FEATURES, a feature whose meaning changes must get a new name.
HOURLY_FEATURES = {
    "daily_odds": translatable("log-odds from the day's total alone"),
    "long_odds": translatable("log-odds that the shelf was empty for half the trading hours"),
    "empty_share": translatable("share of the trading hours likely to be empty"),
    "closes_empty": translatable("chance that the shelf was empty at closing"),
    "lost_share": translatable("share of the day's demand likely to be lost"),
    "usual_lost_share": translatable("the same on this item's earlier days"),
    "silent_hours": translatable("hours in the longest silence"),
    "silence_first": translatable("hour at which that silence began"),
    "silence_visits": translatable("customers expected in it"),
    "hours_before_first_sale": translatable("trading hours before the first sale"),
    "hours_after_last_sale": translatable("trading hours after the last sale"),
    "visits_after_last_sale": translatable("customers expected after it"),
    "selling_hours": translatable("hours with a sale"),
    "visits": translatable("customers expected that day"),
    "day_factor": translatable("how busy the item was while it sold"),
    "quantity_ratio": translatable("sales over recent daily sales"),
    "last_hour_ratio": translatable("the last hour's sales over recent daily sales"),
    "proneness": translatable("how readily this shelf runs out"),
    "closed_empty": translatable("chance that it was empty at the last closing"),
    "nightly_refill": translatable("chance that it is refilled overnight"),
}


def all_features() -> dict[str, str]:
    return FEATURES | HOURLY_FEATURES


def hourly_features(cells: Cells) -> np.ndarray:
    """A column for each of `all_features`. The statistical log-odds are those of the hours."""
    hours, table = cells.hours, features(cells)
    columns = hours._asdict() | {
        "daily_odds": cells.odds,
        "long_odds": log_odds(hours.long),
        "empty_share": hours.empty_hours / hours.usual_hours.clip(1),
        "closes_empty": hours.closes_empty,
        "silent_hours": hours.silence_stop - hours.silence_first,
        "silence_visits": hours.silence_share * hours.visits,
        "visits_after_last_sale": hours.share_after_last_sale * hours.visits,
        "closed_empty": hours.was_empty,
    }
    table[:, list(FEATURES).index("statistical_odds")] = cells.best_odds
    return np.hstack([table, np.array([columns[name] for name in HOURLY_FEATURES], np.float32).T])
