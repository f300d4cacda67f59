"""Frames of inputs put where a real chain's would be: a folder of files, or a PostgreSQL as the ERP."""

import io
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import psycopg2
import pyarrow as pa
import pyarrow.csv
import sqlalchemy as sa
from psycopg2 import sql

from pipeline.errors import EmptyshelfError, InputError
from pipeline.language import tr

# The comment on each table that we create. A table without it is somebody's data.
_OURS = "Stand-in ERP table, written by emptyshelf and replaced on each load."
_ROWS_PER_COPY = 500_000  # Chosen to keep the text of one COPY to some tens of megabytes.


def write_folder(inputs: Mapping[str, pd.DataFrame], folder: Path | str) -> None:
    """Write each input as `<name>.csv`."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, frame in inputs.items():
            pyarrow.csv.write_csv(_typed(frame), Path(folder) / f"{name}.csv")
    except OSError as error:
        raise InputError(tr("Cannot write to {folder}: {error}", folder=folder, error=error)) from None


def load_erp(inputs: Mapping[str, pd.DataFrame], postgres_url: str) -> None:
    """Create a table per input, in one transaction, replacing only tables from an earlier load."""
    try:
        url = sa.make_url(postgres_url)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(
            tr("The stand-in ERP needs a URL such as postgresql://user@host/database.")
        ) from None
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError(
            tr(
                "The stand-in ERP must be a PostgreSQL, not {backend_name}.",
                backend_name=url.get_backend_name(),
            )
        )
    engine = sa.create_engine(url.set(drivername="postgresql+psycopg2"), poolclass=sa.NullPool)
    try:
        with engine.begin() as connection, connection.connection.cursor() as cursor:  # type: ignore[attr-defined]
            for name, frame in inputs.items():
                _drop_if_ours(cursor, name)
                _create(cursor, name, _typed(frame))
    except (sa.exc.DBAPIError, psycopg2.Error) as error:
        raise EmptyshelfError(
            tr("Could not load {url!r}: {error}", url=url, error=getattr(error, "orig", error)).strip()
        ) from None


def _drop_if_ours(cursor: psycopg2.extensions.cursor, name: str) -> None:
    cursor.execute(
        "SELECT obj_description(oid, 'pg_class') FROM pg_class WHERE oid = to_regclass(quote_ident(%s))",
        [name],
    )
    found = cursor.fetchone()
    if found is None:
        return
    (comment,) = found
    if comment != _OURS:
        raise InputError(
            tr(
                "The database has a table {name} that emptyshelf did not create, so nothing was loaded. "
                "Give the stand-in ERP an empty database.",
                name=name,
            )
        )
    cursor.execute(sql.SQL("DROP TABLE {}").format(sql.Identifier(name)))


def _create(cursor: psycopg2.extensions.cursor, name: str, rows: pa.Table) -> None:
    table = sql.Identifier(name)
    columns = [
        sql.SQL("{} " + _sql_type(field.type)).format(sql.Identifier(field.name)) for field in rows.schema
    ]
    cursor.execute(sql.SQL("CREATE TABLE {} ({})").format(table, sql.SQL(", ").join(columns)))
    cursor.execute(sql.SQL("COMMENT ON TABLE {} IS %s").format(table), [_OURS])
    for begin in range(0, len(rows), _ROWS_PER_COPY):
        buffer = io.BytesIO()
        pyarrow.csv.write_csv(rows.slice(begin, _ROWS_PER_COPY), buffer)
        buffer.seek(0)
        cursor.copy_expert(
            sql.SQL("COPY {} FROM STDIN (FORMAT csv, HEADER, ENCODING 'UTF8')").format(table), buffer
        )
    for key in (["store", "date"], ["date"]):
        if name in ("ledger", "stock") and set(key) <= set(rows.column_names):
            cursor.execute(sql.SQL(f"CREATE INDEX ON {{}} ({', '.join(key)})").format(table))
    cursor.execute(sql.SQL("ANALYZE {}").format(table))


def _typed(frame: pd.DataFrame) -> pa.Table:
    """The frame with its days as dates, also where they were read from a file as text."""
    rows = pa.Table.from_pandas(frame, preserve_index=False)
    for position, (name, column) in enumerate(zip(rows.column_names, rows.columns, strict=True)):
        if name in ("date", "registered_on") or name.endswith("_date"):
            days = pd.to_datetime(frame[name])
            is_whole = days.dt.tz is None and days.dt.normalize().equals(days)
            rows = rows.set_column(
                position, name, pa.array(days).cast(pa.date32()) if is_whole else pa.array(days)
            )
        elif name in ("store", "sku") or pa.types.is_dictionary(column.type):
            rows = rows.set_column(position, name, column.cast(pa.large_string()))
    return rows


def _sql_type(kind: pa.DataType) -> str:
    if pa.types.is_timestamp(kind):
        return "timestamptz" if kind.tz else "timestamp"
    if pa.types.is_date(kind):
        return "date"
    if pa.types.is_boolean(kind):
        return "boolean"
    if pa.types.is_integer(kind):
        return "bigint"
    return "numeric" if pa.types.is_floating(kind) else "text"
