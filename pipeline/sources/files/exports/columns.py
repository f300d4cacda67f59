"""What a column's values show, whatever its header says."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from pipeline.sources.dates import are_dates, without_times
from pipeline.sources.numbers import NO_VALUE, have_currency, likely_numbers
from pipeline.sources.table import Cells

# Chosen: so many different values tell a column's kind, at a cost that does not grow with the file.
_TELLING_VALUES = 200
# Chosen: a rule holds for a column if it does for this share, which leaves room for totals and slips.
MOST = 0.8
# Chosen: a few rows fit almost any pattern by chance.
TELLING_ROWS = 10
# Chosen: a column of statuses, units or operations has no more different values than this.
MAX_CODES = 200
# Chosen: an item is renamed now and then, but a column with more values per item describes the movement.
MAX_NAMES_PER_ITEM = 1.5
_PRICE_TOLERANCE = 0.01  # Chosen to allow for amounts that were rounded to a cent.
_SPELLINGS_OF_NOTHING = 3  # Chosen: one program has no more ways to write that a value is missing.
_SMALLEST_CODE = 1000  # Chosen: numbers that are never smaller than this are codes or money.
_CLOCK = r"(?i)\d\d?[:h]\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]\.? ?m\.?)?"
_FLAG = "(?i)true|false|yes|no|sim|n[aã]o|s[ií]|verdadeiro|falso"
_ROW_INDEX = re.compile(r"(?i)(unnamed\W*\d+|index|_*index_level_\d+_*)?")


@dataclass(frozen=True, eq=False)
class Column:
    """A file's column. Each fact about it is worked out when it is first asked for."""

    cells: Cells

    @property
    def header(self) -> Any:
        return self.cells.header

    @property
    def codes(self) -> np.ndarray:
        return self.cells.codes

    @property
    def count(self) -> int:
        """Of its different values."""
        return len(self.cells.values)

    @property
    def is_filled(self) -> np.ndarray:
        return self.cells.codes >= 0

    @property
    def is_row_index(self) -> bool:
        """Whether it is headed as the row numbers are that pandas and R write."""
        return _ROW_INDEX.fullmatch(str(self.header)) is not None

    @property
    def is_blank(self) -> bool:
        """Whether it has nothing but blanks and words such as NULL."""
        return self.count <= _SPELLINGS_OF_NOTHING and bool(self.words.str.fullmatch(NO_VALUE).all())

    @cached_property
    def kind(self) -> Literal["blank", "number", "date", "time", "flag", "text"]:
        values = self.cells.values[:_TELLING_VALUES]
        text = values.astype("str")
        is_given = ~text.str.fullmatch(NO_VALUE).to_numpy(bool)
        values, text = values[is_given], text[is_given]
        if values.empty:
            return "blank"
        if text.str.fullmatch(_FLAG).all():
            return "flag"
        if text.str.contains(r"\d").mean() < 1 - MOST:
            return "text"
        if np.isfinite(likely_numbers(values)).mean() >= MOST:
            return "number"
        if text.str.fullmatch(_CLOCK).mean() >= MOST:
            return "time"
        return "date" if self.date_share >= MOST else "text"

    @cached_property
    def date_share(self) -> float:
        """Of the first rows with a value, the share in which it could be a date."""
        first = self.cells.take(np.flatnonzero(self.is_filled)[:_TELLING_VALUES])
        return float(first.spread(are_dates(first.values), False).mean()) if self.count else 0.0

    @cached_property
    def days(self) -> "Column":
        """A column of dates, without any times of day."""
        return made_column(self.header, without_times(self.cells.values), self.codes)

    @cached_property
    def numbers(self) -> np.ndarray:
        """For each row, and NaN where it has none. Good enough to judge by, and not to load."""
        return self.cells.spread(likely_numbers(self.cells.values), np.nan)

    @property
    def words(self) -> pd.Series:
        """The different values as text. A sheet's 101 is not `101.0`."""
        return self.cells.values.astype("str").str.replace(r"^(\d+)\.0$", r"\1", regex=True)

    @property
    def has_currency(self) -> bool:
        return bool(have_currency(self.cells.text[:_TELLING_VALUES]).any())

    @property
    def is_whole(self) -> bool:
        return not (self.numbers % 1 > 0).any()

    @property
    def is_code(self) -> bool:
        """Whether its numbers are all too large to count what one row sold."""
        return bool(np.nanmin(self.numbers) >= _SMALLEST_CODE)

    @property
    def has_cents(self) -> bool:
        """Whether many values have a second decimal, and none has a third, as a weight would."""
        cents = np.abs(self.numbers[np.abs(self.numbers) > 0]) * 100
        if len(cents) < TELLING_ROWS or not np.allclose(cents, cents.round(), rtol=0, atol=1e-4):
            return False
        return bool((cents.round() % 10 > 0).mean() > 1 - MOST)

    def take(self, rows: np.ndarray) -> "Column":
        return Column(self.cells.take(rows))

    def values_per(self, key: "Column") -> float:
        """How many different values it has for each of the key's, on average."""
        both = self.is_filled & key.is_filled
        pairs = pd.unique(key.codes[both].astype(np.int64) * self.count + self.codes[both])
        return len(pairs) / max(len(pd.unique(key.codes[both])), 1)


def made_column(header: str, values: Any, codes: np.ndarray | None = None) -> Column:
    """A column that the file implies. Without `codes`, there is a value for each row."""
    if codes is None:
        codes, values = pd.factorize(values)
    return Column(Cells.of(header, pd.Series(values), codes))


def repeats(*keys: Column | None) -> np.ndarray:
    """Whether each row has the same values as an earlier one in the columns that are there."""
    return pd.DataFrame(dict(enumerate(key.codes for key in keys if key))).duplicated().to_numpy()


def is_steady(numbers: np.ndarray, item: Column | None, among: np.ndarray | None = None) -> bool:
    """Whether each item keeps much the same number from one row to its next, as it keeps its price."""
    is_given = np.isfinite(numbers)
    given = pd.Series(numbers[is_given])
    before = given.groupby(item.codes[is_given]).shift() if item else given.shift()
    is_judged = before.notna().to_numpy() & (True if among is None else among[is_given])
    is_same = np.isclose(given, before, rtol=_PRICE_TOLERANCE)[is_judged]
    return len(is_same) >= TELLING_ROWS / 2 and bool(is_same.mean() > 0.5)


def is_worth_of(money: Column, quantity: Column, item: Column | None) -> bool:
    """Whether one column is the other times each item's price."""
    with np.errstate(divide="ignore", invalid="ignore"):
        price = money.numbers / quantity.numbers
    is_priced = np.isfinite(price) & (price != 0)
    if not is_priced.any() or np.allclose(np.abs(price[is_priced]), 1):
        return False
    # Two rows of one unit each would show a steady price whatever the columns were.
    quantities = pd.Series(np.where(is_priced, quantity.numbers, np.nan))
    before = quantities.groupby(item.codes).shift() if item else quantities.shift()
    return is_steady(np.where(is_priced, price, np.nan), item, (quantities != before).to_numpy())
