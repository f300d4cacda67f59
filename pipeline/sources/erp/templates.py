"""Writes a folder of queries for a user to adapt to their ERP."""

import textwrap
from pathlib import Path

from pipeline.errors import InputError
from pipeline.inventory.movements import OPERATIONS
from pipeline.language import tr
from pipeline.sources.erp.queries import SCHEMA_FILE, find_queries, find_schema
from pipeline.sources.inputs import INPUTS, LEDGER, Column, Input

_COMMENT_WIDTH = 105
_LEDGER_NOTES = (
    "Replace each your_... name. Emptyshelf adds the condition on the store, and runs the query in a "
    "read-only transaction under a time-out.",
    f"The operation is one of {', '.join(OPERATIONS)}, or your ERP's own code, which the setting "
    "`operations` then maps. Only an adjustment is signed by its direction: a sale of 3 is 3, and its "
    "cancellation is -3.",
    "Leave out unfinished and cancelled documents, and moves within a store. Convert cases to the unit in "
    "which the item is sold.",
    "The date may be a date or a timestamp. One with a zone falls on the store's day (setting "
    "`timezone`). If yours is UTC but stored without a zone, select (your_date AT TIME ZONE 'UTC'), and "
    "widen the condition below by a day on each side.",
)


def write_queries(folder: Path, like: str | None = None) -> list[Path]:
    """A query to fill in for each input, or a copy of a profile's. Existing queries are never replaced."""
    files = _files_of(like) if like else {}
    files.setdefault("ledger.sql", _template(LEDGER))
    files |= {f"{n}.sql.example": _template(spec) for n, spec in INPUTS.items() if f"{n}.sql" not in files}
    if existing := [name for name in files if (folder / name).exists()]:
        raise InputError(
            tr("{folder} exists, so nothing was written. Choose another folder.", folder=folder / existing[0])
        )
    try:
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(
            tr("Could not write to {folder}: {strerror}", folder=folder, strerror=error.strerror)
        ) from None
    return [folder / name for name in files]


def _files_of(profile: str) -> dict[str, str]:
    queries = find_queries(profile)
    queries |= {f"parts/{name}": part for name, part in queries["ledger"].parts.items()}
    files = {f"{name}.sql": query.path.read_text("utf-8-sig") for name, query in queries.items()}
    if schema := find_schema(profile):
        files[SCHEMA_FILE] = f"{schema}\n"
    return files


def _template(spec: Input) -> str:
    notes = _LEDGER_NOTES if spec is LEDGER else [f"To use it, fill it in and rename it {spec.name}.sql."]
    paragraphs = [f"The {spec.name} input. A row is {spec.grain}.", *notes]
    comment = "\n--\n".join(
        textwrap.fill(p, _COMMENT_WIDTH, initial_indent="-- ", subsequent_indent="-- ") for p in paragraphs
    )
    used = [
        c for c in spec.columns if c.required or c.name == "date" or (c.name == "store" and spec.is_per_store)
    ]
    # Leading commas let an optional column be switched on by removing its dashes alone.
    lines = [
        *(_line(column, ", " if position else "  ") for position, column in enumerate(used)),
        *(_line(column, "-- , ") for column in spec.columns if column not in used),
    ]
    query = "\n".join([comment, "SELECT", *lines, "FROM your_table\n"])
    if "date" in spec.names:
        query += (
            "-- :first and :last are the days wanted. Keep the column bare here, so that its index serves.\n"
            "WHERE your_date >= :first AND your_date < :last + 1\n"
        )
    return query


def _line(column: Column, start: str) -> str:
    default = f" Without it: {column.default}." if column.default else ""
    selected = f"{start}your_{column.name} AS {column.name}"
    return f"    {selected:<40} -- {column.meaning}.{default}"
