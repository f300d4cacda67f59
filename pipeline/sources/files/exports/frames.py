"""Turns a ledger file whose columns are understood into the inputs that it holds."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.inventory.movements import DECIMALS
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources.doubts import DoubtError
from pipeline.sources.files.exports import (
    balances,
    operations,
)
from pipeline.sources.files.exports.reading import Reading, headers_of
from pipeline.sources.files.summaries import split_summary
from pipeline.sources.inputs import EXPORT, INPUTS, LEDGER, ONLY_ONE
from pipeline.sources.table import shown
from pipeline.sources.typed import Conventions, conventions_of, typed_frame

log = logging.getLogger(__name__)

_TYPED = {*LEDGER.names, "receipts", "on_hand", "price"}
# Chosen: in a file without operations, deliveries are among the rows, so half is enough to show a sign.
_SIGNED_SHARE = 0.5


def typed_rows(reading: Reading, settings: SourceSettings) -> tuple[pd.DataFrame, Conventions]:
    """With `operation` and `quantity` for a ledger, and with `sales` for a summary."""
    found = {name: column.cells for name, column in reading.found.items() if name in _TYPED}
    is_change = "stock_change" in reading.found
    if not is_change and ("operation" not in found or "receipts" in found):
        found["sales"] = found.pop("quantity")
    conventions = conventions_of(reading.table, EXPORT, found, Conventions())
    frame = typed_frame(reading.table, EXPORT, found, settings, conventions)
    measure = "quantity" if "quantity" in frame else "sales"
    if "price" in frame:
        worth = (frame.pop("price") * frame[measure]).round(DECIMALS)
        frame["value"] = frame["value"].fillna(worth) if "value" in frame else worth
    if sign := reading.found.get("sign"):
        is_minus = sign.numbers[frame.index] < 0
        for name in frame.columns.intersection([measure, "value"]):
            frame[name] = frame[name].mask(is_minus, -frame[name].abs())
    if size := reading.found.get("size"):
        for name in frame.columns.intersection([measure, "receipts"]):
            frame[name] = (frame[name] * size.numbers[frame.index]).round(DECIMALS)
    if is_change and "operation" not in frame:
        kinds = np.where(frame["quantity"] > 0, "purchase", "sale")
        frame = frame.assign(operation=pd.Categorical(kinds), quantity=frame["quantity"].abs())
        if "value" in frame:
            frame["value"] = frame["value"].abs()
    keys: dict[str, str] = {name: found[name].header for name in ("store", "sku") if name in found}
    return frame, replace(conventions, key_headers=keys)


def as_inputs(frame: pd.DataFrame, reading: Reading) -> dict[str, pd.DataFrame]:
    for name in {"store", "sku"} - set(frame):
        frame[name] = pd.Categorical.from_codes(np.zeros(len(frame), np.int8), [ONLY_ONE])
    if "on_hand" in frame and ("operation" in frame or frame.duplicated(["store", "sku", "date"]).any()):
        frame = _with_closing_stock(frame, reading)
    if "operation" not in frame:
        _check_sign(frame, reading)
        return split_summary(frame, reading.origin)
    if "on_hand" not in frame:
        return {"ledger": frame}
    stock = frame.loc[frame["on_hand"].notna(), ["store", "sku", "date", "on_hand", "row"]]
    return {"ledger": frame.drop(columns="on_hand"), "stock": stock}


def _with_closing_stock(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Of a day's several figures of stock, only the last is its book stock."""
    counted = frame[frame["on_hand"].notna() & frame["sku"].notna()]
    is_summary = "operation" not in frame
    is_repeat = counted.duplicated(["store", "sku", "date"], keep=False)
    if is_summary and not is_repeat.any():
        return frame
    closing = balances.closing_stock(frame)
    header = reading.found["on_hand"].header
    if is_summary and (closing is None or counted.drop(columns="row").duplicated().any()):
        first, second = counted[is_repeat].merge(counted[is_repeat][["store", "sku", "date"]][:1])["row"][:2]
        raise DoubtError(
            tr(
                "{origin}, rows {first} and {second}: two stock figures for one item and day, and they are "
                "no running balance. If a row is there twice, remove one. If a column tells stores apart, "
                'map it to "store". Otherwise the stock cannot be used.',
                origin=reading.origin,
                first=first,
                second=second,
            ),
            {"columns": {header: "ignore"}},
        )
    if closing is None:
        log.warning(
            tr(
                "{origin}: {header} does not follow the movements, and is not used.",
                origin=reading.origin,
                header=shown(header),
            )
        )
        del reading.found["on_hand"]
        return frame.drop(columns="on_hand")
    return frame.assign(on_hand=closing)


def _check_sign(summary: pd.DataFrame, reading: Reading) -> None:
    """Sales signed by direction would read as a store that cancels every sale, and never alert."""
    negative = (summary["sales"] < 0).sum()
    if negative >= max(operations.MIN_SALES_FOR_SIGN, _SIGNED_SHARE * (summary["sales"].abs() > 0).sum()):
        others = " " + tr(
            'If one of {headers} tells sales from losses, map it to "operation".',
            headers=headers_of(reading.spare),
        )
        raise DoubtError(
            tr(
                "{origin} has no operations, and most sales are negative ({negative:,} rows). So its "
                "quantities seem to be changes in stock: down for a sale, and up for a delivery.{others}",
                origin=reading.origin,
                negative=negative,
                others=others if reading.spare else "",
            ),
            {"columns": {reading.found["quantity"].header: "stock_change"}},
        )


def item_names(reading: Reading) -> pd.DataFrame:
    found = {name: reading.found[name].cells for name in ("sku", "description")}
    rows = typed_frame(reading.table, INPUTS["products"], found, reading.settings, Conventions())
    return rows.groupby("sku", as_index=False).last()
