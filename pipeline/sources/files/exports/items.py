"""Finds the column that says which item a row is about, and the one with its name."""

import logging

import numpy as np
import pandas as pd

from pipeline.language import tr
from pipeline.sources import bounds
from pipeline.sources.doubts import DoubtError
from pipeline.sources.files.exports import words
from pipeline.sources.files.exports.columns import (
    MAX_NAMES_PER_ITEM,
    MOST,
    TELLING_ROWS,
    Column,
    is_steady,
    made_column,
    repeats,
)
from pipeline.sources.files.exports.reading import Reading, headers_of
from pipeline.sources.names import IGNORE, fold
from pipeline.sources.table import shown

log = logging.getLogger(__name__)

_LINE_STEPS = (1, 10)  # An invoice's lines are numbered 1, 2, 3, or in SAP 10, 20, 30.
# Chosen: a document's number belongs to one day, but for the odd one that runs past midnight.
_MAX_DAYS_PER_DOCUMENT = 1.05
_FIGURES = words.Words(words.MONEY, words.VALUE, words.QUANTITY, words.STOCK, words.CALENDAR)
_OTHER_THINGS = words.Words(words.DOCUMENT, words.PERSON, words.CIRCUMSTANCE, words.CALENDAR, words.STATUS)
_SHOWN_SUSPECTS = 10  # Chosen to keep the question short.


def find_item(reading: Reading, day: Column) -> None:
    """By the header, unless the values show a line's or a document's number."""
    if "sku" in reading.found:
        return
    listed = reading.listed("sku")
    worded = [column for column in reading.spare if column not in listed and sounds_like_item(column)]
    worded.sort(key=_distance_from_code)
    described = [c for c in reading.spare if words.DESCRIPTION.cover(c.header) and c not in worded]
    candidates = listed + [column for column in worded if column.count > 1 or not reading.is_plain]
    for column in candidates:
        rivals = [other for other in candidates + described if other is not column]
        is_number = fold(str(column.header)) != "sku" and (
            _numbers_documents(column, rivals, day)
            or _restarts_with_each_document(column, reading.spare, day)
        )
        if not is_number:
            reading.name("sku", column)
            return
        reading.set_aside(column)
        log.info(
            tr(
                "{origin}: {header} numbers lines or documents, and is not the item.",
                origin=reading.origin,
                header=shown(column.header),
            )
        )
    if described and (candidates or not reading.is_plain) and not is_document(described[0], day):
        reading.name("sku", described[0])


def ask_for_item(reading: Reading, day: Column) -> None:
    """Refuse where passing over a column would merge items. A day with one row has but one item."""
    if "sku" in reading.found:
        return
    keys = [reading.found.get(name) for name in ("store", "operation")]
    suspects = [column for column in reading.spare if column.count > 1 and not column.is_row_index]
    suspects = [column for column in suspects if not (_is_figure(column) or column.kind == "date")]
    if not suspects or not repeats(day.days, *keys).any():
        return
    money = [column for column in reading.columns if _may_be_price(column)]
    quantity = reading.found.get("quantity")
    prices = [column.numbers for column in money]
    with np.errstate(divide="ignore", invalid="ignore"):
        prices += [numbers / quantity.numbers for numbers in prices] if quantity else []
    suspects.sort(key=lambda column: _unlikeliness(column, day, prices))
    is_name = words.NAME.are_in(suspects[0].header) and not _is_no_item(suspects[0], day)
    if is_name and _has_own_price(suspects[0], day, prices):
        reading.name("sku", suspects[0])
        return
    likely = [c for c in suspects if _has_own_price(c, day, prices) or not _is_no_item(c, day)]
    if not likely and not repeats(day, *keys).any():
        return  # One item's sales, each with its time.
    advice = {likely[0].header: "sku"} if likely else {column.header: IGNORE for column in suspects}
    raise DoubtError(
        tr(
            "{origin} has no column that we know as the sku, yet seems to hold several items. It may be one "
            'of: {headers}. Map it to "sku", or if all is one item, map them to "ignore".',
            origin=reading.origin,
            headers=headers_of((likely or suspects)[:_SHOWN_SUSPECTS]),
        ),
        {"columns": advice},
    )


def find_item_name(reading: Reading) -> None:
    """Names spare a user with one file a list of bare codes, and stand in for the codes that are blank."""
    item = reading.found.get("sku")
    if item is None:
        return
    worded = [
        column
        for column in reading.spare
        if (words.DESCRIPTION.are_in(column.header) or sounds_like_item(column))
        and not words.CODE.are_in(column.header)
        and column.kind == "text"
    ]
    own = [reading.found.pop("description")] if "description" in reading.found else []
    for names in own + reading.listed("description") + worded:
        is_short = not (names.cells.text.str.len() > bounds.MAX_DESCRIPTION_LENGTH).any()
        if is_short and names.values_per(item) <= MAX_NAMES_PER_ITEM:
            reading.name("description", names)
            _fill_blank_codes(reading, item, names)
            return


def add_variant(reading: Reading) -> None:
    """Sizes of one name are one item, unless the user says otherwise."""
    item = reading.found.get("sku")
    if item is None:
        return
    if variant := reading.found.pop("variant", None):
        names = pd.Series(item.cells.spread(item.words, None), dtype="str")
        sizes = pd.Series(variant.cells.spread(variant.words, None), dtype="str")
        header = f"{item.header} + {variant.header}"
        reading.found["sku"] = made_column(header, names + (" (" + sizes + ")").fillna(""))
        return
    for column in reading.spare:
        if words.VARIANT.are_in(column.header) and column.values_per(item) > 1:
            log.warning(
                tr(
                    "{origin}: an item's rows differ in {header}, and are added up. To make each an item "
                    'of its own, map that header to "variant" in the setting columns.',
                    origin=reading.origin,
                    header=shown(column.header),
                ),
            )


def is_document(column: Column, day: Column) -> bool:
    """Whether its values each belong to one day, as an invoice's number does and an item does not."""
    is_telling = column.count >= TELLING_ROWS and day.days.count > 2
    return is_telling and day.days.values_per(column) <= _MAX_DAYS_PER_DOCUMENT


def sounds_like_item(column: Column) -> bool:
    header = column.header
    if not words.ITEM.are_in(header) or words.NO_ITEM.are_in(header) or words.SALES.are_in(header):
        return False
    return column.kind == "text" or (column.kind == "number" and column.is_whole)


def _numbers_documents(column: Column, rivals: list[Column], day: Column) -> bool:
    """It takes a rival that does behave as an item to overrule a header."""
    rivals = [other for other in rivals if other.values_per(column) > 1 or other.count < column.count]
    rivals = [other for other in rivals if not is_document(other, day)]
    if not rivals:
        return False
    if is_document(column, day):
        return any(day.days.values_per(other) > MAX_NAMES_PER_ITEM for other in rivals)
    return any(other.values_per(column) > MAX_NAMES_PER_ITEM for other in rivals) and _counts_lines(column)


def _counts_lines(column: Column) -> bool:
    """Whether it is a few small numbers, each rarer than the one before: few invoices have a ninth line."""
    if column.kind != "number":
        return False
    rows = pd.Series(column.numbers).value_counts().sort_index()
    numbers, counts = rows.index.to_numpy(), rows.to_numpy()
    step = numbers[0]
    is_sequence = step in _LINE_STEPS and (np.diff(numbers, prepend=0) == step).mean() >= MOST
    return bool(is_sequence and counts[0] == counts.max() and (len(counts) == 1 or counts[-1] < counts[0]))


def _may_be_price(column: Column) -> bool:
    return words.PRICE.are_in(column.header) or words.VALUE.are_in(column.header)


def _is_figure(column: Column) -> bool:
    return column.kind == "number" and (_FIGURES.are_in(column.header) or not column.is_whole)


def _is_no_item(column: Column, day: Column) -> bool:
    is_named_otherwise = _OTHER_THINGS.are_in(column.header) and not words.ITEM.are_in(column.header)
    is_named_otherwise |= words.STATUS.are_in(column.header)
    return is_named_otherwise or is_document(column, day) or column.kind in ("time", "flag")


def _unlikeliness(column: Column, day: Column, prices: list[np.ndarray]) -> tuple[bool | int, ...]:
    """An item is on every row, comes back day after day at its own price, and outnumbers its categories."""
    header = column.header
    return (
        not _has_own_price(column, day, prices),
        _is_no_item(column, day),
        column.is_filled.mean() < MOST,
        not (words.ITEM.are_in(header) or words.NAME.are_in(header)),
        column.kind == "number" and not (words.CODE.are_in(header) or column.is_code),
        -column.count,
    )


def _has_own_price(column: Column, day: Column, prices: list[np.ndarray]) -> bool:
    if is_document(column, day) or column.kind == "time" or not column.is_filled.all():
        return False
    return any(is_steady(price, column) and not is_steady(price, None) for price in prices)


def _distance_from_code(column: Column) -> tuple[bool, ...]:
    """A barcode is a worse key than the shop's own code, since loose goods share one or have none."""
    header = column.header
    return words.NAME.are_in(header), words.BARCODE.are_in(header), not words.CODE.are_in(header)


def _restarts_with_each_document(column: Column, others: list[Column], day: Column) -> bool:
    if not _counts_lines(column):
        return False
    is_first = column.numbers == np.nanmin(column.numbers)
    return any(
        np.array_equal(np.diff(other.codes, prepend=-2) != 0, is_first)
        and is_document(other, day)
        and other.count > day.days.count
        for other in others
    )


def _fill_blank_codes(reading: Reading, item: Column, names: Column) -> None:
    """Shops give codes to some goods only. A name that has one code elsewhere in the file gets that code."""
    is_blank = ~item.is_filled & names.is_filled
    if not is_blank.any():
        return
    pairs = pd.DataFrame({"name": names.codes, "code": item.codes})[item.is_filled].drop_duplicates()
    code_of_name = pairs.drop_duplicates("name", keep=False).set_index("name")["code"]
    known = code_of_name.reindex(names.codes, fill_value=-1).to_numpy()
    codes = np.where(is_blank, np.where(known >= 0, known, item.count + names.codes), item.codes)
    values = pd.concat(
        [item.cells.values.astype(object), names.cells.values.astype(object)], ignore_index=True
    )
    reading.found["sku"] = made_column(item.header, values, codes).take(np.arange(len(codes)))
    log.warning(
        tr(
            "{origin}: where {header} is blank, from row {row}, the item goes by {names}. Rows like "
            "this: {count}.",
            origin=reading.origin,
            header=shown(item.header),
            row=reading.table.rows[is_blank.argmax()],
            names=shown(names.header),
            count=is_blank.sum(),
        ),
    )
