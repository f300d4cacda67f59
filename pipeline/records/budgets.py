"""Reads the chain's budget for stock, and the curves that it is set on."""

from datetime import date, timedelta

import pandas as pd
import sqlalchemy as sa

from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema.ordering import stock_curve
from pipeline.warehouse.schema.purchasing import stock_budget

# Chosen: a store that has not been planned for five weeks before the others has shut, or left the chain.
CURVE_DAYS = 35


def read_budget(connection: sa.Connection) -> float | None:
    return connection.scalar(sa.select(stock_budget.c.capital_value).order_by(stock_budget.c.revision.desc()))


def read_curve(connection: sa.Connection, until: date = date.max) -> pd.DataFrame:
    """The sum of the stores' newest curves up to a date, by `holding_rate`. It is empty without any."""
    curve = stock_curve.c
    newest = connection.scalar(sa.select(sa.func.max(curve.made_on)).where(curve.made_on <= until))
    is_recent = curve.made_on.between(newest - timedelta(CURVE_DAYS), newest) if newest else sa.false()
    latest = sa.select(curve.store, sa.func.max(curve.made_on).label("made_on")).where(is_recent)
    of_stores = latest.group_by(curve.store).subquery()
    sums = (sa.func.sum(curve[name]).label(name) for name in ("capital_value", "lost_margin", "lost_value"))
    query = sa.select(curve.holding_rate, *sums).join(
        of_stores, (of_stores.c.store == curve.store) & (of_stores.c.made_on == curve.made_on)
    )
    return read_frame(connection, query.group_by(curve.holding_rate).order_by(curve.holding_rate))
