"""A table as its source wrote it, before any column is understood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import InputError
from pipeline.language import tr, tr_plural
from pipeline.sources.doubts import DoubtError

# Text is parsed straight into this type, which keeps each different value once.
DISTINCT_TEXT = pa.dictionary(pa.int32(), pa.string())
_PADDING = "\0 \t\r\n\u00a0\u202f\u200b\u3000\ufeff"
# Chosen to keep a message short: the characters of a value that it quotes, and the headers that it lists.
_SHOWN_LENGTH = 60
SHOWN_HEADERS = 20


@dataclass(frozen=True)
class Cells:
    """A column as its different values and each row's index among them; -1 is a blank.

    Millions of ledger rows hold a few hundred dates and a few thousand quantities. Reading each value once
    makes a file in any convention about as quick as a clean one.

    Since -1 indexes an array's last entry, the methods append the blank's entry to a look-up array.
    """

    header: Any
    values: pd.Series
    codes: np.ndarray

    @classmethod
    def of(cls, header: Any, values: pd.Series, codes: np.ndarray) -> "Cells":
        """The column with its text stripped, and what is then empty made blank."""
        if values.dtype == object:
            values = pd.Series([v.strip(_PADDING) if isinstance(v, str) else v for v in values], dtype=object)
        merged, distinct = pd.factorize(values.mask(values == ""))
        return cls(header, pd.Series(distinct), np.append(merged, -1).astype(np.int32)[codes])

    @classmethod
    def from_arrow(cls, header: str, column: pa.ChunkedArray) -> "Cells":
        if pa.types.is_null(column.type) or not len(column):
            return cls(header, pd.Series([], dtype="str"), np.full(len(column), -1, np.int32))
        encoded = pc.dictionary_encode(column).unify_dictionaries().combine_chunks()
        values, codes = encoded.dictionary, encoded.indices.fill_null(-1).to_numpy()
        if values.type in (pa.string(), pa.large_string()):
            values = pc.utf8_trim(values, _PADDING)
            merged = pc.dictionary_encode(pc.if_else(pc.equal(values, ""), None, values))
            codes = np.append(merged.indices.fill_null(-1), np.int32(-1))[codes]
            return cls(header, pd.Series(merged.dictionary, dtype="str"), codes)
        return cls.of(header, values.to_pandas(date_as_object=False), codes)

    def take(self, rows: np.ndarray) -> "Cells":
        """Some rows, without the values that only the others had."""
        codes = self.codes[rows]
        is_used = np.zeros(len(self.values) + 1, bool)
        is_used[codes] = True
        renumbered = np.append(np.cumsum(is_used[:-1]) - 1, -1).astype(np.int32)
        return Cells(self.header, self.values[is_used[:-1]].reset_index(drop=True), renumbered[codes])

    def spread(self, per_value: Any, blank: Any) -> np.ndarray:
        """One entry for each different value, made into one for each row."""
        return np.append(np.asarray(per_value), [blank])[self.codes]

    @property
    def text(self) -> pd.Series:
        """The values that were written as text; those that came with a type are missing."""
        if isinstance(self.values.dtype, pd.StringDtype):
            return self.values
        if self.values.dtype != object:
            return pd.Series(None, self.values.index, "str")
        return self.values.where([isinstance(value, str) for value in self.values]).astype("str")


@dataclass(frozen=True)
class Table:
    origin: str
    """What to call it in messages: the file, the sheet or the query."""
    columns: Sequence[Cells]
    rows: np.ndarray
    """The number by which the user finds each row."""
    decimal_hint: str | None = None
    """The decimal mark that its format implies, for numbers that do not tell."""
    wide_headers: Cells | None = None
    """For a table made from a column per date or item, the column that each row came from."""
    wide_measure: str = ""
    """The header of the column that has those columns' cells."""
    title: Sequence[str] = ()
    """The lines above the header."""
    parts: Cells | None = None
    """For a table joined from several files or sheets, the one that each row came from."""
    subjects: Mapping[str, Cells] = field(default_factory=dict)
    """The columns that say what a row is about, to name in messages beside its number."""

    @property
    def headers(self) -> list[Any]:
        return [cells.header for cells in self.columns]

    def take(self, rows: np.ndarray) -> "Table":
        return replace(
            self,
            columns=[cells.take(rows) for cells in self.columns],
            rows=self.rows[rows],
            wide_headers=self.wide_headers and self.wide_headers.take(rows),
            parts=self.parts and self.parts.take(rows),
        )

    def with_wide_headers(self, headers: Cells, measure: Cells) -> "Table":
        return replace(self, wide_headers=headers, wide_measure=measure.header)

    def refuse(self, cells: Cells, is_bad: Any, problem: str, **advice: str) -> None:
        """Raise if any of the column's different values is bad, naming the first row with one."""
        if np.any(is_bad):
            rows = np.flatnonzero(cells.spread(np.asarray(is_bad, bool), False))
            count = " " + tr("{count:,} rows are like this.", count=len(rows)) if len(rows) > 1 else ""
            value = shown(cells.values[cells.codes[rows[0]]])
            cause = f"{self.place(cells, rows[0])}: {value} {problem}{count}"
            raise DoubtError(cause, advice) if advice else InputError(cause)

    def place(self, cells: Cells, position: int | np.integer) -> str:
        header, wide = cells.header, self.wide_headers
        if wide is not None and header in (wide.header, self.wide_measure):
            header = wide.values[wide.codes[position]]
        subjects = {**self.subjects, self.parts.header: self.parts} if self.parts else self.subjects
        about = ", ".join(
            f"{name} {shown(subject.values[subject.codes[position]])}"
            for name, subject in subjects.items()
            if subject is not cells and subject.codes[position] >= 0
        )
        place = tr(
            "{origin}, column {header}, row {row}",
            origin=self.origin,
            header=shown(header),
            row=self.rows[position],
        )
        return f"{place} ({about})" if about else place


def shown(value: Any) -> str:
    """A user's value, fit for a message: quoted, short, and with control characters spelled out."""
    text = str(value).removesuffix(" 00:00:00")
    return repr(text if len(text) <= _SHOWN_LENGTH else text[:_SHOWN_LENGTH] + "...")


def shown_list(values: Sequence[Any]) -> str:
    """The first of many headers or codes, fit for a message."""
    first = ", ".join(map(shown, values[:SHOWN_HEADERS]))
    more = len(values) - SHOWN_HEADERS
    return tr("{first} and {more:,} more", first=first, more=more) if more > 0 else first


def with_row_counts(rows: pd.Series) -> str:
    """The commonest codes of its index, as in `'X' (3 rows)`."""
    return ", ".join(
        tr_plural("{code} ({count:,} row)", "{code} ({count:,} rows)", count, code=shown(code))
        for code, count in rows.nlargest(SHOWN_HEADERS).items()
    )
