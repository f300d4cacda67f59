"""Runs the real command in this process, and reads the warehouse back."""

import contextlib
import io
from dataclasses import dataclass

import pandas as pd
import sqlalchemy as sa

from pipeline.cli import main
from pipeline.warehouse.connecting import create_engine
from pipeline.warehouse.frames import read_frame
from pipeline.warehouse.schema import metadata

MOVEMENT_TABLES = (
    "daily_movement",
    "last_entry_balance",
    "sales_7d",
    "replenishment_interval",
    "stockout_label",
)
SCORE_TABLES = ("distribution_fit", "stockout_score", "stockout_alert")


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str


def emptyshelf(*arguments, status=0):
    """Run the command, and check its exit status unless that is given as None."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as ending:
            code = ending.code or 0
    assert status in (None, code), f"exit status {code}\n{out.getvalue()}\n{err.getvalue()}"
    return Outcome(code, out.getvalue(), err.getvalue())


def rows(warehouse, name, **equal):
    """A table's rows in key order, optionally only those with the given values."""
    table = metadata.tables[name]
    with create_engine(str(warehouse)).connect() as connection:
        frame = read_frame(connection, sa.select(table).filter_by(**equal))
    return frame.sort_values([column.name for column in table.primary_key], ignore_index=True)


def snapshot(warehouse, names=MOVEMENT_TABLES + SCORE_TABLES, **equal):
    return {
        name: rows(warehouse, name, **equal).drop(columns="published_at", errors="ignore") for name in names
    }


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for name in found:
        pd.testing.assert_frame_equal(found[name], expected[name], check_exact=True, obj=name)
