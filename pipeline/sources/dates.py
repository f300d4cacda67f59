"""Dates as people write them, in any order of day and month, with or without a time."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.language import Translated, tr
from pipeline.sources.numbers import NO_VALUE
from pipeline.sources.table import Cells, Table

NO_DATE, NO_TIME = np.datetime64("NaT", "s"), np.timedelta64("NaT", "s")
_MONTHS = (
    "jan(?:uary|eiro)?|feb(?:ruary)?|fev(?:ereiro)?|mar(?:ch|[çc]o)?|apr(?:il)?|abr(?:il)?|may|maio?|"
    "jun(?:e|ho)?|jul(?:y|ho)?|aug(?:ust)?|ago(?:sto)?|sep(?:t|tember)?|set(?:embro)?|oct(?:ober)?|"
    "out(?:ubro)?|nov(?:ember|embro)?|dec(?:ember)?|dez(?:embro)?|"
    "ene(?:ro)?|febrero|marzo|mayo|junio|julio|sep?tiembre|octubre|noviembre|dic(?:iembre)?"
)
_MONTH_NUMBERS = {
    name: number
    for names in (
        "jan feb mar apr may jun jul aug sep oct nov dec",
        "jan fev mar abr mai jun jul ago set out nov dez",
        "ene feb mar abr may jun jul ago sep oct nov dic",
    )
    for number, name in enumerate(names.split(), 1)
}
_WEEKDAY = (
    r"^(?:mon|tue|wed|thu|fri|sat|sun|seg|ter|qua|qui|sex|s[áa]b|dom|lun|martes|mi[ée]r?|jue|vie)"
    r"[a-z\-çá]*\.?,? +"
)
_TIME = (
    r"(?:t|,? +)(?P<hour>[01]?\d|2[0-3])[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
# A time in a zone that is named, such as EST, is the shop's own.
_LOCAL_TIME = r"(:\d\d(?: ?[ap]m)?) ?(?:hs?\.?|hrs\.?|uhr|[a-z]{1,2}[sd]t|brt|cet|eet|wet)$"
_NAMED = rf"(?P<m>{_MONTHS})\.?"
_DAY, _MONTH, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>\d\d?)", r"(?P<y>\d{4}|\d\d)"
_FULL_YEAR, _BY = r"(?P<y>\d{4})", r"(?: de |[-/.,] ?| )"
_CENTURY_YEAR = r"(?P<y>(?:19|20)\d\d)"
_PLAIN_FORMS = (
    f"{_FULL_YEAR}{_BY}{_MONTH}{_BY}{_DAY}",
    rf"{_CENTURY_YEAR}(?P<m>\d\d)(?P<d>\d\d)(?:t?\d{{6}})?",
    f"{_DAY}{_BY}?{_NAMED}{_BY}?{_YEAR}",
    f"{_NAMED}{_BY}{_DAY}{_BY}{_YEAR}",
    f"{_FULL_YEAR}{_BY}{_NAMED}{_BY}{_DAY}",
    r"(?P<serial>\d{5})(?:[.,]\d+)?",  # A spreadsheet's count of days.
    # A month alone stands for its first day.
    f"{_FULL_YEAR}[-/]{_MONTH}",
    f"{_MONTH}[-/]{_FULL_YEAR}",
    f"{_NAMED}{_BY}{_FULL_YEAR}",
    f"{_NAMED}[-/]{_YEAR}",
    rf"{_FULL_YEAR}(?P<m>\d\d)",
)
# A spreadsheet takes 01022024 for a number and drops its first zero.
_ORDERED_FORMS = {
    "dmy": (f"{_DAY}{_BY}{_MONTH}{_BY}{_YEAR}", rf"(?P<d>\d\d?)(?P<m>\d\d){_CENTURY_YEAR}"),
    "mdy": (f"{_MONTH}{_BY}{_DAY}{_BY}{_YEAR}", rf"(?P<m>\d\d?)(?P<d>\d\d){_CENTURY_YEAR}"),
    "ymd": (f"{_YEAR}{_BY}{_MONTH}{_BY}{_DAY}", r"(?P<y>\d\d)(?P<m>\d\d)(?P<d>\d\d)"),
}
_DATE_INSIDE = (
    rf"(?<!\d)(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)|\d{{8}}"
    rf"|\d\d?(?:st|nd|rd|th)?{_BY}(?:{_MONTHS})\.?{_BY}\d{{4}}"
    rf"|(?:{_MONTHS})\.? \d\d?(?:st|nd|rd|th)?,? \d{{4}})(?!\d)"
)
_ORDER_NAMES = Translated({"dmy": "day first", "mdy": "month first", "ymd": "year first"})
_SERIAL_EPOCH = np.datetime64("1899-12-30", "s")
_TWO_DIGIT_PIVOT = 70  # Chosen: 69 is 2069 and 70 is 1970, so that every plausible year is read rightly.
# Dates that could have the year first or last have it first if they then span this many times fewer days.
# Chosen well below the 365 by which a day misread as a year stretches them.
_YEAR_FIRST_RATIO = 10


def date_orders_shown(cells: Cells) -> set[str]:
    """The order in which more of the column's values are dates, if there is one."""
    text = _without_time(_lowered(cells.values))
    dmy = _readable_days(text, "dmy")
    mdy = _readable_days(text, "mdy")
    ymd = _readable_days(text, "ymd")
    order, days = ("dmy", dmy) if len(dmy) > len(mdy) else ("mdy", mdy)
    # 24-01-15, 24-01-16 are two days with the year first, and a year apart with it last.
    if len(ymd) == len(text) and len(days) > 1 and _YEAR_FIRST_RATIO * np.ptp(ymd) < np.ptp(days):
        return {"ymd"}
    return set() if len(dmy) == len(mdy) else {order}


def _readable_days(text: pd.Series, order: str) -> np.ndarray:
    days = _days(text, _ORDERED_FORMS[order])
    return days[~np.isnat(days)]


def without_times(values: pd.Series) -> pd.Series:
    """Each value's day as it is written, so that moments of one day are alike."""
    return _without_time(_lowered(values))


def are_dates(values: pd.Series) -> np.ndarray:
    """Which of the values are dates in some order."""
    text = _without_time(_lowered(values))
    return ~np.isnat(_days(text, (*_PLAIN_FORMS, *_ORDERED_FORMS["dmy"], *_ORDERED_FORMS["mdy"])))


def read_moments(
    table: Table, cells: Cells, order: str | None, timezone: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each of the column's different values as a day, and as the time since its midnight if it has one.

    Without an `order`, no day may depend on it. Without a `timezone`, a time stays as it is written.
    """
    if pd.api.types.is_datetime64_any_dtype(cells.values):
        moments = _local(cells.values, timezone) if timezone and cells.values.dt.tz else _plain(cells.values)
        days = _floor(moments)
        # A typed date is a timestamp at midnight.
        return days, moments - days if (moments > days).any() else np.full(len(days), NO_TIME)
    written = _lowered(cells.values)
    text = _without_time(written)
    days = _days(text, (*_ORDERED_FORMS[order or "dmy"], *_PLAIN_FORMS))
    is_blank = text.str.fullmatch(f"{NO_VALUE}|0000-00-00|0001-01-01").to_numpy(bool)
    is_bad = np.isnat(days) & ~is_blank
    if is_bad.any():
        table.refuse(cells, is_bad & ~are_dates(cells.values), tr("is not a date."))
    table.refuse(
        cells,
        is_bad,
        tr(
            "is not a date with the {order} (setting date_order).",
            order=_ORDER_NAMES[order or "dmy"],
        ),
    )
    if order is None:
        month_first = _days(text, _ORDERED_FORMS["mdy"])
        if (is_either := ~np.isnat(month_first) & (month_first != days)).any():
            table.refuse(
                cells,
                is_either,
                tr(
                    "may have the day or the month first, and no other date tells which (setting "
                    "date_order, or --date-order: dmy or mdy)."
                ),
                date_order=_likelier_order(_days(text, _ORDERED_FORMS["dmy"]), month_first),
            )
    if cells.values.dtype == object:
        _check_not_half_converted(table, cells, text)
    seconds, offsets = clock_parts(written)
    if not (seconds > 0).any() and cells.values.dtype == object:
        seconds[:] = np.nan  # A sheet's date cell.
    is_serial = text.str.fullmatch(r"\d{5}[.,]\d+").to_numpy(bool)
    seconds[is_serial] = np.rint(
        text[is_serial].str.replace(r"^\d+.", ".", regex=True).astype(float) * 86_400
    ).clip(upper=86_399)
    times, is_zoned = seconds.astype("timedelta64[s]"), ~np.isnan(offsets)
    # A time with an offset is a moment, and falls on the store's day. One without is local already.
    if timezone and is_zoned.any():
        utc = (days + times - offsets.astype("timedelta64[s]"))[is_zoned]
        moments = _local(pd.Series(utc).dt.tz_localize("UTC"), timezone)
        days[is_zoned] = _floor(moments)
        times[is_zoned] = moments - days[is_zoned]
    return days, times


def _likelier_order(day_first: np.ndarray, month_first: np.ndarray) -> str:
    """A week of days with the wrong order spreads over months. Months, all on the 1st, fill a January."""
    dmy, mdy = (pd.DatetimeIndex(days).dropna() for days in (day_first, month_first))
    for order, days in (("dmy", dmy), ("mdy", mdy)):
        if (days.day == 1).all() and days.year.nunique() > 1:
            return order
    return "mdy" if mdy.max() - mdy.min() < dmy.max() - dmy.min() else "dmy"


def dates_inside(text: pd.Series) -> pd.Series:
    """The one date in each text, such as a heading or a file's name. Missing if it has none or several."""
    found = _lowered(text).str.replace("_", "-").str.findall(_DATE_INSIDE)
    dates = (
        found.map(lambda dates: dates[0] if len(set(dates)) == 1 else None).astype("str").set_axis(text.index)
    )
    return dates.where(are_dates(dates))


def month_numbers(names: pd.Series) -> np.ndarray:
    """For each name of a month, its number. NaN for any other text."""
    lowered = names.str.lower()
    return (
        lowered.str[:3].map(_MONTH_NUMBERS).where(lowered.str.fullmatch(f"(?:{_MONTHS})\\.?")).to_numpy(float)
    )


def _check_not_half_converted(table: Table, cells: Cells, text: pd.Series) -> None:
    """A spreadsheet set to the other order swaps day and month where it can, and leaves the rest as text."""
    typed = [value for value in cells.values if isinstance(value, date)]
    if all(day.day <= 12 for day in typed) and any(day.day != day.month for day in typed):
        day_first = ~np.isnat(_days(text, _ORDERED_FORMS["dmy"]))
        month_first = ~np.isnat(_days(text, _ORDERED_FORMS["mdy"]))
        if not (day_first & month_first).any():
            table.refuse(
                cells,
                day_first | month_first,
                tr(
                    "is text among date cells that all have a day up to 12, so the spreadsheet has probably "
                    "swapped their day and month. Use the export as it was before it was opened."
                ),
            )


def _lowered(values: pd.Series) -> pd.Series:
    """The values as lower-case text. A sheet's date cell becomes ISO, which no order can misread."""
    if values.dtype == object:
        values = pd.Series([v.isoformat() if isinstance(v, date) else str(v) for v in values])
    text = values.astype("str").str.lower().str.replace("[ \u00a0\u202f]+", " ", regex=True)
    text = text.str.replace(r" ([ap])\. ?m\.?$", r" \1m", regex=True).str.replace(
        _LOCAL_TIME, r"\1", regex=True
    )
    return text.str.replace(r'^="(.*)"$|^\'(.*)$|^(\d+)\.0$', r"\1\2\3", regex=True).fillna("")


def _without_time(text: pd.Series) -> pd.Series:
    bare = pc.replace_substring_regex(pa.array(text), f"{_WEEKDAY}|{_TIME}", "")
    return bare.to_pandas()


def _days(text: pd.Series, forms: tuple[str, ...]) -> np.ndarray:
    """Each text as a day by the first form that makes it one. Timestamps share few days, read once each."""
    encoded = pc.dictionary_encode(pa.array(text))
    if isinstance(encoded, pa.ChunkedArray):
        encoded = encoded.combine_chunks()
    days = np.full(len(encoded.dictionary), NO_DATE)
    for form in forms:
        unread = np.flatnonzero(np.isnat(days))
        if not len(unread):
            break
        parts = pc.extract_regex(encoded.dictionary.take(unread), f"^{form}$")
        if parts.null_count < len(parts):
            days[unread[parts.is_valid().to_numpy(False)]] = _assemble(parts.drop_null())
    return days[encoded.indices.to_numpy()]


def _assemble(parts: pa.StructArray) -> np.ndarray:
    fields = {field.name: parts.field(field.name) for field in parts.type}
    if "serial" in fields:
        return _SERIAL_EPOCH + fields["serial"].cast(pa.int64()).to_numpy().astype("timedelta64[D]")
    year = fields["y"].cast(pa.int64()).to_numpy()
    century = np.where(year < _TWO_DIGIT_PIVOT, 2000, 1900)
    has_two_digits = pc.utf8_length(fields["y"]).to_numpy() == 2
    year = np.where(has_two_digits, century + year, year)
    month = np.array([_MONTH_NUMBERS.get(name[:3]) or int(name) for name in fields["m"].to_pylist()])
    day = fields["d"].cast(pa.int64()).to_numpy() if "d" in fields else np.ones(len(year), int)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(exists, days, NO_DATE)


def clock_parts(written: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The seconds since midnight at the end of each lower-case text, and those of its offset. Else NaN."""
    parts = pc.extract_regex(pa.array(written), _TIME)
    seconds, offsets = np.full((2, len(written)), np.nan)
    has_time = np.array(parts.is_valid(), bool)
    if not has_time.any():
        return seconds, offsets
    # Flattening names the columns ".hour", ".minute" and so on.
    clock = pa.table({"": parts}).filter(has_time).flatten().to_pandas()
    clock = clock.rename(columns=lambda name: name.removeprefix("."))
    hour, minute, second = (
        pa.array(clock[name].replace("", "0")).cast(pa.int64()).to_numpy()
        for name in ("hour", "minute", "second")
    )
    hour = np.where(clock["half"] == "", hour, hour % 12 + np.where(clock["half"] == "pm", 12, 0))
    seconds[has_time] = 3600 * hour + 60 * minute + second.clip(max=59)
    which, zones = pd.factorize(clock["zone"])
    offsets[has_time] = np.array([_offset_seconds(zone) for zone in zones])[which]
    return seconds, offsets


def _offset_seconds(zone: str) -> float:
    hours, minutes = divmod(int("".join(filter(str.isdigit, zone)).ljust(4, "0")), 100)
    return (-60 if zone.startswith("-") else 60) * (60 * hours + minutes) if zone else np.nan


def local_moments(moments: pd.Series, timezone: str) -> np.ndarray:
    return _plain(moments.dt.tz_convert(timezone))


def _local(moments: pd.Series, timezone: str) -> np.ndarray:
    # Warehouses export plain dates as midnight UTC. Moving those west would put each on the day before.
    utc = local_moments(moments, "UTC")
    return local_moments(moments, timezone) if (utc > _floor(utc)).any() else utc


def _plain(moments: pd.Series) -> np.ndarray:
    return moments.dt.tz_localize(None).to_numpy().astype("datetime64[s]")


def _floor(moments: np.ndarray) -> np.ndarray:
    return moments.astype("datetime64[D]").astype("datetime64[s]")
