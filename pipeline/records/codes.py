"""Refuses a store or item code that a user gave and that does not exist, and a name that cannot be kept."""

from collections.abc import Collection, Iterable

import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.sources.table import shown
from pipeline.warehouse.schema.inputs import item

NAMED_STORES = 20  # Chosen to keep the message to a line or two.


def require_stores(wanted: Iterable[str], known: Collection[str]) -> None:
    if unknown := set(wanted).difference(known):
        first = sorted(known, key=lambda store: (len(store), store))[:NAMED_STORES]
        names = ", ".join(first) + (tr(" and more") if len(known) > NAMED_STORES else "")
        others = tr("The stores are {names}.", names=names) if known else tr("None has been loaded.")
        raise InputError(tr("There is no store {unknown!r}. {others}", unknown=min(unknown), others=others))


def require_item(connection: sa.Connection, store: str, sku: str) -> None:
    if connection.scalar(sa.select(item.c.sku).filter_by(store=store, sku=sku)) != sku:
        raise InputError(
            tr(
                "Store {store} has no item {sku}. Leading zeros and letter case count.",
                store=shown(store),
                sku=shown(sku),
            )
        )


def signature(who: str) -> str:
    """The name under which something that a person entered is kept."""
    if not 0 < len(who.strip()) <= 255:
        raise InputError(tr("The name of who recorded it must have 1 to 255 characters."))
    return who.strip()
