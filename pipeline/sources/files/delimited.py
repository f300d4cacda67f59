"""Reads CSV and its kin: any delimiter, below any title, with every cell kept as text."""

import csv
import io
import re
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources import bounds
from pipeline.sources.files.headers import MAX_TITLE_ROWS, best_header, title_lines, with_upper_row
from pipeline.sources.files.markup import is_markup, read_markup
from pipeline.sources.files.unpacking import read_text
from pipeline.sources.inputs import Input
from pipeline.sources.table import DISTINCT_TEXT, Cells, Table, shown

_DELIMITERS = ",;\t|"
# Chosen: both are far longer than any real row, and small beside a large file.
_HEAD_BYTES = 2 * 2**20  # The start of the file, in which the header is looked for.
_BLOCK_BYTES = 8 * 2**20  # Parsed at a time.
_MAX_HEADER_LINES = 10  # A quoted header may hold line breaks. Chosen as more than any wrapped heading has.
# A field with a line break and then a row's worth of delimiters has swallowed a row. In a wide file this
# many are enough. Chosen to keep the pattern small.
_MAX_COUNTED_DELIMITERS = 100


def read_delimited(path: Path, origin: str, spec: Input, settings: SourceSettings) -> Table:
    data = read_text(path, origin, settings.encoding)
    if is_markup(data):
        return read_markup(data, origin, spec, settings)
    lines = data[:_HEAD_BYTES].splitlines(keepends=True)[: 2 * MAX_TITLE_ROWS]
    if not b"".join(lines).strip():
        raise InputError(tr("{origin} is empty.", origin=origin))
    text = [line.decode(errors="ignore") for line in lines]
    try:
        delimiter, position = _find_header(text, spec, settings)
        headers, header_lines = _first_record(text[position:], delimiter)
        above = [_fields(line, delimiter) for line in text[:position]]
        headers = with_upper_row([*above, headers], position)
        body_line = position + header_lines
        if _has_spaced_quotes(text[body_line:], delimiter):
            # The parser takes a quote for a quote only directly after the delimiter.
            mark = re.escape(delimiter).encode()
            start = sum(map(len, lines[:body_line]))
            data = data[:start] + re.sub(
                rb'("[^"]*")|(?:^|(?<=[\r\n' + mark + rb'])) +(?=")', rb"\1", data[start:]
            )
        # Some programs end each row with a delimiter, but not the header.
        widths = [len(_fields(line, delimiter)) for line in text[body_line:]] or [0]
        width = max(len(headers), int(np.median(widths)))
        bounds.check_count(origin, width, bounds.MAX_COLUMNS, tr("columns"))
        body = pa.py_buffer(data)[sum(map(len, lines[:body_line])) :]
        columns = _parse(body, delimiter, headers + [""] * (width - len(headers)))
    except (csv.Error, pa.ArrowInvalid):
        raise InputError(
            tr(
                "{origin} has a field longer than the limit of {limit:,} characters, or a quote "
                "that is never closed.",
                origin=origin,
                limit=bounds.MAX_FIELD_LENGTH,
            )
        ) from None
    # A program that parts fields with commas writes decimal points.
    table = Table(origin, columns, _line_numbers(columns, body_line + 1), "." if delimiter == "," else None)
    _check_shape(table, delimiter, len(headers))
    return Table(origin, columns[: len(headers)], table.rows, table.decimal_hint, title=title_lines(above))


def _fields(line: str, delimiter: str) -> list[str]:
    return _first_record([line], delimiter)[0]


def _first_record(lines: list[str], delimiter: str) -> tuple[list[str], int]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return [field.strip() for field in next(reader, [])], reader.line_num


def _find_header(lines: list[str], spec: Input, settings: SourceSettings) -> tuple[str, int]:
    """The delimiter and line that give the most columns we know, which counting delimiters cannot match."""
    declared = re.match(r'"?sep=([^"\r\n])', lines[0], re.IGNORECASE)
    delimiters = declared[1] if declared and declared[1].isascii() else _DELIMITERS
    header_line, fit = {}, {}
    for delimiter in delimiters:
        if delimiter == "," or any(delimiter in line for line in lines):
            rows = [
                _first_record(lines[at : at + _MAX_HEADER_LINES], delimiter)[0] for at in range(len(lines))
            ]
            position, score = best_header(rows, spec, settings)
            header_line[delimiter] = position
            fit[delimiter] = (score, len(rows[position]))  # Of two that score alike, the wider header wins.
    if not fit:
        return ",", 0
    best = max(fit, key=lambda delimiter: fit[delimiter])
    return best, header_line[best]


def _has_spaced_quotes(lines: list[str], delimiter: str) -> bool:
    return any(re.search(rf'(^|{re.escape(delimiter)}) +"', line) for line in islice(lines, MAX_TITLE_ROWS))


def _parse(body: pa.Buffer, delimiter: str, headers: list[str]) -> list[Cells]:
    """The columns, and one more for whatever a row has beyond them."""
    names = [str(position) for position in range(len(headers) + 1)]
    ragged: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    rows = pyarrow.csv.read_csv(
        body if len(body) else pa.py_buffer(b"\n"),
        # On one thread, the parser knows the number of a row that it sets aside.
        pyarrow.csv.ReadOptions(column_names=names[:-1], use_threads=False, block_size=_BLOCK_BYTES),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, DISTINCT_TEXT)),
    )
    rows = rows.append_column(names[-1], pa.nulls(len(rows), DISTINCT_TEXT))
    order = None
    if ragged:
        mended = [_to_width(text, delimiter, len(headers)) for text in ragged.values()]
        arrays = [pa.array(column, DISTINCT_TEXT) for column in zip(*mended, strict=True)]
        rows = pa.concat_tables([rows, pa.table(arrays, names)])
        is_ragged = np.zeros(len(rows), bool)
        is_ragged[list(ragged)] = True
        # The mended rows now come last. The inverse of that sort puts each back in its place in the file.
        order = np.argsort(np.argsort(is_ragged, kind="stable"), kind="stable")
    columns = [
        Cells.from_arrow(header, rows[name]) for header, name in zip([*headers, ""], names, strict=True)
    ]
    return columns if order is None else [cells.take(order) for cells in columns]


def _to_width(text: str, delimiter: str, width: int) -> list[str]:
    fields = next(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter), [])
    padded = fields + [""] * width
    beyond = "".join(fields[width:])
    return [*padded[:width], beyond]


def _line_numbers(columns: list[Cells], first: int) -> np.ndarray:
    """The line on which each row starts; a quoted field may hold line breaks."""
    lines = np.ones(len(columns[0].codes), np.int32)
    for cells in columns:
        if (breaks := cells.values.str.count("\n").to_numpy(np.int32)).any():
            lines += cells.spread(breaks, np.int32(0))
    return np.cumsum(lines, dtype=np.int32) - lines + first


def _check_shape(table: Table, delimiter: str, width: int) -> None:
    # An unclosed quote swallows the rows after it, which would otherwise vanish into one field.
    mark = re.escape(delimiter)
    delimiters = min(max(width - 1, 1), _MAX_COUNTED_DELIMITERS)
    swallowed_row = rf"[\r\n](?:[^\r\n{mark}]*{mark}){{{delimiters}}}"
    for cells in table.columns:
        table.refuse(
            cells, cells.values.str.contains(swallowed_row), tr("opens a quote and does not close it.")
        )
        is_long = cells.values.str.len() > bounds.MAX_FIELD_LENGTH
        table.refuse(
            cells,
            is_long,
            tr(
                "is longer than the limit of {limit:,} characters.",
                limit=bounds.MAX_FIELD_LENGTH,
            ),
        )
    for cells in table.columns[width:]:
        if len(cells.values):
            position = np.argmax(cells.codes >= 0)
            raise InputError(
                tr(
                    "{origin}, row {row}: {value} lies beyond the header's {width} columns. A value with "
                    "{delimiter!r} in it needs quotes.",
                    origin=table.origin,
                    row=table.rows[position],
                    value=shown(cells.values[cells.codes[position]]),
                    width=width,
                    delimiter=delimiter,
                )
            )
