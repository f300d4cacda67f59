"""Printed reports say a thing once: in a heading, or on an order's first line. This gives it to every row."""

import logging

import numpy as np
import pandas as pd

from pipeline.language import tr
from pipeline.sources.dates import are_dates, dates_inside
from pipeline.sources.files.exports import words
from pipeline.sources.files.exports.columns import MOST, Column, made_column
from pipeline.sources.files.exports.days import date_column
from pipeline.sources.files.exports.reading import Reading, headers_of
from pipeline.sources.files.trimming import LONG_TOTAL, RULE_OR_COMMENT, filled_cells

log = logging.getLogger(__name__)

_MAX_HEADING_CELLS = 2  # Chosen: a heading is a text, or a label and its value.
# Chosen: a date or two that are missing are a fault to report. More, in a pattern, are a way of writing.
_MIN_UNDATED_ROWS = 3
_LABELLED = r"^(?P<label>[^\d:]{2,30}?)\s*:\s*(?P<value>.+)$"
_MEASURES = words.Words(words.QUANTITY, words.SOLD, words.MONEY, words.VALUE, words.STOCK)


def spread_headings(reading: Reading) -> None:
    """Headings that give the date, store or item of the rows below become columns."""
    filled = filled_cells(reading.table)
    is_short = (filled > 0) & (filled <= _MAX_HEADING_CELLS)
    is_long = filled > _MAX_HEADING_CELLS
    if not is_long.any() or not is_short.any():
        return
    is_short[np.flatnonzero(is_long)[-1] :] = False  # Those are footnotes.
    headings = _headings(reading, np.flatnonzero(is_short))
    made, is_heading = [], np.zeros(reading.row_count, bool)
    day = date_column(reading)
    has_dates = day is not None and day.take(np.flatnonzero(is_long)).date_share > 1 - MOST
    for label, found in headings.groupby("label", sort=False):
        # The first heading may stand above the header, where the nearest title is taken for it.
        found = pd.concat([found[found.index < 0].tail(1), found[found.index >= 0]])
        is_needed = not has_dates if label == "date" else label != "heading" or (found.index >= 0).sum() > 1
        is_headed = found.index[0] < is_long.argmax()
        if is_needed and is_headed and (found.index >= 0).any():
            latest = np.searchsorted(found.index, np.arange(reading.row_count), side="right") - 1
            if day and has_dates:
                latest[~day.is_filled] = -1  # Those are the sections' totals.
            made.append(made_column(str(label), found["value"].reset_index(drop=True), latest))
            is_heading[found.index[found.index >= 0]] = True
    if made:
        log.info(
            tr(
                "{origin}: the headings give each row its {headers}.",
                origin=reading.origin,
                headers=headers_of(made),
            )
        )
        reading.add(made, is_body=~is_heading & (filled > 0))


def fill_undated_lines(reading: Reading) -> None:
    """Where only the first line of a day or an order has the date, the others take it and its labels."""
    day = date_column(reading)
    if day is None:
        return
    is_body = filled_cells(reading.table) > 0
    undated = (is_body & ~day.is_filled).sum()
    if undated < max(_MIN_UNDATED_ROWS, (1 - MOST) * is_body.sum()):
        return
    is_first = day.cells.spread(are_dates(day.cells.values), False)
    others = [column for column in reading.columns if column is not day]
    has_twin = any(np.array_equal(column.is_filled, is_first) for column in others)
    is_once_each = bool((np.diff(day.codes[is_first]) != 0).all())
    if is_first[is_body][0] and (has_twin or is_once_each):
        _fill_from_first(reading, day.is_filled, is_body)


def fill_order_lines(reading: Reading) -> None:
    """Where only an order's first line has its store or status, the other lines with its number take them."""
    day = date_column(reading)
    is_body = day.is_filled if day else np.ones(reading.row_count, bool)
    gapped = [column for column in reading.columns if not column.is_filled[is_body].all()]
    for number in reading.columns if gapped else []:
        if number is not day and number not in gapped:
            codes = number.codes[is_body]
            is_first = is_body.copy()
            is_first[is_body] = np.diff(codes, prepend=-1) != 0
            is_numbered = 1 < is_first.sum() == len(np.unique(codes))
            if is_numbered and any(np.array_equal(c.is_filled & is_body, is_first) for c in gapped):
                _fill_from_first(reading, is_first, is_body)
                return


def _fill_from_first(reading: Reading, is_first: np.ndarray, is_body: np.ndarray) -> None:
    first = np.maximum.accumulate(np.where(is_first, np.arange(reading.row_count), 0))
    is_later = is_body & ~is_first
    # A row without a label is a subtotal, which must not get a date.
    labels = [c for c in reading.columns if c.is_filled[is_later].any() and not _MEASURES.are_in(c.header)]
    is_line = is_later & np.logical_or.reduce([column.is_filled for column in labels])
    for column in reading.columns:
        if not column.is_filled[is_later].any() and _describes_order(column):
            codes = np.where(is_line, column.codes[first], column.codes)
            reading.replace(column, made_column(column.header, column.cells.values, codes))


def _headings(reading: Reading, rows: np.ndarray) -> pd.DataFrame:
    """The `label` and `value` of each row that could be one, by its position. Titles have negative ones."""
    cells = [column.take(rows) for column in map(Column, reading.table.columns)]
    texts = np.column_stack([column.cells.spread(column.words.astype(object), None) for column in cells])
    lines = [" ".join(filter(None, row)) for row in texts]
    title = list(reading.table.title)
    text = pd.Series(title + lines, [*range(-len(title), 0), *rows], dtype="str")
    is_figures = text.str.fullmatch(r"[-+\d.,$ ]+") & (text.str.contains(" ") | ~are_dates(text))
    text = text[~(text.str.fullmatch(LONG_TOTAL) | text.str.fullmatch(RULE_OR_COMMENT) | is_figures)]
    parts = text.str.extract(_LABELLED)
    is_key = (
        parts["label"].map(lambda label: words.STORE.are_in(label) or words.ITEM.are_in(label)).astype(bool)
    )
    dates = dates_inside(text).mask(is_key)
    label = parts["label"].where(is_key, np.where(dates.notna(), "date", "heading"))
    return pd.DataFrame({"label": label, "value": dates.fillna(parts["value"].where(is_key, text))})


def _describes_order(column: Column) -> bool:
    if words.ITEM.are_in(column.header):
        return False
    is_key = words.STORE.are_in(column.header) or words.ANY_DATE.are_in(column.header)
    return column.kind != "number" or is_key or words.DOCUMENT.are_in(column.header)
