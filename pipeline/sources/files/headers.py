"""Finds the header among a file's first rows, and tells whether it has a column per date."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from pipeline.settings.sources import SourceSettings
from pipeline.sources.dates import are_dates
from pipeline.sources.files.exports.words import QUANTITY
from pipeline.sources.inputs import LEDGER, SUMMARY, Input
from pipeline.sources.names import match_columns

# Chosen: reports put a title, filters and a print date above the header, but never a page of them.
MAX_TITLE_ROWS = 50
# Added to the score of a header with every required column. Chosen to put it ahead of a title such as
# "Store; 1; 01/01/2024; 31/01/2024", whose two dates make it look like a wide header.
_REQUIRED_COLUMNS_BONUS = 2
_MIN_UNLABELLED_DATES = 5  # Chosen: an order has a few dates, such as when it was placed, paid and sent.
_MAX_FIGURES_PER_DATE = 0.25  # Chosen to allow for a total headed 2024 among the dates.
# The column that the cells under a wide file's dates hold, for each input that may be wide.
WIDE_MEASURES = {"ledger": "quantity", "stock": "on_hand", "planner_forecast": "quantity"}


class _Score(NamedTuple):
    """How like a header a row is. Rows are compared field by field."""

    complete: int  # 0 unless it has all that the input requires.
    known: int  # Columns that we know.
    words: int  # Cells that start with a letter.


def forms_of(spec: Input) -> list[Input]:
    return [LEDGER, SUMMARY] if spec is LEDGER else [spec]


def best_header(rows: Sequence[Sequence[Any]], spec: Input, settings: SourceSettings) -> tuple[int, int]:
    """The position of the likeliest header, and a score that is 0 unless it could head this input."""
    rows = rows[: MAX_TITLE_ROWS + 1]
    dates = _dates_among(cell for row in rows for cell in row) if spec.name in WIDE_MEASURES else set()
    scores = [_score(row, dates, spec, settings) for row in rows]
    best = max(scores)
    return scores.index(best), best.complete


def with_upper_row(rows: Sequence[Sequence[Any]], position: int) -> list[Any]:
    """The header. Where it has `Quantity` twice, the row above tells them apart, as `In` and `Out` do."""
    header = [cell.strip() if isinstance(cell, str) else cell for cell in rows[position]]
    counted = [cell for cell in header if QUANTITY.cover(cell)]
    if position == 0 or len(set(counted)) == len(counted):
        return header
    above = pd.Series(rows[position - 1], dtype="str").replace("", None).reindex(range(len(header))).ffill()
    return [f"{upper} {lower}".strip() for upper, lower in zip(above.fillna(""), header, strict=True)]


def title_lines(rows: Iterable[Sequence[Any]]) -> list[str]:
    """The rows above a header, each as one text."""
    lines = (" ".join(str(cell).strip() for cell in row if cell != "") for row in rows)
    return [line for line in lines if line.strip()]


def date_headers(headers: Sequence[Any], spec: Input, settings: SourceSettings) -> list[int]:
    """The positions of a wide layout's dates. There are none in any other layout."""
    return (
        _date_positions(headers, _dates_among(headers), spec, settings) if spec.name in WIDE_MEASURES else []
    )


def _dates_among(cells: Iterable[Any]) -> set[Any]:
    values = pd.Series(list(set(cells)), dtype=object)
    # 31/02/2024 is meant as a date, and must be refused as one instead of passed over.
    is_date = are_dates(values) | values.astype("str").str.fullmatch(r"\d+[-/.]\d+[-/.]\d+").to_numpy(bool)
    return set(values[is_date])


def _date_positions(row: Sequence[Any], dates: set[Any], spec: Input, settings: SourceSettings) -> list[int]:
    found = match_columns(row, spec, settings)
    if "date" in found:
        return []
    positions = [at for at, cell in enumerate(row) if cell in dates]
    if {"sku", "store"} & found.keys():
        return positions
    # Without a listed header, it takes more dates than a row of data has.
    positions = [at for at in positions if not re.fullmatch(r"\d+(\.\d+)?", str(row[at]))]
    return positions if spec is LEDGER and len(positions) >= max(_MIN_UNLABELLED_DATES, len(row) / 2) else []


def _score(row: Sequence[Any], dates: set[Any], spec: Input, settings: SourceSettings) -> _Score:
    complete, known = 0, 0
    for form in forms_of(spec):
        found = match_columns(row, form, settings)
        known = max(known, len(found))
        if all(column.name in found for column in form.columns if column.required):
            complete = max(complete, len(found) + _REQUIRED_COLUMNS_BONUS)
    figures = sum(not isinstance(cell, str) or cell.strip()[:1].isdigit() for cell in row)
    positions = _date_positions(row, dates, spec, settings)
    # A row of data has a date too, and may have a word such as "Shop", but it has other figures.
    if positions and figures - len(positions) <= _MAX_FIGURES_PER_DATE * len(positions):
        complete = max(complete, known + len(positions))
    words = sum(isinstance(cell, str) and cell.strip()[:1].isalpha() for cell in row)
    # A lone word is a title, and a word among figures is data, even if it is the name of a column.
    return _Score(complete, known if words > 1 and known > figures else 0, words)
