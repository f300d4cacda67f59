"""The morning e-mail: a store's top lines, with its whole list attached to print or fill in."""

from datetime import date
from email.message import EmailMessage
from urllib.parse import urlencode

import sqlalchemy as sa

from pipeline.presentation.exports.workbook import XLSX_TYPE, as_workbook
from pipeline.presentation.lists import paper_layout, worklist
from pipeline.presentation.templates import fill
from pipeline.presentation.wording import counted, short_date
from pipeline.queries.recurring import standing_findings
from pipeline.queries.review import to_review
from pipeline.queries.supply import running_out
from pipeline.queries.worklist import Selection, count_lines, coverage
from pipeline.settings import Settings

SHOWN_FINDINGS = 3  # Chosen: they are the same each morning, so only the costliest are repeated.


def compose(connection: sa.Connection, settings: Settings, store: str, day: date) -> EmailMessage:
    known, selection = coverage(connection, day, [store]), Selection(day, [store], "open")
    lines, counts = worklist(connection, settings, selection), count_lines(connection, selection)
    link = settings.worklist_url and f"{settings.worklist_url}?{urlencode({'store': store, 'date': day})}"
    top = lines.head(settings.top_lines).to_dict("records")
    context = {"name": known.names[store], "day": day, "counts": counts, "lines": top, "link": link}
    soon = running_out(connection, selection)
    context |= {"soon": soon.head(settings.top_lines).to_dict("records"), "soon_count": len(soon)}
    context["review_count"] = len(to_review(connection, selection))
    context["recurring"] = standing_findings(connection, selection).to_dict("records")
    context["shown_findings"] = SHOWN_FINDINGS
    subject = f"{known.names[store]}, {short_date(day)}: {counted(counts['open'], 'item')} to check"
    message = EmailMessage()
    message["Subject"] = _one_line(f"{subject}, {counts['new']:,} new")
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(fill("morning_email/body.txt", **context), cte="quoted-printable")
    message.add_alternative(fill("morning_email/body.html", **context), "html", cte="quoted-printable")
    if len(lines):
        workbook = as_workbook(lines, paper_layout(known, lines))
        message.add_attachment(workbook, *XLSX_TYPE.split("/"), filename=f"worklist-{day}.xlsx")
    return message


def _one_line(text: str) -> str:
    """In a header, a line break would start another, and `=?` an encoded word that may hold one."""
    return " ".join(text.replace("=?", "= ?").split())
