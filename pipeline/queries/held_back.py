"""Keeps the items that the trial holds back out of whatever staff read."""

from datetime import date

import sqlalchemy as sa

from pipeline.warehouse.schema.holdback import holdback_draw

_drawn = holdback_draw.c


def is_shown(rows: sa.FromClause, day: date | sa.ColumnElement[date]) -> sa.ColumnElement[bool]:
    """Every list for staff needs this condition. `rows` has `store` and `sku`."""
    is_held = sa.exists().where(_drawn.store == rows.c.store, _drawn.sku == rows.c.sku, _holds_on(day))
    return ~is_held.correlate_except(holdback_draw)


def held_until(connection: sa.Connection, store: str, sku: str, day: date) -> date | None:
    """The first list that may show the item again, if it is held back on the day."""
    return connection.scalar(sa.select(_drawn.ends_on).filter_by(store=store, sku=sku).where(_holds_on(day)))


def _holds_on(day: date | sa.ColumnElement[date]) -> sa.ColumnElement[bool]:
    return _drawn.is_held & (_drawn.date <= day) & (_drawn.ends_on > day)
