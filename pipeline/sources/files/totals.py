"""What a ledger adds up to, for the user to check against a report of their own."""

from collections.abc import Sequence

import pandas as pd

from pipeline.inventory.movements import ENTRY_SIGNS
from pipeline.language import money, tr, tr_plural, with_separators
from pipeline.sources.table import shown

_SHOWN_CODES = 3  # Chosen: enough to see whether the right column was read.


def totals_in_words(ledger: pd.DataFrame) -> str:
    sums = ledger.groupby("operation")[ledger.columns.intersection(["quantity", "value"])].sum()
    quantity = sums["quantity"]
    worth = sums["value"].get("sale", 0) if "value" in sums else 0
    moved = {
        "sold": _figure(quantity.get("sale", 0)),
        "received": _figure(quantity[quantity.index.isin(list(ENTRY_SIGNS))].sum()),
    }
    items, stores = ledger["sku"].dropna().unique(), ledger["store"].unique()
    return tr(
        "{totals}, of {items} in {stores}, from {first} to {last}.",
        totals=tr("{sold} sold, worth {worth}, and {received} received", worth=money(worth), **moved)
        if worth
        else tr("{sold} sold and {received} received", **moved),
        items=tr_plural(
            "{count:,} item ({codes})", "{count:,} items ({codes})", len(items), codes=_first(items)
        ),
        stores=tr_plural(
            "{count:,} store ({codes})", "{count:,} stores ({codes})", len(stores), codes=_first(stores)
        ),
        first=ledger["date"].min().date(),
        last=ledger["date"].max().date(),
    )


def _figure(quantity: float) -> str:
    return with_separators(format(quantity, ",.3f").rstrip("0").rstrip("."))


def _first(codes: Sequence[str]) -> str:
    return ", ".join(map(shown, codes[:_SHOWN_CODES])) + (", ..." if len(codes) > _SHOWN_CODES else "")
