"""Reads a spreadsheet's sheets. Numbers and dates keep their type, so no convention can misread them."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources import bounds
from pipeline.sources.doubts import DoubtError
from pipeline.sources.files.headers import MAX_TITLE_ROWS, best_header, title_lines, with_upper_row
from pipeline.sources.files.joining import are_alike, joined
from pipeline.sources.inputs import INPUTS, LEDGER, Input
from pipeline.sources.names import fold, match_columns
from pipeline.sources.table import Cells, Table

ALL_SHEETS = "*"  # No spreadsheet allows a star in a sheet's name.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>/]*>')
_ERROR_TYPE = re.compile(rb'(<(?:\w+:)?c\b[^>]* t=)"e"')
_SHEET_FILE = re.compile(r"xl/worksheets/[^/]+\.xml")
_BLOCK_BYTES = 4 * 2**20  # Of a sheet's XML, searched at a time. Chosen to cost little memory.


def read_workbook(path: Path, spec: Input, settings: SourceSettings) -> dict[str, Table]:
    """The input's sheet. A ledger's workbook also gives the sheets that are named after other inputs."""
    origin = f"{spec.name} ({path})"
    with _opened(path, origin) as book:
        listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        visible = [sheet.name for sheet in listed if sheet.visible == SheetVisibleEnum.Visible]
        named = {name: title for title in visible for name in INPUTS if fold(title) == fold(name)}
        is_joined = spec is LEDGER and settings.sheet == ALL_SHEETS
        if spec is LEDGER and settings.sheet is not None and not is_joined:
            titles = {sheet.name.strip().casefold(): sheet.name for sheet in listed}
            if (title := titles.get(settings.sheet.strip().casefold())) is None:
                raise InputError(
                    tr(
                        "{origin} has no sheet {sheet!r}, only {titles}.",
                        origin=origin,
                        sheet=settings.sheet,
                        titles=list(titles.values()),
                    )
                )
            named["ledger"] = title
        sheets = {
            name: book.get_sheet_by_name(title)
            for name, title in named.items()
            if name == spec.name or (spec is LEDGER and title != named.get("ledger") and len(visible) > 1)
        }
        tables = {name: _table(sheet, path, INPUTS[name], settings) for name, sheet in sheets.items()}
        if spec.name not in sheets:
            others = [book.get_sheet_by_name(t) for t in visible if t not in named.values() or not sheets]
            fitting = {
                s.name: _table(s, path, spec, settings) for s in _fitting(others, origin, spec, settings)
            }
            if len(fitting) > 1 and not is_joined:
                raise _which_sheet(fitting, origin, spec)
            only, *more = fitting.values()
            tables[spec.name] = joined(origin, fitting, "sheet name") if more else only
        return tables


def read_sheets(path: Path, spec: Input, settings: SourceSettings) -> list[Table]:
    """Every sheet that could hold the input."""
    with _opened(path, f"{spec.name} ({path})") as book:
        listed = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets = map(book.get_sheet_by_name, listed)
        return [_table(sheet, path, spec, settings) for sheet in sheets if _fits(sheet, spec, settings)]


@contextmanager
def _opened(path: Path, origin: str) -> Iterator[CalamineWorkbook]:
    try:
        with path.open("rb") as file:
            has_errors = zipfile.is_zipfile(file) and _survey(file, origin)
            file.seek(0)
            yield CalamineWorkbook.from_filelike(_with_errors_as_text(file) if has_errors else file)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            tr(
                "{origin} could not be read as a workbook ({error}). It may be damaged, locked with a "
                "password, or a zip archive to unpack first.",
                origin=origin,
                error=error,
            )
        ) from None


def _survey(file: IO[bytes], origin: str) -> bool:
    """Check the limits, and tell whether any cell holds an error.

    The reader lays a sheet out in full, so one stray cell in a far corner would exhaust the memory.
    """
    has_errors = False
    with zipfile.ZipFile(file) as archive:
        size = sum(member.file_size for member in archive.infolist())
        bounds.check_size(origin, size, bounds.MAX_WORKBOOK_BYTES, is_unpacked=True)
        for name in archive.namelist():
            if _SHEET_FILE.fullmatch(name):
                height = width = 0
                with archive.open(name) as sheet:
                    while block := sheet.read(_BLOCK_BYTES):
                        has_errors |= b' t="e"' in block
                        if cells := dict(_FILLED_CELL.findall(block)):
                            height = max(height, *map(int, cells.values()))
                            width = max(width, *map(_column_number, cells))
                bounds.check_count(
                    origin, height * width, bounds.MAX_SHEET_CELLS, tr("cells in a sheet's area")
                )
    return has_errors


def _with_errors_as_text(file: IO[bytes]) -> IO[bytes]:
    """The reader gives #REF! as a blank, which would pass for a day without sales. As text, it is refused."""
    copy = io.BytesIO()
    with zipfile.ZipFile(file) as archive, zipfile.ZipFile(copy, "w") as retyped:
        for name in archive.namelist():
            content = archive.read(name)
            is_sheet = _SHEET_FILE.fullmatch(name)
            retyped.writestr(name, _ERROR_TYPE.sub(rb'\1"str"', content) if is_sheet else content)
    copy.seek(0)
    return copy


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _fits(sheet: CalamineSheet, spec: Input, settings: SourceSettings) -> bool:
    if sheet.start is None:
        return False
    _, score = best_header(sheet.to_python(nrows=MAX_TITLE_ROWS + 1), spec, settings)
    return score > 0


def _fitting(
    sheets: list[CalamineSheet], origin: str, spec: Input, settings: SourceSettings
) -> list[CalamineSheet]:
    """Those with the input's headers, or else the longest and any with the same header as it."""
    filled = [sheet for sheet in sheets if sheet.start is not None]
    if not filled:
        raise InputError(tr("{origin} has no sheet for the {name}.", origin=origin, name=spec.name))
    if len(filled) == 1:
        return filled
    longest = max(filled, key=lambda sheet: sheet.height)
    fitting = [sheet for sheet in filled if _fits(sheet, spec, settings)]
    header = _header(longest, spec, settings)
    return fitting or [sheet for sheet in filled if _header(sheet, spec, settings) == header]


def _header(sheet: CalamineSheet, spec: Input, settings: SourceSettings) -> list[Any]:
    rows = sheet.to_python(nrows=MAX_TITLE_ROWS + 1)
    return list(rows[best_header(rows, spec, settings)[0]])


def _which_sheet(fitting: dict[str, Table], origin: str, spec: Input) -> InputError:
    cause = tr("{origin} has several sheets that fit: {sheets}.", origin=origin, sheets=list(fitting))
    if spec is not LEDGER:
        return InputError(tr("{cause} Name one of them {name}.", cause=cause, name=spec.name))
    longest = max(fitting, key=lambda name: len(fitting[name].rows))
    is_one_ledger = all(are_alike(fitting[longest], table) for table in fitting.values())
    return DoubtError(
        tr(
            "{cause} Choose one with the setting sheet (--sheet), or all with {all_sheets}.",
            cause=cause,
            all_sheets=ALL_SHEETS,
        ),
        {"sheet": ALL_SHEETS if is_one_ledger else longest},
    )


def _table(sheet: CalamineSheet, path: Path, spec: Input, settings: SourceSettings) -> Table:
    origin = tr("{name} ({path}, sheet {sheet!r})", name=spec.name, path=path, sheet=sheet.name)
    if sheet.start is None:
        raise InputError(tr("{origin} is empty.", origin=origin))
    grid = np.array(sheet.to_python(skip_empty_area=False), dtype=object)
    position, _ = best_header(grid[: MAX_TITLE_ROWS + 1].tolist(), spec, settings)
    headers = with_upper_row(grid[: position + 1].tolist(), position)
    # A date or code merged over several rows stands for each of them. A merged quantity counts once.
    keys = {at for name, at in match_columns(headers, spec, settings).items() if spec[name].kind != "number"}
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
        if left == right and left in keys and position < top < len(grid):
            grid[top : bottom + 1, left] = grid[top, left]
    columns = []
    for header, cells in zip(headers, grid[position + 1 :].T, strict=True):
        codes, values = pd.factorize(cells)
        columns.append(Cells.of(header, pd.Series(values, dtype=object), codes))
    return Table(origin, columns, np.arange(position + 1, len(grid)) + 1, title=title_lines(grid[:position]))
