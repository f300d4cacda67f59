"""Leaves out the totals that have no label, which only their place and their arithmetic give away."""

import numpy as np

from pipeline.language import tr
from pipeline.sources.dates import are_dates
from pipeline.sources.files.exports.columns import Column
from pipeline.sources.files.exports.reading import Reading
from pipeline.sources.files.trimming import holds_to_the_end

_DECIMALS = 3  # Chosen: reports print quantities to a gram at most.


def leave_out_sums(reading: Reading) -> None:
    """A row that lacks its date or item, names no operation, and has no quantity or the sum of others."""
    day, item, operation = (reading.found.get(name) for name in ("date", "sku", "operation"))
    measure = reading.found.get("quantity")
    if day is None or measure is None:
        return
    if operation:
        is_suspect = ~operation.is_filled & ~(day.is_filled & item.is_filled if item else day.is_filled)
    else:
        is_suspect = ~item.is_filled if item else ~day.is_filled
    if not day.is_filled.all():  # Such as a stock card's balance brought forward.
        measures = [reading.found[name] for name in ("quantity", "receipts") if name in reading.found]
        is_suspect |= ~np.logical_or.reduce([column.is_filled for column in (day, *measures)])
    if not is_suspect.any():
        return
    # A row that was cut off has half a date, and is a fault to report.
    is_suspect &= day.cells.spread(are_dates(day.cells.values), True)
    numbers = np.nan_to_num(measure.numbers)
    is_sum = is_suspect & ((numbers == 0) | _sums_rows_above(numbers, is_suspect))
    is_closing = holds_to_the_end(is_suspect & ~day.is_filled)
    if round(numbers[is_closing].sum() - numbers[~is_suspect].sum(), _DECIMALS) == 0:
        is_sum |= is_closing
    labels = [column for column in reading.columns if column.kind == "text"]
    for row in np.flatnonzero(is_suspect & ~is_sum & ~day.is_filled):
        is_sum[row] = _sums_its_like(int(row), numbers, is_suspect, labels)
    reading.leave_out(is_sum, tr("a total, or a row about no item"))


def _sums_rows_above(numbers: np.ndarray, is_suspect: np.ndarray) -> np.ndarray:
    """Whether each row has the sum of the data rows since the top, or since some earlier subtotal."""
    running = np.cumsum(np.where(is_suspect, 0, numbers))
    starts = np.append(running[is_suspect], 0).round(_DECIMALS)
    return np.isin((running - numbers).round(_DECIMALS), starts)


def _sums_its_like(row: int, numbers: np.ndarray, is_suspect: np.ndarray, labels: list[Column]) -> bool:
    """SAP ends a list with a total for each unit: the sum of the rows that share its words."""
    is_alike = ~is_suspect
    for column in labels:
        if column.codes[row] >= 0:
            is_alike &= column.codes == column.codes[row]
    return bool(is_alike.any() and round(numbers[is_alike].sum() - numbers[row], _DECIMALS) == 0)
