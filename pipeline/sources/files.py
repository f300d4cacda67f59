"""Serves the inputs from a ledger file or a folder."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.csv
import pyarrow.parquet

from pipeline.settings.sources import SourceSettings
from pipeline.sources.inputs import INPUTS, ONLY_ONE
from pipeline.sources.names import match_columns
from pipeline.sources.table import DISTINCT_TEXT, Cells, Table
from pipeline.sources.typed import Conventions, conventions_of, store_rows, typed_frame


class FileSource:
    is_erp = False

    def __init__(self, path: Path, settings: SourceSettings) -> None:
        self.label = str(path)
        self._path, self._settings = path, settings

    def stores(self, since: date, until: date) -> dict[str, date]:
        ledger = self.frames["ledger"]
        inside = ledger[ledger["date"].between(np.datetime64(since), np.datetime64(until))]
        return {s: day.date() for s, day in sorted(inside.groupby("store")["date"].max().items())}

    def reader(self, store: str) -> AbstractContextManager["_FileReader"]:
        return nullcontext(_FileReader(self, store))

    @cached_property
    def frames(self) -> dict[str, pd.DataFrame]:
        paths = {p.stem: p for p in self._path.iterdir()} if self._path.is_dir() else {"ledger": self._path}
        frames = {}
        for name in INPUTS.keys() & paths.keys():
            path, spec = paths[name], INPUTS[name]
            if path.suffix == ".parquet":
                rows = pyarrow.parquet.read_table(path)
            else:
                types = dict.fromkeys(spec.names, DISTINCT_TEXT)
                rows = pyarrow.csv.read_csv(
                    path, convert_options=pyarrow.csv.ConvertOptions(column_types=types)
                )
            columns = [Cells.from_arrow(n, rows[n]) for n in rows.column_names]
            table = Table(f"{name} ({path})", columns, np.arange(len(rows)) + 2, ".")
            found = {n: columns[at] for n, at in match_columns(table.headers, spec, self._settings).items()}
            conventions = conventions_of(table, spec, found, Conventions())
            frames[name] = typed_frame(table, spec, found, self._settings, conventions)
        if "store" not in frames["ledger"]:
            frames["ledger"]["store"] = ONLY_ONE
        return frames


@dataclass(frozen=True)
class _FileReader:
    source: FileSource
    store: str

    def read(self, name: str, first: date, last: date) -> pd.DataFrame | None:
        frame = self.source.frames.get(name)
        if frame is None:
            return None
        if "store" in frame:
            frame = frame[(frame["store"] == self.store) | frame["store"].isna()]
        if "date" in frame:
            frame = frame[~((frame["date"] < np.datetime64(first)) | (frame["date"] > np.datetime64(last)))]
        return store_rows(frame, INPUTS[name])
