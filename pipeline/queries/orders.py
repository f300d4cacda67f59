"""Reads order suggestions back. Kept apart from making them, which needs the heavy forecasting libraries."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.queries.joins import same_item
from pipeline.records.depots import read_supplied_by
from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema import inputs
from pipeline.warehouse.schema.movement import daily_movement
from pipeline.warehouse.schema.ordering import order_suggestion
from pipeline.warehouse.schema.purchasing import purchase_order

_suggested = order_suggestion.c
_DESCRIBED = ("description", "barcode", "category_1", "category_2", "unit", "buyer")
_SUPPLIER = sa.func.coalesce(_suggested.supplier, "")
_IS_ITS_ORDER = sa.and_(
    purchase_order.c.store == _suggested.store,
    purchase_order.c.order_date == _suggested.order_date,
    sa.func.coalesce(purchase_order.c.supplier, "") == _SUPPLIER,
    purchase_order.c.cancelled_at.is_(None),
)


@dataclass(frozen=True)
class Draft:
    """What a store's latest plan suggests for one supplier, with a row for each of its items."""

    store: str
    supplier: str
    rows: pd.DataFrame

    @property
    def made_on(self) -> date:
        return self.rows["made_on"].iloc[0].date()

    @property
    def order_date(self) -> date:
        return self.rows["order_date"].iloc[0].date()

    @property
    def order_id(self) -> str | None:
        """Of the order that it has become."""
        return next(iter(self.rows["order_id"].dropna()), None)

    @property
    def version(self) -> str:
        """Changes whenever a figure that the buyer goes by does. It starts with the plan's date."""
        figures = self.rows[["sku", "order_qty", "on_hand_qty", "on_order_qty", "due_date", "unit_cost"]]
        return f"{self.made_on}.{hashlib.sha256(figures.to_csv().encode()).hexdigest()[:8]}"


def last_planned(connection: sa.Connection, day: date | None, stores: Sequence[str]) -> dict[str, date]:
    """For each store (all, if none is named), the date of its newest suggestions up to `day`."""
    query = sa.select(_suggested.store, sa.func.max(_suggested.made_on)).group_by(_suggested.store)
    planned = dict(connection.execute(query.where(_suggested.made_on <= (day or date.max))).all())
    when = tr(" on or before {day}", day=day) if day else ""
    if not planned:
        raise InputError(tr("No orders have been suggested{when}. Run `emptyshelf plan` first.", when=when))
    if unknown := set(stores) - set(planned):
        raise InputError(
            tr(
                "Store {unknown!r} has no suggestions{when}. These have: {planned}.",
                unknown=min(unknown),
                when=when,
                planned=", ".join(sorted(planned)),
            )
        )
    return {store: planned[store] for store in sorted(stores or planned)}


def read_orders(
    connection: sa.Connection, day: date, stores: Sequence[str], *where: sa.ColumnElement[bool]
) -> pd.DataFrame:
    """The suggestions made on `day`, by supplier and category, with what `products` says of each item.

    `order_id` is that of the supplier's approved order, if there is one.
    """
    query = (
        sa.select(order_suggestion, *inputs.product.c[*_DESCRIBED], purchase_order.c.order_id)
        .outerjoin(inputs.product, same_item(inputs.product, order_suggestion))
        .outerjoin(purchase_order, _IS_ITS_ORDER)
        .where(_suggested.store.in_(stores), _suggested.made_on == day, *where)
    )
    rows = read_frame(connection, query)
    return rows.sort_values(["supplier", "store", "category_1", "category_2", "sku"], ignore_index=True)


def with_sales(connection: sa.Connection, rows: pd.DataFrame) -> pd.DataFrame:
    """One plan's rows with `sold_7d_qty` and `sold_28d_qty`. A depot's include what it sent to its shops."""
    moved, day = daily_movement.c, rows["made_on"].max().date() if len(rows) else date.max
    is_depot = moved.store.in_(set(read_supplied_by(connection).values()))
    sold = moved.sales_qty + sa.case((is_depot, moved.transfer_out_qty), else_=0.0)
    last_week = sa.case((moved.date > day - timedelta(7), sold), else_=0.0)
    query = (
        sa.select(
            moved.store,
            moved.sku,
            sa.func.sum(last_week, type_=sa.Double).label("sold_7d_qty"),
            sa.func.sum(sold, type_=sa.Double).label("sold_28d_qty"),
        )
        .where(moved.store.in_(set(rows["store"])), moved.date.between(day - timedelta(27), day))
        .group_by(moved.store, moved.sku)
    )
    rows = rows.merge(read_frame(connection, query), how="left", on=["store", "sku"])
    return rows.fillna({"sold_7d_qty": 0.0, "sold_28d_qty": 0.0})


def read_draft(connection: sa.Connection, store: str, supplier: str) -> Draft:
    """By the store's latest plan. The supplier of the items that name none is ""."""
    made_on = last_planned(connection, None, [store])[store]
    rows = read_orders(connection, made_on, [store], _SUPPLIER.in_([supplier]))
    if rows.empty:
        if not supplier:
            raise InputError(
                tr(
                    "No item that store {store} planned on {made_on} is without a supplier.",
                    store=store,
                    made_on=made_on,
                )
            )
        raise InputError(
            tr(
                "No item that store {store} planned on {made_on} comes from the supplier {supplier!r}.",
                store=store,
                made_on=made_on,
                supplier=supplier,
            )
        )
    return Draft(store, supplier, rows)


def latest_plans(*where: sa.ColumnElement[bool]) -> sa.Join:
    """`order_suggestion`, cut to each store's newest rows."""
    newest = sa.select(_suggested.store, sa.func.max(_suggested.made_on).label("made_on")).where(*where)
    latest = newest.group_by(_suggested.store).subquery()
    return order_suggestion.join(
        latest, (latest.c.store == _suggested.store) & (latest.c.made_on == _suggested.made_on)
    )


def drafts(connection: sa.Connection, stores: Collection[str], buyer: str = "") -> pd.DataFrame:
    """A row per supplier and store for which the latest plan wants something, those to approve first."""

    def count(condition: sa.ColumnElement[bool]) -> sa.ColumnElement[int]:
        return sa.cast(sa.func.sum(sa.case((condition, 1), else_=0)), sa.Integer)

    is_ordered = _suggested.order_qty > 0
    query = (
        sa.select(
            _SUPPLIER.label("supplier"),
            _suggested.store,
            count(is_ordered).label("items"),
            count(is_ordered | (_suggested.wanted_qty > 0)).label("wanted_items"),
            count(is_ordered & _suggested.order_value.is_(None)).label("unvalued_items"),
            count(_suggested.shaped_by == "below_minimum").label("items_below_minimum"),
            count(_suggested.shaped_by == "order_day").label("waiting_items"),
            count(inputs.product.c.buyer == buyer).label("buyers_items"),
            sa.func.sum(_suggested.order_value).label("order_value"),
            sa.func.min(_suggested.next_order_date).label("next_order_date"),
            *(
                sa.func.max(column).label(column.name)
                for column in _suggested["order_date", "min_order_value"]
            ),
            sa.func.max(purchase_order.c.order_id).label("order_id"),
        )
        .select_from(latest_plans(_suggested.store.in_(stores)))
        .outerjoin(inputs.product, same_item(inputs.product, order_suggestion))
        .outerjoin(purchase_order, _IS_ITS_ORDER)
        .group_by(_suggested.supplier, _suggested.store)
    )
    rows = read_frame(connection, query)
    is_approved = rows["order_id"].notna()
    rows = rows.assign(is_due=(rows["items"] > 0) & ~is_approved, is_approved=is_approved)
    rows = rows[((rows["wanted_items"] > 0) | is_approved) & ((rows["buyers_items"] > 0) | (not buyer))]
    return rows.sort_values(
        ["is_due", "is_approved", "supplier", "store"], ascending=[False, False, True, True]
    )


def buyers(connection: sa.Connection, stores: Collection[str]) -> list[str]:
    product = inputs.product.c
    query = sa.select(product.buyer).where(product.store.in_(stores), product.buyer.is_not(None)).distinct()
    return sorted(connection.scalars(query))
