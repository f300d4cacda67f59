"""LOAD DATA LOCAL, which writes about five times as fast as INSERT."""

import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from pipeline.errors import EmptyshelfError
from pipeline.language import tr

MIN_ROWS = 200  # Below this a multi-row INSERT is as quick.
_ESCAPES = {"\\": "\\\\", "\t": "\\t", "\n": "\\n"}  # The backslash must come first.


def allows_load_data(connection: sa.Connection) -> bool:
    """MySQL 8 ships with it switched off, and most hosting services leave it so."""
    return bool(connection.scalar(sa.text("SELECT @@local_infile")))


def bulk_load(connection: sa.Connection, table: sa.Table, rows: pa.Table) -> bool:
    if len(rows) < MIN_ROWS or not allows_load_data(connection):
        return False
    quote = connection.dialect.identifier_preparer.quote_identifier
    target = f"{quote(table.name)} CHARACTER SET utf8mb4 ({', '.join(map(quote, rows.column_names))})"
    with tempfile.TemporaryDirectory() as folder:
        # The file is closed before the driver opens it, as Windows demands.
        file = Path(folder, "rows.tsv")
        file.write_bytes(_tab_separated(rows))
        sql = f"LOAD DATA LOCAL INFILE %s INTO TABLE {target}"
        loaded = connection.exec_driver_sql(sql, (str(file),)).rowcount
    # LOAD DATA LOCAL turns bad values into zeros and skips duplicates with no more than a warning.
    warning = connection.exec_driver_sql("SHOW WARNINGS LIMIT 1").first()
    if warning or loaded != len(rows):
        reason = (
            warning.Message
            if warning
            else tr("{loaded} of {count} rows arrived", loaded=loaded, count=len(rows))
        )
        raise EmptyshelfError(tr("Writing {name} was abandoned: {reason}.", name=table.name, reason=reason))
    return True


def _tab_separated(rows: pa.Table) -> pa.Buffer:
    """The rows in LOAD DATA's own format. Before version 26, pyarrow's CSV writer cannot mark a NULL."""
    fields = []
    for column in rows.columns:
        text = column.cast(pa.string())
        if pa.types.is_string(column.type):
            for character, escaped in _ESCAPES.items():
                text = pc.replace_substring(text, character, escaped)
        fields.append(text.fill_null("\\N"))
    lines = pc.binary_join_element_wise(*fields, "\t").combine_chunks()
    return pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_buffer()
