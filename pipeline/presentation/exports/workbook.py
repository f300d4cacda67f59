"""Excel workbooks, set up for printing."""

import io
import itertools
import re
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from pipeline.errors import InputError
from pipeline.language import ENGLISH, current_language, tr
from pipeline.presentation.exports.layout import Layout, in_words

XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_NUMBER_FORMATS = {
    "text": "@",  # Also keeps what is typed in later from turning into a number or a formula.
    "word": "@",
    "flag": "@",
    "quantity": "General",
    "money": "#,##0.00",
    "amount": "General",
    "percent": "0%",
    "chance": "0%",
    "rate": "0.0%",
    "fine_rate": "0.00%",
    "score": "0.000",
    "signed": "+0.00;-0.00",
    "date": "yyyy-mm-dd",
}
_CELL = {"valign": "top", "text_wrap": True, "border": 1, "border_color": "#BBBBBB", "font_size": 10}
_LOCAL_DATE = 14  # The built-in format that shows a date as the reader's computer does.
_A4 = 9
_NAME_LENGTH = 31
_HEADER_LENGTH = 120  # Excel allows 255, and each & counts twice.


def as_workbook(frame: pd.DataFrame, layout: Layout) -> bytes:
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        taken = {"history"}  # Excel keeps this name for itself.
        for name, rows in layout.groups(frame):
            sheet = book.add_worksheet(_sheet_name(name or layout.title, taken))
            _fill(book, sheet, rows, layout)
            _set_up_printing(sheet, f"{layout.title}: {name}" if name else layout.title)
    return content.getvalue()


def _sheet_name(wanted: str, taken: set[str]) -> str:
    """Excel bars some characters, and takes names that differ only in case for one."""
    stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", wanted)
    endings = itertools.chain([""], (f" ({number})" for number in itertools.count(2)))
    names = ((stem[: _NAME_LENGTH - len(end)].strip("' ") or "Sheet") + end for end in endings)
    name = next(name for name in names if name.lower() not in taken)
    taken.add(name.lower())
    return name


def _fill(book: Workbook, sheet: Worksheet, rows: pd.DataFrame, layout: Layout) -> None:
    top = len(layout.letterhead)  # The row of the headings.
    if top + len(rows) >= sheet.xls_rowmax:
        raise InputError(tr("{count:,} rows do not fit on a sheet. Use --format csv.", count=len(rows)))
    heading = book.add_format(_CELL | {"bold": True, "bg_color": "#E8ECF1"})
    font = book.add_format({"font_size": _CELL["font_size"]})
    for line, text in enumerate(layout.letterhead):
        _write_text(sheet, line, 0, text, book.add_format({"bold": line == 0}), font)
    for place, column in enumerate(layout.columns):
        style = book.add_format(_CELL | {"num_format": _number_format(column.kind)})
        sheet.set_column(place, place, column.width or None, None, {"hidden": not column.width})
        sheet.write_string(top, place, column.heading, heading)
        for line, value in enumerate(rows[column.name], top + 1):
            if pd.isna(value):
                sheet.write_blank(line, place, None, style)
            elif column.kind == "date":
                sheet.write_datetime(line, place, value, style)
            elif column.kind in ("text", "word", "flag"):
                _write_text(sheet, line, place, in_words(value, column.kind), style, font)
            else:
                sheet.write_number(line, place, round(value, 3), style)
        if column.choices and len(rows):
            choices = {"validate": "list", "source": list(column.choices)}
            sheet.data_validation(top + 1, place, top + len(rows), place, choices)
    sheet.freeze_panes(top + 1, 0)
    sheet.autofilter(top, 0, top + len(rows), len(layout.columns) - 1)
    sheet.repeat_rows(top)


def _number_format(kind: str) -> str | int:
    is_local_date = kind == "date" and current_language() != ENGLISH
    return _LOCAL_DATE if is_local_date else _NUMBER_FORMATS[kind]


def _write_text(sheet: Worksheet, line: int, place: int, text: str, style: Any, font: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup and copy it into the file unescaped.
        sheet.write_rich_string(line, place, text[0], font, text[1:], style)
    else:
        sheet.write_string(line, place, text, style)


def _set_up_printing(sheet: Worksheet, title: str) -> None:
    sheet.set_paper(_A4)
    sheet.set_landscape()
    sheet.set_margins(left=0.4, right=0.4)
    sheet.fit_to_pages(1, 0)
    # In a page header, & starts a command.
    words = re.sub(r"[\x00-\x1f\[]", " ", title)[:_HEADER_LENGTH].replace("&", "&&")
    sheet.set_header(f"&L&B{words}")
    sheet.set_footer("&R" + tr("Page {page} of {pages}", page="&P", pages="&N"))
