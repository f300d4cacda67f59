"""Reads a file as tables, going by its content: exports are often misnamed."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources import bounds
from pipeline.sources.files.delimited import read_delimited
from pipeline.sources.files.workbooks import read_workbook
from pipeline.sources.inputs import Input
from pipeline.sources.table import Cells, Table

SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".psv",
    ".tab",
    ".gz",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
    ".parquet",
    ".pq",
)
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_tables(path: Path, spec: Input, settings: SourceSettings) -> dict[str, Table]:
    """The file as a table of this input, with any other inputs that it holds."""
    origin = f"{spec.name} ({path})"
    try:
        if not path.is_file():
            raise InputError(
                tr("{origin} is not a regular file.", origin=origin)
                if path.exists()
                else tr("{origin} does not exist.", origin=origin)
            )
        bounds.check_size(origin, path.stat().st_size, bounds.MAX_FILE_BYTES)
        if is_workbook(path):
            return read_workbook(path, spec, settings)
        if _start(path) == b"PAR1":
            return {spec.name: _read_parquet(path, origin)}
        return {spec.name: read_delimited(path, origin, spec, settings)}
    except OSError as error:
        raise InputError(
            tr("{origin} could not be read: {cause}", origin=origin, cause=error.strerror or error)
        ) from None


def is_workbook(path: Path) -> bool:
    return _start(path) in _WORKBOOK_STARTS


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def _read_parquet(path: Path, origin: str) -> Table:
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            about = file.metadata
            bounds.check_count(origin, about.num_rows, bounds.MAX_ROWS, tr("rows"))
            size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
            bounds.check_size(origin, size, bounds.MAX_UNPACKED_BYTES, is_unpacked=True)
            # A column at a time, since only its different values are kept.
            names = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
            columns = [Cells.from_arrow(name, _plain(file.read([name])[0])) for name in names]
    except (pa.ArrowException, ValueError) as error:
        raise InputError(
            tr("{origin} is a damaged or unfinished Parquet file: {error}", origin=origin, error=error)
        ) from None
    return Table(origin, columns, np.arange(1, about.num_rows + 1))


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The column in a type that we read. A stored dictionary may hold values that no row has."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if isinstance(column.type, pa.BaseExtensionType):
        return pa.chunked_array([[v if v is None else str(v) for v in column.to_pylist()]], pa.string())
    if pa.types.is_float16(column.type):
        return column.cast(pa.float32())
    if column.type in (pa.binary(), pa.large_binary(), pa.string_view()):
        return column.cast(pa.large_string())
    return column
