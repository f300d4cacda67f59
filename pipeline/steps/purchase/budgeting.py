"""Records the chain's budget for stock."""

import math

import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.records.budgets import read_curve
from pipeline.records.codes import signature
from pipeline.sources.table import shown
from pipeline.steps.purchase.approving import LOCK_WAIT_SECONDS
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema.purchasing import stock_budget
from pipeline.warehouse.state import utc_now


def name_budget(engine: sa.Engine, typed: str, who: str) -> None:
    """`typed` is an amount of money. `none`, or a blank, lifts the budget."""
    amount = None if typed.strip().lower() in ("", "none") else _amount(typed)
    with locked(engine, "the budget", LOCK_WAIT_SECONDS) as connection:
        if amount and read_curve(connection).empty:
            raise InputError(
                tr("A budget is set on the curve that a plan draws. Run `emptyshelf plan` first.")
            )
        revision = (connection.scalar(sa.select(sa.func.max(stock_budget.c.revision))) or 0) + 1
        stamp = {"revision": revision, "named_by": signature(who), "named_at": utc_now()}
        connection.execute(stock_budget.insert().values(capital_value=amount, **stamp))


def _amount(typed: str) -> float:
    try:
        amount = float(typed)
    except ValueError:
        amount = math.nan
    if not 0 < amount < math.inf:
        raise InputError(
            tr("{typed} is not a budget. Give money above 0, as in 120000, or none.", typed=shown(typed))
        )
    return amount
