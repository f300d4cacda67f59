"""Leaves out the rows of a report that are not data: blanks, repeated headers, totals and footnotes."""

import logging
from collections.abc import Mapping

import numpy as np

from pipeline.sources.dates import are_dates
from pipeline.sources.table import Cells, Table

log = logging.getLogger(__name__)

_TOTAL = r"(?i)(?:grand |sub-? ?)?(?:totals?|totais|sum|soma)(?: geral| general)?\W*"
# Where a date should be, more words may follow. "Total 12" could be a toothpaste anywhere else.
_LONG_TOTAL = r"(?i).*\b(?:(?:sub)?totals?|totais|sum|soma)\b.*"
_SENTENCE = r"(?s).*\pL.*[ :].*|.*[ :].*\pL.*|[-=_* ]{3,}"
_RULE_OR_COMMENT = r"(?s)#.*|[-=+]{3,}"


def trimmed(table: Table, keys: Mapping[str, int]) -> Table:
    """The table's data rows. `keys` gives the position of its date, store, sku and operation."""
    filled = np.zeros(len(table.rows), np.int16)
    for cells in table.columns:
        filled += cells.codes >= 0
    found = {name: table.columns[position] for name, position in keys.items()}
    is_data = filled > 0
    if not found or not is_data.any():
        return table.take(is_data)
    kinds = {"a repeated header": _repeats_header(table, filled)}
    if "date" in found:
        date = found["date"]
        if (is_undated := is_data & ~date.spread(are_dates(date.values), False)).any():
            kinds["a total"] = is_undated & _is_dated_total(table, found)
            is_note = is_undated & (filled <= 2) & _first_filled_matches(table, _SENTENCE)
            is_last = np.logical_and.accumulate((is_note | ~is_data | kinds["a total"])[::-1])[::-1]
            kinds["a note"] = is_note & is_last | is_undated & _matches(
                table.columns[0], _RULE_OR_COMMENT
            ) & ((filled == 1) | _matches(date, _RULE_OR_COMMENT))
    else:
        # Without a date to lack, only a row's label and its place at the end mark it as the total.
        is_total = _first_filled_matches(table, _TOTAL)
        is_note = (filled == 1) & (len(table.columns) > 2) & _first_filled_matches(table, _SENTENCE)
        is_last = np.logical_and.accumulate((is_total | is_note | ~is_data)[::-1])[::-1]
        kinds |= {"a total": is_total & is_last, "a note": is_note & is_last}
    for kind, is_kind in kinds.items():
        if len(rows := table.rows[is_kind & is_data]):
            more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            log.warning("%s: left out row %d%s as %s.", table.origin, rows[0], more, kind)
        is_data &= ~is_kind
    return table if is_data.all() else table.take(is_data)


def _matches(cells: Cells, pattern: str) -> np.ndarray:
    return cells.spread(cells.text.str.fullmatch(pattern).to_numpy(bool), False)


def _first_filled_matches(table: Table, pattern: str) -> np.ndarray:
    result, is_open = np.zeros(len(table.rows), bool), np.ones(len(table.rows), bool)
    for cells in table.columns:
        result |= is_open & _matches(cells, pattern)
        is_open &= cells.codes < 0
        if not is_open.any():
            break
    return result


def _repeats_header(table: Table, filled: np.ndarray) -> np.ndarray:
    repeats = filled > 0
    for cells in table.columns:
        if cells.header != "" and repeats.any():
            repeats &= cells.spread((cells.values.astype(object) == cells.header).to_numpy(bool), False)
    return repeats


def _is_dated_total(table: Table, found: Mapping[str, Cells]) -> np.ndarray:
    """A row that says "total" and names no operation. One that only lacks its date is an error to report."""
    is_total = _matches(found["date"], _LONG_TOTAL)
    is_labelled = np.logical_or.reduce([_matches(cells, _LONG_TOTAL) for cells in table.columns])
    is_labelled &= found["date"].codes < 0
    for name in found.keys() & {"sku", "operation"}:
        is_labelled &= (found[name].codes < 0) | _matches(found[name], _TOTAL)
    return is_total | is_labelled
