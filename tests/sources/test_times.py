from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest

from tests.sources.erp_layouts import ZONE, execute
from tests.sources.reading import read, write


def moments(rows):
    return (rows["date"] + rows["time"]).dt.strftime("%d %H:%M").fillna("none").tolist()


def ledger(*cells, header="date;time"):
    return write(f"{header};sku;operation;quantity\n" + "".join(f"{cell};a;sale;1\n" for cell in cells))


@pytest.mark.parametrize(
    ("morning", "afternoon", "minutes"),
    [
        ("08:30", "14:30", 30),
        ("8:30:59.250", "14:30:00", 30),
        ("8:30 AM", "2:30 p.m.", 30),
        ("8h30", "14h30", 30),
        ("830", "1430", 30),
        ("83000", "143000", 30),
        ("8.30", "14.30", 30),
        ("0,354166667", "0,604166667", 30),
        ("30/12/1899 08:30:00", "30/12/1899 14:30:00", 30),
        ("15/03/2024 08:30", "15/03/2024 14:30", 30),
        ("8", "14", 0),
        ("8h", "14h", 0),
        ("8 am", "2 pm", 0),
        ("08:00-09:00", "14:00 - 14:59", 0),
    ],
)
def test_a_time_is_read_however_it_is_written(morning, afternoon, minutes):
    found = read(ledger(f"15/03/2024;{morning}", f"15/03/2024;{afternoon}", header="Data;Hora"))
    assert moments(found) == [f"15 08:{minutes:02d}", f"15 14:{minutes:02d}"]


@pytest.mark.parametrize("written", ["2024-03-15T14:30:00", "15/03/2024 2:30 PM", "45366,604166667"])
def test_a_time_inside_the_date_counts(written):
    assert moments(read(ledger(written, header="date"))) == ["15 14:30"]


def test_a_time_on_another_day_than_the_rows_is_when_it_was_posted():
    found = read(
        ledger("2024-03-15;2024-03-16 03:00", "2024-03-15;2024-03-15 09:00", header="date;timestamp")
    )
    assert moments(found) == ["none", "15 09:00"]


def test_a_time_that_cannot_be_read_is_named_and_its_sale_is_kept(caplog):
    found = read(ledger("2024-03-15;14:30", "2024-03-15;25:61", "2024-03-15;"))
    assert moments(found) == ["15 14:30", "none", "none"]
    assert found["quantity"].sum() == 3
    assert "column 'time', row 3: '25:61' is not a time of day" in caplog.text


@pytest.mark.parametrize(
    "cells", [("morning", "evening"), ("2024-03-15", "2024-03-15"), ("15/03/2024 08:00", "03/15/2024 09:00")]
)
def test_a_column_that_is_only_named_like_a_time_costs_no_sale(cells):
    assert moments(read(ledger(*(f"2024-03-15;{cell}" for cell in cells)))) == ["none", "none"]


@pytest.mark.parametrize(("header", "between"), [("store;date", "T"), ("store;date;time", ";")])
def test_a_time_with_an_offset_is_moved_to_each_stores_own_zone(header, between):
    path = ledger(*(f"{store};2024-03-15{between}17:30:00Z" for store in "12"), header=header)
    found = read(path, timezone=ZONE, store_timezones={"2": "America/Manaus"})
    assert moments(found) == ["15 14:30", "15 13:30"]


@pytest.mark.parametrize(
    ("cells", "moment"),
    [
        ({"date": date(2024, 3, 15), "time": time(14, 30)}, "15 14:30"),
        ({"date": date(2024, 3, 15), "time": timedelta(hours=14.5)}, "15 14:30"),
        ({"date": date(2024, 3, 15), "hour": 14}, "15 14:00"),
        ({"date": date(2024, 3, 15), "time": None}, "none"),
        ({"date": datetime.fromisoformat("2024-03-15 14:30")}, "15 14:30"),
        ({"date": datetime.fromisoformat("2024-03-15")}, "none"),
    ],
)
def test_typed_cells_give_the_same_in_a_sheet_and_in_parquet(cells, moment):
    row = cells | {"sku": "a", "sales": 1}
    book = openpyxl.Workbook()
    book.active.append(list(row))
    book.active.append(list(row.values()))
    book.save("ledger.xlsx")
    pd.DataFrame([row]).to_parquet("ledger.parquet")
    assert moments(read("ledger.xlsx")) == moments(read("ledger.parquet")) == [moment]


@pytest.mark.parametrize(
    "columns",
    [
        "timestamptz '2024-03-16 01:30:20.5Z' date",
        "timestamp '2024-03-15 22:30:20.5' date",
        "date '2024-03-15' date, time '22:30' AS time",
        "date '2024-03-15' date, timestamptz '2024-03-16 01:30Z' AS time",
        "date '2024-03-15' date, 2230 hora",
    ],
)
def test_an_erps_time_is_the_stores_own(columns, erp_url):
    execute(erp_url, f"CREATE TABLE ledger AS SELECT {columns}, 'a' sku, 'sale' operation, 1 quantity")
    assert moments(read(erp_url, timezone=ZONE)) == ["15 22:30"]
