"""Reads which stores are depots."""

import sqlalchemy as sa

from pipeline.warehouse.schema.inputs import store
from pipeline.warehouse.schema.operations import store_day
from pipeline.warehouse.state import StoreState, read_states


def read_supplied_by(connection: sa.Connection) -> dict[str, str]:
    """The depot of each store that has one."""
    query = sa.select(store.c.store, store.c.supplied_by).where(store.c.supplied_by != "")
    return dict(connection.execute(query).all())


def shelfless_depots(connection: sa.Connection) -> set[str]:
    """The depots that have never sold anything. They are not scored, compared or forecast."""
    has_sold = sa.exists().where(store_day.c.store == store.c.supplied_by, store_day.c.items_selling > 0)
    return set(connection.scalars(sa.select(store.c.supplied_by).where(store.c.supplied_by != "", ~has_sold)))


def shop_states(connection: sa.Connection, period: str) -> list[StoreState]:
    """Of the stores that have shelves, and were loaded by that period."""
    depots = shelfless_depots(connection)
    return [
        state for state in read_states(connection) if state.period == period and state.store not in depots
    ]
