"""Runs the analysts' queries in sql/analysis/, on which the report and the item's chart also rest."""

from datetime import date

import pandas as pd
import sqlalchemy as sa

from pipeline.resources import SQL

QUERIES = SQL / "analysis"
_TEXT = {
    "store",
    "sku",
    "description",
    "category_1",
    "category_2",
    "supplier",
    "kind",
    "cause",
    "interval_band",
    "length_band",
}


def analysis_query(name: str) -> str:
    return (QUERIES / f"{name}.sql").read_text(encoding="utf-8")


def run_analysis(connection: sa.Connection, name: str, **parameters: str | float | date) -> pd.DataFrame:
    """The query's rows. Databases differ in the types of computed columns, so names decide them here."""
    values = {key: str(value) if isinstance(value, date) else value for key, value in parameters.items()}
    result = connection.execute(sa.text(analysis_query(name)), values)
    rows = pd.DataFrame(result.fetchall(), columns=list(result.keys()), dtype=object)
    return rows.astype({column: _dtype_of(column) for column in rows})


def _dtype_of(column: str) -> str:
    if column in _TEXT:
        return "str"
    return "datetime64[s]" if column.endswith("date") else "float64"
