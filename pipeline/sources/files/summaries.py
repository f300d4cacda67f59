"""Turns a daily summary, a row per item and date, into a ledger and book stock."""

import logging

import numpy as np
import pandas as pd

from pipeline.inventory.movements import DECIMALS
from pipeline.language import tr

log = logging.getLogger(__name__)

UNKNOWN_ENTRIES = "unknown_entries"
_KEY = ["store", "sku", "date"]


def split_summary(summary: pd.DataFrame, origin: str) -> dict[str, pd.DataFrame]:
    """A `ledger`, and `stock` if the summary has it. A day with no sales stays, as a sale of nothing.

    Where entries are inferred, `UNKNOWN_ENTRIES` has each item's first stock figure, which shows no rise.
    """
    if (is_blank := summary["sales"].isna()).any():
        first = summary["row"][is_blank].iloc[0]
        log.warning(
            tr(
                "{origin}: {count} rows with blank sales, from row {first}, count as none.",
                origin=origin,
                count=is_blank.sum(),
                first=first,
            )
        )
    summary = summary.assign(sales=summary["sales"].fillna(0.0))
    sales = summary.rename(columns={"sales": "quantity"})
    parts = [_moves(sales.drop(columns=["receipts", "on_hand"], errors="ignore"), "sale")]
    inputs = {}
    if "on_hand" in summary:
        inputs["stock"] = summary.loc[summary["on_hand"].notna(), [*_KEY, "on_hand", "row"]]
        if "receipts" not in summary:
            inputs[UNKNOWN_ENTRIES] = inputs["stock"].groupby(["store", "sku"], as_index=False)["date"].min()
    if "receipts" in summary or "on_hand" in summary:
        received = summary["receipts"] if "receipts" in summary else _inferred_entries(summary)
        receipts = summary[[*_KEY, "row"]].assign(quantity=received)
        parts.append(_moves(receipts[receipts["quantity"].fillna(0) != 0], "purchase"))
    return {"ledger": pd.concat(parts, ignore_index=True), **inputs}


def _moves(rows: pd.DataFrame, operation: str) -> pd.DataFrame:
    names = pd.Index(["sale", "purchase"], dtype="str")
    codes = np.full(len(rows), names.get_loc(operation), np.int8)
    return rows.assign(operation=pd.Categorical.from_codes(codes, names))


def _inferred_entries(summary: pd.DataFrame) -> pd.Series:
    """What must have arrived since the item's previous stock figure: the rise in stock, plus what was sold.

    Each entry rests on that figure and the rows since, so later rows never change it.
    """
    rows = summary.assign(is_counted=summary["on_hand"].notna()).sort_values([*_KEY, "is_counted"])
    item = rows.groupby(["store", "sku"], dropna=False, sort=False).ngroup()
    # Each figure closes a stretch of rows, whose sales it has already lost.
    stretch = (rows["is_counted"].shift(fill_value=True) | (item.diff() != 0)).cumsum()
    counted = rows["is_counted"]
    sold = rows["sales"].groupby(stretch).transform("sum")[counted]
    rise = rows["on_hand"][counted].groupby(item[counted]).diff()
    evening = (rise + sold).round(DECIMALS)
    morning = (rise + sold.shift()).round(DECIMALS)
    # Some exports give the morning's stock, which falls by the sales of the row before. Read as the
    # evening's, every better day would look like a delivery. The item's days so far tell which it is.
    days_that_fit_morning = (morning == 0).groupby(item[counted]).cumsum()
    days_that_fit_evening = (evening == 0).groupby(item[counted]).cumsum()
    is_morning = days_that_fit_morning > days_that_fit_evening
    surplus = evening.mask(is_morning, morning)
    return surplus.where(surplus > 0)
