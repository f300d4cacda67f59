"""How far each store has been loaded and published."""

from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime

import sqlalchemy as sa

from pipeline.warehouse.schema.operations import store_state


@dataclass(frozen=True)
class StoreState:
    """A row of `store_state`, whose column comments explain the fields."""

    store: str
    period: str
    first_date: date
    ready_through: date | None = None
    built_through: date | None = None
    full_pass_on: date | None = None
    pruned_before: date | None = None
    has_labels: bool = False


def read_state(connection: sa.Connection, store: str) -> StoreState | None:
    row = connection.execute(sa.select(store_state).where(store_state.c.store == store)).first()
    return StoreState(*row) if row else None


def read_states(connection: sa.Connection) -> list[StoreState]:
    return [
        StoreState(*row) for row in connection.execute(sa.select(store_state).order_by(store_state.c.store))
    ]


def write_state(connection: sa.Connection, state: StoreState) -> None:
    connection.execute(store_state.delete().where(store_state.c.store == state.store))
    connection.execute(store_state.insert(), asdict(state))


def utc_now() -> datetime:
    """The time as the warehouse keeps it: UTC, whole seconds, no zone."""
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)
