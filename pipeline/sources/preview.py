"""What would be read from a source, in a few lines, so that a user can check it before the first run."""

from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from pipeline.errors import InputError
from pipeline.inventory.movements import OPERATIONS
from pipeline.language import tr
from pipeline.sources import bounds
from pipeline.sources.base import Source
from pipeline.sources.erp.source import ErpSource
from pipeline.sources.inputs import INPUTS
from pipeline.sources.table import with_row_counts

# Chosen: four weeks show the deliveries of most items, and cost an ERP seconds.
_ERP_DAYS = 28
# Chosen to keep the preview to a screen.
_SHOWN = 5  # Stores, and rows of the ledger.


@dataclass(frozen=True)
class Preview:
    lines: list[str]
    problems: list[str]
    """What would hold the store back, or spoil its results."""
    warnings: list[str]
    last_dates: dict[str, date]
    """Each store's last date in the ledger."""


def preview(source: Source, today: date, store: str | None = None) -> Preview:
    """One store's inputs: all of them from files, its last four weeks from an ERP."""
    window = timedelta(_ERP_DAYS - 1)
    until = today if source.is_erp else bounds.latest_date()
    stores = source.stores(today - window, until) if source.is_erp else {}
    if not stores or (store and store not in stores):
        stores = source.stores(bounds.EARLIEST_DATE, until)
    if not stores or (store and store not in stores):
        raise InputError(
            tr("{source} has no ledger rows for store {store!r}.", source=source.label, store=store)
            if store
            else tr("{source} has no ledger rows.", source=source.label)
        )
    store = store or max(stores, key=lambda name: stores[name])  # The one with the newest rows.
    first = stores[store] - window if source.is_erp else bounds.EARLIEST_DATE
    with source.reader(store) as reader:
        frames = {name: reader.read(name, first, until) for name in INPUTS}
    found = {name: frame for name, frame in frames.items() if frame is not None}
    ledger = found["ledger"]
    names = ", ".join(list(stores)[:_SHOWN]) + (", ..." if len(stores) > _SHOWN else "")
    lines = [
        tr(
            "Stores: {count} ({names}). The last date is {last}.",
            count=len(stores),
            names=names,
            last=max(stores.values()),
        ),
        tr(
            "Store {store}, {first} to {last}, {items:,} items:",
            store=store,
            first=ledger["date"].min().date(),
            last=stores[store],
            items=ledger["sku"].nunique(),
        )
        if ledger["date"].notna().any()
        else tr("Store {store}:", store=store),
        *(
            "  "
            + tr(
                "{name}: {count:,} rows of {columns}",
                name=name,
                count=len(frame),
                columns=", ".join(_filled(frame)),
            )
            for name, frame in found.items()
        ),
    ]
    if absent := [name for name in INPUTS if name not in found]:
        lines.append("  " + tr("not there, and optional: {absent}", absent=", ".join(absent)))
    totals = ledger.groupby("operation")["quantity"].agg(rows="size", quantity="sum")
    if len(totals):
        last_rows = ledger.tail(_SHOWN)
        last_rows = last_rows.assign(time=(last_rows["date"] + last_rows["time"]).dt.strftime("%H:%M"))
        for table in (totals.reset_index(), last_rows[["row", *_filled(ledger)]]):
            lines += ["", *(f"  {line}" for line in table.to_string(index=False, na_rep="").splitlines())]
    warnings = source.warnings(stores[store]) if isinstance(source, ErpSource) else []
    return Preview(lines, _problems(ledger, totals), warnings, stores)


def _filled(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame if name != "row" and (frame.empty or frame[name].notna().any())]


def _problems(ledger: pd.DataFrame, totals: pd.DataFrame) -> list[str]:
    problems = [
        tr("The {name} is blank in {count:,} ledger rows.", name=name, count=count)
        for name, count in ledger[["date", "sku", "operation", "quantity"]].isna().sum().items()
        if count
    ]
    unknown = totals["rows"].drop(list(OPERATIONS), errors="ignore")
    if len(unknown):
        problems.append(
            tr(
                "Unknown operations: {unknown}. Map each in the setting operations to one of {operations} "
                "or ignore.",
                unknown=with_row_counts(unknown),
                operations=", ".join(OPERATIONS),
            )
        )
    if totals["quantity"].get("sale", 0) < 0:
        problems.append(
            tr('Sales add up to less than zero. If they are written so, map their code to "-sale".')
        )
    return problems
