"""Writes the reference page of the inputs: `python -m pipeline.sources.reference > docs/inputs.md`."""

from collections.abc import Iterable

from pipeline.inventory.movements import OPERATIONS
from pipeline.sources import bounds
from pipeline.sources.inputs import (
    FINDING_WORDS,
    FLAG_WORDS,
    INPUTS,
    LAYOUT_COLUMNS,
    OPERATION_WORDS,
    SUMMARY,
    Input,
)

_OPENING = """\
# Inputs

<!-- Written by `python -m pipeline.sources.reference > docs/inputs.md` from pipeline/sources/inputs.py. -->

Only the ledger is required. [Connect your data](connect.md) shows how to supply the inputs from an ERP or
from files. `store` and `sku` are case-sensitive text: `0123` is not `123`, and `ab1` is not `AB1`.
Quantities may be fractional. A ledger without a store column is store `1`, and a ledger file without an
item column is item `1`.

Headers match in any letter case, with or without accents, punctuation or a unit in brackets. Where two
headers could be the same column, the one listed first wins. The setting `columns` adds any other name. A
ledger file's columns are also [judged by their values](exports.md), so it seldom needs one."""

_SUMMARY = """\
## Daily summary

A ledger file without an operation column is read in this form, a row per item and date. It gives the ledger's
sales and purchases, and `stock` if it has `on_hand`. In either form, a column of item names gives `products`
its `description`, unless there is a products file."""


def reference_page() -> str:
    sections = [_OPENING]
    for spec in INPUTS.values():
        sections += [
            f"## {spec.name}",
            f"A row is {spec.grain}. Other file names: {spec.file_names}.",
            _columns(spec),
        ]
    words = [(f"`{name}`", code or "", OPERATION_WORDS[name]) for name, code in OPERATIONS.items()]
    sections += [
        _SUMMARY,
        _columns(SUMMARY),
        "## Other columns of a ledger file",
        "These have no listed headers. They are [told from the values](exports.md), or named in the setting "
        "`columns`.",
        _table(("Column", "Meaning"), [(f"`{column.name}`", column.meaning) for column in LAYOUT_COLUMNS]),
        "## Operations",
        "Each is positive in its own direction, and a negative quantity reverses it. An adjustment (a count\n"
        "or a loss) is positive when stock rises. The setting `operations` adds your own codes.",
        _table(("Operation", "Code", "Other words"), words),
        "## Flags and findings",
        _table(
            ("Value", "Other words"),
            [
                *(("yes" if flag else "no", others) for flag, others in FLAG_WORDS.items()),
                *((f"`{finding}`", others) for finding, others in FINDING_WORDS.items()),
            ],
        ),
        "## Limits",
        "Input past a limit is refused, with exit status 2. An ERP is harder to mend than a file, so its\n"
        "ledger rows with an implausible date are left unread, with a warning, and its descriptions and\n"
        "other names are cut to their length. Codes of stores and items are never cut.",
        _table(("What", "Limit"), _limits()),
    ]
    return "\n\n".join(sections) + "\n"


def _columns(spec: Input) -> str:
    rows = [
        (
            f"`{column.name}`",
            f"text, {column.max_length}" if column.kind == "text" else column.kind,
            column.meaning,
            "**required**" if column.required else column.default or "none",
            column.other_names,
        )
        for column in spec.columns
    ]
    return _table(("Column", "Type, length", "Meaning", "If missing", "Other headers"), rows)


def _limits() -> list[tuple[str, str]]:
    return [
        ("A file", f"{bounds.MAX_FILE_BYTES // bounds.GIB} GiB"),
        ("A gzip or Parquet file, unpacked", f"{bounds.MAX_UNPACKED_BYTES // bounds.GIB} GiB"),
        ("A workbook, unpacked", f"{bounds.MAX_WORKBOOK_BYTES // bounds.GIB} GiB"),
        ("A sheet's rows times its columns", f"{bounds.MAX_SHEET_CELLS:,}"),
        ("Rows of a Parquet file", f"{bounds.MAX_ROWS:,}"),
        ("Columns of a text file", f"{bounds.MAX_COLUMNS:,}"),
        ("A field of a text file, even in an unused column", f"{bounds.MAX_FIELD_LENGTH:,} characters"),
        ("`date` and `due_date`", f"{bounds.EARLIEST_DATE} to {bounds.MAX_YEARS_AHEAD} years from today"),
        ("`registered_on`, `start_date` and `end_date`", f"{bounds.EARLIEST_OPEN_END} to 9999-12-31"),
        ("A gap between the dates of a ledger file", f"{bounds.MAX_GAP_YEARS} years"),
        ("The same, before a date in the future", f"{bounds.MAX_GAP_TO_FUTURE_DAYS} days"),
    ]


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ("---",) * len(header), *rows])


if __name__ == "__main__":
    print(reference_page(), end="")
