"""Finds what each row sold for."""

import numpy as np
import pandas as pd

from pipeline.sources.files.exports import words
from pipeline.sources.files.exports.columns import MOST, Column, is_worth_of
from pipeline.sources.files.exports.quantities import price_column
from pipeline.sources.files.exports.reading import Reading

# Chosen: discounts and tax move a line's money by less than this share of its price. The total of the
# whole order, repeated on each line, differs by more.
_MAX_PRICE_CHANGE = 0.35
_NO_VALUE = words.Words(
    words.OTHER_MONEY,
    words.QUANTITY,
    words.OTHER_QUANTITY,
    words.CODE,
    words.WEIGHT,
    "inward* purchase* compra*",
)


def find_money(reading: Reading) -> None:
    """A line's value, and its price for the lines that have none."""
    price = price_column(reading)
    listed = [column for column in reading.listed("value") if reading.is_plain or column.kind != "text"]
    is_total_price = (
        price is not None and not reading.is_own("price") and _grows_with_quantity(reading, price)
    )
    if price and not is_total_price:
        reading.name("price", price)
    worded = [column for column in reading.spare if column not in listed and _sounds_like_value(column)]
    worded = [column for column in worded if _is_of_line(reading, column)]
    worded.sort(key=lambda column: words.VALUE.rank(column.header))
    if worded:  # Beside the line's own money, a listed `Valor total` may be the order's.
        listed = [column for column in listed if _is_of_line(reading, column) or not price]
    if "value" not in reading.found and (
        values := listed + worded + ([price] if price and is_total_price else [])
    ):
        reading.name("value", values[0])


def _sounds_like_value(column: Column) -> bool:
    header = column.header
    return words.VALUE.are_in(header) and not _NO_VALUE.are_in(header) and column.kind == "number"


def _is_of_line(reading: Reading, money: Column) -> bool:
    """Whether it is the line's own money, and not its order's."""
    quantity = np.abs(reading.found["quantity"].numbers)
    is_moved = quantity > 0
    if not is_moved.any() or money.is_filled[is_moved].mean() < (
        0.5 if "operation" in reading.found else MOST
    ):
        return False
    per_unit = pd.Series(np.abs(money.numbers[is_moved]) / quantity[is_moved])
    if (per_unit == 1).all():
        return False
    if price := reading.found.get("price"):
        ratio = per_unit / price.numbers[is_moved]
        # Beside a price, a total that always differs from it has tax in it.
        if not words.NET.are_in(money.header) and ((ratio - 1).abs() < 0.01).mean() < 0.5:
            return False
    elif item := reading.found.get("sku"):
        ratio = per_unit / per_unit.groupby(item.codes[is_moved]).transform("median")
    else:
        ratio = per_unit / per_unit.median()
    return bool(((ratio.dropna() - 1).abs() <= _MAX_PRICE_CHANGE).mean() >= MOST)


def _grows_with_quantity(reading: Reading, price: Column) -> bool:
    """Some tills call the line's total its price."""
    return is_worth_of(price, reading.found["quantity"], reading.found.get("sku"))
