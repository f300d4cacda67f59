"""Reads approved orders back, and how closely they followed the suggestions."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.queries.joins import same_item
from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema import inputs
from pipeline.warehouse.schema.purchasing import purchase_order, purchase_order_line

RECENT_DAYS = 91  # Chosen to match the suppliers' record.

_order, _line = purchase_order.c, purchase_order_line.c
_IS_ITS_LINE = (_order.store == _line.store) & (_order.order_id == _line.order_id)


@dataclass(frozen=True)
class Purchase:
    # Its row of `purchase_order`, `store_name`, `deliver_to`, `email` and `min_order_value`.
    order: dict[str, Any]
    lines: pd.DataFrame  # By category, with `cases`, `value` and what `products` says of each item.

    @property
    def bought(self) -> pd.DataFrame:
        return self.lines[self.lines["approved_qty"] > 0]

    @property
    def value(self) -> float:
        """NaN if any item's cost is not known."""
        return self.bought["value"].sum(skipna=False)


def read_purchase(connection: sa.Connection, order_id: str) -> Purchase:
    terms, store = inputs.supplier.c, inputs.store.c
    query = (
        sa.select(purchase_order, store.name.label("store_name"), store.deliver_to)
        .add_columns(*terms["email", "min_order_value"])
        .outerjoin(inputs.store, inputs.store.c.store == _order.store)
        .outerjoin(inputs.supplier, (terms.store == _order.store) & (terms.supplier == _order.supplier))
        .where(_order.store == store_of(order_id), _order.order_id == order_id)
    )
    if (order := connection.execute(query).mappings().first()) is None:
        raise InputError(
            tr(
                "There is no order {order_id!r}. `emptyshelf purchases` lists the approved ones.",
                order_id=order_id,
            )
        )
    described = inputs.product.c["description", "barcode", "category_1", "category_2", "unit"]
    lines = read_frame(
        connection,
        sa.select(purchase_order_line, *described)
        .outerjoin(inputs.product, same_item(inputs.product, purchase_order_line))
        .where(_line.store == order["store"], _line.order_id == order_id),
    )
    lines = lines.drop(columns="listed_qty").assign(
        cases=lines["approved_qty"] / lines["case_pack"], value=lines["approved_qty"] * lines["unit_cost"]
    )
    return Purchase(dict(order), lines.sort_values(["category_1", "category_2", "sku"], ignore_index=True))


def order_number(store: str, order_date: date, count: int) -> str:
    return f"{store}-{order_date:%y%m%d}-{count}"


def store_of(order_id: str) -> str:
    return order_id.rsplit("-", 2)[0]


def recent_purchases(connection: sa.Connection, stores: Collection[str]) -> pd.DataFrame:
    """The orders of the 91 days up to the newest, the newest first, with their `items` and `value`."""
    is_bought = _line.approved_qty > 0
    query = (
        sa.select(
            purchase_order,
            sa.func.count(sa.case((is_bought, 1))).label("items"),
            sa.func.count(sa.case((is_bought, _line.unit_cost))).label("valued_items"),
            sa.func.sum(_line.approved_qty * _line.unit_cost).label("value"),
        )
        .join(purchase_order_line, _IS_ITS_LINE)
        .where(_is_recent(connection, stores))
        .group_by(*_order)
        .order_by(_order.approved_at.desc(), _order.order_id.desc())
    )
    rows = read_frame(connection, query)
    return rows.assign(value=rows["value"].where(rows.pop("valued_items") == rows["items"]))


def adherence(connection: sa.Connection, stores: Collection[str], by: str = "approved_by") -> pd.DataFrame:
    """For each value of a column of `purchase_order`, over the recent orders that were not cancelled.

    `adherence` is 1 less the mean, over items and stores, of the gap between what was suggested and what was
    approved, as a share of the first. No gap counts for more than 1, which an item that nobody suggested has.
    """
    query = (
        sa.select(
            sa.func.coalesce(_order[by], "").label("who"),
            *_line["store", "sku", "order_id", "suggested_qty", "approved_qty", "unit_cost"],
        )
        .join(purchase_order, _IS_ITS_LINE)
        .where(_is_recent(connection, stores), _order.cancelled_at.is_(None))
    )
    lines = read_frame(connection, query)
    lines = lines.assign(
        is_changed=lines["approved_qty"] != lines["suggested_qty"],
        suggested_value=lines["suggested_qty"] * lines["unit_cost"],
        approved_value=lines["approved_qty"] * lines["unit_cost"],
    )
    # Each line's gap is taken by itself, so that too much one week does not excuse too little the next.
    items = lines.assign(gap=(lines["approved_qty"] - lines["suggested_qty"]).abs())
    items = items.groupby(["who", "store", "sku"])[["gap", "suggested_qty"]].sum()
    share = np.minimum(items["gap"] / items["suggested_qty"], 1)
    grouped = lines.groupby("who")
    rows = grouped.agg(orders=("order_id", "nunique"), lines=("sku", "size"), changed=("is_changed", "sum"))
    rows = rows.join(grouped[["suggested_value", "approved_value"]].sum(min_count=1))
    return rows.assign(adherence=1 - share.groupby(level="who").mean()).rename_axis(by).reset_index()


def _is_recent(connection: sa.Connection, stores: Collection[str]) -> sa.ColumnElement[bool]:
    of_stores = _order.store.in_(stores)
    newest = connection.scalar(sa.select(sa.func.max(_order.order_date)).where(of_stores))
    return of_stores & (_order.order_date > newest - timedelta(RECENT_DAYS)) if newest else sa.false()
