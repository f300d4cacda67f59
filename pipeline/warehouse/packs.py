"""Dated rows kept as one Parquet file per store, input and month.

Scoring needs two years of every item each night. Fetched row by row through a database driver that takes
minutes; unpacked from here it takes a second.
"""

import itertools
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import sqlalchemy as sa

from pipeline.warehouse.frames import row_hashes
from pipeline.warehouse.schema.inputs import packed_month

MOVEMENTS = "movements"
STOCK = "stock"
HOURS = "hours"
# A file is cut into values of this size. Chosen because the driver sends one as twice as many hexadecimal
# digits, which still fits the smallest packet that servers are set up with, 1 MiB.
PART_BYTES = 400_000


class _Month(NamedTuple):
    start: date
    fingerprint: int
    data: bytes


def pack(rows: pd.DataFrame) -> bytes:
    sink = pa.BufferOutputStream()
    table = pa.table({name: pa.array(column) for name, column in rows.items()})
    pq.write_table(table, sink, compression="zstd", store_schema=False)
    return sink.getvalue().to_pybytes()


def unpack(data: bytes) -> pd.DataFrame:
    return _as_table(data).to_pandas(use_threads=False)


def by_month(rows: pd.DataFrame) -> Iterator[tuple[date, pd.DataFrame]]:
    for month, part in rows.groupby(rows["date"].to_numpy("datetime64[M]")):
        yield month.date(), part


def read_months(
    connection: sa.Connection, store: str, name: str, first: date = date.min, last: date = date.max
) -> Iterator[pd.DataFrame]:
    """The rows dated `first..last`, a month at a time, with `sku` as a category: far quicker to look up."""
    for rows in _read_tables(connection, store, name, first, last, categories=["sku"]):
        yield rows.to_pandas(use_threads=False)


def read_rows(
    connection: sa.Connection, store: str, name: str, first: date = date.min, last: date = date.max
) -> pd.DataFrame | None:
    """The rows dated `first..last`, or None if those months hold none."""
    months = list(_read_tables(connection, store, name, first, last))
    return pa.concat_tables(months).to_pandas(use_threads=False) if months else None


def replace_days(
    connection: sa.Connection, store: str, name: str, month: date, days: pd.Index, rows: pd.DataFrame
) -> pd.DataFrame:
    """Make `rows` all that the month holds for `days`. Returns what it held for them before."""
    stored = next(_read_files(connection, store, name, month, month), None)
    merged = rows.assign(sku=rows["sku"].astype("str"))
    replaced = rows.head(0)
    if stored:
        old = unpack(stored.data)
        is_replaced = old["date"].isin(days)
        merged = pd.concat([old[~is_replaced], merged])
        replaced = old[is_replaced]
    merged = merged.sort_values(["date", "sku"])
    fingerprint = int(row_hashes(merged).sum())
    if not stored or stored.fingerprint != fingerprint:
        connection.execute(packed_month.delete().where(*_of(store, name), packed_month.c.month == month))
        data = pack(merged) if len(merged) else b""
        row = {"store": store, "input": name, "month": month, "fingerprint": fingerprint}
        for part, begin in enumerate(range(0, len(data), PART_BYTES)):
            connection.execute(
                packed_month.insert(), {**row, "part": part, "data": data[begin : begin + PART_BYTES]}
            )
    return replaced


def _read_tables(
    connection: sa.Connection, store: str, name: str, first: date, last: date, categories: Sequence[str] = ()
) -> Iterator[pa.Table]:
    for month in _read_files(connection, store, name, first.replace(day=1), last):
        rows = _as_table(month.data, categories)
        may_reach_outside = month.start < first or month.start == last.replace(day=1)
        if may_reach_outside:
            days = rows["date"].to_numpy()
            rows = rows.filter((days >= np.datetime64(first)) & (days <= np.datetime64(last)))
        yield rows


def _read_files(
    connection: sa.Connection, store: str, name: str, first: date, last: date
) -> Iterator[_Month]:
    """One query reads all parts, so they are of one moment. Sorting them here spares the server's buffer."""
    stored = packed_month.c
    query = sa.select(stored.month, stored.fingerprint, stored.part, stored.data).where(
        *_of(store, name), stored.month.between(first, last)
    )
    parts = sorted(connection.execute(query).all())
    for (start, fingerprint), group in itertools.groupby(parts, lambda row: (row.month, row.fingerprint)):
        yield _Month(start, fingerprint, b"".join(row.data for row in group))


def _as_table(data: bytes, categories: Sequence[str] = ()) -> pa.Table:
    rows = pq.ParquetFile(pa.BufferReader(data), read_dictionary=categories).read(use_threads=False)
    return rows.set_column(rows.column_names.index("date"), "date", rows["date"].cast(pa.timestamp("s")))


def _of(store: str, name: str) -> tuple[sa.ColumnElement, ...]:
    return packed_month.c.store == store, packed_month.c.input == name
