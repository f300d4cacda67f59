"""What a run is asked to do: its dates and stores. The command and the DAGs hand the steps the same `Job`."""

import uuid
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import sqlalchemy as sa
from pydantic import BaseModel, ConfigDict

from pipeline.errors import EmptyshelfError, InputError
from pipeline.forecasting.periods import period_numbers, period_starts
from pipeline.language import Translated, tr
from pipeline.records.codes import require_stores
from pipeline.settings import Settings
from pipeline.sources.base import Source
from pipeline.sources.bounds import EARLIEST_DATE
from pipeline.warehouse.schema.operations import store_day
from pipeline.warehouse.state import read_states, utc_now

Period = Literal["day", "week", "month"]
PERIODS = Translated({"day": "day", "week": "week", "month": "month"})
COMMAND = "command"  # Stands in for the DAG id outside Airflow.
FUTURE_DAYS = 366  # Chosen: a date more than a year ahead is taken for a mistyped year.


class Job(BaseModel):
    """Holds no URL or password, so it can travel between Airflow tasks."""

    model_config = ConfigDict(frozen=True)

    dag_id: str
    run_id: str
    stores: tuple[str, ...]
    first: date | None  # The first day to score in a backfill; None in a night.
    last: date
    # The date that the source's present stands for. Snapshots take it, so they are the same by any route.
    as_of: date
    period: Period = "day"
    accept_deletions: bool = False
    rebuild: bool = False


def business_date(moment: datetime, timezone: str) -> date:
    """The last complete day at `moment`, by the chain's clocks."""
    return moment.astimezone(ZoneInfo(timezone)).date() - timedelta(1)


def plan_job(
    engine: sa.Engine,
    source: Source,
    settings: Settings,
    *,
    first: date | None = None,
    last: date | None = None,
    stores: Sequence[str] = (),
    period: Period = "day",
    accept_deletions: bool = False,
    rebuild: bool = False,
    dag_id: str = COMMAND,
    run_id: str | None = None,
) -> Job:
    """Settle the dates and stores. `last` defaults to an ERP's last whole period, or to a file's last."""
    yesterday = business_date(datetime.now().astimezone(), settings.timezone)
    _check_dates(first, last, yesterday, source.is_erp)
    if source.is_erp:
        until = _last_whole_start(yesterday, period)
        since = (first or last or until) - timedelta(settings.reconcile_days)
        last_dates = source.stores(since, until) or source.stores(EARLIEST_DATE, until)
    else:
        last_dates = source.stores(EARLIEST_DATE, yesterday + timedelta(FUTURE_DAYS))
    if not last_dates and source.is_erp and _has_stores(engine):
        raise EmptyshelfError(
            tr(
                "{source} has no ledger rows now, and what was loaded before stands. If the ERP is "
                "refreshing its ledger, run again once that is over.",
                source=source.label,
            )
        )
    if not last_dates:
        raise InputError(tr("{source} has no ledger rows.", source=source.label))
    as_of = max(last_dates.values())
    if last is None:
        last = yesterday if source.is_erp and period == "day" else as_of
    if source.is_erp and period != "day":
        asked, present = period_numbers(np.array([last, yesterday + timedelta(1)], "M8[D]"), as_of, period)
        if asked == present:
            raise InputError(
                tr(
                    "The {periods} of {last} is not over yet. Give an earlier date, or none.",
                    periods=PERIODS[period],
                    last=last,
                )
            )
    if settings.earliest_date and settings.earliest_date > as_of:
        raise InputError(
            tr(
                "{source} ends on {as_of}, before earliest_date, {earliest_date}.",
                source=source.label,
                as_of=as_of,
                earliest_date=settings.earliest_date,
            )
        )
    if first and first > last:
        raise InputError(tr("The range starts on {first}, after its end on {last}.", first=first, last=last))
    if ((first or last) - as_of).days > settings.dormant_days or (last - as_of).days > FUTURE_DAYS:
        raise InputError(
            tr(
                "{source} ends on {as_of}, long before {last}. Give a date that it covers.",
                source=source.label,
                as_of=as_of,
                last=last,
            )
        )
    with engine.connect() as connection:
        trading = _trading_stores(connection, last - timedelta(settings.dormant_days), last)
    if not (trading or source.is_erp or source.stores(EARLIEST_DATE, last)):
        raise InputError(tr("{source} has no movements on or before {last}.", source=source.label, last=last))
    known = {*last_dates, *trading}
    require_stores(stores, known)
    return Job(
        dag_id=dag_id,
        run_id=run_id or f"{utc_now().isoformat()}_{uuid.uuid4().hex[:6]}",
        stores=tuple(sorted(set(stores) or known)),
        first=first,
        last=last,
        as_of=as_of,
        period=period,
        accept_deletions=accept_deletions,
        rebuild=rebuild,
    )


def _last_whole_start(yesterday: date, period: Period) -> date:
    """The last date that can start a period which is over. A part of one would pass for a slump in sales."""
    if period == "month":
        return period_starts(yesterday + timedelta(1), period, -1, 0).item()
    if period == "week":
        return yesterday - timedelta(6)  # The seven days from then end yesterday.
    return yesterday


def _check_dates(first: date | None, last: date | None, yesterday: date, is_erp: bool) -> None:
    for day in filter(None, (first, last)):
        if not EARLIEST_DATE <= day <= yesterday + timedelta(FUTURE_DAYS):
            raise InputError(tr("{day} is not a plausible date. Check its year.", day=day))
        if is_erp and day > yesterday:
            raise InputError(
                tr(
                    "{day} is not over yet. The last complete day is {yesterday}.",
                    day=day,
                    yesterday=yesterday,
                )
            )


def _has_stores(engine: sa.Engine) -> bool:
    with engine.connect() as connection:
        return bool(read_states(connection))


def _trading_stores(connection: sa.Connection, since: date, until: date) -> list[str]:
    """Stores that the warehouse saw trading: if the source has lost one, that must be reported."""
    day = store_day.c
    query = sa.select(day.store).where(day.date.between(since, until), day.items_moved > 0).distinct()
    return list(connection.scalars(query))
