"""Finds a ledger file's date and time."""

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.sources.dates import are_dates, dates_inside, month_numbers
from pipeline.sources.files.exports import words
from pipeline.sources.files.exports.columns import MOST, Column, made_column
from pipeline.sources.files.exports.reading import Reading, headers_of
from pipeline.sources.table import shown

_EIGHT_DIGITS = r"20\d\d[01]\d[0-3]\d"
_YEARS = (1980, 2100)


def date_column(reading: Reading) -> Column | None:
    """The column that dates the rows, if one does."""
    if "date" in reading.found:
        return reading.found["date"]
    # `Day` may hold "Monday", and `Month` a 3.
    if listed := [column for column in reading.listed("date") if column.date_share > 1 - MOST]:
        return listed[0]
    dated = [column for column in reading.spare if _holds_dates(column)]
    return min(dated, key=_unlikeliness, default=None)


def require_header(reading: Reading) -> None:
    """A first row of data would otherwise name the columns, and be lost."""
    if "date" in reading.found or reading.listed("date"):
        return
    headers = pd.Series(reading.table.headers, dtype=object)
    is_date = are_dates(headers) & ~headers.astype("str").str.fullmatch(r"\d{5,6}(\.\d+)?").to_numpy(bool)
    if is_date.any() and not any(words.ANY_DATE.are_in(header) for header in headers):
        raise InputError(
            tr(
                "{origin} has no column for date: it has no header, only data such as {value}. Add a row "
                "of headers, such as date, sku and quantity.",
                origin=reading.origin,
                value=shown(headers[is_date.argmax()]),
            )
        )


def find_date(reading: Reading) -> None:
    column = date_column(reading) or _from_parts(reading) or _from_file_names(reading)
    # A listed header over values that are no dates: reading them gives the row and the value at fault.
    column = column or next(iter(reading.listed("date")), None)
    if column is None:
        raise InputError(
            tr(
                "{origin} has no column for date, and no dates as headings. Its columns are {headers}. "
                "Export "
                "it with the date of each row.",
                origin=reading.origin,
                headers=headers_of(reading.columns),
            )
        )
    reading.name("date", column)


def find_time(reading: Reading) -> None:
    clocks = [
        column
        for column in reading.spare
        if words.TIME.are_in(column.header)
        and not words.OTHER_DATE.are_in(column.header)
        and column.kind == "time"
    ]
    if "time" not in reading.found and (times := reading.listed("time") or clocks):
        reading.name("time", times[0])


def _holds_dates(column: Column) -> bool:
    """Any five digits could be a spreadsheet's date, so a number needs a header that says so."""
    if column.kind == "number":
        is_spelled = words.ANY_DATE.are_in(column.header) or column.words.str.fullmatch(_EIGHT_DIGITS).all()
        return is_spelled and column.date_share >= MOST
    return column.kind == "date"


def _unlikeliness(column: Column) -> tuple[bool, int, float]:
    rank = words.DATE.rank(column.header) or len(str(words.DATE))
    return words.OTHER_DATE.are_in(column.header), rank, -column.is_filled.mean()


def _from_parts(reading: Reading) -> Column | None:
    """A year and a month in columns of their own, with the day in a third if there is one."""
    year = _part(reading, words.YEAR, *_YEARS)
    month = _part(reading, words.MONTH, 1, 12)
    day = _part(reading, words.DAY, 1, 31)
    if year is None or month is None:
        return None
    parts = [column for column in (year, month, day) if column]
    numbers = pd.DataFrame(dict(enumerate(map(_part_numbers, parts))))
    codes = numbers.groupby(list(numbers), sort=False).ngroup().fillna(-1).to_numpy(int)
    dates = ["-".join(f"{part:.0f}" for part in row) for row in numbers.dropna().drop_duplicates().to_numpy()]
    reading.use(*parts)
    return made_column(
        " + ".join(str(column.header) for column in parts), pd.Series(dates, dtype="str"), codes
    )


def _part(reading: Reading, named: words.Words, least: int, most: int) -> Column | None:
    for column in reading.spare:
        if named.are_in(column.header) and not words.WEEK.are_in(column.header):
            numbers = _part_numbers(column)[column.is_filled]
            if ((numbers >= least) & (numbers <= most)).mean() >= MOST:
                return column
    return None


def _part_numbers(column: Column) -> np.ndarray:
    named = column.cells.spread(month_numbers(column.words), np.nan)
    return np.where(np.isnan(named), column.numbers, named)


def _from_file_names(reading: Reading) -> Column | None:
    """A file or sheet for each day may have the date in its name alone."""
    names = reading.table.parts
    if names is None or (dates := dates_inside(names.values)).isna().any():
        return None
    return made_column(names.header, dates, names.codes)
