"""Takes each day's book stock from a running balance, which is written beside every movement."""

import numpy as np
import pandas as pd

from pipeline.inventory.movements import ENTRY_SIGNS, EXIT_SIGNS
from pipeline.sources.files.exports import words
from pipeline.sources.files.exports.reading import Reading

_SIGNS = ENTRY_SIGNS | {name: -sign for name, sign in EXIT_SIGNS.items()} | {"adjustment": 1}
# Chosen: a running balance follows at least this share of the movements. The file may lack the others.
_MIN_FOLLOWED = 0.5
_BALANCE = words.Words(words.STOCK, "after")
_NO_BALANCE = words.Words(words.MONEY, words.CODE, words.DOCUMENT, "min* max* reorder safety diff* change")


def find_balance(reading: Reading) -> None:
    """Beside operations, the arithmetic will tell whether it is one, so its header need only sound so."""
    if "on_hand" in reading.found:
        return
    is_checked = "operation" in reading.found or "stock_change" in reading.found
    worded = [
        column
        for column in reading.spare
        if (is_checked or not reading.is_plain)
        and _BALANCE.are_in(column.header)
        and not _NO_BALANCE.are_in(column.header)
        and (is_checked or not words.BEFORE.are_in(column.header))
        and column.kind == "number"
    ]
    worded.sort(key=lambda column: words.BEFORE.are_in(column.header))
    listed = [column for column in reading.listed("on_hand") if column.kind == "number" or not is_checked]
    if candidates := listed + worded:
        reading.name("on_hand", candidates[0])


def closing_stock(rows: pd.DataFrame) -> pd.Series | None:
    """The stock at the end of each item's day, on one of its rows. None if `on_hand` is no running balance.

    A file may have the newest row first, and may give the stock before each movement or after it. The
    reading under which most balances follow from the one before is the file's own.
    """
    if "operation" in rows:
        inflow = rows["quantity"] * rows["operation"].astype("str").map(_SIGNS)
    else:
        inflow = rows.get("receipts", pd.Series(0.0, rows.index)).fillna(0) - rows["sales"].fillna(0)
    moves = rows[["store", "sku", "date", "on_hand"]].assign(inflow=inflow).dropna(subset=["sku", "on_hand"])
    readings = []
    for ordered in (moves, moves[::-1]):
        ordered = ordered.sort_values("date", kind="stable")
        for after in (ordered["on_hand"], ordered["on_hand"] + ordered["inflow"]):
            miss = after.groupby([ordered["store"], ordered["sku"]]).diff() - ordered["inflow"]
            miss = miss[ordered["inflow"] != 0].dropna()
            followed = np.isclose(miss, 0, atol=1e-3).mean() if len(miss) else 1.0
            readings.append((followed, after[~ordered.duplicated(["store", "sku", "date"], keep="last")]))
    followed, closing = max(readings, key=lambda reading: reading[0])
    return closing.reindex(rows.index) if followed >= _MIN_FOLLOWED else None
