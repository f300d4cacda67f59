"""Takes the hours of sale from the ledger or the tills, and reports times that are not those of sales."""

from datetime import timedelta

import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.hours.sales import Timed, sum_by_hour
from pipeline.language import tr, translatable
from pipeline.quality.results import CheckResult
from pipeline.sources.base import StoreReader
from pipeline.steps.runtime.runs import StoreStep
from pipeline.warehouse.schema.operations import quality_result

CHECK = "times_are_of_sales"
# Chosen: an ERP that never has true times is no news, so nights repeat the note only after four weeks.
REMINDER_DAYS = 28
_COLUMNS = ["sku", "date", "time", "quantity"]


def read_hours(reader: StoreReader, ledger: pd.DataFrame) -> Timed:
    """For the dates of the gated ledger rows. On a day that `till_sales` has, it speaks for the hours."""
    dates = ledger["date"]
    has_times = ledger["time"].notna().any()
    sales = ledger.loc[(ledger["operation"] == "sale") & has_times, _COLUMNS]
    tills = reader.read("till_sales", dates.min().date(), dates.max().date()) if len(dates) else None
    if tills is not None and len(tills):
        tills = tills.loc[tills["date"].isin(dates.unique()) & tills["sku"].notna(), _COLUMNS]
        sales = pd.concat([sales[~sales["date"].isin(tills["date"].unique())], tills], ignore_index=True)
    return sum_by_hour(sales)


def report_false_times(step: StoreStep, dates: pd.DatetimeIndex, checked_days: int) -> None:
    """`dates` are the new or changed days whose times were not used."""
    if dates.empty or (step.job.first is None and _was_reported_lately(step)):
        return
    first, last = dates.min().date(), dates.max().date()
    when = (
        tr("on {first}", first=first)
        if len(dates) == 1
        else tr("on {count:,} days from {first} to {last}", count=len(dates), first=first, last=last)
    )
    warning = CheckResult(
        gate="ledger",
        name=CHECK,
        description=translatable("The times of a day's sales should spread over its trading hours."),
        remedy=translatable(
            "Those days are scored from their totals. To find shelves that run out during the day, give the "
            "time at which each sale was rung up, in the ledger's column time or in the input till_sales."
        ),
        is_blocking=False,
        columns=("date",),
        checked_rows=checked_days,
        failing=dates.to_frame(index=False, name="date"),
        in_words=tr(
            "The sales' times {when} are all midnight, or crowd into a few hours, as when tills close.",
            when=when,
        ),
    )
    step.results.append(warning)


def _was_reported_lately(step: StoreStep) -> bool:
    said, night = quality_result.c, step.job.last
    lately = said.business_date.between(night - timedelta(REMINDER_DAYS - 1), night - timedelta(1))
    return bool(
        step.connection.scalar(
            sa.select(sa.exists().where(said.store == step.store, said.check_name == CHECK, lately))
        )
    )
