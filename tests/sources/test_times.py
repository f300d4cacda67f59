import secrets
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest
import sqlalchemy as sa

from pipeline.settings.sources import SourceSettings
from pipeline.sources.opening import open_source
from tests.sources.erp_layouts import ZONE, execute
from tests.sources.reading import ALWAYS, read, write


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


TILLS = {
    "vr_master": """
        CREATE TABLE logestoque AS SELECT 1 id_loja, 5 id_produto, 2 quantidade, 4 id_tipomovimentacao,
            1 id_tipoentradasaida, date '2024-03-15' datamovimento;
        CREATE SCHEMA pdv;
        CREATE TABLE pdv.venda AS SELECT id, 1 id_loja, date '2024-03-15' AS data, time '22:10' horainicio,
            id = 2 cancelado FROM generate_series(1, 2) id;
        CREATE TABLE pdv.vendaitem AS SELECT *, 5 id_produto, 2 quantidade
            FROM (VALUES (1, false), (1, true), (2, false)) AS line (id_venda, cancelado)
    """,
    "odoo": """
        CREATE TABLE stock_location AS SELECT *
            FROM (VALUES (1, 'internal', 1), (2, 'customer', NULL)) AS place (id, usage, warehouse_id);
        CREATE TABLE stock_move_line AS SELECT 5 product_id, 1 location_id, 2 location_dest_id, 'done' state,
            2 quantity_product_uom, timestamp '2024-03-16 02:00' date;
        CREATE TABLE pos_order AS SELECT *, 7 session_id, timestamp '2024-03-16 01:30' date_order
            FROM (VALUES (1, 'done'), (2, 'cancel'), (3, 'draft')) AS sale (id, state);
        CREATE TABLE pos_order_line AS SELECT order_id, 5 product_id, 2 qty
            FROM generate_series(1, 3) order_id;
        CREATE TABLE pos_session AS SELECT 7 id, 8 config_id;
        CREATE TABLE pos_config AS SELECT 8 id, 9 picking_type_id;
        CREATE TABLE stock_picking_type AS SELECT 9 id, 1 warehouse_id
    """,
    "idempiere": """
        CREATE TABLE m_transaction AS SELECT 1 ad_org_id, 5 m_product_id, timestamp '2024-03-15' movementdate,
            -2 movementqty, 'Y' isactive, timestamp '2024-03-15 22:30' created, movementtype
            FROM unnest(ARRAY['C-', 'V-']) movementtype
    """,
}


@pytest.mark.parametrize("profile", TILLS)
def test_each_profile_gives_the_times_at_the_tills(profile, erp_url):
    execute(erp_url, TILLS[profile])
    found = read(erp_url, "till_sales", erp=profile, timezone=ZONE)
    assert moments(found) == ["15 22:30"]
    assert found[["store", "sku", "quantity"]].to_numpy().tolist() == [["1", "5", 2]]


def test_a_login_without_the_right_to_the_tills_still_reads_the_ledger(erp_url, caplog):
    user = f"reader_{secrets.token_hex(4)}"
    execute(
        erp_url,
        f"{TILLS['vr_master']}; CREATE ROLE {user} LOGIN PASSWORD 'x'; GRANT SELECT ON logestoque TO {user}",
    )
    url = sa.make_url(erp_url).set(username=user, password="x").render_as_string(hide_password=False)
    with open_source(url, SourceSettings(erp="vr_master")).reader("1") as reader:
        assert [reader.read("till_sales", *ALWAYS) for _ in range(2)] == [None, None]
        assert len(reader.read("ledger", *ALWAYS)) == 1
    assert caplog.text.count("permission denied for schema pdv") == 1
