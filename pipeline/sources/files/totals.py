"""What a ledger adds up to, for the user to check against a report of their own."""

import pandas as pd

from pipeline.inventory.movements import ENTRY_SIGNS
from pipeline.sources.table import shown

_SHOWN_CODES = 3  # Chosen: enough to see whether the right column was read.


def totals_in_words(ledger: pd.DataFrame) -> str:
    sums = ledger.groupby("operation")[ledger.columns.intersection(["quantity", "value"])].sum()
    quantity = sums["quantity"]
    sold = f"{_figure(quantity.get('sale', 0))} sold"
    if worth := sums.get("value", {}).get("sale", 0):
        sold += f", worth {worth:,.2f},"
    received = _figure(quantity[quantity.index.isin(list(ENTRY_SIGNS))].sum())
    first, last = ledger["date"].min().date(), ledger["date"].max().date()
    return (
        f"{sold} and {received} received, of {_counted(ledger['sku'], 'item')} in "
        f"{_counted(ledger['store'], 'store')}, from {first} to {last}."
    )


def _figure(quantity: float) -> str:
    return f"{quantity:,.3f}".rstrip("0").rstrip(".")


def _counted(codes: pd.Series, thing: str) -> str:
    different = codes.dropna().unique()
    examples = ", ".join(map(shown, different[:_SHOWN_CODES])) + ", ..." * (len(different) > _SHOWN_CODES)
    return f"{len(different):,} {thing}{'' if len(different) == 1 else 's'} ({examples})"
