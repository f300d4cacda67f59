"""Refuses a store or item code that a user gave and that does not exist, and a name that cannot be kept."""

from collections.abc import Collection, Iterable

import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.sources.table import shown
from pipeline.warehouse.schema.inputs import item

NAMED_STORES = 20  # Chosen to keep the message to a line or two.


def require_stores(wanted: Iterable[str], known: Collection[str]) -> None:
    if unknown := set(wanted).difference(known):
        first = sorted(known, key=lambda store: (len(store), store))[:NAMED_STORES]
        names = ", ".join(first) + (" and more" if len(known) > NAMED_STORES else "")
        others = f"The stores are {names}." if known else "None has been loaded."
        raise InputError(f"There is no store {min(unknown)!r}. {others}")


def require_item(connection: sa.Connection, store: str, sku: str) -> None:
    if connection.scalar(sa.select(item.c.sku).filter_by(store=store, sku=sku)) != sku:
        raise InputError(
            f"Store {shown(store)} has no item {shown(sku)}. Leading zeros and letter case count."
        )


def signature(who: str) -> str:
    """The name under which something that a person entered is kept."""
    if not 0 < len(who.strip()) <= 255:
        raise InputError("The name of who recorded it must have 1 to 255 characters.")
    return who.strip()
