"""Keeps an input for one night when the ERP has emptied its table, and may be about to refill it.

Between a committed TRUNCATE and the refill, nothing tells such a table from one that will stay empty. So it
is believed when the next night finds it empty too. A table whose rows were deleted is believed at once.
"""

from datetime import date

import pandas as pd
import sqlalchemy as sa

from pipeline.language import tr, translatable
from pipeline.quality.results import CheckResult
from pipeline.sources.base import StoreReader
from pipeline.steps.runtime.runs import COMMITTED, StoreStep
from pipeline.warehouse.schema.inputs import (
    closed_day,
    component,
    input_snapshot,
    open_order,
    promotion,
    supplier,
)
from pipeline.warehouse.schema.operations import quality_result, store_run

CHECK = "not_mid_refresh"


def wait_for_refill(step: StoreStep, reader: StoreReader, name: str, first: date, last: date) -> bool:
    """Whether an input that was read as empty should stand as last loaded. If so, the run gets a warning."""
    if step.job.accept_deletions or not _has_rows_to_lose(step, name, first) or _has_waited(step, name):
        return False
    if not reader.may_be_refilling(name, first, last):
        return False
    warning = CheckResult(
        gate=name,
        name=CHECK,
        description=translatable(
            "An input should not be read between the emptying of its table and the refill."
        ),
        remedy=translatable(
            "It is left as last loaded. Run again once the refresh is over. If it is truly empty, the next "
            "night follows it, as does a run with --accept-deletions."
        ),
        is_blocking=False,
        columns=(),
        checked_rows=0,
        failing=pd.DataFrame(),
        observed=tr("no rows"),
        in_words=tr("{name} is empty, and the ERP seems to be refreshing it.", name=name),
    )
    step.results.append(warning)
    return True


def _has_rows_to_lose(step: StoreStep, name: str, first: date) -> bool:
    """No load removes rows of the other inputs, so an empty one does no harm."""
    newest = sa.select(sa.func.max(input_snapshot.c.as_of)).filter_by(store=step.store, input="open_orders")
    at_stake = {
        "open_orders": (open_order.c.store == step.store, open_order.c.as_of == newest.scalar_subquery()),
        "promotions": (promotion.c.store == step.store, promotion.c.end_date >= first),
        "closed_days": (closed_day.c.store == step.store, closed_day.c.date >= first),
        "suppliers": (supplier.c.store == step.store,),
        "components": (component.c.store == step.store,),
    }
    return name in at_stake and bool(step.connection.scalar(sa.select(sa.exists().where(*at_stake[name]))))


def _has_waited(step: StoreStep, name: str) -> bool:
    """Whether the last load of an earlier date gave the same warning."""
    run = store_run.c
    earlier = (
        sa.select(run.dag_id, run.run_id)
        .filter_by(store=step.store, step="load")
        .where(run.business_date < step.job.last, run.outcome.in_(COMMITTED))
        .order_by(run.business_date.desc(), run.ended_at.desc())
    )
    if not (before := step.connection.execute(earlier.limit(1)).first()):
        return False
    warned = sa.select(quality_result.c.gate).filter_by(
        dag_id=before.dag_id, run_id=before.run_id, store=step.store, gate=name, check_name=CHECK
    )
    return step.connection.scalar(warned) is not None
