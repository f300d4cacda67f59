"""A ledger file while it is being understood."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from pipeline.settings.sources import SourceSettings
from pipeline.sources.doubts import DoubtError
from pipeline.sources.files.exports.columns import Column
from pipeline.sources.files.trimming import report_left_out
from pipeline.sources.inputs import EXPORT, SUMMARY
from pipeline.sources.names import IGNORE, listed_as, own_meaning
from pipeline.sources.table import Cells, Table, shown_list


@dataclass
class Reading:
    """Each step names some spare columns, puts better ones in the place of others, or leaves rows out."""

    table: Table
    settings: SourceSettings
    spare: list[Column]
    """The columns that hold something, and have no meaning yet."""
    found: dict[str, Column] = field(default_factory=dict)
    """By their names in `EXPORT`. Under `sign` and `size` are factors of the quantity."""
    unread: list[Column] = field(default_factory=list)
    """Columns that are known to be of no use, to be named as such."""
    is_plain: bool = False
    """Whether its date and quantity have listed headers. Users have loaded such files with every release,
    so a new guess must not rename their store or item."""
    doubts: list[DoubtError] = field(default_factory=list)
    """Those that a gate will take up."""

    @classmethod
    def of(cls, table: Table, settings: SourceSettings) -> "Reading":
        """With the columns that the setting `columns` names. Those are never second-guessed."""
        reading = cls(table, settings, [])
        named_parts = [table.parts] if table.parts and own_meaning(table.parts.header, settings) else []
        reading._admit(map(Column, [*table.columns, *named_parts]))
        return reading

    def _admit(self, columns: Iterable[Column]) -> None:
        for column in columns:
            name = own_meaning(column.header, self.settings)
            name = "quantity" if name == "sales" else name
            if name in EXPORT.names and name not in self.found and name != "item_sales":
                self.found[name] = column
            elif name != IGNORE and column.count:
                self.spare.append(column)

    @property
    def origin(self) -> str:
        return self.table.origin

    @property
    def columns(self) -> list[Column]:
        return [*self.found.values(), *self.spare]

    @property
    def row_count(self) -> int:
        return len(self.table.rows)

    def cells(self) -> dict[str, Cells]:
        """Of the columns that are found, without the factors."""
        return {name: column.cells for name, column in self.found.items() if name in EXPORT.names}

    def listed(self, name: str, among: Iterable[Column] | None = None) -> list[Column]:
        """The spare columns under a header that docs/inputs.md lists for the name, the surest first."""
        columns = list(self.spare if among is None else among)
        spec, name = (SUMMARY, "sales") if name == "quantity" else (EXPORT, name)
        return [columns[at] for at in listed_as(name, [column.header for column in columns], spec)]

    def is_own(self, name: str) -> bool:
        """Whether the user said which column this is."""
        return name in self.found and own_meaning(self.found[name].header, self.settings) in EXPORT.names

    def name(self, name: str, column: Column) -> None:
        self.found[name] = column
        self.use(column)

    def use(self, *columns: Column) -> None:
        self.spare = [other for other in self.spare if other not in columns]

    def set_aside(self, *columns: Column) -> None:
        self.use(*columns)
        self.unread += columns

    def add(self, columns: list[Column], is_body: np.ndarray) -> None:
        """Columns that the file implies. Only the rows of its body are kept."""
        self._admit(columns)
        self.take(np.flatnonzero(is_body))

    def replace(self, old: Column, new: Column) -> None:
        self.found = {name: new if column is old else column for name, column in self.found.items()}
        self.spare = [new if column is old else column for column in self.spare]

    def report(self, is_out: np.ndarray, kind: str) -> None:
        report_left_out(self.origin, self.table.rows[is_out], kind)

    def leave_out(self, is_out: np.ndarray, kind: str) -> None:
        if is_out.any():
            self.report(is_out, kind)
            self.take(np.flatnonzero(~is_out))

    def take(self, rows: np.ndarray) -> None:
        before, self.table = self.table, self.table.take(rows)
        # Most are the table's own, which need not be cut twice.
        cut = {id(old): new for old, new in zip(before.columns, self.table.columns, strict=True)}

        def taken(column: Column) -> Column:
            return Column(cut.get(id(column.cells)) or column.cells.take(rows))

        self.found = {name: taken(column) for name, column in self.found.items()}
        self.spare = [taken(column) for column in self.spare]


def headers_of(columns: Iterable[Column]) -> str:
    """For a message."""
    return shown_list([column.header for column in columns])
