"""Decides on which days a store traded, and holds it back when its newest days look like missing data.

A day on which too little sold is `missing`. If the store traded on a later day, it is taken as closed.
Otherwise it is held: nothing from that day on is published, since its rows may still arrive.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.language import numeric_date, tr, translatable
from pipeline.quality.normals import is_before_opening, period_limits, trading_limits
from pipeline.quality.results import CheckResult, rejected_rows
from pipeline.records.days import decided_days
from pipeline.records.items import mark_for_restatement
from pipeline.steps.runtime.runs import HeldBackError, StoreStep
from pipeline.warehouse.frames import read_store, rows_not_in, upsert_frame
from pipeline.warehouse.schema.inputs import closed_day
from pipeline.warehouse.schema.operations import store_day

NAMED_DAYS = 4  # Chosen to keep a message short: more days than this are given as a range.
# Stands in for the fingerprint of a day that is not stored. It cannot be 0, which is that of an empty day.
NEVER_LOADED = 1
_TAKEN_AS_CLOSED = translatable("Such a day is taken as closed, and not scored.")
_CHECKED = ["items_selling", "normal_items", "items_floor", "sales_qty", "sales_floor", "sales_ceiling"]


def judge_days(
    step: StoreStep,
    totals: pd.DataFrame,
    stored: pd.DataFrame,
    ready_through: date | None,
    trades_later: Callable[[float], bool],
) -> date:
    """Store each day with its status, and return the last date that may be published.

    `trades_later` says whether the source has a day after the job's with at least so many items selling.
    """
    days = totals.reset_index()
    judged, results = _with_status(step, _first_days_of_periods(days, step.job.period))
    last_open = judged["date"][judged["status"] == "open"].max()  # NaT if no day is open.
    has_trade_after = judged["date"] <= last_open
    judged["is_held"] = (judged["status"] == "missing") & ~has_trade_after
    held = judged[judged["is_held"]]
    is_holding = _holds_store_back(step, held, trades_later)
    is_reported = _is_worth_reporting(step, judged, stored, ready_through) | (judged["is_held"] & is_holding)
    _report(step, results, judged, is_reported, is_holding=is_holding)
    if _has_published_any(stored, held["date"], ready_through):
        raise HeldBackError  # A good day has gone thin in the source: keep the good one.

    days["status"] = judged["status"].reindex(days.index, fill_value="open")
    days["normal_items"] = judged["normal_items"].reindex(days.index, method="ffill")
    _write_days(step, days, stored)

    ready = held["date"].min().date() - timedelta(1) if len(held) else days["date"].max().date()
    if not step.problem and (step.job.last - ready).days <= step.settings.dormant_days:
        ready = max(ready, step.job.last)
    return max(ready, ready_through or ready)


def _first_days_of_periods(days: pd.DataFrame, period: str) -> pd.DataFrame:
    """A week's or a month's sales are dated on its first day, so only that day is judged."""
    if period == "week":
        return days[days.index % 7 == 0]
    if period == "month":
        return days[days["date"].dt.day == 1]
    return days


def _with_status(step: StoreStep, days: pd.DataFrame) -> tuple[pd.DataFrame, list[CheckResult]]:
    """The days with their limits and `status`, and what the gate `trading_days` found."""
    connection, store, dates = step.connection, step.store, days["date"]
    is_real = dates.isin(decided_days(connection, store, "real"))
    declared = pd.concat(
        [read_store(connection, closed_day, store)["date"], decided_days(connection, store, "closed")]
    )
    is_closed = (dates.isin(declared) | is_before_opening(days, step.settings)) & ~is_real
    if step.job.period == "day":
        last_row_date = dates.where(days["items_moved"] > 0).ffill()
        days_without_rows = (dates - last_row_date).dt.days
        days = trading_limits(days, is_closed, step.settings)
    else:
        is_closed &= days["items_selling"] == 0  # A holiday on its first day does not close a week.
        days_without_rows = 0
        days = period_limits(days, is_closed, step.settings)
    is_weekly_closing = days["is_weekly_closing"] & ~is_real
    checked = days[["date", *_CHECKED]].assign(days_without_rows=days_without_rows)
    results = step.check("trading_days", checked[~(is_real | is_closed | is_weekly_closing)])
    is_missing = days.index.isin(rejected_rows(results))
    days["status"] = np.select(
        [is_closed, is_weekly_closing, is_missing], ["closed", "weekly_closing", "missing"], "open"
    )
    return days, results


def _holds_store_back(step: StoreStep, held: pd.DataFrame, trades_later: Callable[[float], bool]) -> bool:
    """Whether the held days fail the store's run, and do not merely get a warning."""
    last = pd.Timestamp(step.job.last)
    if not (held["date"] <= last).any():
        return False
    has_shut_down = (last - held["date"].min()).days >= step.settings.dormant_days
    return not has_shut_down and not trades_later(held["items_floor"].max())


def _is_worth_reporting(
    step: StoreStep, days: pd.DataFrame, stored: pd.DataFrame, ready_through: date | None
) -> pd.Series:
    """An old strange day is reported when it arrives or changes, not again every night."""
    dates = days["date"]
    as_loaded = stored["fingerprint"].reindex(dates, fill_value=NEVER_LOADED).to_numpy()
    is_new_or_changed = days["fingerprint"] != as_loaded
    was_held_until_now = ~days["is_held"] & (dates > pd.Timestamp(ready_through or date.min))
    is_in_job = dates.between(pd.Timestamp(step.job.first or step.job.last), pd.Timestamp(step.job.last))
    return is_new_or_changed | was_held_until_now | is_in_job


def _report(
    step: StoreStep,
    results: list[CheckResult],
    days: pd.DataFrame,
    is_reported: pd.Series,
    *,
    is_holding: bool,
) -> None:
    """Add the gate's results to the step's. A check fails only for days that hold the store back."""
    is_held, is_missing = days["is_held"], days["status"] == "missing"
    for result in results:
        failing = result.failing[is_reported[result.failing.index]]
        result = replace(result, failing=failing, is_tolerated=True)
        if result.is_blocking and is_holding and is_held[failing.index].any():
            failing, said = failing[is_held[failing.index]], _thin_days(days[is_held])
            result = replace(result, failing=failing, is_tolerated=False, in_words=said)
        elif result.is_blocking and len(failing):
            said = _thin_days(days[is_missing & is_reported & ~(is_held & is_holding)])
            result = replace(result, in_words=said, remedy=_TAKEN_AS_CLOSED)
        elif "days_without_rows" in result.columns and len(failing):
            result = replace(result, in_words=_longest_silence(failing))
        step.results.append(result)


def _has_published_any(stored: pd.DataFrame, dates: pd.Series, ready_through: date | None) -> bool:
    """Whether an earlier load passed any of the dates as an open day."""
    if ready_through is None:
        return False
    passed = stored.index[(stored["status"] == "open") & (stored.index <= pd.Timestamp(ready_through))]
    return bool(passed.isin(dates).any())


def _write_days(step: StoreStep, days: pd.DataFrame, stored: pd.DataFrame) -> None:
    """Store the new and changed days. From the first that has opened or closed, all items are rebuilt."""
    days = days[[column.name for column in store_day.c if column.name != "store"]]
    was_open = stored["status"] == "open"
    is_open = days.set_index("date")["status"] == "open"
    has_flipped = was_open != is_open.reindex(was_open.index)
    if has_flipped.any():
        mark_for_restatement(step.connection, step.store, has_flipped.idxmax())
    upsert_frame(step.connection, store_day, rows_not_in(days, stored.reset_index()), store=step.store)


def _longest_silence(days: pd.DataFrame) -> str:
    end = days.loc[days["days_without_rows"].idxmax()]
    count, last = int(end["days_without_rows"]), end["date"].date()
    first = last - timedelta(count - 1)
    return tr(
        "Nothing moved in the {count:,} days from {first} to {last}.", count=count, first=first, last=last
    )


def _thin_days(days: pd.DataFrame) -> str:
    """Days without enough sales, in a sentence that is short however many they are."""
    first, dates = days.iloc[0], [numeric_date(day) for day in days["date"]]
    when = (
        ", ".join(dates)
        if len(dates) <= NAMED_DAYS
        else tr("{count} days from {first} to {last}", count=len(dates), first=dates[0], last=dates[-1])
    )
    if not days["items_selling"].any():
        return tr(
            "The source has no sales on {when}, when about {normal_items:,.0f} items usually sell.",
            when=when,
            normal_items=first.normal_items,
        )
    figures = tr(
        "{sales_qty:,.0f} units of {items_selling:,} items",
        sales_qty=first.sales_qty,
        items_selling=first.items_selling,
    )
    if len(dates) > 1:
        figures += tr(" on the first")
    return tr(
        "Too little sold on {when}: {figures}, when about {normal_items:,.0f} items usually sell.",
        when=when,
        figures=figures,
        normal_items=first.normal_items,
    )
