"""Prints the data dictionary: `python -m pipeline.warehouse.dictionary > docs/data-dictionary.md`."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import sqlalchemy as sa

from pipeline.resources import SQL
from pipeline.warehouse.schema import metadata

_INTRODUCTION = """# Data dictionary

Every table and view in the warehouse. Key columns are in bold, and `?` marks one that may be NULL. What
is marked internal may change in any release. [For analysts](analysts.md) says where to start.

Generated from the schema's comments by `python -m pipeline.warehouse.dictionary > docs/data-dictionary.md`.
"""
_COLUMN_COMMENT = re.compile(r"([a-z_0-9]+): (.+)")


def data_dictionary() -> str:
    tables = [metadata.tables[name] for name in sorted(metadata.tables)]
    views = sorted((SQL / "views").glob("*.sql"))
    engine = sa.create_engine("sqlite://")
    metadata.create_all(engine)
    with engine.connect() as connection:
        lines = [
            _INTRODUCTION,
            f"Views: {', '.join(_link(path.stem) for path in views)}.\n",
            f"Tables: {', '.join(_link(table.name) for table in tables)}.\n",
            "## Views",
            *(line for path in views for line in _view(connection, path)),
            "\n## Tables",
            *(line for table in tables for line in _table(table)),
        ]
    return "\n".join(lines) + "\n"


def _link(name: str) -> str:
    return f"[{name}](#{name})"


def _table(table: sa.Table) -> Iterator[str]:
    indexes = sorted(f"({', '.join(index.columns.keys())})" for index in table.indexes)
    also = f" Also indexed by {' and '.join(indexes)}." if indexes else ""
    yield f"\n### {table.name}\n\n{table.comment}{also}\n\n| Column | Type | Meaning |\n|---|---|---|"
    for column in table.c:
        name = f"**{column.name}**" if column.primary_key else column.name
        yield f"| {name} | {str(column.type).lower()}{'?' * bool(column.nullable)} | {column.comment} |"


def _view(connection: sa.Connection, path: Path) -> Iterator[str]:
    """A view's opening comment gives its grain, then `column: meaning` for what it does not just pass on."""
    sql = path.read_text(encoding="utf-8")
    opening = [line[2:].strip() for line in itertools.takewhile(lambda s: s[:2] == "--", sql.splitlines())]
    meanings = {found[1]: found[2] for line in opening if (found := _COLUMN_COMMENT.fullmatch(line))}
    for name in re.findall(r"(?:FROM|JOIN) (\w+)", sql):
        for column in metadata.tables[name].c if name in metadata.tables else ():
            meanings.setdefault(column.name, column.comment)
    grain = " ".join(line for line in opening if not _COLUMN_COMMENT.fullmatch(line))
    yield f"\n### {path.stem}\n\n{grain}\n\n| Column | Meaning |\n|---|---|"
    columns = connection.exec_driver_sql(sql).keys()
    yield from (f"| {name} | {meanings.get(name, '')} |" for name in columns)


if __name__ == "__main__":
    print(data_dictionary(), end="")
