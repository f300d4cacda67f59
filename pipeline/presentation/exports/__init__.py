"""A frame as a terminal table, CSV, JSON or a workbook ready to print. Users' text stays text in each."""

import sys
from pathlib import Path
from typing import Literal, get_args

import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.presentation.exports.layout import Column, Layout
from pipeline.presentation.exports.plain import as_csv, as_json
from pipeline.presentation.exports.terminal import as_text, print_tables
from pipeline.presentation.exports.workbook import as_workbook

__all__ = ["Column", "Format", "Layout", "choose_format", "export", "print_tables", "write_file"]

Format = Literal["table", "csv", "json", "xlsx"]
_SQLITE_HEADER = b"SQLite format 3\0"


def choose_format(asked: Format | None, output: Path | None) -> Format:
    """The format asked for, else the one that the file's name ends in, else a table."""
    suffix = output.suffix.lower().lstrip(".") if output else ""
    chosen = asked or next((name for name in get_args(Format) if name == suffix), "table")
    if chosen == "xlsx" and output is None:
        raise InputError(tr("A workbook needs a file: add --output, as in --output list.xlsx."))
    return chosen


def export(frame: pd.DataFrame, layout: Layout, form: Format | None, output: Path | None = None) -> None:
    """Write to `output`, or to standard output. CSV and JSON have all the frame's columns."""
    form = choose_format(form, output)
    if output is None:
        if form == "table":
            print_tables(frame, layout)
        else:
            sys.stdout.write(as_csv(frame) if form == "csv" else as_json(frame))
    elif form == "xlsx":
        write_file(output, as_workbook(frame, layout))
    elif form == "csv":
        write_file(output, as_csv(frame).encode())
    elif form == "json":
        write_file(output, as_json(frame).encode())
    else:
        write_file(output, as_text(frame, layout).encode())


def write_file(path: Path, content: bytes) -> None:
    try:
        if _is_database(path):
            raise InputError(
                tr(
                    "{path} is a SQLite database, perhaps the warehouse. Give --output another file.",
                    path=path,
                )
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(tr("Cannot write {path}: {reason}.", path=path, reason=error.strerror)) from None


def _is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER
