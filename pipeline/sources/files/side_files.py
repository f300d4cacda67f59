"""Reads the file of an input other than the ledger, by its headers."""

import logging
from collections.abc import Mapping

import pandas as pd

from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources.doubts import DoubtError
from pipeline.sources.files import checks
from pipeline.sources.files.exports.columns import Column
from pipeline.sources.files.exports.stores import sounds_like_store
from pipeline.sources.files.headers import date_headers
from pipeline.sources.files.trimming import trimmed, without_sums
from pipeline.sources.files.wide import lengthened
from pipeline.sources.inputs import Input
from pipeline.sources.names import IGNORE, lot_columns, match_columns, own_meaning
from pipeline.sources.table import Cells, Table, shown, shown_list
from pipeline.sources.typed import Conventions, conventions_of, typed_frame

log = logging.getLogger(__name__)

_KEYS = ("date", "store", "sku")


def read_side_file(table: Table, spec: Input, settings: SourceSettings, known: Conventions) -> pd.DataFrame:
    """`known` is how the ledger writes dates and numbers, and heads its store and item."""
    settings = _with_ledgers_headers(table, spec, settings, known.key_headers)
    keys = {name: at for name, at in match_columns(table.headers, spec, settings).items() if name in _KEYS}
    table = trimmed(table, keys)
    if dates := date_headers(table.headers, spec, settings):
        table = lengthened(table, dates, spec, settings, list(keys.values()))
    positions = match_columns(table.headers, spec, settings)
    found = {name: table.columns[positions[name]] for name in sorted(positions, key=lambda n: positions[n])}
    frame = typed_frame(table, spec, found, settings, conventions_of(table, spec, found, known))
    unread = [
        at
        for at, cells in enumerate(table.columns)
        if at not in positions.values() and own_meaning(cells.header, settings) != IGNORE
    ]
    if "lot" in spec.names and (lots := _lots(frame, table, lot_columns(table.headers, positions, settings))):
        headers = shown_list([table.headers[at] for at in lots])
        log.info(
            tr(
                "{origin}: an item's rows that differ in {headers} are added up.",
                origin=table.origin,
                headers=headers,
            )
        )
        codes = pd.DataFrame({at: table.columns[at].codes for at in lots})
        frame["lot"] = codes.groupby(lots).ngroup().to_numpy()
        # Without a store column, such a column may be the store, which is asked about below.
        unread = [at for at in unread if at not in lots or "store" not in frame]
    frame = without_sums(frame, table.origin)
    unused = [table.columns[at] for at in unread]
    unused = [cells for cells in unused if len(cells.values) and not Column(cells).is_row_index]
    checks.check_twin_headers(table.origin, list(found.values()), unused)
    if spec.is_per_store and "store" not in frame:
        _ask_for_store(table.origin, unused)
    checks.report_columns(table.origin, found, unused)
    checks.require_filled(frame, table, found, ("date", "store") if spec.is_per_store else ("date",))
    return frame


def _with_ledgers_headers(
    table: Table, spec: Input, settings: SourceSettings, key_headers: Mapping[str, str]
) -> SourceSettings:
    """A key with no listed header, or with nothing under it, is looked for under the ledger's header."""
    positions = match_columns(table.headers, spec, settings)
    borrowed = {
        str(header): name
        for name, header in key_headers.items()
        if name in spec.names
        and header in table.headers
        and (name not in positions or not len(table.columns[positions[name]].values))
    }
    return settings.model_copy(update={"columns": borrowed | settings.columns})


def _lots(stock: pd.DataFrame, table: Table, columns: list[int]) -> list[int]:
    """Those of the columns that tell apart some item's rows of one date."""
    keys = stock[[name for name in _KEYS if name in stock]]
    if not (repeats := keys.duplicated().sum()):
        return []
    return [at for at in columns if keys.assign(lot=table.columns[at].codes).duplicated().sum() < repeats]


def _ask_for_store(origin: str, unused: list[Cells]) -> None:
    """Refuse where passing over a column would merge stores."""
    for column in map(Column, unused):
        if column.count > 1 and sounds_like_store(column) and "location" not in str(column.header).lower():
            raise DoubtError(
                tr(
                    "{origin} has no column that we know as the store, yet seems to hold several stores. Is "
                    'it {header}? If all is one store, map it to "ignore".',
                    origin=origin,
                    header=shown(column.header),
                ),
                {"columns": {column.header: "store"}},
            )
