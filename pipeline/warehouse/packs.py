"""Dated rows kept as one Parquet value per store, input and month.

Scoring needs two years of every item each night. Fetched row by row through a database driver that takes
minutes; unpacked from here it takes a second.
"""

from collections.abc import Iterator
from datetime import date

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import sqlalchemy as sa

from pipeline.warehouse.frames import row_hashes
from pipeline.warehouse.schema.inputs import packed_month

MOVEMENTS = "movements"
STOCK = "stock"


def pack(rows: pd.DataFrame) -> bytes:
    sink = pa.BufferOutputStream()
    table = pa.Table.from_pandas(rows, preserve_index=False).replace_schema_metadata()
    pq.write_table(table, sink, compression="zstd", store_schema=False)
    return sink.getvalue().to_pybytes()


def unpack(data: bytes) -> pd.DataFrame:
    """The rows, with `sku` as a category: far quicker to look up and to filter than text."""
    rows = pq.ParquetFile(pa.BufferReader(data), read_dictionary=["sku"]).read(use_threads=False)
    dates = rows["date"].cast(pa.timestamp("s"))
    return rows.set_column(rows.column_names.index("date"), "date", dates).to_pandas(use_threads=False)


def by_month(rows: pd.DataFrame) -> Iterator[tuple[date, pd.DataFrame]]:
    for month, part in rows.groupby(rows["date"].to_numpy("datetime64[M]")):
        yield month.date(), part


def read_months(
    connection: sa.Connection, store: str, name: str, first: date = date.min, last: date = date.max
) -> Iterator[pd.DataFrame]:
    """The rows dated `first..last`, a month at a time."""
    month = packed_month.c.month
    query = sa.select(month, packed_month.c.data).where(
        *_of(store, name), month.between(first.replace(day=1), last)
    )
    for start, data in sorted(connection.execute(query).all()):
        rows = unpack(data)
        is_cut = start < first or start == last.replace(day=1)
        yield rows[rows["date"].between(pd.Timestamp(first), pd.Timestamp(last))] if is_cut else rows


def read_rows(
    connection: sa.Connection, store: str, name: str, first: date = date.min, last: date = date.max
) -> pd.DataFrame | None:
    """The rows dated `first..last` with `sku` as text, or None if those months hold none."""
    months = [rows.astype({"sku": "str"}) for rows in read_months(connection, store, name, first, last)]
    return pd.concat(months, ignore_index=True) if months else None


def replace_days(
    connection: sa.Connection, store: str, name: str, month: date, days: pd.Index, rows: pd.DataFrame
) -> pd.DataFrame:
    """Make `rows` all that the month holds for `days`. Returns what it held for them before."""
    where = (*_of(store, name), packed_month.c.month == month)
    stored = connection.execute(
        sa.select(packed_month.c.data, packed_month.c.fingerprint).where(*where)
    ).first()
    rows = rows.astype({"sku": "str"})
    old = unpack(stored.data).astype({"sku": "str"}) if stored else rows[:0]
    is_replaced = old["date"].isin(days)
    merged = pd.concat([old[~is_replaced], rows]).sort_values(["date", "sku"])
    fingerprint = int(row_hashes(merged).sum())
    if not stored or stored.fingerprint != fingerprint:
        connection.execute(packed_month.delete().where(*where))
        if len(merged):
            values = {"store": store, "input": name, "month": month, "fingerprint": fingerprint}
            connection.execute(packed_month.insert(), {**values, "data": pack(merged)})
    return old[is_replaced]


def _of(store: str, name: str) -> tuple[sa.ColumnElement, ...]:
    return packed_month.c.store == store, packed_month.c.input == name
