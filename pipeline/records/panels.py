"""Reads a store's loaded history back as a `Panel`."""

from contextlib import suppress
from datetime import date

import pandas as pd
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.inventory.components import flattened, with_components_used
from pipeline.inventory.panel import Panel, build_panel
from pipeline.language import tr
from pipeline.records.findings import read_findings, read_floor_work
from pipeline.records.items import read_items
from pipeline.warehouse import packs
from pipeline.warehouse.frames import read_store
from pipeline.warehouse.schema.inputs import audit, component, product_history, promotion
from pipeline.warehouse.schema.operations import store_day
from pipeline.warehouse.state import read_state


def read_panel(
    connection: sa.Connection,
    store: str,
    start: date,
    end: date,
    *,
    skus: pd.Index | None = None,
    ledger_only: bool = False,
    hours_from: date = date.max,
) -> Panel:
    """The store's days from `start`, or its first date if later, to `end`.

    A day that is missing, held back or not loaded counts as not open. `ledger_only` saves reading the
    promotions, stock, audits, active flags and components. Hours are read only from `hours_from` on.
    """
    state = read_state(connection, store)
    if state is None:
        raise InputError(tr("The warehouse has no store {store!r}.", store=store))
    start = min(max(start, state.first_date), end)
    first_dates = read_items(connection, store)["first_date"].dropna()
    day = store_day.c
    ready = day.date.between(start, min(end, state.ready_through or date.min))
    open_dates = connection.scalars(
        sa.select(day.date).where(day.store == store, day.status == "open", ready)
    )
    other_inputs = {} if ledger_only else _other_inputs(connection, store, start, end)
    movements = packs.read_months(connection, store, packs.MOVEMENTS, start, end)
    if not ledger_only and len(recipes := read_store(connection, component, store)):
        with suppress(InputError):  # Planning refuses bad components by name. Alerts go on without them.
            kits = flattened(recipes)
            movements = (with_components_used(rows, kits) for rows in movements)
    return build_panel(
        store,
        movements,
        start,
        end,
        first_dates=first_dates if skus is None else first_dates[first_dates.index.isin(skus)],
        is_open=pd.date_range(start, end).isin(pd.DatetimeIndex(list(open_dates))),
        hours=packs.read_months(connection, store, packs.HOURS, max(hours_from, start), end)
        if hours_from <= end
        else None,
        **other_inputs,
    )


def read_promotions(connection: sa.Connection, store: str, start: date, end: date) -> pd.DataFrame:
    return read_store(
        connection, promotion, store, promotion.c.end_date >= start, promotion.c.start_date <= end
    )


def _other_inputs(connection: sa.Connection, store: str, start: date, end: date) -> dict[str, pd.DataFrame]:
    return {
        "promotions": read_promotions(connection, store, start, end),
        "inactive": _inactive_spans(connection, store, end),
        "stock": packs.read_months(connection, store, packs.STOCK, start, end),
        "audits": _findings(connection, store, start, end),
        "floor_work": read_floor_work(connection, store, start, end),
    }


def _findings(connection: sa.Connection, store: str, start: date, end: date) -> pd.DataFrame:
    """The team's feedback and the audits. An audit was made on the day itself, so it wins."""
    audits = read_store(connection, audit, store, audit.c.date.between(start, end))
    findings = pd.concat([read_findings(connection, store, start, end), audits], ignore_index=True)
    return findings.drop_duplicates(["sku", "date"], keep="last")


def _inactive_spans(connection: sa.Connection, store: str, end: date) -> pd.DataFrame:
    history = product_history.c
    ever_inactive = sa.select(history.sku).where(history.store == store, ~history.is_active)
    flags = read_store(
        connection, product_history, store, history.sku.in_(ever_inactive), history.valid_from <= end
    )
    next_change = flags.groupby("sku")["valid_from"].shift(-1)
    ends = (next_change - pd.Timedelta(days=1)).fillna(pd.Timestamp(end))
    return flags.assign(start_date=flags["valid_from"], end_date=ends)[~flags["is_active"]]
