"""Finds the column that says which store a row belongs to, and asks where stores might be merged."""

import logging

from pipeline.language import tr
from pipeline.sources.doubts import DoubtError
from pipeline.sources.files.exports import words
from pipeline.sources.files.exports.columns import MAX_CODES, MOST, TELLING_ROWS, Column, made_column, repeats
from pipeline.sources.files.exports.items import is_document
from pipeline.sources.files.exports.reading import Reading, headers_of
from pipeline.sources.inputs import ONLY_ONE
from pipeline.sources.table import shown

log = logging.getLogger(__name__)

# These describe a store, or a sale, without naming the store: `Store Type`, `Warehouse Sales`.
_NO_NAME = words.Words(
    words.KIND,
    words.STATUS,
    words.MONEY,
    words.QUANTITY,
    words.SALES,
    words.STOCK,
    words.PERSON,
    words.ORIGIN,
    words.DESTINATION,
    "city cidade ciudad country region size area format tier address zip time date",
)
_KNOWN_OTHER = words.Words(
    words.OTHER_PLACE,
    words.KIND,
    words.STATUS,
    words.MONEY,
    words.CALENDAR,
    words.TIME,
    words.DOCUMENT,
    words.PERSON,
    words.CIRCUMSTANCE,
    words.VARIANT,
    words.DESCRIPTION,
    words.ITEM,
)


def find_store(reading: Reading) -> None:
    if "store" in reading.found:
        return
    worded = [
        column
        for column in reading.spare
        if _may_name_places(column, words.STORE)
        and not _NO_NAME.are_in(column.header)
        and column.is_filled[reading.found["date"].is_filled].mean() >= MOST
        and (column.count > 1 or not reading.is_plain)
    ]
    worded.sort(key=lambda column: (words.STORE.rank(column.header), not words.CODE.are_in(column.header)))
    if candidates := reading.listed("store") + worded:
        reading.name("store", candidates[0])


def sounds_like_store(column: Column) -> bool:
    return _may_name_places(column, words.MAYBE_STORE)


def ask_for_named_store(reading: Reading) -> None:
    """Refuse where passing over a column that sounds like the store would merge stores."""
    if "store" not in reading.found:
        _ask(reading, [column for column in reading.spare if column.count > 1 and sounds_like_store(column)])


def ask_for_unnamed_store(reading: Reading, day: Column) -> None:
    """Refuse where the rows behave as those of several stores, or only some name the one store."""
    store = reading.found.get("store")
    if store is None:
        varied = [column for column in reading.spare if column.count > 1 and not column.is_row_index]
        _ask(reading, _parting_the_days(reading, day, varied))
    elif not reading.is_plain and not store.is_filled.all():
        if store.count == 1:
            raise DoubtError(
                tr(
                    "{origin} has one store in {header}, and some rows have none. Are they all that store's?",
                    origin=reading.origin,
                    header=shown(store.header),
                ),
                {"columns": {store.header: "ignore"}},
            )
        if ONLY_ONE not in set(store.words):  # Orders on the web belong to no shop.
            log.warning(
                tr(
                    "{origin}: rows with a blank {header} are store {store}.",
                    origin=reading.origin,
                    header=shown(store.header),
                    store=ONLY_ONE,
                )
            )
            named = store.cells.spread(store.words.astype(object), ONLY_ONE)
            reading.found["store"] = made_column(store.header, named)


def _ask(reading: Reading, suspects: list[Column]) -> None:
    if suspects:
        suspects.sort(key=lambda column: -column.count)
        raise DoubtError(
            tr(
                "{origin} has no column that we know as the store, yet seems to hold several stores. It may "
                'be one of: {headers}. If all is one store, map it to "ignore".',
                origin=reading.origin,
                headers=headers_of(suspects),
            ),
            {"columns": {suspects[0].header: "store"}},
        )


def _may_name_places(column: Column, named: words.Words) -> bool:
    header = column.header
    if not named.are_in(header) or words.OTHER_PLACE.are_in(header):
        return False
    is_measure = any(kind.are_in(header) for kind in (words.MONEY, words.QUANTITY, words.SALES, words.STOCK))
    is_code = named.cover(header) or column.is_whole  # A spreadsheet may write plant 2100 as 2.100.
    return column.kind == "text" or (column.kind == "number" and is_code and not is_measure)


def _parting_the_days(reading: Reading, day: Column, varied: list[Column]) -> list[Column]:
    """The unknown columns with which an item has one row a day, where without them it often has several."""
    unknown = [
        column
        for column in varied
        if column.count <= MAX_CODES
        and not _KNOWN_OTHER.are_in(column.header)
        and (column.kind == "text" or words.CODE.are_in(column.header))
        and not is_document(column, day)
    ]
    if not unknown:
        return []
    keys = [day, *(reading.found.get(name) for name in ("sku", "operation", "time"))]
    is_repeat = repeats(*keys)
    if is_repeat.sum() < TELLING_ROWS or is_repeat.mean() < 1 - MOST:
        return []
    return [column for column in unknown if not repeats(*keys, column).any()]
