"""A day's worklist in the order in which it is read, with its words. Every list for staff comes from here."""

from dataclasses import replace
from datetime import date

import pandas as pd
import sqlalchemy as sa

from pipeline.presentation.actions import action, has_returned, next_step, quantity_to_order
from pipeline.presentation.evidence import evidence
from pipeline.presentation.reasons import status_reason
from pipeline.presentation.wording import Line, habit, remedy
from pipeline.queries.desks import Desk
from pipeline.queries.recurring import standing_findings
from pipeline.queries.review import to_review
from pipeline.queries.supply import with_supply
from pipeline.queries.worklist import Selection, read_lines
from pipeline.settings import Settings

TO_FILL_IN = ("outcome", "snooze_until", "note", "quantity")
COSTLIEST = 3  # A store's lines that are marked on the floor's list. Chosen: few enough to stand out.


def worklist(
    connection: sa.Connection, settings: Settings, selection: Selection, top: int | None = None
) -> pd.DataFrame:
    """The selection, or each store's `top` costliest lines, with their `position` and blanks for outcomes."""
    lines = _arranged(read_lines(connection, selection), selection, top)
    lines = _completed(connection, settings, selection, lines)
    lines["silent_from"] = lines["empty_since"].dt.strftime("%H:%M").astype("str")
    return lines.assign(**dict.fromkeys(TO_FILL_IN, pd.Series(dtype="str")))


def page_of_lines(
    connection: sa.Connection, settings: Settings, selection: Selection, limit: int, offset: int = 0
) -> pd.DataFrame:
    """Some of a desk's list in its order, or else of all lines, ranked across their stores."""
    if selection.desk:
        lines = _arranged(read_lines(connection, selection), selection)[offset : offset + limit]
    else:
        lines = read_lines(connection, selection, limit, offset)
    return _completed(connection, settings, selection, lines)


def line_of(
    connection: sa.Connection, settings: Settings, store: str, sku: str, day: date, desk: Desk | None = None
) -> Line | None:
    """As that desk has it, if it is on that desk's list."""
    selection = Selection(day, [store], sku=sku, desk=desk)
    lines = page_of_lines(connection, settings, selection, 1)
    if desk and lines.empty:
        lines = page_of_lines(connection, settings, replace(selection, desk=None), 1)
    return next(iter(lines.to_dict("records")), None)


def quantities_since_plan(
    connection: sa.Connection, settings: Settings, store: str, day: date
) -> dict[str, float]:
    """By sku, what to order instead of the day's suggestions, given the outcomes that those do not know."""
    lines, listed_on = worklist(connection, settings, Selection(day, [store])), pd.Timestamp(day)
    changes = {}
    for line in lines.to_dict("records"):
        if line["is_said_ordered"] and line["said_ordered_date"] == listed_on:
            if line["order_qty"] > 0 and line["said_ordered_qty"] > line["ordered_qty"]:
                changes[line["sku"]] = 0.0
        elif line["is_handed_over"] and line["assumed_qty"] > 0:
            if line["qty_if_none"] > 0 and pd.isna(line["order_day"]):
                changes[line["sku"]] = line["qty_if_none"]
        elif line["stock_basis"] == "alert" and line["qty_as_found"] < line["order_qty"]:
            changes[line["sku"]] = line["qty_as_found"]
    return changes


def by_store(lines: pd.DataFrame, selection: Selection, top: int | None) -> pd.DataFrame:
    place = {store: number for number, store in enumerate(selection.stores)}
    lines = lines.sort_values("store", key=lambda stores: stores.map(place), kind="stable")
    lines = lines.assign(position=lines.groupby("store").cumcount() + 1)
    return lines[lines["position"] <= top] if top else lines


def recurring_list(connection: sa.Connection, selection: Selection, top: int | None = None) -> pd.DataFrame:
    """The standing findings store by store, with their `action` and `evidence`."""
    lines = by_store(standing_findings(connection, selection), selection, top)
    records = lines.to_dict("records")
    return lines.assign(
        action=pd.array([remedy(line) for line in records], "str"),
        evidence=pd.array([habit(line) for line in records], "str"),
    )


def finding_of(connection: sa.Connection, store: str, sku: str, day: date) -> Line | None:
    return next(
        iter(standing_findings(connection, Selection(day, [store], sku=sku)).to_dict("records")), None
    )


def review_list(connection: sa.Connection, selection: Selection, top: int | None = None) -> pd.DataFrame:
    """The items to review store by store, with blanks for the answers."""
    lines = by_store(to_review(connection, selection), selection, top)
    reasons = pd.array([status_reason(line) for line in lines.to_dict("records")], "str")
    return lines.assign(reason=reasons, outcome=pd.Series(dtype="str"), note=pd.Series(dtype="str"))


def _arranged(ranked: pd.DataFrame, selection: Selection, top: int | None = None) -> pd.DataFrame:
    """`ranked` has the costliest line first. Each category or supplier stands where its costliest does."""
    lines = by_store(ranked.assign(cost_rank=range(1, len(ranked) + 1)), selection, top)
    if selection.desk == "floor":
        lines = lines.assign(is_costliest=lines["position"] <= COSTLIEST)
        lines = _gathered(lines, ["store", "category_1", "category_2"])
        return lines.assign(position=lines.groupby("store").cumcount() + 1)
    if selection.desk == "buyer":
        lines = _gathered(lines.sort_values("cost_rank"), ["supplier", "sku"])
        return lines.assign(position=range(1, len(lines) + 1))
    return lines


def _gathered(lines: pd.DataFrame, levels: list[str]) -> pd.DataFrame:
    """Brings each group's lines together at its first one, level within level."""
    firsts = {
        level: lines.groupby(levels[: depth + 1], sort=False, dropna=False).ngroup()
        for depth, level in enumerate(levels)
    }
    return lines.loc[pd.DataFrame(firsts).sort_values(levels, kind="stable").index]


def _completed(
    connection: sa.Connection, settings: Settings, selection: Selection, lines: pd.DataFrame
) -> pd.DataFrame:
    lines = with_supply(connection, settings, lines, selection.day)
    records, reader = lines.to_dict("records"), selection.desk
    steps = pd.array([next_step(line) for line in records], "str")
    return lines.assign(
        action=pd.array([action(line, reader) for line in records], "str"),
        evidence=pd.array([evidence(line, reader) for line in records], "str"),
        next_step=steps,
        to_order_qty=pd.Series(map(quantity_to_order, records), dtype=float).where(steps == "order"),
        has_returned=pd.Series(map(has_returned, records), dtype=bool),
    )
