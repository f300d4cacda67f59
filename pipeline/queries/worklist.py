"""Reads a day's alerts as a ranked list, with what is known about them now."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Literal, get_args

import pandas as pd
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.queries import desks
from pipeline.queries.desks import Desk, is_last_word, placed, seen
from pipeline.queries.held_back import is_shown
from pipeline.queries.joins import same_item
from pipeline.queries.orders import buyers
from pipeline.records.codes import require_stores
from pipeline.records.depots import shelfless_depots
from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema import inputs
from pipeline.warehouse.schema.alerts import stockout_alert
from pipeline.warehouse.schema.operations import scored_day, store_run, store_state

Status = Literal["open", "new", "waiting", "handled", "all"]

_alert, _product = stockout_alert.c, inputs.product.c

ITEM_COLUMNS = _product.description, _product.barcode, _product.category_1, _product.supplier, _product.buyer


@dataclass(frozen=True)
class Coverage:
    """What is known of each store on a day. An unscored store is unknown, not free of alerts."""

    day: date
    names: dict[str, str]  # Every store in question, with what to call it.
    open: list[str]
    closed: list[str]
    unknown: list[str]

    def named(self, stores: list[str]) -> str:
        return ", ".join(self.names[store] for store in stores)


@dataclass(frozen=True)
class Selection:
    day: date
    stores: Collection[str]
    status: Status = "all"
    category: str | None = None
    cause: str | None = None
    search: str | None = None
    sku: str | None = None
    desk: Desk | None = None  # None for the lines of both.
    buyers: Collection[str] = ()  # Only their items, as `product.buyer` names them. Empty for all.

    @cached_property
    def approved(self) -> sa.Subquery:
        return desks.approved_lines(self.day, self.stores)


def store_names(connection: sa.Connection, *, with_depots: bool = False) -> dict[str, str]:
    """Every store that has shelves and what to call it, with store 2 before store 10.

    A store whose first load has just been stopped counts too, so that lists can say it is missing.
    """
    listed, run = inputs.store.c, store_run.c
    newest = connection.scalar(sa.select(sa.func.max(run.business_date)))
    tried = sa.select(run.store).where(run.business_date == newest, run.outcome != "skipped")
    stores = sa.union(sa.select(store_state.c.store), tried).subquery()
    query = sa.select(stores.c.store, listed.name).outerjoin(inputs.store, listed.store == stores.c.store)
    rows = sorted(connection.execute(query), key=lambda row: (len(row.store), row.store))
    depots = shelfless_depots(connection)
    codes = {
        store: tr("Depot {store}", store=store) if store in depots else tr("Store {store}", store=store)
        for store, _ in rows
    }
    names = {store: f"{codes[store]} ({name})" if name else codes[store] for store, name in rows}
    return {store: name for store, name in names.items() if with_depots or store not in depots}


def last_scored_day(
    connection: sa.Connection, stores: Collection[str], until: date = date.max
) -> date | None:
    """The last day on which any of the stores was open and scored."""
    day = scored_day.c
    query = sa.select(sa.func.max(day.date)).where(day.store.in_(stores), day.is_open, day.date <= until)
    return connection.scalar(query)


def coverage(connection: sa.Connection, day: date | None, stores: Collection[str] = ()) -> Coverage:
    """The given stores, or all, on the given day, or the last one. Refuses a day that none has scored."""
    names = store_names(connection)
    require_stores(stores, names)
    names = {store: name for store, name in names.items() if not stores or store in stores}
    if known := find_coverage(connection, day, names):
        return known
    if day is None:  # The only nights so far may have fallen on closed days.
        newest = sa.select(sa.func.max(scored_day.c.date)).where(scored_day.c.store.in_(names))
        if known := find_coverage(connection, connection.scalar(newest), names):
            return known
    raise InputError(
        _why_unscored(day, last_scored_day(connection, names), ", ".join(names) if stores else "")
    )


def _why_unscored(day: date | None, last: date | None, stores: str) -> str:
    if last:
        advice = tr("The last scored day is {day}; `backfill` scores any range.", day=last)
        if stores:
            return tr("{day} has not been scored for store {stores}.", day=day, stores=stores) + f" {advice}"
        return tr("{day} has not been scored.", day=day) + f" {advice}"
    advice = tr(
        "`emptyshelf run` scores a daily ledger. A weekly or monthly one has no alerts; its report shows "
        "what `backtest` and `simulate` found."
    )
    if stores:
        return tr("No day has been scored for store {stores}.", stores=stores) + f" {advice}"
    return tr("No day has been scored.") + f" {advice}"


def find_coverage(connection: sa.Connection, day: date | None, names: dict[str, str]) -> Coverage | None:
    day = day or last_scored_day(connection, names)
    if day is None:
        return None
    scored = scored_day.c
    query = sa.select(scored.store, scored.is_open).where(scored.date == day, scored.store.in_(names))
    is_open = {row.store: row.is_open for row in connection.execute(query)}
    if not is_open:
        return None
    return Coverage(
        day,
        names,
        open=[store for store in names if is_open.get(store)],
        closed=[store for store in names if store in is_open and not is_open[store]],
        unknown=[store for store in names if store not in is_open],
    )


def one_store(connection: sa.Connection, store: str | None, day: date | None) -> tuple[str, date]:
    """The store, which a warehouse of one need not name, and the day or else its last scored one."""
    known = coverage(connection, day, [store] if store else [])
    if len(known.names) > 1:
        raise InputError(tr("The warehouse has several stores. Name one with --store."))
    return next(iter(known.names)), known.day


def read_lines(
    connection: sa.Connection, selection: Selection, limit: int | None = None, offset: int = 0
) -> pd.DataFrame:
    """The selected alerts, costliest first."""
    return read_frame(connection, lines_query(selection).limit(limit).offset(offset or None))


def lines_query(selection: Selection) -> sa.Select:
    daily_loss = _daily_loss()
    # An item without a price is ranked by its units, as if it cost what the others on the list do.
    usual_price = sa.func.avg(_alert.price).over(partition_by=_alert.store)
    weight = daily_loss * sa.func.coalesce(_alert.price, usual_price, 1)
    return _select(
        selection,
        *_alert,
        *ITEM_COLUMNS,
        _product.category_2,
        sa.func.round(daily_loss, 3, type_=sa.Double).label("daily_loss_qty"),
        sa.func.round(daily_loss * _alert.price, 2, type_=sa.Double).label("daily_loss_value"),
        _is_new().label("is_new"),
        sa.case((desks.belongs_to("buyer"), "buyer"), else_="floor").label("desk"),
        desks.is_handled(selection.desk).label("is_handled"),
        desks.is_handed_over().label("is_handed_over"),
        desks.has_seen_goods().label("has_seen_goods"),
        seen.c.outcome.label("last_outcome"),
        seen.c.date.label("last_outcome_date"),
        seen.c.quantity.label("counted_qty"),
        seen.c.note.label("last_note"),
        seen.c.quiet_until,
        seen.c.recorded_by,
        seen.c.recorded_at,
        desks.is_said_ordered().label("is_said_ordered"),
        placed.c.date.label("said_ordered_date"),
        placed.c.quantity.label("said_ordered_qty"),
        placed.c.due_date.label("said_due_date"),
        placed.c.recorded_by.label("said_ordered_by"),
        placed.c.recorded_at.label("said_ordered_at"),
        *selection.approved.c["order_id", "approved_qty", "approved_due_date"],
    ).order_by(weight.desc(), _alert.store, _alert.sku)


def count_lines(connection: sa.Connection, selection: Selection) -> sa.RowMapping:
    """How many lines the selection has under each `Status`, and what the open ones cost a day."""
    selection = replace(selection, status="all")
    statuses = _statuses(selection)
    is_open = statuses["open"]
    daily_loss = _daily_loss()
    query = _select(
        selection,
        *(sa.func.count(sa.case((holds, 1))).label(name) for name, holds in statuses.items()),
        sa.func.count(sa.case((_is_recurring() & ~statuses["handled"] & ~is_open, 1))).label(
            "under_findings"
        ),
        sa.func.sum(sa.case((is_open, daily_loss))).label("daily_loss_qty"),
        sa.func.sum(sa.case((is_open, daily_loss * _alert.price))).label("daily_loss_value"),
    )
    return connection.execute(query).mappings().one()


def open_by_desk(connection: sa.Connection, selection: Selection) -> dict[str, int]:
    """How many of the selection's lines each desk has to do."""
    return {
        desk: connection.scalar(_select(replace(selection, status="open", desk=desk), sa.func.count())) or 0
        for desk in get_args(Desk)
    }


def require_buyers(connection: sa.Connection, stores: Collection[str], wanted: Collection[str]) -> None:
    """A mistyped name would otherwise give a list on which there is nothing to do."""
    known = buyers(connection, stores) if wanted else []
    if unknown := set(wanted).difference(known):
        problem = tr("No item has the buyer {name}.", name=repr(min(unknown)))
        if known:
            raise InputError(f"{problem} " + tr("The buyers are {names}.", names=", ".join(known)))
        raise InputError(f"{problem} " + tr("Give the products input a column `buyer`."))


def categories(connection: sa.Connection, selection: Selection) -> list[str]:
    """The categories with an alert in the selection's stores on its day."""
    query = _select(Selection(selection.day, selection.stores), _product.category_1).distinct()
    return sorted(filter(None, connection.scalars(query)), key=str.casefold)


def item_filters(selection: Selection, sku: sa.Column) -> Iterator[sa.ColumnElement[bool]]:
    """For a query that has joined `product`. Every word of the search must be found somewhere."""
    if selection.sku:
        yield sku == selection.sku
    if selection.buyers:
        yield _product.buyer.in_(selection.buyers)
    if selection.category:
        yield _product.category_1 == selection.category
    searched = sku, _product.description, _product.barcode, _product.supplier
    for word in (selection.search or "").split():
        # SQLite changes the case of ASCII letters only, so the word's usual spellings are all tried.
        spellings = dict.fromkeys([word, word.lower(), word.upper()])
        yield sa.or_(*(column.icontains(one, autoescape=True) for column in searched for one in spellings))


def _select(selection: Selection, *columns: sa.ColumnElement) -> sa.Select:
    return (
        sa.select(*columns)
        .select_from(stockout_alert)
        .outerjoin(inputs.product, same_item(inputs.product))
        .outerjoin(seen, is_last_word(seen, stockout_alert))
        .outerjoin(placed, is_last_word(placed, stockout_alert, is_order=True))
        .outerjoin(selection.approved, same_item(selection.approved))
        .where(_alert.date == selection.day, _alert.store.in_(selection.stores))
        .where(is_shown(stockout_alert, selection.day))
        .where(_statuses(selection)[selection.status], *item_filters(selection, _alert.sku))
        .where(_alert.cause == selection.cause if selection.cause else sa.true())
        .where(desks.belongs_to(selection.desk) if selection.desk else sa.true())
    )


def _statuses(selection: Selection) -> dict[str, sa.ColumnElement[bool]]:
    is_handled = desks.is_handled(selection.desk)
    is_waiting = desks.is_on_its_way(selection.approved) if selection.desk == "buyer" else sa.false()
    # A standing finding has no remedy for a shelf that staff have just found no goods for.
    is_open = ~is_handled & ~is_waiting & (~_is_recurring() | desks.is_handed_over())
    return {
        "open": is_open,
        "new": is_open & _is_new(),
        "waiting": is_waiting,
        "handled": is_handled,
        "all": sa.true(),
    }


def _daily_loss() -> sa.ColumnElement[float]:
    """What is still to be lost, in units a day. A shelf refilled each night has had most of its loss."""
    return sa.func.coalesce(_alert.at_risk_qty, _alert.probability * _alert.expected_qty)


def _is_recurring() -> sa.ColumnElement[bool]:
    """Such an alert counts as a loss, and is nothing to do today: its standing finding has the remedy."""
    return sa.func.coalesce(_alert.is_recurring, sa.false(), type_=sa.Boolean)


def _is_new() -> sa.ColumnElement[bool]:
    """No alert earlier in this run of zero-sale days, nor on the previous open day, and no finding."""
    earlier, day = stockout_alert.alias("earlier"), scored_day.c
    previous_day = (
        sa.select(day.date)
        .where(day.store == _alert.store, day.date < _alert.date, day.is_open)
        .order_by(day.date.desc())
        .limit(1)
        .correlate(stockout_alert)
        .scalar_subquery()
    )
    was_alerted = sa.exists().where(same_item(earlier)).correlate(stockout_alert)
    in_this_run = was_alerted.where(earlier.c.first_date == _alert.first_date, earlier.c.date < _alert.date)
    on_previous_day = was_alerted.where(earlier.c.date == previous_day)
    return sa.type_coerce(~sa.or_(in_this_run, on_previous_day, _is_recurring()), sa.Boolean)
