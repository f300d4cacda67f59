"""Reads a sheet with a row for each day and a column for each item."""

import logging
import re

import numpy as np

from pipeline.language import tr
from pipeline.sources.doubts import DoubtError
from pipeline.sources.files.exports import words
from pipeline.sources.files.exports.columns import MOST, Column, repeats
from pipeline.sources.files.exports.reading import Reading, headers_of
from pipeline.sources.files.wide import stacked
from pipeline.sources.names import own_meaning

log = logging.getLogger(__name__)

# Chosen: a single item's day has a few figures, such as its sales, deliveries and stock, but not so many.
_SURE_COLUMNS = 6
# A header is no item's name if it has only such words. "Day cream" has another.
_NO_ITEM = words.Words(
    words.NO_MEASURE, words.MONEY, words.VALUE, words.QUANTITY, words.SOLD, words.NAME, "of de all daily is"
)


def stack_item_columns(reading: Reading, day: Column) -> None:
    """If the file has that layout, it gets a row for each filled cell under an item."""
    own = [column for column in reading.spare if own_meaning(column.header, reading.settings) == "item_sales"]
    columns = own or _likely_items(reading, day)
    if not columns:
        return
    is_coded = all(re.search(r"\d", str(column.header)) for column in columns)
    if not own and not is_coded and len(columns) < _SURE_COLUMNS:
        raise DoubtError(
            tr(
                "{origin} seems to have a column for each item: {columns}. If it is one item's instead, "
                'map the header of its sales to "quantity".',
                origin=reading.origin,
                columns=headers_of(columns),
            ),
            {"columns": {column.header: "item_sales" for column in columns}},
        )
    log.info(
        tr(
            "{origin}: each of these columns is an item's sales: {columns}.",
            origin=reading.origin,
            columns=headers_of(columns),
        )
    )
    reading.use(*columns)
    if "time" in reading.found and not repeats(day, reading.found.get("store")).any():
        reading.set_aside(reading.found.pop("time"))  # A whole day has no time of sale.
    rows, items, quantities = stacked([column.cells for column in columns], "sku", "quantity")
    reading.take(rows)
    reading.table = reading.table.with_wide_headers(items, quantities)
    reading.set_aside(*reading.spare)  # The day's other figures belong to no one item.
    reading.found |= {"sku": Column(items), "quantity": Column(quantities)}


def _likely_items(reading: Reading, day: Column) -> list[Column]:
    if {"sku", "quantity", "stock_change"} & reading.found.keys() or reading.listed("quantity"):
        return []
    has_items = any(words.ITEM.are_in(c.header) and c.kind == "text" for c in reading.spare)
    keys = [reading.found.get(name) for name in ("store", "time")]
    if has_items or reading.listed("sku"):
        return []
    numbers = [column for column in reading.spare if not column.is_row_index and column.kind == "number"]
    columns = [column for column in numbers if not _NO_ITEM.cover(column.header)]
    if repeats(day, *keys).mean() > 1 - MOST:  # A row for each order then, which has few of the items.
        is_sparse = [(np.nan_to_num(column.numbers) != 0).mean() < 0.5 for column in columns]
        return columns if len(columns) > 2 and np.mean(is_sparse) >= MOST else []
    counted = [c for c in numbers if words.QUANTITY.are_in(c.header) or words.SOLD.are_in(c.header)]
    is_one_items = len(counted) == 1 and len(columns) < _SURE_COLUMNS
    return columns if len(columns) > 1 and not is_one_items else []
