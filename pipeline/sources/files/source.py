"""Serves the inputs from a ledger file or a folder. Each file is parsed once, for all stores."""

import logging
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.settings.sources import SourceSettings
from pipeline.sources.files.formats import SUFFIXES, read_tables
from pipeline.sources.files.layouts import read_input
from pipeline.sources.files.summaries import UNKNOWN_ENTRIES
from pipeline.sources.inputs import INPUTS, LEDGER, NEWER_INPUTS
from pipeline.sources.names import fold, match_columns, vocabulary
from pipeline.sources.table import Table, shown
from pipeline.sources.typed import Conventions, MissingColumnError, store_rows

log = logging.getLogger(__name__)

_FILE_NAMES = vocabulary({name: spec.file_names for name, spec in INPUTS.items()})


class FileSource:
    is_erp = False

    def __init__(self, path: Path, settings: SourceSettings) -> None:
        self.label = str(path)
        self._path, self._settings = path, settings

    def stores(self, since: date, until: date) -> dict[str, date]:
        ledger = self._inputs["ledger"].frame[["store", "date"]]
        inside = ledger[ledger["date"].between(np.datetime64(since), np.datetime64(until))]
        return {store: day.date() for store, day in sorted(inside.groupby("store")["date"].max().items())}

    def reader(self, store: str) -> AbstractContextManager["_FileReader"]:
        return nullcontext(_FileReader(self._inputs, store))

    @cached_property
    def _inputs(self) -> dict[str, "_Parsed"]:
        paths = _find_files(self._path) if self._path.is_dir() else {"ledger": self._path}
        tables: dict[str, Table] = {}
        for name, path in paths.items():
            tables |= read_tables(path, INPUTS[name], self._settings)
        frames, conventions = read_input(tables.pop("ledger"), LEDGER, self._settings, Conventions())
        stores = frames["ledger"]["store"].nunique()
        for name, table in tables.items():
            try:
                given, _ = read_input(table, INPUTS[name], self._settings, conventions)
            except MissingColumnError as error:
                if INPUTS[name] not in NEWER_INPUTS:
                    raise
                log.warning("Not read: %s", error)
                continue
            frame = given[name]
            if (
                name == "stock"
                and stores == 1
                and _is_by_location(table, frame, frames["ledger"], self._settings)
            ):
                lot = frame.groupby(
                    frame.columns.intersection(["store", "lot"]).tolist(), dropna=False
                ).ngroup()
                frame = frame.drop(columns="store").assign(lot=lot)
                log.info(
                    "%s: its locations are taken for places in the one store, and added up.", table.origin
                )
            if "store" not in frame and INPUTS[name].is_per_store and stores > 1 and len(frame):
                raise InputError(f"{table.origin} has no store column, and the ledger has {stores} stores.")
            _warn_of_strange_codes(frame, frames["ledger"], table.origin)
            if name == "stock" and name in frames:
                # A stock file adds to a summary's stock column, and corrects it where both have a figure.
                frame = frame if "store" in frame else frame.assign(store=frames[name]["store"].iloc[0])
                frame = pd.concat([frames[name], frame])
                is_corrected = frame.duplicated(["store", "sku", "date"], keep="last").to_numpy()
                frame = frame[~is_corrected | (np.arange(len(frame)) >= len(frames[name]))]
            frames[name] = frame
        return {name: _Parsed(frame) for name, frame in frames.items()}


@dataclass(frozen=True)
class _Parsed:
    frame: pd.DataFrame

    def of_store(self, store: str) -> pd.DataFrame:
        if "store" not in self.frame:
            return self.frame
        own = self._positions.get(store, np.empty(0, int))
        return self.frame.take(np.sort(np.concatenate([own, self._shared])))

    @cached_property
    def _positions(self) -> dict[str, np.ndarray]:
        return self.frame.groupby("store").indices

    @cached_property
    def _shared(self) -> np.ndarray:
        return np.flatnonzero(self.frame["store"].isna())


@dataclass(frozen=True)
class _FileReader:
    inputs: dict[str, _Parsed]
    store: str

    def read(self, name: str, first: date, last: date) -> pd.DataFrame | None:
        if name not in self.inputs:
            return None
        rows = self.inputs[name].of_store(self.store)
        if "date" in rows:
            rows = rows[~((rows["date"] < np.datetime64(first)) | (rows["date"] > np.datetime64(last)))]
        return store_rows(rows, INPUTS[name])

    def unknown_entries(self) -> pd.DataFrame | None:
        if UNKNOWN_ENTRIES not in self.inputs:
            return None
        return self.inputs[UNKNOWN_ENTRIES].of_store(self.store)[["sku", "date"]].astype({"sku": "str"})

    def may_be_refilling(self, name: str, first: date, last: date) -> bool:
        return False


def _is_by_location(
    table: Table, stock: pd.DataFrame, ledger: pd.DataFrame, settings: SourceSettings
) -> bool:
    """Whether the column that passed for the store names places inside it, such as the back room."""
    position = match_columns(table.headers, INPUTS["stock"], settings).get("store")
    if position is None or not fold(str(table.headers[position])).startswith("location"):
        return False
    places = stock["store"].cat.categories
    return not (places.isin(ledger["store"].unique()) | places.str.isdigit()).any()


def _warn_of_strange_codes(frame: pd.DataFrame, ledger: pd.DataFrame, origin: str) -> None:
    """A spreadsheet turns 0123 into 123, and the item's row then belongs to nothing."""
    for name in ("store", "sku"):
        if name not in frame or frame[name].cat.categories.empty:
            continue
        codes, known = frame[name].cat.categories, ledger[name].cat.categories
        lacking = {_loosely(code): code for code in known.difference(codes)}
        twins = {
            code: lacking[_loosely(code)] for code in codes.difference(known) if _loosely(code) in lacking
        }
        if twins:
            code, twin = next(iter(twins.items()))
            log.warning(
                "%s has the %s %s where the ledger has %s, and they do not match (codes like this: %d). "
                "Write codes alike in every file, as text.",
                origin,
                name,
                shown(code),
                shown(twin),
                len(twins),
            )
        elif codes.intersection(known).empty:
            log.warning("%s: no %s in it, such as %s, is in the ledger.", origin, name, shown(codes[0]))


def _loosely(code: str) -> str:
    return code.lstrip("0").casefold()


def _find_files(folder: Path) -> dict[str, Path]:
    """Each input's file, the ledger's first. Our own name for an input wins over its other names."""
    try:
        # Editors and archivers leave hidden twins of a file beside it.
        files = sorted(p for p in folder.iterdir() if p.suffix.lower() in SUFFIXES and p.name[0] not in ".~")
    except OSError as error:
        raise InputError(f"The folder {folder} could not be read: {error.strerror}") from None
    stems = {path: fold(path.name.split(".")[0]) for path in files}
    paths = {}
    for name in INPUTS:
        fitting = [path for path in files if stems[path] == fold(name)]
        fitting = fitting or [path for path in files if _FILE_NAMES.get(stems[path]) == name]
        if len(fitting) > 1:
            raise InputError(f"{folder} has several files for {name}: {[p.name for p in fitting]}. Keep one.")
        if fitting:
            paths[name] = fitting[0]
    others = [path for path in files if path not in paths.values()]
    if "ledger" not in paths:
        if len(others) != 1:
            raise InputError(
                f"{folder} has no ledger. Name its file ledger.csv, ledger.xlsx or ledger.parquet, "
                "or give the file itself as the source."
            )
        paths = {"ledger": others.pop(), **paths}
    if others:
        log.warning("%s: files not named after an input, so not read: %s.", folder, [p.name for p in others])
    return paths
