"""Reads and gates a store's ledger, keeping only the days that differ from the warehouse's."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

import pandas as pd

from pipeline.errors import InputError
from pipeline.inventory.movements import DECIMALS, daily_movements, entries, exits
from pipeline.language import tr
from pipeline.quality.results import CheckResult, merged, rejected_rows
from pipeline.records.days import decided_days
from pipeline.sources.base import StoreReader
from pipeline.steps.load.times import read_hours, report_false_times
from pipeline.steps.runtime.job import PERIODS
from pipeline.steps.runtime.runs import StoreStep
from pipeline.warehouse import packs
from pipeline.warehouse.frames import row_hashes

# An ERP is read this many days at a time, widened to whole months. Chosen so that a part fits in memory.
PART_DAYS = 90
# Bad rows set aside in any extract. Chosen, since in a small one `max_rejected_share` is less than one row.
ALWAYS_TOLERATED_ROWS = 3
# Days whose sales may add up to less than zero in any ledger. Chosen to allow for a few large reversals.
ALWAYS_TOLERATED_NEGATIVE_DAYS = 3
# Chosen: fewer dates than this may all fall on one weekday by chance, without standing for weeks.
DATES_TO_TELL_PERIOD = 5

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Extract:
    first_date: date  # The source holds nothing earlier in the range read, so it says nothing of those days.
    days: pd.DataFrame  # Totals and fingerprint of each day with movements, indexed by date.
    changed: dict[date, bytes]  # By month: the movements of new and changed days, packed to save memory.
    changed_hours: dict[date, bytes]  # The same for those days' sales by the hour.
    skus: set[str]  # Those with a row, even if it moves nothing.


def extract_ledger(
    step: StoreStep, reader: StoreReader, first: date, last: date, known: pd.Series, *, is_erp: bool
) -> Extract | None:
    """The ledger in `first..last`, or None if it has no rows there. `known` has the stored fingerprints."""
    results: list[CheckResult] = []
    changed: dict[date, bytes] = {}
    changed_hours: dict[date, bytes] = {}
    skus: set[str] = set()
    totals, first_dates, false_times = [], [], []
    for ledger in read_in_parts(reader, "ledger", first, last, is_erp=is_erp):
        found = step.check("ledger", ledger)
        results += found
        first_dates.append(ledger["date"].min())
        ledger = ledger.drop(rejected_rows(found))
        skus.update(ledger["sku"].unique().tolist())
        movements = daily_movements(_with_loaded_entries(step, ledger, reader.unknown_entries()))
        days, timed = day_totals(movements), read_hours(reader, ledger)
        # So a day changes when its hours do, as when a source gains times.
        hour_hashes = row_hashes(timed.rows).groupby(timed.rows["date"]).sum()
        days["fingerprint"] += hour_hashes.reindex(days.index, fill_value=0)
        differs = days["fingerprint"] != known.reindex(days.index, fill_value=0)
        news = movements[movements["date"].isin(days.index[differs])]
        changed |= {month: packs.pack(rows) for month, rows in packs.by_month(news)}
        new_hours = timed.rows[timed.rows["date"].isin(days.index[differs])]
        changed_hours |= {month: packs.pack(rows) for month, rows in packs.by_month(new_hours)}
        false_times += list(
            timed.false_dates.intersection(days.index[differs | (days.index == str(step.job.last))])
        )
        totals.append(days)
    step.require([_tolerate(step, result) if is_erp else result for result in merged(results)])
    first_date = pd.Series(first_dates).min()
    if pd.isna(first_date):
        return None
    days = pd.concat(totals).sort_index()
    _check_period(days.index, step.job.period)
    # A depot may well move goods on one day a week.
    if step.job.period == "day" and days["sales_qty"].any() and (period := _apparent_period(days.index)):
        log.warning(
            tr(
                "Store {store}: every date starts a {periods}. If it stands for one, unload the store and "
                "use --period {period}.",
                store=step.store,
                periods=PERIODS[period],
                period=period,
            ),
        )
    _check_sign(days["sales_qty"])
    if step.job.period == "day":
        report_false_times(step, pd.DatetimeIndex(sorted(false_times)), len(days))
    return Extract(first_date.date(), days, changed, changed_hours, skus)


def day_totals(movements: pd.DataFrame) -> pd.DataFrame:
    """The columns of `store_day` that come from the ledger, indexed by date."""
    measures = {
        "items_moved": 1,
        "items_selling": movements["sale"] > 0,
        "sales_qty": movements["sale"],
        "entries_qty": entries(movements),
        "exits_qty": exits(movements),
        "fingerprint": row_hashes(movements),
    }
    return pd.DataFrame(measures, index=movements.index).groupby(movements["date"]).sum().round(DECIMALS)


def read_in_parts(
    reader: StoreReader, name: str, first: date, last: date, *, is_erp: bool
) -> Iterator[pd.DataFrame]:
    """Files come whole. An ERP comes in whole months, newest first, so that years of rows fit in memory."""
    is_in_parts, newest = is_erp, last
    while last >= first:
        start = max(first, (last - timedelta(PART_DAYS)).replace(day=1)) if is_in_parts else first
        rows = reader.read(name, start, last)
        if rows is None:
            return
        if last < newest:
            rows = rows[rows["date"].notna()]  # Undated rows come with every part.
        if rows.empty:
            is_in_parts = False  # History seems to begin here; one more query makes sure.
        else:
            yield rows.reset_index(drop=True)
        last = start - timedelta(1)


def _with_loaded_entries(step: StoreStep, ledger: pd.DataFrame, unknown: pd.DataFrame | None) -> pd.DataFrame:
    """An export that starts on the day of a delivery cannot show it, and must not erase it."""
    if unknown is None:
        return ledger
    unknown = unknown[unknown["date"].isin(ledger["date"])]
    if unknown.empty:
        return ledger
    first, last = unknown["date"].min().date(), unknown["date"].max().date()
    loaded = packs.read_rows(step.connection, step.store, packs.MOVEMENTS, first, last)
    if loaded is None:
        return ledger
    kept = loaded[["sku", "date", "purchase"]].merge(unknown).rename(columns={"purchase": "quantity"})
    return pd.concat([ledger, kept.assign(operation="purchase")], ignore_index=True)


def _tolerate(step: StoreStep, result: CheckResult) -> CheckResult:
    """Let a few old rows of an ERP be set aside, and any on a day that the operator has accepted."""
    if result.outcome != "failed" or result.failing.empty:
        return result
    dates = result.failing["date"]
    dates = dates[~dates.isin(decided_days(step.connection, step.store, "real"))]
    limit = max(step.settings.max_rejected_share * result.checked_rows, ALWAYS_TOLERATED_ROWS)
    recent = pd.Timestamp(max(step.job.last, step.job.as_of) - timedelta(step.settings.redo_days))
    if len(dates) > limit or (dates > recent).any():
        return result
    return replace(
        result, is_tolerated=True, remedy=tr("The rows were set aside. {remedy}", remedy=tr(result.remedy))
    )


def _check_sign(daily_sales: pd.Series) -> None:
    """Some ERPs sign every exit. Read as reversals, their sales would leave each shelf looking empty."""
    if (daily_sales < 0).sum() > max((daily_sales > 0).sum(), ALWAYS_TOLERATED_NEGATIVE_DAYS):
        raise InputError(
            tr(
                "ledger: on most days the sales add up to less than zero. If they are written so, map their "
                'code to "-sale" in the setting operations.'
            )
        )


def _apparent_period(dates: pd.DatetimeIndex) -> str | None:
    if len(dates) < DATES_TO_TELL_PERIOD:
        return None
    if (dates.day == 1).all():
        return "month"
    if dates.day_of_week.nunique() == 1:
        return "week"
    return None


def _check_period(dates: pd.DatetimeIndex, period: str) -> None:
    if period == "day" or dates.empty:
        return
    strays = dates[dates.day != 1] if period == "month" else dates[dates.day_of_week != dates[0].day_of_week]
    if len(strays):
        raise InputError(
            tr(
                "ledger: with --period {period} each date must start a {periods}. {strays} does not.",
                period=period,
                periods=PERIODS[period],
                strays=strays[0].date(),
            )
        )
