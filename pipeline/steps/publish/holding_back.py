"""Draws the new days' stockouts for the trial, in the transaction that publishes their alerts."""

from datetime import date

import pandas as pd

from pipeline.evaluation.holdback.draws import draw
from pipeline.steps.runtime.runs import StoreStep
from pipeline.warehouse.frames import insert_frame, read_store
from pipeline.warehouse.schema.holdback import holdback_draw

# Chosen: a list is current if the source ends at most this many days after it, which allows for a store
# whose data comes late, and for a file that has a part of today.
CURRENT_DAYS = 2

_drawn = holdback_draw.c


def hold_back(step: StoreStep, alerts: pd.DataFrame, days: pd.Index, published: pd.Index) -> None:
    """Of the `days` just written, only those after all that were `published` are drawn.

    Staff may have seen the list of an earlier one, so no rerun and no new share changes what it held back.
    """
    new_days = days[days > published.max()] if len(published) else days
    if new_days.empty:
        return
    newest = new_days.max().date()
    if step.settings.holdback_share:
        _draw(step, alerts[alerts["date"].isin(new_days)])
        if (step.job.as_of - newest).days <= CURRENT_DAYS:
            _mark_seen(step, newest)
    else:
        _end_windows(step, new_days.min().date())


def _draw(step: StoreStep, alerts: pd.DataFrame) -> None:
    if alerts.empty:
        return
    could_overlap = _drawn.ends_on >= alerts["first_date"].min().date()
    earlier = read_store(step.connection, holdback_draw, step.store, could_overlap)
    drawn = draw(step.store, alerts, earlier, step.settings.holdback_share)
    insert_frame(step.connection, holdback_draw, drawn, store=step.store)


def _mark_seen(step: StoreStep, day: date) -> None:
    """Until staff see one of its lists, a window is the same whichever way it was drawn."""
    unseen = [_drawn.store == step.store, _drawn.seen_on.is_(None), _drawn.date <= day, _drawn.ends_on > day]
    step.connection.execute(holdback_draw.update().where(*unseen).values(seen_on=day))


def _end_windows(step: StoreStep, day: date) -> None:
    """The trial is off. Shown windows end with the held ones, so that the two stay alike."""
    running = [_drawn.store == step.store, _drawn.date < day, _drawn.ends_on > day]
    step.connection.execute(holdback_draw.update().where(*running).values(ends_on=day))
