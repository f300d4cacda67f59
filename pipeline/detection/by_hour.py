"""What the hours add to a scored day: its empty hours, its silence, and what tomorrow stands to lose."""

import numpy as np
import pandas as pd

from pipeline.detection.statistical.evidence import Cells
from pipeline.detection.verdicts import Verdicts
from pipeline.inventory import grids
from pipeline.inventory.hours.standing import WEEKDAYS
from pipeline.inventory.movements import DECIMALS

PARTIAL_COLUMNS = ("empty_hours", "empty_since", "empty_at_close")
ALERT_COLUMNS = ("empty_since", "empty_until", "missed_qty", "at_risk_qty", "is_recurring")
# Chosen: a shelf that is likelier than not to be empty at the next opening is news, however often it runs
# out.
STILL_EMPTY = 0.5
_NEVER = np.datetime64("NaT", "s")


def hourly_columns(cells: Cells, verdicts: Verdicts) -> dict[str, np.ndarray]:
    """Missing for a cell without times."""
    hours, expected = verdicts.hours, verdicts.expected
    midnight = grids.dates_of(cells.evidence.panel, cells.day)
    since, until = (
        midnight + (3600 * hour).astype("timedelta64[s]")
        for hour in (hours.silence_first, hours.silence_stop)
    )
    has_gap, stays_empty = hours.has_gap, hours.stays_empty
    numbers = {
        "empty_hours": hours.empty_hours,
        "empty_at_close": hours.closes_empty,
        "stays_empty": stays_empty,
        "missed_qty": hours.silence_share * expected,
        "unmet_qty": hours.lost_share * expected,
        # A shelf that is refilled overnight will still lose what it loses on any day.
        "at_risk_qty": (stays_empty + (1 - stays_empty) * hours.usual_lost_share) * expected,
    }
    return {
        "is_refilled": (hours.is_silent_until_close == 0) | (stays_empty < STILL_EMPTY),
        "empty_since": np.where(has_gap, since, _NEVER),
        "empty_until": np.where(has_gap & (hours.is_silent_until_close == 0), until, _NEVER),
        **{name: values.round(DECIMALS) + 0.0 for name, values in numbers.items()},
    }


def is_recurring(alerts: pd.DataFrame, findings: pd.DataFrame) -> pd.Series:
    """Whether each alert is only what a standing finding foretold. Missing for one without times."""
    found = alerts[["sku", "date"]].merge(findings, how="left")
    weekdays = zip(found["date"].dt.day_of_week, found["weekdays"], strict=True)
    is_its_day = np.array([pd.isna(named) or WEEKDAYS[weekday] in named for weekday, named in weekdays], bool)
    holds = found["remedy"].notna().to_numpy() & is_its_day & (alerts["stays_empty"] < STILL_EMPTY)
    return holds.astype("boolean").mask(alerts["stays_empty"].isna())
