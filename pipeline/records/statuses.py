"""Reads what has been said of a store's items, and the statuses that its nights have given them."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.status.names import PRODUCT_COLUMNS, SAID, Listing
from pipeline.settings import Settings
from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema.alerts import feedback, item_status
from pipeline.warehouse.schema.inputs import input_snapshot, open_order, product

# Chosen: most items are ordered weekly, so an older list of open orders says nothing of the present.
ORDER_SNAPSHOT_DAYS = 7


def read_listing(
    connection: sa.Connection, settings: Settings, store: str, first: date, last: date
) -> Listing:
    """For judging the days `first..last`."""
    described = sa.select(*product.c["sku", *PRODUCT_COLUMNS]).where(product.c.store == store)
    return Listing(
        products=read_frame(connection, described.order_by(product.c.sku)),
        outcomes=_outcomes(connection, store, last),
        orders=_order_spans(connection, settings, store, first, last),
        left_out=tuple(settings.excluded_categories),
    )


def is_standing(day: date) -> sa.ColumnElement[bool]:
    """Picks each item's row of `item_status` as of the day."""
    later, own = item_status.alias("later"), item_status.c
    is_superseded = sa.exists().where(
        later.c.store == own.store, later.c.sku == own.sku, later.c.since > own.since, later.c.since <= day
    )
    return (own.since <= day) & ~is_superseded.correlate(item_status)


def read_statuses(connection: sa.Connection, settings: Settings, store: str, day: date) -> pd.DataFrame:
    """`status`, `successor_sku` and `back_on` as of the day, indexed by sku, for plans.

    The product list adds what no night has scored: weekly and monthly sources, and a successor that has not
    moved yet. An item without a row is expected to sell.
    """
    columns = item_status.c["sku", "status", "successor_sku", "back_on"]
    stored = read_frame(connection, sa.select(*columns).where(item_status.c.store == store, is_standing(day)))
    wanted = product.c["sku", "is_active", *PRODUCT_COLUMNS]
    products = read_frame(connection, sa.select(*wanted).where(product.c.store == store).order_by("sku"))
    is_unstocked = (
        Listing(products, left_out=tuple(settings.excluded_categories)).unstocked(products["sku"]) > 0
    )
    successors = products[products["is_active"] & (products["replaces_sku"] != products["sku"])]
    successors = successors.dropna(subset="replaces_sku")
    declared = [
        pd.DataFrame({"sku": products["sku"][is_unstocked], "status": "not_stocked"}),
        pd.DataFrame(
            {"sku": successors["replaces_sku"], "status": "replaced", "successor_sku": successors["sku"]}
        ),
    ]
    return pd.concat([*declared, stored]).drop_duplicates("sku").set_index("sku")


def order_readings(connection: sa.Connection, store: str, first: date, last: date) -> np.ndarray:
    """The dates in `first..last` as of which the store's open orders were read, in order."""
    as_of = input_snapshot.c.as_of
    query = sa.select(as_of).filter_by(store=store, input="open_orders").where(as_of.between(first, last))
    return np.array(sorted(connection.scalars(query)), "M8[s]")


def _outcomes(connection: sa.Connection, store: str, last: date) -> pd.DataFrame:
    """An undo withdraws the word that was given on its date. What was found at the shelf does not."""
    said = feedback.c
    query = sa.select(said.sku, said.date, said.outcome).where(
        said.store == store, said.date <= last, said.outcome.in_([*SAID, "cleared"])
    )
    rows = read_frame(connection, query.order_by(said.date, said.sku, said.revision))
    rows = rows.drop_duplicates(["sku", "date"], keep="last")
    return rows[rows["outcome"] != "cleared"]


def _order_spans(
    connection: sa.Connection, settings: Settings, store: str, first: date, last: date
) -> pd.DataFrame:
    """Each reading of the open orders holds until the next, and an order in it until it lapses."""
    order, since = open_order.c, first - timedelta(ORDER_SNAPSHOT_DAYS)
    taken = order_readings(connection, store, since, last)
    query = (
        sa.select(order.sku, order.as_of.label("start_date"), sa.func.max(order.due_date).label("due_date"))
        .where(order.store == store, order.as_of.between(since, last), order.quantity > 0)
        .group_by(order.as_of, order.sku)
    )
    spans, one_day = read_frame(connection, query), np.timedelta64(1, "D")
    read_on = spans["start_date"].to_numpy()
    next_reading = np.append(taken, np.datetime64(date.max, "s"))[np.searchsorted(taken, read_on, "right")]
    ends = (
        next_reading - one_day,
        read_on + ORDER_SNAPSHOT_DAYS * one_day,
        spans["due_date"].to_numpy() + settings.lapsed_order_days * one_day,
    )
    return spans.assign(end_date=np.minimum.reduce(ends))
