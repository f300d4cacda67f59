"""Leaves out the rows of a report that are not data: blanks, repeated headers, totals and footnotes."""

import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.language import number, tr
from pipeline.sources.dates import are_dates
from pipeline.sources.table import Cells, Table

log = logging.getLogger(__name__)

_TOTAL = r"(?i)(?:grand |sub-? ?)?(?:totals?|totais|totales|sum|soma)(?: geral| general)?\W*"
# Where a date should be, more words may follow. "Total 12" could be a toothpaste anywhere else.
LONG_TOTAL = r"(?i).*\b(?:(?:sub)?totals?|totais|totales|sum|soma)\b.*"
_SENTENCE = r"(?s).*\pL.*[ :].*|.*[ :].*\pL.*|[-=_*` ]{3,}"
RULE_OR_COMMENT = r"(?s)#.*|[-=+]{3,}"
_MAX_NOTE_CELLS = 2  # Chosen: a footnote is a sentence, or a label and its value.


def trimmed(table: Table, keys: Mapping[str, int]) -> Table:
    """The table's data rows. `keys` gives the position of its date, store, sku and operation."""
    is_data = data_rows(table, {name: table.columns[position] for name, position in keys.items()})
    return table if is_data.all() else table.take(is_data)


def filled_cells(table: Table) -> np.ndarray:
    filled = np.zeros(len(table.rows), np.int16)
    for cells in table.columns:
        filled += cells.codes >= 0
    return filled


def data_rows(table: Table, found: Mapping[str, Cells]) -> np.ndarray:
    """Which rows are data. The others are reported, unless they are blank."""
    filled = filled_cells(table)
    is_data = filled > 0
    if not found or not is_data.any():
        return is_data
    kinds = {tr("a repeated header"): _repeats_header(table, filled)}
    if "date" in found:
        date = found["date"]
        if (is_undated := is_data & ~date.spread(are_dates(date.values), False)).any():
            is_total = is_undated & _is_dated_total(table, found)
            kinds[tr("a total")] = is_total
            is_note = is_undated & (filled <= _MAX_NOTE_CELLS) & _first_filled_matches(table, _SENTENCE)
            is_last = holds_to_the_end(is_note | ~is_data | is_total)
            is_comment = (filled == 1) & _matches(table.columns[0], RULE_OR_COMMENT)
            is_comment |= _matches(date, RULE_OR_COMMENT)
            kinds[tr("a note")] = (is_note & is_last) | (is_undated & is_comment)
            kinds[tr("the units")] = is_undated & _is_units_row(table, found)
    else:
        # Without a date to lack, only a row's label and its place at the end mark it as the total.
        is_total = _first_filled_matches(table, _TOTAL)
        is_note = (filled == 1) & (len(table.columns) > 2) & _first_filled_matches(table, _SENTENCE)
        is_last = holds_to_the_end(is_total | is_note | ~is_data)
        kinds |= {tr("a total"): is_total & is_last, tr("a note"): is_note & is_last}
        # An item may have no digit in its whole row, but it has a code.
        if all(cells.codes[0] < 0 for cells in found.values()):
            kinds[tr("the units")] = _is_units_row(table, found)
    for kind, is_kind in kinds.items():
        report_left_out(table.origin, table.rows[is_kind & is_data], kind)
        is_data &= ~is_kind
    return is_data


def holds_to_the_end(holds: np.ndarray) -> np.ndarray:
    """Whether it holds for each row and for all the rows after it."""
    return np.logical_and.accumulate(holds[::-1])[::-1]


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
    is_total = _matches(found["date"], LONG_TOTAL)
    is_labelled = np.logical_or.reduce([_matches(cells, LONG_TOTAL) for cells in table.columns])
    is_labelled &= found["date"].codes < 0
    for name in found.keys() & {"sku", "operation"}:
        is_labelled &= (found[name].codes < 0) | _matches(found[name], _TOTAL)
    return is_total | is_labelled


def _is_units_row(table: Table, found: Mapping[str, Cells]) -> np.ndarray:
    """A first row with no digit and no operation, such as "dd/mm/yyyy; ; kg; R$"."""
    first = table.take(np.arange(1))
    has_digit = any(cells.values.astype("str").str.contains(r"\d").any() for cells in first.columns)
    has_operation = "operation" in found and found["operation"].codes[0] >= 0
    return (np.arange(len(table.rows)) == 0) & (not has_digit and not has_operation)


def without_sums(frame: pd.DataFrame, origin: str) -> pd.DataFrame:
    """Leaves out the totals that only their arithmetic gives away, once the numbers have been read."""
    measure = next((name for name in ("quantity", "sales", "on_hand") if name in frame), None)
    if measure is None or len(frame) < 2:
        return frame
    numbers = frame[measure].fillna(0)
    labels = [name for name in ("store", "sku") if name in frame]
    is_sum = np.zeros(len(frame), bool)
    # A last row that names nothing, and holds the sum of the others.
    is_bare = frame.filter(["date", *labels, "operation"]).iloc[-1].isna().all()
    is_sum[-1] = is_bare and np.isclose(2 * numbers.iloc[-1], numbers.sum())
    # A store or item called Total, if on every date it is the sum of the others.
    is_called = {name: _is_called_total(frame[name]) for name in labels}
    is_part = ~np.logical_or.reduce([is_sum, *is_called.values()])
    for position, name in enumerate(labels):
        if (is_total := is_called[name] & ~is_sum).any() and "date" in frame:
            groups = [frame[key] for key in ("date", *labels[:position])]
            totals = numbers.where(is_total, 0).groupby(groups, dropna=False).sum()
            parts = numbers.where(is_part, 0).groupby(groups, dropna=False).sum()
            is_sum |= is_total & totals.any() & np.allclose(totals[totals != 0], parts[totals != 0])
    report_left_out(origin, frame["row"].to_numpy()[is_sum], tr("a total"))
    return frame[~is_sum] if is_sum.any() else frame


def _is_called_total(labels: pd.Series) -> np.ndarray:
    words = labels.cat.categories
    return labels.isin(words[words.str.fullmatch(_TOTAL)]).to_numpy()


def report_left_out(origin: str, rows: np.ndarray, kind: str) -> None:
    rows = np.unique(rows)
    if len(rows) > 1:
        log.warning(
            tr(
                "{origin}: left out row {row} and {count} more as {kind}.",
                origin=origin,
                row=rows[0],
                count=number(len(rows) - 1),
                kind=kind,
            )
        )
    elif len(rows):
        log.warning(tr("{origin}: left out row {row} as {kind}.", origin=origin, row=rows[0], kind=kind))
