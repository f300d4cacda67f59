"""Reads the outcomes that people have typed into an export of the worklist."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.presentation.exports.plain import unguarded
from pipeline.settings.sources import SourceSettings
from pipeline.sources.files.delimited import read_delimited
from pipeline.sources.files.formats import is_workbook
from pipeline.sources.files.trimming import trimmed
from pipeline.sources.files.unpacking import read_text
from pipeline.sources.files.workbooks import read_sheets
from pipeline.sources.inputs import Column, Input
from pipeline.sources.names import match_columns
from pipeline.sources.table import Cells, Table
from pipeline.sources.typed import Conventions, conventions_of, typed_frame
from pipeline.steps.outcomes.feedback import NOTE_LENGTH, Response, find_outcome

_KEY = ("store", "sku", "date")


def _list() -> Input:
    """A sheet's headings are in the chain's language, or in English."""
    dates = f"snooze until, expected on, {tr('Snooze until')}, {tr('Expected on')}"
    figures = ", ".join([tr("Quantity"), "counted", tr("Counted"), "ordered", tr("Ordered")])
    columns = (
        Column("store", "text", "The store's code", tr("Store"), required=True),
        Column("sku", "text", "The item's code", tr("SKU"), required=True),
        Column("date", "date", "The list's date", tr("Date"), required=True),
        Column("outcome", "text", "What was found or done", tr("Outcome"), required=True),
        # Under the inputs' name for it, a date may lie years ahead.
        Column("end_date", "date", "When a snooze ends, or an order is due", dates),
        Column("quantity", "number", "Units counted or ordered", figures),
        Column("note", "text", "A remark", tr("Note"), max_length=NOTE_LENGTH),
    )
    return Input("worklist", "One row per line of the list", "", columns)


def read_responses(path: Path, settings: SourceSettings) -> list[Response]:
    """The rows with an outcome, a quantity or a date, from CSV, JSON or every sheet of a workbook."""
    # How the ERP's own files name their columns has no bearing on ours.
    settings = settings.model_copy(update={"columns": {}})
    try:
        tables = _tables(path, settings)
    except OSError as error:
        raise InputError(
            tr("Cannot read {path}: {reason}.", path=path, reason=error.strerror or error)
        ) from None
    if not tables:
        raise InputError(
            tr("{path} has no sheet with the columns of an export of `emptyshelf alerts`.", path=path)
        )
    return [response for table in tables for response in _responses(table, settings)]


def _tables(path: Path, settings: SourceSettings) -> list[Table]:
    if is_workbook(path):
        return read_sheets(path, _list(), settings)
    if path.suffix.lower() != ".json":
        return [read_delimited(path, str(path), _list(), settings)]
    try:
        objects = json.loads(read_text(path, str(path), settings.encoding))
        rows = pd.DataFrame([dict(line) for line in objects], dtype=object)
        columns = [Cells.of(name, rows[name], np.arange(len(rows))) for name in rows]
    except (ValueError, TypeError) as error:
        raise InputError(
            tr(
                "{path} is not a list of objects, as `emptyshelf alerts` writes: {reason}",
                path=path,
                reason=error,
            )
        ) from None
    return [Table(str(path), columns, np.arange(1, len(rows) + 1))]


def _responses(table: Table, settings: SourceSettings) -> Iterator[Response]:
    places = match_columns(table.headers, _list(), settings)
    if missing := [name for name in (*_KEY, "outcome") if name not in places]:
        raise InputError(
            tr(
                "{file} has no column `{column}`. Fill in an export of `emptyshelf alerts`.",
                file=table.origin,
                column=missing[0],
            )
        )
    table = trimmed(table, {name: places[name] for name in _KEY})
    # The export's other dates may tell whether a spreadsheet has put the day or the month first.
    own = {places.get("date"), places.get("end_date")}
    dates = [
        cells
        for place, cells in enumerate(table.columns)
        if place in own or str(cells.header).lower().endswith(("date", "until"))
    ]
    known = Conventions()
    for cells in dates:
        known = conventions_of(table, _list(), {"date": cells}, known)
    answers = [
        table.columns[places[name]].codes >= 0
        for name in ("outcome", "end_date", "quantity")
        if name in places
    ]
    table = table.take(np.any(answers, axis=0))
    found = {name: table.columns[place] for name, place in places.items()}
    rows = typed_frame(table, _list(), found, settings, known).reindex(columns=[*_list().names, "row"])
    # Under the heading Counted or Ordered, a figure alone says what was done.
    implied = find_outcome(str(found["quantity"].header)) if "quantity" in found else None
    for row in rows.astype(object).where(rows.notna(), None).itertuples():
        place = tr("{file}, row {row}", file=table.origin, row=row.row)
        if blank := [name for name in _KEY if getattr(row, name) is None]:
            raise InputError(tr("{place} has an outcome but no {column}.", place=place, column=blank[0]))
        if not (outcome := row.outcome or ("snoozed" if row.quantity is None else implied)):
            raise InputError(tr("{place} has a quantity but no outcome.", place=place))
        store, sku, note = (unguarded(text or "") for text in (row.store, row.sku, row.note))
        end = row.end_date and row.end_date.date()
        until, due = (None, end) if find_outcome(outcome) == "ordered" else (end, None)
        yield Response(store, sku, row.date.date(), outcome, until, note, place, row.quantity, due)
