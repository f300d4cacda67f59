"""Finds the quantity that moved, and tells it from money."""

import logging

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.inventory.movements import DECIMALS
from pipeline.language import tr
from pipeline.sources.doubts import DoubtError
from pipeline.sources.files.exports import words
from pipeline.sources.files.exports.columns import (
    MOST,
    TELLING_ROWS,
    Column,
    is_steady,
    is_worth_of,
    made_column,
    repeats,
)
from pipeline.sources.files.exports.items import is_document
from pipeline.sources.files.exports.reading import Reading, headers_of
from pipeline.sources.table import shown

log = logging.getLogger(__name__)

# Chosen: an item at 1 or 2 divides so many whole quantities that they could pass for its money.
_TELLING_PRICE = 2
_MAX_TYPICAL_AMOUNT = 20  # Chosen: a whole `Amount` that is typically larger is money.
_PLACES = words.Words(words.CIRCUMSTANCE, words.CALENDAR, words.PERSON, words.STORE, "line linha seq* item")
_LISTS_ITEMS = r"(?:^|, )\d+ ?x | x ?\d+(?:,|$)"  # A row for a whole receipt: "2 x Tea, 1 x Bun".
_GOODS_IN = words.Words(words.RECEIVED, words.QUANTITY, "de stock goods total")
_WHOLE_TOLERANCE = 0.005  # Chosen to allow for amounts that were rounded to a cent.


def find_quantity(reading: Reading) -> None:
    """By the header, unless the values show money."""
    if "quantity" in reading.found:
        return
    worded = _worded(reading)
    for column in reading.listed("quantity"):
        if not _is_money(reading, column, worded):
            reading.name("quantity", column)
            return
        reading.found.setdefault("value", column)
        reading.use(column)
    final = [column for column in worded if words.FINAL.are_in(column.header)]
    final.sort(key=lambda column: words.FINAL.rank(column.header))
    if not worded:
        return
    best = (final or worded)[0]
    rivals = [column for column in worded if not np.array_equal(column.numbers, best.numbers, equal_nan=True)]
    if rivals and not final:
        raise DoubtError(
            tr(
                "{origin} has several quantities: {headers}. Which is the one that moved?",
                origin=reading.origin,
                headers=headers_of(worded),
            ),
            {"columns": {best.header: "quantity"}},
        )
    reading.name("quantity", best)


def infer_quantity(reading: Reading, day: Column) -> None:
    """Where no header says quantity: from the money, from the user, or one for each row."""
    if "quantity" in reading.found:
        return
    item = reading.found.get("sku")
    numbers = [column for column in reading.spare if column.kind == "number"]
    measures = [column for column in numbers if _may_be_quantity(column, item, day)]
    money = [column for column in numbers if words.VALUE.are_in(column.header) or column.has_currency]
    money = [reading.found["value"]] if "value" in reading.found else money
    for column in measures + [column for column in numbers if words.AMOUNT.cover(column.header)]:
        if any(_is_larger(other, column) and is_worth_of(other, column, item) for other in money + numbers):
            reading.name("quantity", column)
            return
    for column in money:
        if (price := price_column(reading)) and (units := _whole_units(column, price)) is not None:
            reading.name("value", column)
            reading.found["quantity"] = made_column(f"{column.header} / {price.header}", units)
            return
    # Before a row is taken for one unit, any column that behaves as a quantity is asked about.
    measures = measures or [column for column in numbers if _is_mostly_one(column, item)]
    if measures:
        measures.sort(
            key=lambda column: (not words.MAYBE_QUANTITY.are_in(column.header), not column.is_whole)
        )
        raise DoubtError(
            tr(
                "{origin} has no column that we know as the quantity. It may be one of: {headers}. If each "
                'row is one unit, map them to "ignore".',
                origin=reading.origin,
                headers=headers_of(measures),
            ),
            {"columns": {measures[0].header: "quantity"}},
        )
    if item is None or not _has_row_per_unit(reading, item, day, money):
        in_money = (
            " " + tr("{money} is money, and stock is counted in units.", money=headers_of(money[:1]))
            if money
            else ""
        )
        raise InputError(
            tr(
                "{origin} has no column for sales.{in_money} Its columns are {columns}. Export it with the "
                'quantity sold, or if one of these is that, map its header to "quantity" in the setting '
                "columns.",
                origin=reading.origin,
                in_money=in_money,
                columns=headers_of(map(Column, reading.table.columns)),
            )
        )
    log.warning(tr("{origin} has no quantity, so each row counts as one unit.", origin=reading.origin))
    reading.found["quantity"] = made_column("quantity", [1.0], np.zeros(reading.row_count, int))


def find_receipts(reading: Reading) -> None:
    """Goods in, where they have a column beside goods out."""
    worded = [
        column
        for column in reading.spare
        if words.RECEIVED.are_in(column.header)
        and _is_direction(column)
        and not words.MONEY.are_in(column.header)
        and column.kind == "number"
    ]
    # A till's `Receipt` is its number.
    listed = [column for column in reading.listed("receipts") if not _numbers_receipts(column)]
    if "receipts" not in reading.found and (candidates := listed + worded):
        reading.name("receipts", candidates[0])


def price_column(reading: Reading) -> Column | None:
    if "price" in reading.found:
        return reading.found["price"]
    worded = [
        column
        for column in reading.spare
        if words.PRICE.are_in(column.header)
        and not words.NO_UNIT_PRICE.are_in(column.header)
        and column.kind == "number"
    ]
    return next(iter(reading.listed("price") + worded), None)


def warn_of_cents(reading: Reading) -> None:
    """Goods sold by weight have decimals too, so this is no reason to refuse."""
    column = reading.found["quantity"]
    if _is_vague(column) and not reading.is_own("quantity") and column.has_cents:
        log.warning(
            tr(
                "{origin}: {header} has cents, as money does, and is read as the quantity sold. If it is "
                'money, export the quantity too. If not, map it to "quantity" in the setting columns to end '
                "this warning.",
                origin=reading.origin,
                header=shown(column.header),
            ),
        )


def _worded(reading: Reading) -> list[Column]:
    """The columns of numbers whose header says that they count what moved."""
    found = []
    for column in reading.spare:
        header = column.header
        says_so = words.QUANTITY.are_in(header) or words.SOLD.are_in(header) or words.ISSUED.cover(header)
        is_other = (
            words.MONEY.are_in(header) or words.OTHER_QUANTITY.are_in(header) or words.KEY.are_in(header)
        )
        is_entry = words.RECEIVED.are_in(header) and _is_direction(column)
        if says_so and not is_other and not is_entry and column.kind == "number" and not column.has_currency:
            found.append(column)
    return found


def _is_direction(column: Column) -> bool:
    """`Qty In` is goods in, and `Qty in unit of entry` is not."""
    return _GOODS_IN.cover(column.header)


def _numbers_receipts(column: Column) -> bool:
    """Deliveries leave most rows blank or at zero."""
    if column.kind != "number":
        return column.kind == "text"
    is_always = len(column.codes) >= TELLING_ROWS and (column.numbers > 0).all()
    return bool(is_always) and str(column.header).strip().casefold() == "receipt"


def _is_vague(column: Column) -> bool:
    """Whether its header could be that of money, as `Sales` could."""
    return not words.QUANTITY.are_in(column.header) and not words.SOLD.are_in(column.header)


def _is_money(reading: Reading, column: Column, quantities: list[Column]) -> bool:
    if not _is_vague(column) or column.kind != "number":
        return False
    if column.has_currency:
        return True
    for quantity in quantities:
        is_together = ((column.numbers != 0) == (quantity.numbers != 0)).mean() >= MOST
        if is_together and quantity.is_whole and not column.is_whole:
            return True
        if _is_larger(column, quantity) and is_worth_of(column, quantity, reading.found.get("sku")):
            return True
    price = price_column(reading)
    return price is not None and _whole_units(column, price) is not None


def _is_larger(one: Column, other: Column) -> bool:
    return bool(np.nansum(np.abs(one.numbers)) > np.nansum(np.abs(other.numbers)))


def _whole_units(money: Column, price: Column) -> np.ndarray | None:
    """The money over the price, if that is a whole number too often for chance."""
    with np.errstate(divide="ignore", invalid="ignore"):
        units = money.numbers / price.numbers
    is_sale = np.isfinite(units) & (units != 0)
    is_whole = np.abs(units - units.round()) < _WHOLE_TOLERANCE
    is_telling = is_sale & ((money.numbers % 1 > 0) | (price.numbers > _TELLING_PRICE))
    if money is price or is_telling.sum() < TELLING_ROWS or not is_whole[is_sale].all():
        return None
    return np.where(np.isfinite(units), units.round(), np.nan).round(DECIMALS)


def _may_be_quantity(column: Column, item: Column | None, day: Column) -> bool:
    header = column.header
    if column.is_row_index or column.has_currency or words.NO_MEASURE.are_in(header):
        return False
    if column.is_code:
        return False
    if words.AMOUNT.cover(header):  # In many languages an amount is a number of things.
        return column.is_whole and bool(np.nanmedian(column.numbers) <= _MAX_TYPICAL_AMOUNT)
    if words.MONEY.are_in(header) or (words.VALUE.are_in(header) and column.has_cents):
        return False
    if len(column.codes) < TELLING_ROWS:
        return True
    describes_item = column.count == 1 or (item is not None and column.values_per(item) == 1)
    is_price = column.has_cents and is_steady(column.numbers, item)
    is_counter = is_document(column, day) and bool((np.diff(column.numbers) >= 0).mean() >= MOST)
    return not (describes_item or is_price or is_counter)


def _is_mostly_one(column: Column, item: Column | None) -> bool:
    """Whether it holds small counts of which 1 is the commonest, and is not named as a till or a line."""
    if _PLACES.are_in(column.header) or column.count < 2 or not column.is_whole:
        return False
    counts = pd.Series(column.numbers).value_counts()
    return bool(counts.index[0] == 1 and (item is None or column.values_per(item) > 1))


def _has_row_per_unit(reading: Reading, item: Column, day: Column, money: list[Column]) -> bool:
    """A till's log has an item several times a day, and any money in it is the price of one."""
    if item.words.str.contains(_LISTS_ITEMS).mean() > 1 - MOST:
        return False
    is_log = repeats(day.days, item, reading.found.get("store")).any()
    return bool(is_log and (not money or any(is_steady(column.numbers, item) for column in money)))
