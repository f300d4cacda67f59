"""The morning e-mails, a store's and a buyer's: the top lines, with the whole lists attached to fill in."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from email.message import EmailMessage
from typing import Any
from urllib.parse import urlencode

import pandas as pd
import sqlalchemy as sa

from pipeline.language import tr, tr_plural
from pipeline.presentation.exports.workbook import XLSX_TYPE, as_workbook
from pipeline.presentation.list_layouts import paper_layout
from pipeline.presentation.lists import worklist
from pipeline.presentation.templates import fill
from pipeline.presentation.wording import short_date
from pipeline.queries.recurring import standing_findings
from pipeline.queries.review import to_review
from pipeline.queries.supply import running_out
from pipeline.queries.worklist import Coverage, Selection, count_lines, coverage
from pipeline.settings import Settings
from pipeline.settings.worklist import EVERY

SHOWN_FINDINGS = 3  # Chosen: they are the same each morning, so only the costliest are repeated.


@dataclass(frozen=True)
class _List:
    selection: Selection
    lines: pd.DataFrame
    file_name: str


def compose(connection: sa.Connection, settings: Settings, store: str, day: date) -> EmailMessage:
    """The floor's list, and after it the lines of those buyers who get no e-mail of their own."""
    known, selection = coverage(connection, day, [store]), Selection(day, [store], "open")

    def without_own_email(lines: pd.DataFrame) -> pd.DataFrame:
        served = [buyer for buyer, addresses in settings.buyer_email_to.items() if addresses]
        return lines.head(0) if EVERY in served else lines[~lines["buyer"].isin(served)]

    on_floor, to_buy = replace(selection, desk="floor"), replace(selection, desk="buyer")
    floors = _List(on_floor, worklist(connection, settings, on_floor), f"worklist-{day}.xlsx")
    buyers = _List(to_buy, without_own_email(worklist(connection, settings, to_buy)), f"buying-{day}.xlsx")
    to_check = tr_plural("{count:,} item to check", "{count:,} items to check", len(floors.lines))
    new = tr_plural("{count:,} new", "{count:,} new", floors.lines["is_new"].sum())
    summary = f"{to_check}, {new}"
    if len(buyers.lines):
        summary += "; " + tr("{count:,} for the buyer", count=len(buyers.lines))
    return _message(
        settings,
        known,
        [floors, buyers],
        name=known.names[store],
        summary=summary,
        link=_link(settings, {"store": store, "date": day, "for": "floor"}),
        waiting_count=0,
        soon=without_own_email(running_out(connection, selection)).to_dict("records"),
        recurring=standing_findings(connection, selection).to_dict("records"),
        review_count=len(to_review(connection, selection)),
    )


def compose_for_buyer(
    connection: sa.Connection, settings: Settings, buyers: Sequence[str], day: date
) -> EmailMessage:
    """Those buyers' items in every store, or all items if none is named."""
    known = coverage(connection, day)
    selection = Selection(day, known.open, "open", desk="buyer", buyers=buyers)
    lines = worklist(connection, settings, selection)
    to_do = tr_plural("{count:,} line to order or chase", "{count:,} lines to order or chase", len(lines))
    new = tr_plural("{count:,} new", "{count:,} new", lines["is_new"].sum())
    only_one = {"buyer": buyers[0]} if len(buyers) == 1 else {}
    return _message(
        settings,
        known,
        [_List(selection, lines, f"buying-{day}.xlsx")],
        name=tr("Buying: {buyers}", buyers=", ".join(buyers)) if buyers else tr("Buying"),
        summary=f"{to_do}, {new}",
        link=_link(settings, {"date": day, "for": "buyer", **only_one}),
        waiting_count=count_lines(connection, selection)["waiting"],
        soon=running_out(connection, selection).to_dict("records"),
        recurring=standing_findings(connection, selection).to_dict("records"),
        review_count=len(to_review(connection, selection)),
    )


def _message(settings: Settings, known: Coverage, lists: Collection[_List], **context: Any) -> EmailMessage:
    lists = [one for one in lists if len(one.lines)]
    context |= {
        "known": known,
        "lists": {one.selection.desk: _costliest(one.lines, settings.top_lines) for one in lists},
        "shown_lines": settings.top_lines,
        "shown_findings": SHOWN_FINDINGS,
    }
    message = EmailMessage()
    message["Subject"] = _one_line(f"{context['name']}, {short_date(known.day)}: {context['summary']}")
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(fill("morning_email/body.txt", **context), cte="quoted-printable")
    message.add_alternative(fill("morning_email/body.html", **context), "html", cte="quoted-printable")
    for one in lists:
        workbook = as_workbook(one.lines, paper_layout(known, one.lines, one.selection.desk))
        message.add_attachment(workbook, *XLSX_TYPE.split("/"), filename=one.file_name)
    return message


def _costliest(lines: pd.DataFrame, count: int) -> list[dict[str, Any]]:
    """Still in the list's own order."""
    return lines[lines["cost_rank"].rank() <= count].to_dict("records")


def _link(settings: Settings, query: dict[str, Any]) -> str | None:
    return settings.worklist_url and f"{settings.worklist_url}?{urlencode(query)}"


def _one_line(text: str) -> str:
    """In a header, a line break would start another, and `=?` an encoded word that may hold one."""
    return " ".join(text.replace("=?", "= ?").split())
