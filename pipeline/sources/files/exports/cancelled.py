"""Leaves out the rows of sales that never took place, and takes refunds off those that did."""

import logging

import numpy as np
import pandas as pd

from pipeline.language import tr
from pipeline.sources.files.exports import words
from pipeline.sources.files.exports.columns import Column, made_column
from pipeline.sources.files.exports.reading import Reading
from pipeline.sources.names import IGNORE, fold, operation_of
from pipeline.sources.table import shown, with_row_counts
from pipeline.sources.typed import FLAGS

log = logging.getLogger(__name__)

_MAX_STATUSES = 20  # Chosen: a column with more different values holds notes.
_DENIAL = words.Words("not no non nao sin sem partial* parcial* request* solicit*")
# "Cancelled by", "Void amount" and the like say nothing of a row that has them blank or at zero.
_NO_FLAG = words.Words(words.MONEY, words.QUANTITY, "can allow* polic* deadline")
_SHIPMENT = words.Words("ship*")
_OF_OTHERS = words.Words(words.PERSON, "marital civil subscription product produto producto ship* bill*")
_NOT_DONE = words.Words(
    words.NEVER_MADE,
    "new novo nuevo waiting aguardando espera available disponi* ready pronto assigned confirm*",
)


def leave_out_cancelled(reading: Reading, *, only_done: bool) -> None:
    """With `only_done`, as for an ERP's stock moves, one that is still waiting is left out too."""
    for header in [column.header for column in reading.spare]:
        column = next(column for column in reading.spare if column.header == header)
        is_out = (
            _flagged(column) if words.CANCELLED.are_in(header) else _by_status(reading, column, only_done)
        )
        if is_out is None:
            continue
        reading.use(column)
        # A void that is a row of its own, with a minus, already takes back the sale that it follows.
        if not _are_reversals(reading, is_out):
            reading.leave_out(is_out, tr("cancelled or not carried out, by {header}", header=shown(header)))


def subtract_refunds(reading: Reading) -> None:
    """In a file of sales, a refund may have a plain quantity beside a word that says what it is."""
    quantity = reading.found["quantity"]
    for column in reading.spare:
        if column.count > _MAX_STATUSES or column.kind != "text" or words.ITEM.are_in(column.header):
            continue
        is_refund = column.cells.spread(column.words.map(words.REFUND.cover).to_numpy(bool), False)
        if is_refund.any() and not is_refund.all():
            log.info(
                tr(
                    "{origin}: refunds, told by {header}, are taken off the sales.",
                    origin=reading.origin,
                    header=shown(column.header),
                )
            )
            is_plus = is_refund & (quantity.numbers > 0)
            reading.found["sign"] = made_column(column.header, np.where(is_plus, -1.0, 1.0))
            reading.use(column)
            return


def _flagged(column: Column) -> np.ndarray | None:
    """Under a header such as `Void?` or `Cancelled at`: yes, or any date or reason."""
    if _NO_FLAG.are_in(column.header):
        return None
    flags = column.words.map(lambda word: FLAGS.get(fold(word)))
    if flags.notna().all():
        return column.cells.spread(flags.to_numpy(bool), False)
    is_given = column.words.str.contains(r"[^\W0]") & ~column.words.map(_DENIAL.are_in).astype(bool)
    is_out = column.cells.spread(is_given.to_numpy(bool), False)
    return None if column.kind in ("number", "blank") or is_out.all() else is_out


def _by_status(reading: Reading, column: Column, only_done: bool) -> np.ndarray | None:
    header = column.header
    if not 0 < column.count <= _MAX_STATUSES or (_OF_OTHERS.are_in(header) and not _is_of_shipment(header)):
        return None
    is_status = words.STATUS.are_in(header)
    if not is_status and column.kind != "text":
        return None
    statuses = column.words
    if is_status:
        never = _NOT_DONE if only_done else words.NEVER_MADE
        is_out = statuses.map(
            lambda word: (
                (never.are_in(word) and not _DENIAL.are_in(word))
                or operation_of(word, reading.settings) == IGNORE
            )
        ).to_numpy(bool)
    else:
        is_out = statuses.map(words.CANCELLED.cover).to_numpy(bool)
    is_unknown = ~is_out & ~statuses.map(words.COMPLETED.are_in).to_numpy(bool)
    # `State` is more often where the customer lives.
    if (
        is_status
        and column.count > 1
        and is_unknown.any()
        and (is_out.any() or not words.STATE.are_in(header))
    ):
        _warn_of_statuses(reading, column, is_unknown)
    return column.cells.spread(is_out, False) if is_out.any() else None


def _is_of_shipment(header: str) -> bool:
    return _SHIPMENT.are_in(header) and not words.STATE.are_in(header)


def _are_reversals(reading: Reading, is_out: np.ndarray) -> bool:
    quantity = reading.found.get("quantity")
    if quantity is None or not is_out.any():
        return False
    return bool((quantity.numbers[is_out] < 0).all() and (quantity.numbers[~is_out] < 0).mean() < 0.5)


def _warn_of_statuses(reading: Reading, column: Column, is_unknown: np.ndarray) -> None:
    rows = pd.Series(np.bincount(column.codes[column.is_filled], minlength=column.count), column.words)
    log.warning(
        tr(
            "{origin}: rows count whatever their {header} is: {statuses}. If one of these means that no "
            'goods moved, map it to "ignore" in the setting operations.',
            origin=reading.origin,
            header=shown(column.header),
            statuses=with_row_counts(rows[is_unknown]),
        ),
    )
