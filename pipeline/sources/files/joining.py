"""Makes one table of a ledger that is kept in several files or sheets."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.sources.names import fold
from pipeline.sources.table import Cells, Table, shown

# Chosen: a program's export gains or loses a column now and then. With fewer in common, it is another report.
_MIN_SHARED_COLUMNS = 0.7


def joined(origin: str, parts: Mapping[str, Table], header: str) -> Table:
    """The parts' rows one after another, with their columns matched by header and their names in `parts`."""
    tables = list(parts.values())
    columns = [_by_header(table) for table in tables]
    for name, own in zip(parts, columns, strict=True):
        if not are_alike(tables[0], parts[name]):
            odd = [
                cells.header
                for key, cells in (columns[0] | own).items()
                if key not in own.keys() & columns[0]
            ]
            raise InputError(
                tr(
                    "{origin}: {first} and {second} have different columns, such as {header}. Keep only one "
                    "kind "
                    "of export here, or name each file after its input.",
                    origin=origin,
                    first=shown(next(iter(parts))),
                    second=shown(name),
                    header=shown(odd[0]),
                )
            )
    sizes = [len(table.rows) for table in tables]
    headers = {key: cells.header for own in reversed(columns) for key, cells in own.items()}
    order = dict.fromkeys(key for own in columns for key in own)
    names = Cells(header, pd.Series(list(parts), dtype="str"), np.repeat(np.arange(len(tables)), sizes))
    hints = {table.decimal_hint for table in tables}
    return Table(
        origin,
        [_strung(headers[key], [own.get(key) for own in columns], sizes) for key in order],
        np.concatenate([table.rows for table in tables]),
        decimal_hint=hints.pop() if len(hints) == 1 else None,
        parts=names,
    )


def are_alike(one: Table, other: Table) -> bool:
    first, second = _by_header(one).keys(), _by_header(other).keys()
    return len(first & second) >= _MIN_SHARED_COLUMNS * len(first | second)


def _by_header(table: Table) -> dict[tuple[str, int], Cells]:
    """Blank and repeated headers are matched in their order."""
    folded = pd.Series([fold(str(header)) for header in table.headers])
    return dict(zip(zip(folded, folded.groupby(folded).cumcount(), strict=True), table.columns, strict=True))


def _strung(header: str, pieces: list[Cells | None], sizes: list[int]) -> Cells:
    codes, values, offset = [], [], 0
    for cells, size in zip(pieces, sizes, strict=True):
        if cells is None or not len(cells.values):
            codes.append(np.full(size, -1))
            continue
        codes.append(np.where(cells.codes < 0, -1, cells.codes + offset))
        values.append(cells.values)
        offset += len(cells.values)
    if len({str(piece.dtype) for piece in values}) != 1:
        values = [piece.astype(object) for piece in values] or [pd.Series([], dtype="str")]
    return Cells.of(header, pd.concat(values, ignore_index=True), np.concatenate(codes))
