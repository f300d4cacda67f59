"""Takes back a wrong load: a whole store, or a range of its dates and all that was computed from them."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import pandas as pd
import sqlalchemy as sa

from pipeline.errors import EmptyshelfError, InputError
from pipeline.language import tr
from pipeline.records.codes import require_stores
from pipeline.records.days import read_days
from pipeline.records.items import mark_for_restatement, read_items, recount_first_dates
from pipeline.records.unscored import note_unscored
from pipeline.settings import Settings
from pipeline.steps.compare.retotalling import recount_totals
from pipeline.steps.operate import unload_rules as rules
from pipeline.warehouse import packs
from pipeline.warehouse.frames import delete_in, insert_frame, read_store, upsert_frame
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema import metadata
from pipeline.warehouse.schema.detection import detector_model
from pipeline.warehouse.schema.forecasting import corrected_demand, demand_class
from pipeline.warehouse.schema.inputs import input_snapshot, item, packed_month, product, product_history
from pipeline.warehouse.schema.operations import scored_day, store_run, store_state
from pipeline.warehouse.state import read_state, write_state

DAY = timedelta(1)


@dataclass(frozen=True)
class Rows:
    """The rows of one table that an unload removes or keeps."""

    table: str
    count: int
    first: date | None
    last: date | None


@dataclass(frozen=True)
class Unload:
    """`first` is `date.min` if the store has no movement before the range, and `last` likewise."""

    store: str
    first: date
    last: date
    removed: tuple[Rows, ...] = ()
    kept: tuple[Rows, ...] = ()

    @property
    def is_whole_store(self) -> bool:
        return self.first == date.min and self.last == date.max


def plan_unload(connection: sa.Connection, store: str, first: date | None, last: date | None) -> Unload:
    """What would be removed and kept. Changes nothing."""
    # A store whose first load was held back is known only by its runs.
    known = sa.union(sa.select(store_state.c.store), sa.select(store_run.c.store))
    require_stores([store], list(connection.scalars(known)))
    if first and last and first > last:
        raise InputError(tr("The range starts on {first}, after its end on {last}.", first=first, last=last))
    unload = _widened(connection, store, first, last) if first or last else Unload(store, date.min, date.max)
    removed = [_count(connection, table, where) for table, where in _doomed(connection, unload).items()]
    if not unload.is_whole_store:
        removed += _count_packed(connection, unload)
    of_stores = [table for table in map(_table, rules.KEPT) if "store" in table.c]
    kept = [_count(connection, table, table.c.store == store) for table in of_stores]
    return replace(unload, removed=tuple(rows for rows in removed if rows.count), kept=tuple(kept))


def carry_out(
    engine: sa.Engine, settings: Settings, agreed: Unload, first: date | None, last: date | None
) -> None:
    """Remove what was agreed for the range `first..last`, all in one transaction."""
    wait, store = settings.lock_wait_seconds, agreed.store
    # No lock is held while a person makes up their mind, so a run may have come in between.
    with locked(engine, "the chain", wait), locked(engine, f"store {store}", wait) as connection:
        if plan_unload(connection, store, first, last).removed != agreed.removed:
            raise EmptyshelfError(
                tr("A run has changed store {store} meanwhile. Nothing was removed: try again.", store=store)
            )
        state = read_state(connection, store)
        doomed = _doomed(connection, agreed)
        if not agreed.is_whole_store:
            _note_scored_days(connection, agreed)
            _rewind_products(connection, agreed)
        for table, where in doomed.items():
            connection.execute(table.delete().where(where))
        if not agreed.is_whole_store:
            _remove_packed(connection, agreed)
            _rewind_state(connection, agreed)
        if state and state.period == "day":
            recount_totals(connection, max(agreed.first, state.first_date))
            _remove_unused_models(connection)


def _table(name: str) -> sa.Table:
    return metadata.tables[name]


def _widened(connection: sa.Connection, store: str, first: date | None, last: date | None) -> Unload:
    """The range takes in the blank days at either end of the history, as those after a mistyped year."""
    first, last = first or date.min, last or date.max
    days = read_days(connection, store)
    loaded = list(days.index.date)
    if not any(first <= day <= last for day in loaded):
        span = (
            tr("Its days are {first} to {last}.", first=loaded[0], last=loaded[-1])
            if loaded
            else tr("Leave out --from and --to.")
        )
        raise InputError(tr("Store {store} has no loaded day in that range. {span}", store=store, span=span))
    moved = list(days.index[days["items_moved"] > 0].date) or loaded
    before = [day for day in moved if day < first]
    after = [day for day in moved if day > last]
    if before and after:
        return Unload(store, first, last)
    first = max(before) + DAY if before else date.min
    last = min(after) - DAY if after else date.max
    return Unload(store, first, last)


def _doomed(connection: sa.Connection, unload: Unload) -> dict[sa.Table, sa.ColumnElement]:
    """The tables that lose rows outright, each with the condition for them."""
    store, first, last = unload.store, unload.first, unload.last
    doomed: dict[sa.Table, sa.ColumnElement] = {}
    if unload.is_whole_store:
        for table in metadata.sorted_tables:
            if "store" in table.c and table.name not in rules.KEPT:
                doomed[table] = table.c.store == store
    else:
        for name, column in rules.LOADED_ON.items():
            table = _table(name)
            doomed[table] = (table.c.store == store) & table.c[column].between(first, last)
        for name, column in rules.COMPUTED_THROUGH.items():
            table = _table(name)
            doomed[table] = (table.c.store == store) & (table.c[column] >= first)
        if _exists(connection, doomed[demand_class]):  # The two come from the same forecast.
            doomed[corrected_demand] = corrected_demand.c.store == store
    if read_state(connection, store):
        for name, (dated_by, column) in rules.CHAIN_RESULTS.items():
            if _exists(connection, _table(dated_by).c[column] >= first):
                doomed[_table(name)] = sa.true()
    return doomed


def _exists(connection: sa.Connection, where: sa.ColumnElement) -> bool:
    return bool(connection.scalar(sa.select(sa.exists().where(where))))


def _count(connection: sa.Connection, table: sa.Table, where: sa.ColumnElement) -> Rows:
    dated_by = (rules.LOADED_ON | rules.COMPUTED_THROUGH).get(table.name, "date")
    dates = table.c.get("date", table.c.get(dated_by))
    span = [sa.null(), sa.null()] if dates is None else [sa.func.min(dates), sa.func.max(dates)]
    query = sa.select(sa.func.count(), *span).select_from(table).where(where)
    count, first, last = connection.execute(query).one()
    return Rows(table.name, count, first, last)


def _count_packed(connection: sa.Connection, unload: Unload) -> list[Rows]:
    counts = []
    for name in (packs.MOVEMENTS, packs.HOURS, packs.STOCK):
        months = packs.read_months(connection, unload.store, name, unload.first, unload.last)
        dates = [rows["date"] for rows in months if len(rows)]
        if dates:
            count = sum(len(month) for month in dates)
            first, last = dates[0].min().date(), dates[-1].max().date()
            counts.append(Rows(f"{packed_month.name} ({name})", count, first, last))
    return counts


def _note_scored_days(connection: sa.Connection, unload: Unload) -> None:
    """Days before the store's new first one are noted too: the right source may well have them."""
    scored = read_store(connection, scored_day, unload.store, scored_day.c.date >= unload.first)
    note_unscored(connection, unload.store, list(scored["date"].dt.date))


def _remove_packed(connection: sa.Connection, unload: Unload) -> None:
    store = unload.store
    for name in (packs.MOVEMENTS, packs.HOURS, packs.STOCK):
        for rows in packs.read_months(connection, store, name, unload.first, unload.last):
            for month, part in packs.by_month(rows):
                packs.replace_days(connection, store, name, month, part["date"], part[:0])
    first_dates = read_items(connection, store)["first_date"].dropna()
    recount_first_dates(
        connection, store, first_dates[first_dates.dt.date.between(unload.first, unload.last)]
    )
    # The next run names again those that the source lists without a movement.
    connection.execute(item.delete().where(item.c.store == store, item.c.first_date.is_(None)))


def _rewind_products(connection: sa.Connection, unload: Unload) -> None:
    """Leave prices and active flags as if the product list had not been read on the range's dates."""
    store, taken = unload.store, input_snapshot.c
    history = read_store(connection, product_history, store)
    is_removed = history["valid_from"].dt.date.between(unload.first, unload.last)
    if not is_removed.any():
        return
    later = sa.select(sa.func.min(taken.as_of)).filter_by(store=store, input="products")
    values, kept = ["is_active", "price"], history[~is_removed]
    if next_read := connection.scalar(later.where(taken.as_of > unload.last)):
        # A change that the next reading confirmed would have been first seen then.
        confirmed = history[is_removed].drop_duplicates("sku", keep="last")
        kept = pd.concat([confirmed.assign(valid_from=pd.Timestamp(next_read)), kept], ignore_index=True)
        kept = kept.drop_duplicates(["sku", "valid_from"], keep="last").sort_values(["sku", "valid_from"])
        now, before = kept[["sku", *values]], kept[["sku", *values]].shift()
        is_repeat = ((now == before) | (now.isna() & before.isna())).all(axis=1)
        kept = kept[~is_repeat]
        connection.execute(product_history.delete().where(product_history.c.store == store))
        insert_frame(connection, product_history, kept, store=store)
        return
    listed = read_store(connection, product, store)
    delete_in(connection, product.c.sku, set(listed["sku"]) - set(kept["sku"]), product.c.store == store)
    latest = kept.drop_duplicates("sku", keep="last")[["sku", *values]]
    upsert_frame(connection, product, listed.drop(columns=values).merge(latest), store=store)


def _rewind_state(connection: sa.Connection, unload: Unload) -> None:
    """The store is published up to the eve of the range, and its next run compares all history."""
    state, days = read_state(connection, unload.store), read_days(connection, unload.store)
    assert state is not None

    def rewound(through: date | None) -> date | None:
        return min(through, unload.first - DAY) if through and unload.first > date.min else None

    state = replace(
        state,
        first_date=days.index.min().date(),
        ready_through=rewound(state.ready_through),
        built_through=rewound(state.built_through),
        full_pass_on=None,
    )
    if not state.built_through:
        state = replace(state, pruned_before=None, has_labels=False)
    elif state.pruned_before and state.built_through < state.pruned_before:
        # Retention has removed the balances from which the next run would carry on.
        mark_for_restatement(connection, unload.store, pd.Timestamp(state.first_date))
    write_state(connection, state)


def _remove_unused_models(connection: sa.Connection) -> None:
    """Those of dates that no store's scores reach any more. A run refits the rest if their data changed."""
    opened = connection.scalar(sa.select(sa.func.min(store_state.c.first_date)))
    newest = connection.scalar(sa.select(sa.func.max(scored_day.c.date)))
    is_used = detector_model.c.fitted_on.between(opened or date.max, newest or date.min)
    connection.execute(detector_model.delete().where(~is_used))
