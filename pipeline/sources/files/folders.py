"""Finds each input's file in a folder, and reads them as tables."""

import logging
from pathlib import Path

import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources.dates import dates_inside
from pipeline.sources.files.formats import SUFFIXES, read_tables
from pipeline.sources.files.joining import joined
from pipeline.sources.inputs import INPUTS, LEDGER
from pipeline.sources.names import fold, vocabulary
from pipeline.sources.table import Table

log = logging.getLogger(__name__)

_FILE_NAMES = vocabulary({name: spec.file_names for name, spec in INPUTS.items()})
_NOTES = ("readme", "leiame", "leeme", "license", "notes")


def read_folder(folder: Path, settings: SourceSettings) -> dict[str, Table]:
    """Where no file is named as the ledger, those that are named as no other input make it up."""
    files = _files_in(folder)
    paths = _named_files(folder, files)
    others = [path for path in files if path not in paths.values()]
    exports = [] if "ledger" in paths else [path for path in others if _stem(path) not in _NOTES]
    if "ledger" not in paths and not exports:  # Some tills write a folder for each day.
        exports = [path for inner in _folders_in(folder) for path in _files_in(inner)]
    if "ledger" not in paths and not exports:
        raise InputError(
            tr(
                "{folder} has no ledger. Name its file ledger.csv, ledger.xlsx or ledger.parquet, or give "
                "the file itself as the source.",
                folder=folder,
            )
        )
    if unread := [path.name for path in others if path not in exports]:
        log.warning(
            tr(
                "{folder}: files not named after an input, so not read: {unread}.",
                folder=folder,
                unread=unread,
            )
        )
    if len(exports) > 1:
        names = [path.relative_to(folder).as_posix() for path in exports]
        stems = [name.removesuffix(path.suffix) for name, path in zip(names, exports, strict=True)]
        read = [read_tables(path, LEDGER, settings)["ledger"] for path in exports]
        parts = dict(zip(stems if len(set(stems)) == len(stems) else names, read, strict=True))
        origin = tr("ledger ({count:,} files in {folder})", count=len(parts), folder=folder)
        tables = {"ledger": joined(origin, parts, "file name")}
    else:
        tables = read_tables(exports[0] if exports else paths.pop("ledger"), LEDGER, settings)
    for name, path in paths.items():
        tables |= read_tables(path, INPUTS[name], settings)
    return tables


def _files_in(folder: Path) -> list[Path]:
    try:
        # Editors and archivers leave hidden twins of a file beside it.
        return sorted(p for p in folder.iterdir() if p.suffix.lower() in SUFFIXES and p.name[0] not in ".~")
    except OSError as error:
        raise InputError(
            tr("The folder {folder} could not be read: {cause}", folder=folder, cause=error.strerror)
        ) from None


def _folders_in(folder: Path) -> list[Path]:
    """Those that are named after a day, or as the ledger."""
    inner = sorted(path for path in folder.iterdir() if path.is_dir())
    dates = dates_inside(pd.Series([path.name for path in inner], dtype="str"))
    return [
        path
        for path, day in zip(inner, dates.notna(), strict=True)
        if day or _FILE_NAMES.get(_stem(path)) == "ledger"
    ]


def _named_files(folder: Path, files: list[Path]) -> dict[str, Path]:
    """Our own name for an input wins over its other names."""
    paths = {}
    for name in INPUTS:
        fitting = [path for path in files if _stem(path) == fold(name)]
        fitting = fitting or [path for path in files if _FILE_NAMES.get(_stem(path)) == name]
        if len(fitting) > 1:
            raise InputError(
                tr(
                    "{folder} has several files for {name}: {files}. Keep one.",
                    folder=folder,
                    name=name,
                    files=[p.name for p in fitting],
                )
            )
        if fitting:
            paths[name] = fitting[0]
    return paths


def _stem(path: Path) -> str:
    return fold(path.name.split(".")[0])
