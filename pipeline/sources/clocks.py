"""Times of day as people write them. One that cannot be read costs its hour, and never its sale."""

import logging
from datetime import time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.sources.dates import NO_TIME, are_dates, clock_parts, local_moments, read_moments
from pipeline.sources.numbers import NO_VALUE
from pipeline.sources.table import Cells, Table, shown

log = logging.getLogger(__name__)

_DAY_SECONDS = 86_400
# Spreadsheets and Access keep a time alone on a first day of their own.
_NO_DAY = r"^(?:1899-12-3[01]|30/12/1899|12/30/1899|1900-01-01|1970-01-01)[ tT]"


def read_times(
    table: Table, cells: Cells, days: np.ndarray, order: str | None, zone: str | None
) -> np.ndarray:
    """Per row, the local time since midnight. It is missing where it falls on another day than the row's."""
    if _are_timestamps(cells.values):
        try:
            dates, times = read_moments(table, cells, order or "dmy", zone)
        except InputError as error:
            log.warning(tr("{error} The sales are loaded without these times.", error=error))
            return np.full(len(days), NO_TIME)
        return np.where(
            cells.spread(dates, np.datetime64("NaT")) == days, cells.spread(times, NO_TIME), NO_TIME
        )
    text = _as_clocks(cells.values)
    seconds, offset = clock_parts(" " + text)
    is_bad = np.isnan(seconds) & ~text.str.fullmatch(f"{NO_VALUE}|-").to_numpy(bool)
    if is_bad.any():
        rows = np.flatnonzero(cells.spread(is_bad, False))
        log.warning(
            tr(
                "{place}: {value} is not a time of day, as 14:30 is. Such rows are loaded without their "
                "time: {count}.",
                place=table.place(cells, rows[0]),
                value=shown(cells.values[cells.codes[rows[0]]]),
                count=len(rows),
            ),
        )
    times = cells.spread(seconds.astype("timedelta64[s]"), NO_TIME)
    has_offset = cells.spread(~np.isnan(offset), False)
    if zone and has_offset.any():
        utc = (days + times - cells.spread(offset.astype("timedelta64[s]"), NO_TIME))[has_offset]
        local = local_moments(pd.Series(utc).dt.tz_localize("UTC"), zone) - days[has_offset]
        is_same_day = (local >= np.timedelta64(0, "s")) & (local < np.timedelta64(_DAY_SECONDS, "s"))
        times[has_offset] = np.where(is_same_day, local, NO_TIME)
    return times


def _are_timestamps(values: pd.Series) -> bool:
    """Each has a real date and a colon. Digits alone, such as 143000, might pass for a date."""
    text = values.astype("str")
    if values.empty or text.str.match(_NO_DAY).any():
        return False
    is_typed = pd.api.types.is_datetime64_any_dtype(values)
    return is_typed or bool(text.str.contains(":").all() and are_dates(values).all())


def _as_clocks(values: pd.Series) -> pd.Series:
    """As text in the form that follows a date, such as `14:30` or `2:30:00 pm`."""
    if not isinstance(values.dtype, pd.StringDtype):
        values = pd.Series([_typed_as_text(value) for value in values], dtype="str")
    text = values.str.lower().str.replace("[ \u00a0\u202f]+", " ", regex=True)
    text = text.str.replace(_NO_DAY, "", regex=True)
    text = text.str.replace(r"\b([ap])\. ?m\.?$", r"\1m", regex=True)
    text = text.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    is_number = text.str.fullmatch(r"\d{1,6}")
    # The longest tells hours from HHMM and HHMMSS, since a spreadsheet drops the zeros in front.
    width = 2 * int(np.ceil(text[is_number].str.len().max() / 2)) if is_number.any() else 0
    digits = text.str.zfill(width).str.ljust(6, "0")
    text = text.mask(is_number, digits.str[:2] + ":" + digits.str[2:4] + ":" + digits.str[4:6])
    is_fraction = text.str.fullmatch(r"0[.,]\d{3,}|0[.,](?:5|25|75)")  # Of a day, as a spreadsheet keeps it.
    text[is_fraction] = [_clock(_DAY_SECONDS * float(part.replace(",", "."))) for part in text[is_fraction]]
    text = text.str.replace(r"^(\d\d?)\.(\d\d)(?:\.\d\d)?$", r"\1:\2", regex=True)
    text = text.str.replace(r"^(\d\d?) ?(?:h|hs|hrs?)?( ?[ap]m)?$", r"\1:00\2", regex=True)
    # A report by the hour names both of its ends.
    text = text.str.replace(r"^(\d\d?[:h]\d\d) ?(?:-|to|a|às) ?\d\d?[:h]\d\d$", r"\1", regex=True)
    return text.str.replace(r"^24:00(?::00)?$", "23:59:59", regex=True)


def _typed_as_text(value: Any) -> str:
    if isinstance(value, timedelta):
        return _clock(value.total_seconds())
    if isinstance(value, float) and 0 < value < 1:
        return _clock(_DAY_SECONDS * value)
    return value.isoformat() if isinstance(value, time) else str(value)


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"
