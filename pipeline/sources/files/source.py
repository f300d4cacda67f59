"""Serves the inputs from a ledger file or a folder. Each file is parsed once, for all stores."""

import logging
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources.doubts import DoubtError, read_or_ask
from pipeline.sources.files.exports.ledger import read_ledger
from pipeline.sources.files.folders import read_folder
from pipeline.sources.files.formats import read_tables
from pipeline.sources.files.side_files import read_side_file
from pipeline.sources.files.summaries import UNKNOWN_ENTRIES
from pipeline.sources.files.totals import totals_in_words
from pipeline.sources.inputs import INPUTS, LEDGER, NEWER_INPUTS
from pipeline.sources.names import fold, match_columns
from pipeline.sources.table import Table, shown
from pipeline.sources.typed import MissingColumnError, store_rows

log = logging.getLogger(__name__)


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
        files = read_or_ask(partial(_read_files, self._path), self._settings)
        log.info(tr("{source} reads as {totals}", source=self.label, totals=files.totals))
        return {name: _Parsed(frame) for name, frame in files.frames.items()}


@dataclass(frozen=True)
class _Files:
    frames: dict[str, pd.DataFrame]
    doubts: list[DoubtError]

    @property
    def totals(self) -> str:
        return totals_in_words(self.frames["ledger"])


def _read_files(path: Path, settings: SourceSettings) -> _Files:
    tables = read_folder(path, settings) if path.is_dir() else read_tables(path, LEDGER, settings)
    ledger_file = read_ledger(tables.pop("ledger"), settings)
    frames = ledger_file.inputs
    ledger = frames["ledger"]
    stores = ledger["store"].nunique()
    for name, table in tables.items():
        try:
            frame = read_side_file(table, INPUTS[name], settings, ledger_file.conventions)
        except MissingColumnError as error:
            if INPUTS[name] not in NEWER_INPUTS:
                raise
            log.warning(tr("Not read: {error}", error=error))
            continue
        if name == "stock" and stores == 1 and _is_by_location(table, frame, ledger, settings):
            lot = frame.groupby(frame.columns.intersection(["store", "lot"]).tolist(), dropna=False).ngroup()
            frame = frame.drop(columns="store").assign(lot=lot)
            log.info(
                tr(
                    "{origin}: its locations are taken for places in the one store, and added up.",
                    origin=table.origin,
                )
            )
        if "store" not in frame and INPUTS[name].is_per_store and stores > 1 and len(frame):
            raise InputError(
                tr(
                    "{origin} has no store column, and the ledger has {stores} stores.",
                    origin=table.origin,
                    stores=stores,
                )
            )
        _warn_of_strange_codes(frame, ledger, table.origin)
        frames[name] = _corrected_stock(frames[name], frame) if name == "stock" and name in frames else frame
    return _Files(frames, ledger_file.doubts)


def _corrected_stock(from_ledger: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    """A stock file adds to the ledger's stock column, and corrects it where both have a figure."""
    given = given if "store" in given else given.assign(store=from_ledger["store"].iloc[0])
    both = pd.concat([from_ledger, given])
    is_corrected = both.duplicated(["store", "sku", "date"], keep="last").to_numpy()
    return both[~is_corrected | (np.arange(len(both)) >= len(from_ledger))]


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
                tr(
                    "{origin} has the {name} {code} where the ledger has {twin}, and they do not match "
                    "(codes like this: {count}). Write codes alike in every file, as text.",
                    origin=origin,
                    name=name,
                    code=shown(code),
                    twin=shown(twin),
                    count=len(twins),
                ),
            )
        elif codes.intersection(known).empty:
            log.warning(
                tr(
                    "{origin}: no {name} in it, such as {code}, is in the ledger.",
                    origin=origin,
                    name=name,
                    code=shown(codes[0]),
                )
            )


def _loosely(code: str) -> str:
    return code.lstrip("0").casefold()
