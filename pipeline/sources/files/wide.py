"""Turns a table with a column for each date into one with a row for each filled cell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources.doubts import DoubtError
from pipeline.sources.files.checks import warn_of_unused
from pipeline.sources.files.headers import WIDE_MEASURES
from pipeline.sources.inputs import Input
from pipeline.sources.names import IGNORE, match_columns, own_meaning
from pipeline.sources.table import Cells, Table, shown


def lengthened(
    table: Table, dates: list[int], spec: Input, settings: SourceSettings, labels: list[int]
) -> Table:
    """The columns at `labels`, a `date` and the input's measure."""
    kept = {*labels, *dates}
    others = [
        cells
        for at, cells in enumerate(table.columns)
        if at not in kept and own_meaning(cells.header, settings) != IGNORE
    ]
    _check_one_row_each(table, labels, others, "sku" in match_columns(table.headers, spec, settings))
    under = [table.columns[at] for at in dates]
    headers = pd.Series([cells.header for cells in under], dtype=object)
    if headers.duplicated().any():
        raise InputError(
            tr(
                "{origin} has two columns for {header}.",
                origin=table.origin,
                header=shown(headers[headers.duplicated()].iloc[0]),
            )
        )
    warn_of_unused(table.origin, others)
    rows, date, measure = stacked(under, "date", WIDE_MEASURES[spec.name])
    long = replace(table, columns=[table.columns[at] for at in labels]).take(rows)
    return replace(long, columns=[*long.columns, date, measure]).with_wide_headers(date, measure)


def stacked(under: Sequence[Cells], key: str, measure: str) -> tuple[np.ndarray, Cells, Cells]:
    """For each filled cell of the columns: its row, its header as `key`, and its value as `measure`."""
    headers = pd.Series([cells.header for cells in under], dtype=object)
    # The columns' values are strung together, so each column's codes move up by those before it.
    offsets = np.cumsum([0, *(len(cells.values) for cells in under[:-1])])
    codes = np.column_stack([cells.codes for cells in under])
    row, column = np.nonzero(codes >= 0)
    values = pd.concat([cells.values.astype(object) for cells in under], ignore_index=True)
    keys = Cells.of(key, headers, column).take(np.arange(len(column)))
    return row, keys, Cells.of(measure, values, codes[row, column] + offsets[column])


def _check_one_row_each(table: Table, labels: list[int], others: list[Cells], has_item: bool) -> None:
    keys = pd.DataFrame({at: table.columns[at].codes for at in labels}, range(len(table.rows)))
    is_repeat = keys.assign(other=0).duplicated()
    if not is_repeat.any():
        return
    cause = tr(
        "{origin}, row {row}: a second row for the same item.",
        origin=table.origin,
        row=table.rows[is_repeat.argmax()],
    )
    for cells in others:
        is_named = cells.text.str.contains(r"\pL").any()
        if is_named and not keys.assign(other=cells.codes).duplicated().any():
            lacking = "store" if has_item else "sku"
            raise DoubtError(
                tr("{cause} {header} tells them apart.", cause=cause, header=shown(cells.header)),
                {"columns": {cells.header: lacking}},
            )
    raise InputError(
        tr('{cause} If a column tells stores apart, map it to "store" in the setting columns.', cause=cause)
    )
