"""Turns a draft into an approved order, or cancels one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.inventory.movements import DECIMALS
from pipeline.language import tr
from pipeline.queries.orders import Draft, read_draft
from pipeline.queries.purchases import Purchase, order_number, read_purchase, store_of
from pipeline.records.codes import signature
from pipeline.records.orders import listed_quantities
from pipeline.sources.table import shown
from pipeline.warehouse.frames import insert_frame
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema.purchasing import purchase_order, purchase_order_line
from pipeline.warehouse.state import read_state, utc_now

# The store's own lock is taken, so that no plan is made meanwhile without the order. Chosen: a buyer at the
# page will not wait out a night's load.
LOCK_WAIT_SECONDS = 30
# Chosen: a quantity above both of these is a barcode typed into the wrong field.
MOST_UNITS, MOST_TIMES_SUGGESTED = 1_000_000, 100


class StaleDraftError(InputError):
    """The figures that the buyer went by are no longer those of the plan."""


@dataclass(frozen=True)
class Approval:
    purchase: Purchase
    is_new: bool


def approve(
    engine: sa.Engine,
    store: str,
    supplier: str,
    typed: Mapping[str, str],
    who: str,
    version: str | None = None,
) -> Approval:
    """`typed` has quantities that replace the suggested ones, by sku. `version` is the draft's as seen.

    A supplier gets one order from a store for a day, so approving the same again returns the first.
    """
    who, changes = signature(who), {sku: _quantity(sku, text) for sku, text in typed.items()}
    with locked(engine, f"store {store}", LOCK_WAIT_SECONDS) as connection:
        draft = read_draft(connection, store, supplier)
        if order_id := _approved_before(connection, draft, version):
            purchase = read_purchase(connection, order_id)
            _require_the_same(purchase, changes)
            return Approval(purchase, is_new=False)
        _require_fresh(connection, draft, version)
        order_id = _write(connection, draft, _lines(draft, changes), who)
        return Approval(read_purchase(connection, order_id), is_new=True)


def cancel(engine: sa.Engine, order_id: str, who: str) -> None:
    """The order is kept, and no longer counts. Cancelling it again changes nothing."""
    with locked(engine, f"store {store_of(order_id)}", LOCK_WAIT_SECONDS) as connection:
        store = read_purchase(connection, order_id).order["store"]
        standing = purchase_order.update().filter_by(store=store, order_id=order_id, cancelled_at=None)
        connection.execute(standing.values(cancelled_by=signature(who), cancelled_at=utc_now()))


def _quantity(sku: str, text: str) -> float:
    try:
        quantity = float(text)
    except ValueError:
        quantity = math.nan
    if not 0 <= quantity < math.inf:
        raise InputError(
            tr("Item {sku}: {text} is not a quantity such as 0, 12 or 2.5.", sku=shown(sku), text=shown(text))
        )
    return round(quantity, DECIMALS)


def _approved_before(connection: sa.Connection, draft: Draft, version: str | None) -> str | None:
    """The order that the draft has become, as it is now or as the buyer saw it."""
    order = purchase_order.c
    query = sa.select(order.made_on, order.order_id).filter_by(
        store=draft.store, supplier=draft.supplier or None, cancelled_at=None
    )
    by_plan = {str(made_on): order_id for made_on, order_id in connection.execute(query)}
    return by_plan.get(version.partition(".")[0]) if version else draft.order_id


def _require_the_same(purchase: Purchase, changes: Mapping[str, float]) -> None:
    approved = purchase.lines.set_index("sku")["approved_qty"]
    if sku := next((sku for sku, quantity in changes.items() if quantity != approved.get(sku, 0)), None):
        order = purchase.order
        raise InputError(
            tr(
                "{approved_by} has already approved this order, as {order_id}, with {quantity:g} of item "
                "{sku}. To change it, cancel it first.",
                approved_by=order["approved_by"],
                order_id=order["order_id"],
                quantity=approved.get(sku, 0),
                sku=shown(sku),
            )
        )


def _require_fresh(connection: sa.Connection, draft: Draft, version: str | None) -> None:
    state = read_state(connection, draft.store)
    if state and state.built_through and state.built_through >= draft.order_date:
        raise StaleDraftError(
            tr(
                "Nothing was approved: these suggestions were for {order_date}, and the store's data has "
                "since reached {built_through}. It must be planned again first.",
                order_date=draft.order_date,
                built_through=state.built_through,
            )
        )
    if version is None or (version == draft.version and not draft.order_id):
        return
    if version.partition(".")[0] != str(draft.made_on):
        reason = tr("the store has been planned again, with its data up to {made_on}", made_on=draft.made_on)
    else:
        reason = tr("a new run has changed the stock, the open orders or the suggestions")
    raise StaleDraftError(
        tr("Nothing was approved: since you saw these figures, {reason}. Look at them again.", reason=reason)
    )


def _lines(draft: Draft, changes: Mapping[str, float]) -> pd.DataFrame:
    rows = draft.rows.rename(columns={"order_qty": "suggested_qty"})
    if unknown := set(changes).difference(rows["sku"]):
        raise InputError(
            tr(
                "Item {sku} is not among this supplier's. Leading zeros and letter case count.",
                sku=shown(min(unknown)),
            )
        )
    approved = pd.Series(changes, dtype=float).reindex(rows["sku"]).to_numpy()
    rows = rows.assign(approved_qty=approved).fillna({"approved_qty": rows["suggested_qty"]})
    limit = (MOST_TIMES_SUGGESTED * rows["suggested_qty"]).clip(lower=MOST_UNITS)
    if len(too_large := rows[rows["approved_qty"] > limit]):
        sku, quantity = too_large.iloc[0][["sku", "approved_qty"]]
        raise InputError(
            tr(
                "Item {sku}: {quantity:,.0f} is too large to be an order. Is it a barcode?",
                sku=shown(sku),
                quantity=quantity,
            )
        )
    rows = rows[(rows["approved_qty"] > 0) | (rows["suggested_qty"] > 0)]
    if rows.empty:
        raise InputError(tr("Nothing is suggested for this supplier today, and no quantity was given."))
    return rows


def _write(connection: sa.Connection, draft: Draft, lines: pd.DataFrame, who: str) -> str:
    of_day = {"store": draft.store, "order_date": draft.order_date}
    earlier = connection.scalar(sa.select(sa.func.count()).select_from(purchase_order).filter_by(**of_day))
    order_id = order_number(draft.store, draft.order_date, (earlier or 0) + 1)
    connection.execute(
        purchase_order.insert().values(
            **of_day,
            order_id=order_id,
            supplier=draft.supplier or None,
            is_from_depot=bool(lines["is_from_depot"].any()),
            made_on=draft.made_on,
            approved_by=who,
            approved_at=utc_now(),
        )
    )
    listed = listed_quantities(connection, draft.store, draft.made_on)
    lines = lines.assign(order_id=order_id, listed_qty=[listed.get(sku, 0.0) for sku in lines["sku"]])
    insert_frame(connection, purchase_order_line, lines)
    return order_id
