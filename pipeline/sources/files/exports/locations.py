"""Reads stock moves that go from one location to another, as Odoo lists them."""

import numpy as np
import pandas as pd

from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources.files.exports import words
from pipeline.sources.files.exports.columns import Column, made_column
from pipeline.sources.files.exports.reading import Reading
from pipeline.sources.names import IGNORE, operation_of

_INSIDE = "inside"
# What a location outside the stores is, by the first of these that its name has a word of.
_OUTSIDE = {
    "sale": words.Words("customer* client* kunde*"),
    "purchase": words.Words("vendor* supplier* fornecedor* proveedor* fournisseur* lieferant*"),
    "transfer_in": words.Words("transit* transito inter"),
    "internal_use": words.Words("production producao produccion"),
    "adjustment": words.Words("scrap* sucata descarte desecho* chatarra adjust* ajuste* loss perda* virtua*"),
}
# The operation for goods that come from such a location, and for those that go to it.
_OPERATIONS = {
    "sale": ("sale_return", "sale"),
    "purchase": ("purchase", "purchase_return"),
    "internal_use": ("transfer_in", "internal_use"),  # What the store makes arrives as a delivery does.
    "adjustment": ("adjustment", "adjustment"),
    IGNORE: (None, None),
}
_TRANSFER = ("transfer_in", "transfer_out")
_SHORT_HEADERS = {"from_location": ("location", "location_id", "de"), "to_location": ("a",)}
_ROOT = words.Words("physical locations locais localizacoes fisic* ubicaciones")
_NO_LOCATION = words.Words(words.DOCUMENT, "package pacote paquete address")


def find_locations(reading: Reading) -> bool:
    """Whether the rows have an origin and a destination, with customers or vendors among them."""
    ends = {}
    for name, named in (("from_location", words.ORIGIN), ("to_location", words.DESTINATION)):
        worded = [c for c in reading.spare if named.are_in(c.header) and not _NO_LOCATION.are_in(c.header)]
        worded += [c for c in reading.spare if str(c.header).casefold() in _SHORT_HEADERS[name]]
        texts = (column for column in worded if column.kind == "text")
        if (column := reading.found.get(name) or next(texts, None)) is None:
            return False
        ends[name] = column
    kinds = {_kind(word, reading.settings) for column in ends.values() for word in column.words}
    if (
        ends["from_location"] is ends["to_location"]
        or not kinds & {"sale", "purchase"}
        or _INSIDE not in kinds
    ):
        return False
    for name, column in ends.items():
        reading.name(name, column)
    return True


def split_moves(reading: Reading) -> None:
    """A row for each store that a move leaves or enters. One within a store is no movement of its stock."""
    origin, destination = reading.found.pop("from_location"), reading.found.pop("to_location")
    sides = pd.concat(
        [_side(destination, origin, reading, is_in=True), _side(origin, destination, reading, is_in=False)]
    )
    is_kept = np.isin(np.arange(reading.row_count), sides.index)
    reading.report(~is_kept, tr("a move that takes nothing into or out of a store"))
    sides = sides.sort_index(kind="stable")
    reading.take(sides.index.to_numpy())
    header = f"{origin.header} + {destination.header}"
    reading.found["operation"] = made_column(header, sides["operation"])
    reading.found["sign"] = made_column(header, sides["sign"])
    if not reading.is_own("store"):
        reading.found["store"] = made_column(header, sides["store"])


def _side(here: Column, there: Column, reading: Reading, *, is_in: bool) -> pd.DataFrame:
    near, far = _places(here, reading.settings), _places(there, reading.settings)
    operation = far["kind"].map(lambda kind: _OPERATIONS.get(kind, _TRANSFER)[0 if is_in else 1])
    is_within = (far["kind"] == _INSIDE) & (far["store"] == near["store"])
    is_loss = (operation == "adjustment") & (not is_in)
    side = pd.DataFrame(
        {"store": near["store"], "operation": operation, "sign": np.where(is_loss, -1.0, 1.0)}
    )
    return side[(near["kind"] == _INSIDE) & ~is_within & operation.notna()]


def _places(column: Column, settings: SourceSettings) -> pd.DataFrame:
    """For each row, its location's kind and the warehouse that it starts with. A blank is a count."""
    kinds = [_kind(word, settings) for word in column.words]
    paths = ([part.strip() for part in word.split("/")] for word in column.words)
    stores = [next((part for part in path if not _ROOT.cover(part)), path[0]) for path in paths]
    return pd.DataFrame(
        {
            "kind": column.cells.spread(np.array(kinds, object), "adjustment"),
            "store": column.cells.spread(np.array(stores, object), ""),
        }
    )


def _kind(location: str, settings: SourceSettings) -> str:
    if location in settings.operations:
        return operation_of(location, settings).lstrip("-")
    return next((kind for kind, named in _OUTSIDE.items() if named.are_in(location)), _INSIDE)
