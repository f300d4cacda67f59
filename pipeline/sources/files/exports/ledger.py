"""Reads a ledger file in whatever layout a shop saved it, and says how it was understood."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources.doubts import DoubtError
from pipeline.sources.files import checks
from pipeline.sources.files.exports import (
    balances,
    cancelled,
    days,
    items,
    locations,
    operations,
    quantities,
    sections,
    stores,
)
from pipeline.sources.files.exports.columns import Column
from pipeline.sources.files.exports.frames import as_inputs, item_names, typed_rows
from pipeline.sources.files.exports.item_columns import stack_item_columns
from pipeline.sources.files.exports.money import find_money
from pipeline.sources.files.exports.overlaps import without_overlaps
from pipeline.sources.files.exports.reading import Reading
from pipeline.sources.files.exports.sums import leave_out_sums
from pipeline.sources.files.exports.units import count_in_one_unit, split_off_units
from pipeline.sources.files.headers import date_headers
from pipeline.sources.files.trimming import data_rows, trimmed, without_sums
from pipeline.sources.files.wide import lengthened
from pipeline.sources.inputs import LEDGER
from pipeline.sources.names import fold, match_columns, own_meaning
from pipeline.sources.table import Table
from pipeline.sources.typed import Conventions

_KEYS = ("date", "store", "sku", "operation")


@dataclass(frozen=True)
class LedgerFile:
    inputs: dict[str, pd.DataFrame]
    """The ledger, and the stock and item names if the file has them."""
    conventions: Conventions
    """How it writes dates and numbers and heads its keys: a clue to the files beside it."""
    doubts: list[DoubtError]


def read_ledger(table: Table, settings: SourceSettings) -> LedgerFile:
    reading = _tidied(table, settings)
    if not reading.row_count:
        raise InputError(tr("{origin} has a header but no rows to read.", origin=table.origin))
    _name_columns(reading)
    _choose_rows(reading)
    if "operation" in reading.found:
        understood = operations.interpret_operations(reading)
        settings = settings.model_copy(update={"operations": understood | settings.operations})
    frame, conventions = typed_rows(reading, settings)
    frame = without_overlaps(reading, without_sums(frame, reading.origin))
    checks.require_filled(frame, reading.table, reading.cells())
    if frame.empty:
        raise InputError(tr("{origin} has no rows left to read.", origin=table.origin))
    checks.check_gaps(frame, reading.origin)
    inputs = as_inputs(frame, reading)
    if "description" in reading.found:
        inputs["products"] = item_names(reading)
    unused = [column.cells for column in reading.spare + reading.unread if not column.is_row_index]
    checks.report_columns(reading.origin, reading.cells(), unused)
    return LedgerFile(inputs, conventions, reading.doubts)


def _tidied(table: Table, settings: SourceSettings) -> Reading:
    """A row for each movement, with its date and labels, and without titles, totals and notes."""
    if dates := date_headers(table.headers, LEDGER, settings):
        keys = {n: at for n, at in match_columns(table.headers, LEDGER, settings).items() if n in _KEYS}
        table = trimmed(table, keys)
        return Reading.of(
            lengthened(table, dates, LEDGER, settings, _wide_labels(table, dates, settings)), settings
        )
    reading = Reading.of(table, settings)
    days.require_header(reading)
    sections.spread_headings(reading)
    sections.fill_undated_lines(reading)
    found = {name: reading.found.get(name) or next(iter(reading.listed(name)), None) for name in _KEYS}
    found["date"] = days.date_column(reading) or found["date"]
    is_data = data_rows(reading.table, {name: column.cells for name, column in found.items() if column})
    if not is_data.all():
        reading.take(np.flatnonzero(is_data))
    sections.fill_order_lines(reading)
    reading.use(*(column for column in reading.spare if column.is_blank))
    return reading


def _wide_labels(table: Table, dates: list[int], settings: SourceSettings) -> list[int]:
    """The columns that say what a wide row is about, as a total or a stock beside the dates does not."""
    others = [table.columns[at] for at in sorted(set(range(len(table.columns))) - set(dates))]
    reading = Reading.of(replace(table, columns=others), settings)
    labels = [column for name, column in reading.found.items() if name in (*_KEYS, "price", "description")]
    labels += [column for name in (*_KEYS, "price", "description") for column in reading.listed(name)[:1]]
    has_item = "sku" in reading.found or reading.listed("sku")
    labels += [
        column
        for at, column in enumerate(reading.spare)
        if operations.holds_operations(column, settings)
        or stores.sounds_like_store(column)
        or (not has_item and (column.kind == "text" or items.sounds_like_item(column) or at == 0))
    ]
    return [at for at, cells in enumerate(table.columns) if any(cells is label.cells for label in labels)]


def _name_columns(reading: Reading) -> None:
    days.find_date(reading)
    split_off_units(reading)
    day = reading.found["date"]
    has_quantity = "quantity" in reading.found or bool(reading.listed("quantity"))
    reading.is_plain = has_quantity and (reading.is_own("date") or bool(reading.listed("date", [day])))
    days.find_time(reading)
    has_operations = "operation" in reading.found or any(
        operations.holds_operations(column, reading.settings) for column in reading.listed("operation")
    )
    has_locations = not has_operations and locations.find_locations(reading)
    if not has_locations:
        stores.find_store(reading)
    stack_item_columns(reading, day)
    day = reading.found["date"]
    items.find_item(reading, day)
    items.find_item_name(reading)
    quantities.find_receipts(reading)
    if "stock_change" in reading.found:
        reading.found["quantity"] = reading.found["stock_change"]
    quantities.find_quantity(reading)
    if not has_locations:
        operations.find_operation(reading)
        stores.ask_for_named_store(reading)
    balances.find_balance(reading)
    items.ask_for_item(reading, day)
    _keep_blank_keys(reading)
    quantities.infer_quantity(reading, day)
    quantities.warn_of_cents(reading)
    find_money(reading)
    for name in ("tickets", "promo"):
        if name not in reading.found and (listed := reading.listed(name)):
            reading.name(name, listed[0])
    checks.check_twin_headers(
        reading.origin, [column.cells for column in reading.found.values()], [c.cells for c in reading.spare]
    )


def _keep_blank_keys(reading: Reading) -> None:
    """With nothing in its place, a blank item, quantity or operation is a broken export, to be reported."""
    unmapped = [
        cells for cells in reading.table.columns if own_meaning(cells.header, reading.settings) is None
    ]
    blank = [Column(cells) for cells in unmapped if not len(cells.values)]
    of_ledger = [column for column in blank if fold(str(column.header)) in operations.OWN_HEADERS]
    stand_ins = {name: reading.listed(name, blank) for name in ("sku", "quantity")} | {"operation": of_ledger}
    for name, columns in stand_ins.items():
        if name not in reading.found and columns:
            reading.name(name, columns[0])


def _choose_rows(reading: Reading) -> None:
    """Leave out what is no movement, and settle how much each of the other rows moves, and which way."""
    has_locations = "from_location" in reading.found and "to_location" in reading.found
    leave_out_sums(reading)
    cancelled.leave_out_cancelled(reading, only_done=has_locations)
    if has_locations:
        locations.split_moves(reading)
    elif "operation" in reading.found:
        operations.apply_direction(reading)
    else:
        cancelled.subtract_refunds(reading)
    count_in_one_unit(reading)
    items.add_variant(reading)
    stores.ask_for_unnamed_store(reading, reading.found["date"])
