"""Reads the outcomes that people have typed into an export of the worklist."""

import csv
import io
import json
import zipfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from pipeline.errors import InputError
from pipeline.settings import Settings
from pipeline.sources.dates import date_orders_shown, read_dates
from pipeline.sources.table import Cells, Table
from pipeline.sources.unpacking import read_text
from pipeline.steps.feedback import Response
from pipeline.web.exports.plain import unguarded

_KEY = ["store", "sku", "date"]
_READ = [*_KEY, "outcome", "snooze_until", "note"]


def read_responses(path: Path, settings: Settings) -> list[Response]:
    """The rows with an outcome or a snooze date, from CSV, JSON or every sheet of a workbook."""
    try:
        sheets = dict(_sheets(path, settings))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (CalamineError, ValueError, TypeError, csv.Error) as error:
        raise InputError(f"{path} is not an export of `emptyshelf alerts`: {error}") from None
    sheets = {origin: _named(rows) for origin, rows in sheets.items()}
    lists = {origin: rows for origin, rows in sheets.items() if "outcome" in rows}
    if not lists:
        raise InputError(f"{path} has no column `outcome`. Fill in an export of `emptyshelf alerts`.")
    return [response for origin, rows in lists.items() for response in _responses(origin, rows, settings)]


def _sheets(path: Path, settings: Settings) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table under its own headings, indexed by the row numbers that its user sees."""
    if zipfile.is_zipfile(path):
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            for name in book.sheet_names:
                yield f"{path}, sheet {name!r}", _framed(book.get_sheet_by_name(name).to_python())
        return
    text = read_text(path, str(path), settings.encoding).decode()
    if text.lstrip().startswith("["):
        objects = json.loads(text)
        yield str(path), pd.DataFrame(objects, range(1, len(objects) + 1), dtype=object)
        return
    # Excel saves CSV with semicolons where the decimal mark is a comma.
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    yield str(path), _framed([[unguarded(cell) for cell in row] for row in rows])


def _framed(rows: list[list[Any]]) -> pd.DataFrame:
    grid = pd.DataFrame(rows or [[]], dtype=object)
    return grid[1:].set_axis(grid.iloc[0], axis=1).set_axis(range(2, len(grid) + 1))


def _named(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.rename(columns=lambda heading: "_".join(str(heading).lower().split()))
    return rows.loc[:, ~rows.columns.duplicated()]


def _responses(origin: str, rows: pd.DataFrame, settings: Settings) -> Iterator[Response]:
    if missing := [name for name in _KEY if name not in rows]:
        raise InputError(f"{origin} has lost its column `{missing[0]}`.")
    rows = rows.reindex(columns=_READ).astype(object)
    text = rows.map(_as_text)
    is_filled = (text["outcome"] != "") | (text["snooze_until"] != "")
    rows, text = rows[is_filled], text[is_filled]
    days, ends = (_dates(origin, rows[name], settings) for name in ("date", "snooze_until"))
    for row, day, end in zip(text.itertuples(), days, ends, strict=True):
        place = f"{origin}, row {row.Index}"
        if day is None:
            raise InputError(f"{place} has an outcome but no date.")
        yield Response(row.store, row.sku, day, row.outcome or "snoozed", end, row.note, place)


def _as_text(value: Any) -> str:
    """A spreadsheet keeps the code 12 as the number 12.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if pd.isna(value) is True else str(value).strip()


def _dates(origin: str, column: pd.Series, settings: Settings) -> list[date | None]:
    cells = Cells.of(column.name, column.map(_as_text).astype("str"), np.arange(len(column)))
    if cells.values.empty:
        return [None] * len(column)
    order = (
        settings.date_order if settings.date_order != "auto" else min(date_orders_shown(cells), default=None)
    )
    days = read_dates(Table(origin, [cells], column.index.to_numpy()), cells, order, "UTC")
    return cells.spread(days, np.datetime64("NaT", "s")).astype("datetime64[D]").tolist()
