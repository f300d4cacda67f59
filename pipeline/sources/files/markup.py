"""Reads a table that was saved as a web page or as Excel's XML, which many ERPs name `.xls`."""

import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources import bounds
from pipeline.sources.files.headers import MAX_TITLE_ROWS, best_header, title_lines
from pipeline.sources.inputs import Input
from pipeline.sources.table import Cells, Table

_START = re.compile(rb"\s*<(?:\?xml|!doctype|html|head|body|meta|style|table|div)\b", re.IGNORECASE)


def is_markup(data: bytes) -> bool:
    return _START.match(data) is not None


def read_markup(data: bytes, origin: str, spec: Input, settings: SourceSettings) -> Table:
    """The rows of all its tables, one after another. Nothing in it is run or fetched."""
    parser = _Rows(origin)
    parser.feed(data.decode())
    if not any(parser.rows):
        raise InputError(
            tr("{origin} is a web page or XML with no table in it. Export it as CSV or xlsx.", origin=origin)
        )
    width = max(map(len, parser.rows))
    bounds.check_count(
        origin, width * len(parser.rows), bounds.MAX_SHEET_CELLS, tr("cells in its table's area")
    )
    rows = [[" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in parser.rows]
    position, _ = best_header(rows[: MAX_TITLE_ROWS + 1], spec, settings)
    body = rows[position + 1 :]
    columns = [
        Cells.of(header, pd.Series([row[at] for row in body], dtype="str"), np.arange(len(body)))
        for at, header in enumerate(rows[position])
    ]
    numbers = np.arange(position + 1, len(rows)) + 1
    return Table(origin, columns, numbers, parser.decimal_mark, title=title_lines(rows[:position]))


class _Rows(HTMLParser):
    def __init__(self, origin: str) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.decimal_mark: str | None = None
        self._origin = origin
        self._cell: int | None = None  # The one that text now goes to.
        self._spanned: dict[int, int] = {}  # For a column, the last row that a cell above reaches down to.

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        sizes = {name: int(value) for name, value in attrs if value and re.fullmatch("[0-9]{1,6}", value)}
        if tag in ("tr", "row"):
            self.rows.append([])
            self._cell = None
        elif tag in ("td", "th", "cell") and self.rows:
            self._start_cell(sizes)
        elif tag == "data":  # Excel's XML writes numbers in one way everywhere.
            self.decimal_mark = "."
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("td", "th", "cell", "data", "tr", "table"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self.rows[-1][self._cell] += data

    def _start_cell(self, sizes: dict[str, int]) -> None:
        row, number = self.rows[-1], len(self.rows)
        at = max(len(row), sizes.get("ss:index", 0) - 1)
        while self._spanned.get(at, 0) >= number:
            at += 1
        width = max(sizes.get("colspan", 1), sizes.get("ss:mergeacross", 0) + 1)
        bounds.check_count(self._origin, at + width, bounds.MAX_COLUMNS, tr("columns"))
        row += [""] * (at + width - len(row))
        self._spanned |= dict.fromkeys(range(at, at + width), number + sizes.get("rowspan", 1) - 1)
        self._cell = at
