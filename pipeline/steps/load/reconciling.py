"""Brings the warehouse's copy of a store's movements in line with the source, and logs what changed."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.movements import MEASURES, no_movements
from pipeline.language import Translated, number, tr
from pipeline.records.items import mark_for_restatement, note_first_dates, note_unmoved, recount_first_dates
from pipeline.steps.load.extracting import Extract
from pipeline.steps.runtime.runs import StoreStep
from pipeline.warehouse import packs
from pipeline.warehouse.frames import upsert_frame
from pipeline.warehouse.schema.operations import restatement
from pipeline.warehouse.state import utc_now

# Chosen, to tell the correction of a few documents from a purge or a truncated export.
FEW_ITEM_DAYS = 50  # Deleting this few is no mass deletion, however small the ledger.
MAX_EMPTIED_DAYS = 3  # More emptied days than this hold the store back.
EMPTIED_SHARE = 0.2  # A day counts as emptied when less than this share of its items is left.

DETAILS_PER_DAY = 10  # Changes spelled out in a day's row of `restatement`. Chosen to keep it readable.
_CHANGES = Translated({"added": "added", "edited": "edited", "deleted": "deleted"})

log = logging.getLogger(__name__)


def reconcile(step: StoreStep, extract: Extract, stored: pd.DataFrame, through: date) -> pd.DataFrame:
    """Apply the extract to the packed movements, and return the store's day totals as they now stand.

    The source speaks for its own first date to `through`. Days outside that stay as they are.
    """
    last = pd.Timestamp(max(through, extract.first_date))
    if len(extract.days):
        last = max(last, extract.days.index.max())
    dates = pd.date_range(extract.first_date, last, unit="s", name="date")
    if _starts_in_mid_day(step, extract, stored):
        log.warning(
            tr(
                "Store {store}: the source has only part of its first day, {first_date}. The loaded one "
                "stays.",
                store=step.store,
                first_date=extract.first_date,
            ),
        )
        dates = dates[1:]
    new = extract.days.reindex(dates, fill_value=0)
    old = stored[new.columns].reindex(dates, fill_value=0)
    if not stored.empty and not step.job.accept_deletions:
        _check_deletions(step, old, new)
    changed_days = dates[new["fingerprint"] != old["fingerprint"]].to_frame(index=False)
    firsts, changes = [], []
    for month, days in packs.by_month(changed_days):
        rows = packs.unpack(extract.changed[month]) if month in extract.changed else no_movements()
        rows = rows[rows["date"].isin(days["date"])]
        before = packs.replace_days(step.connection, step.store, packs.MOVEMENTS, month, days["date"], rows)
        _replace_hours(step, extract, month, days["date"])
        firsts.append(rows.groupby("sku")["date"].min())
        restated = rows[rows["date"].isin(stored.index)]
        if len(restated) or len(before):
            changes.append(_differences(before, restated))
    if firsts:
        note_first_dates(step.connection, step.store, pd.concat(firsts))
    note_unmoved(step.connection, step.store, extract.skus)
    if any(map(len, changes)):  # There are none where only the hours differ.
        _restate(step, pd.concat(changes), new["fingerprint"])
    return pd.concat([stored[new.columns].drop(dates, errors="ignore"), new]).sort_index()


def _replace_hours(step: StoreStep, extract: Extract, month: date, days: pd.Series) -> None:
    connection, store = step.connection, step.store
    if month in extract.changed_hours:
        rows = packs.unpack(extract.changed_hours[month])
        packs.replace_days(connection, store, packs.HOURS, month, days, rows[rows["date"].isin(days)])
    elif (stored := packs.read_rows(connection, store, packs.HOURS, month, days.max().date())) is not None:
        packs.replace_days(connection, store, packs.HOURS, month, days, stored[:0])


def _starts_in_mid_day(step: StoreStep, extract: Extract, stored: pd.DataFrame) -> bool:
    """An export of "the last 30 days", or a purge, may cut its first day at any hour."""
    day = pd.Timestamp(extract.first_date)
    if day not in stored.index[1:] or not (extract.days.index > day).any():
        return False
    before, sold = stored.loc[day], extract.days["sales_qty"].get(day, 0)
    is_busy = before["items_selling"] >= step.settings.min_items_to_judge
    return bool(is_busy and sold < (1 - step.settings.max_deleted_share) * before["sales_qty"])


def _check_deletions(step: StoreStep, old: pd.DataFrame, new: pd.DataFrame) -> None:
    lost = (old["items_moved"] - new["items_moved"]).clip(lower=0)
    is_emptied = new["items_moved"] < EMPTIED_SHARE * old["items_moved"]
    if lost.sum() <= FEW_ITEM_DAYS:
        # Days past the source's end count however small they are: that is how an old export looks.
        moved_from_then_on = new["items_moved"][::-1].cumsum()[::-1]
        is_emptied &= moved_from_then_on == 0
    dates = lost.index[lost > 0]
    summary = {
        "date": dates.min(),
        "deleted_item_days": lost.sum(),
        "deleted_limit": max(int(step.settings.max_deleted_share * old["items_moved"].sum()), FEW_ITEM_DAYS),
        "emptied_days": is_emptied.sum(),
        "emptied_limit": MAX_EMPTIED_DAYS,
    }
    said = (
        tr(
            "{lost:,} of the {loaded:,} loaded item-days have vanished from the source, dated {first} to "
            "{last}.",
            lost=lost.sum(),
            loaded=old["items_moved"].sum(),
            first=dates.min().date(),
            last=dates.max().date(),
        )
        if len(dates)
        else None
    )
    results = step.check("reconciliation", pd.DataFrame([summary]))
    step.require([replace(result, in_words=said) for result in results])


def _differences(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """A row per item-day that differs, with the first measure that does."""
    both = before.merge(after, on=["date", "sku"], how="outer", suffixes=("_old", "_new"), indicator="side")
    names = [*MEASURES, "is_promo"]
    old = both[[f"{name}_old" for name in names]].astype(float).fillna(0).to_numpy()
    new = both[[f"{name}_new" for name in names]].astype(float).fillna(0).to_numpy()
    measure = (old != new).argmax(axis=1)
    row = np.arange(len(both))
    differences = both[["date", "sku"]].assign(
        change=both["side"]
        .astype("str")
        .map({"left_only": "deleted", "right_only": "added", "both": "edited"}),
        measure=np.array(names)[measure],
        old=old[row, measure],
        new=new[row, measure],
    )
    return differences[(both["side"] != "both") | (old != new).any(axis=1)]


def _restate(step: StoreStep, changes: pd.DataFrame, fingerprints: pd.Series) -> None:
    mark_for_restatement(step.connection, step.store, changes.groupby("sku")["date"].min())
    deleted = changes[changes["change"] == "deleted"]
    recount_first_dates(step.connection, step.store, deleted.groupby("sku")["date"].min())
    _log(step.connection, changes, fingerprints, store=step.store, run_id=step.job.run_id)


def _log(connection: sa.Connection, changes: pd.DataFrame, fingerprints: pd.Series, **run: str) -> None:
    kinds = ["added", "edited", "deleted"]
    days = pd.crosstab(changes["date"].to_numpy(), changes["change"].to_numpy())
    days = days.reindex(columns=kinds, fill_value=0).add_prefix("items_").rename_axis("date")
    examples = changes.groupby("date").head(DETAILS_PER_DAY)
    days["details"] = pd.Series({day: _in_words(rows.itertuples()) for day, rows in examples.groupby("date")})
    days["fingerprint"] = fingerprints.loc[days.index]
    upsert_frame(connection, restatement, days.reset_index(), restated_at=utc_now(), **run)


def _in_words(changes: Iterable) -> str:
    return "; ".join(
        f"{row.sku} {_CHANGES[row.change]}: {row.measure} {number(row.old, '.10g')} -> "
        f"{number(row.new, '.10g')}"
        for row in changes
    )
