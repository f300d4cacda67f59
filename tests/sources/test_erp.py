import socket
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy as sa

from pipeline.errors import EmptyshelfError
from pipeline.settings.sources import SourceSettings
from pipeline.simulation.chain import ChainSpec, simulate_chain
from pipeline.sources.erp.queries import profile_names
from pipeline.sources.inputs import INPUTS
from pipeline.sources.opening import open_source
from pipeline.sources.preview import preview
from pipeline.steps.demo.stand_in import load_erp, write_folder
from tests.helpers import emptyshelf
from tests.sources.erp_layouts import execute
from tests.sources.reading import ALWAYS, listed, read, refusal, write

MARCH = date(2024, 3, 1)


@pytest.fixture
def erp(erp_url):
    execute(
        erp_url,
        """
        CREATE TABLE ledger (date date, store int, sku text, operation text, quantity numeric);
        INSERT INTO ledger VALUES ('2024-03-02', 1, 'NA', 'VE', 1.234), ('2024-03-01', 1, '0123', 'co', 12),
            ('2024-03-01', 2, E'a,"b"\\nc', 'sale', 1)
        """,
    )
    return erp_url


def own_query(text):
    return str(write(text, "queries/ledger.sql").parent)


def test_every_input_reads_the_same_from_postgresql_as_from_files(erp_url):
    inputs = simulate_chain(ChainSpec(stores=1, items=30, start=date(2023, 11, 1), days=60, seed=1)).inputs
    seen = inputs["stock"].head(3).drop(columns="on_hand")
    inputs |= {"audits": seen.assign(finding="partial"), "planner_forecast": seen.assign(quantity=2.5)}
    inputs["till_sales"] = seen.assign(quantity=2.5, time="14:30")
    inputs["suppliers"] = pd.DataFrame(
        [{"supplier": "Alder", "order_weekdays": "seg", "min_order_value": 9.5}]
    )
    inputs["components"] = seen[["sku"]].assign(component_sku="0123", quantity=0.5)
    load_erp(inputs, erp_url)
    write_folder(inputs, "inputs")
    erp, files = (open_source(location, SourceSettings()) for location in (erp_url, "inputs"))
    assert erp.stores(*ALWAYS) == files.stores(*ALWAYS) == {"1": date(2023, 12, 30)}
    with erp.reader("1") as from_erp, files.reader("1") as from_files:
        for name in INPUTS:
            frames = [reader.read(name, *ALWAYS).drop(columns="row") for reader in (from_erp, from_files)]
            assert len(frames[0]) == len(inputs[name]) > 0
            pd.testing.assert_frame_equal(*(f.sort_values(list(f), ignore_index=True) for f in frames))


@pytest.mark.parametrize("scheme", ["postgres", "postgresql+psycopg", "POSTGRESQL"])
def test_rows_come_in_a_stable_order_under_any_spelling_of_the_url(erp, scheme):
    found = read(f"{scheme}://{erp.split('://')[1]}", decimal_mark=",", date_order="dmy")
    assert listed(found, "store row sku operation quantity value") == [
        ("1", 1, "0123", "purchase", 12, None),
        ("1", 2, "NA", "sale", 1.234, None),
        ("2", 1, 'a,"b"\nc', "sale", 1, None),
    ]


def test_a_reader_sees_one_moment_and_goes_on_after_an_absent_table(erp):
    with open_source(erp, SourceSettings()).reader("1") as reader:
        assert reader.read("products", *ALWAYS) is None
        assert len(reader.read("ledger", MARCH, MARCH)) == 1
        execute(erp, "DELETE FROM ledger")
        assert len(reader.read("ledger", *ALWAYS)) == 2


@pytest.mark.parametrize("store", ["01", "x", "1' OR '1'='1", "100%"])
def test_another_stores_name_matches_nothing(erp, store):
    with open_source(erp, SourceSettings()).reader(store) as reader:
        assert reader.read("ledger", *ALWAYS).empty


def test_a_ledger_without_stores_is_store_1_and_a_moment_falls_on_its_day(erp_url):
    execute(
        erp_url,
        "CREATE TABLE ledger AS SELECT timestamptz '2024-03-02 00:30Z' date, 7 sku, "
        "'VE' operation, 1 quantity",
    )
    assert listed(read(erp_url, timezone="America/Sao_Paulo"), "store date sku") == [("1", "2024-03-01", "7")]


def test_rows_that_no_run_would_reach_do_not_go_unmentioned(erp, caplog):
    execute(erp, "INSERT INTO ledger VALUES ('2204-03-01', 2, 'a', 'VE', 1), (NULL, 1, 'a', 'VE', 1)")
    assert read(erp)["date"].isna().tolist() == [True, False, False, False]
    assert "Store 2 has ledger rows dated 2204-03-01" in caplog.text
    execute(erp, "INSERT INTO ledger VALUES ('2024-03-01', NULL, 'a', 'VE', 1)")
    assert "1 rows have no store" in refusal(erp)


def test_an_unreadable_value_is_named_with_its_row(erp):
    execute(
        erp,
        "ALTER TABLE ledger ALTER quantity TYPE text; UPDATE ledger SET quantity = 'two' WHERE sku = 'NA'",
    )
    assert "store 1, column 'quantity', row 2: 'two' is not a number" in refusal(erp)


def test_the_wrong_profile_points_to_the_setting(erp):
    assert "\"logestoque\" does not exist. The setting erp is 'vr_master'" in refusal(erp, erp="vr_master")
    assert {"idempiere", "odoo", "plain", "vr_master"} <= set(profile_names())
    assert f"neither a profile ({', '.join(profile_names())})" in refusal(erp, erp="no_such_erp")


def test_a_query_cannot_write(erp):
    execute(erp, "CREATE SEQUENCE counter")
    query = own_query("SELECT * FROM ledger WHERE nextval('counter') > 0")
    assert "read-only transaction" in refusal(erp, erp=query)


def test_a_slow_query_is_stopped_and_may_be_retried(erp):
    query = own_query("SELECT ledger.* FROM ledger, pg_sleep(30)")
    with pytest.raises(EmptyshelfError, match="erp_timeout_seconds") as caught:
        read(erp, erp=query, erp_timeout_seconds=0.2)
    assert caught.value.exit_status == 1


def test_a_database_out_of_reach_may_be_retried_and_keeps_its_password(erp):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        closed = f"postgresql://ana@127.0.0.1:{unused.getsockname()[1]}/erp?password=s3cret"
        for url in (closed, sa.make_url(erp).set(password="s3cret").render_as_string(hide_password=False)):
            with pytest.raises(EmptyshelfError, match="Could not connect") as caught:
                read(url)
            assert caught.value.exit_status == 1
            assert "s3cret" not in str(caught.value)


def test_a_users_query_may_have_comments_percent_signs_and_a_semicolon(erp):
    query = own_query(
        "SELECT * FROM ledger -- it's ours; 100%\n"
        "WHERE sku LIKE '0%' AND date::date >= :first AND sku <> ':last;'; -- end"
    )
    assert listed(read(erp, erp=query), "sku") == [("0123",)]


def test_the_written_queries_work_once_their_names_are_filled_in(erp):
    written = emptyshelf("connect", "queries").out.split()
    assert len(written) == len(INPUTS)
    assert 'relation "your_table" does not exist' in refusal(erp, erp="queries")
    ledger = Path("queries/ledger.sql")
    text = ledger.read_text().replace("-- , your_value", ", 9").replace("your_table", "ledger")
    ledger.write_text(text.replace("your_", ""))
    products = Path("queries/products.sql.example").read_text()
    write(products.replace("your_table", "ledger").replace("your_", ""), "queries/products.sql")
    assert listed(read(erp, erp="queries"), "sku value")[0] == ("0123", 9)
    assert len(read(erp, "products", erp="queries")) == 6
    assert "nothing was written" in emptyshelf("connect", "queries", status=2).err
    assert "FROM ledger" in ledger.read_text()


def test_connect_can_start_from_a_profile():
    emptyshelf("connect", "--like", "odoo")
    assert "stock_move_line" in Path("erp-queries/parts/stock_moves.sql").read_text()
    assert Path("erp-queries/audits.sql.example").exists()


def test_the_preview_shows_what_would_be_read_and_counts_unknown_operations(erp):
    execute(erp, "INSERT INTO ledger SELECT '2024-03-02', 1, 'a', '5102', 1 FROM generate_series(1, 3)")
    seen = preview(open_source(erp, SourceSettings()), date(2025, 1, 1))
    assert seen.lines[:3] == [
        "Stores: 2 (1, 2). The last date is 2024-03-02.",
        "Store 1, 2024-03-01 to 2024-03-02, 3 items:",
        "  ledger: 5 rows of date, sku, operation, quantity",
    ]
    (problem,) = seen.problems
    assert problem.startswith("Unknown operations: '5102' (3 rows). ")
    assert "Map each in the setting operations" in problem
    assert not preview(open_source(erp, SourceSettings(operations={"5102": "sale"})), MARCH).problems
    assert seen.last_dates == {"1": date(2024, 3, 2), "2": MARCH}


def test_the_preview_warns_of_a_user_that_may_write_and_of_a_date_without_an_index(erp):
    def warnings(**settings):
        return " ".join(preview(open_source(erp, SourceSettings(**settings)), MARCH).warnings)

    assert "may change 1 of the ERP's tables" in warnings()
    assert "no index on the date" in warnings()
    execute(erp, "CREATE INDEX ON ledger (date)")
    assert "no index" not in warnings()
    hidden = own_query("SELECT date::text date, store, sku, operation, quantity FROM ledger")
    assert "no index on the date" in warnings(erp=hidden)
    execute(erp, "CREATE ROLE previewer LOGIN PASSWORD 'reads'; GRANT SELECT ON ledger TO previewer")
    reader = (
        sa.make_url(erp).set(username="previewer", password="reads").render_as_string(hide_password=False)
    )
    assert preview(open_source(reader, SourceSettings()), MARCH).warnings == []


@pytest.mark.parametrize("blank", ["NULL", "''"])
def test_an_old_row_without_a_store_stops_no_store_and_joins_none(erp, caplog, blank):
    execute(erp, "ALTER TABLE ledger ALTER store TYPE text")
    execute(erp, f"INSERT INTO ledger VALUES ('2024-02-01', {blank}, 'a', 'VE', 1)")
    assert len(read(erp)) == 3
    assert "1 rows have no store, the last on 2024-02-01. They are not read." in caplog.text


def test_a_promotion_may_run_for_ever(erp):
    execute(
        erp,
        "CREATE TABLE promotions (sku text, store text, start_date timestamp, end_date date); "
        "INSERT INTO promotions VALUES ('a', '', '-infinity', 'infinity'), ('b', '1', '0001-01-01', NULL)",
    )
    assert listed(read(erp, "promotions"), "store sku start_date end_date") == [
        ("1", "a", "1753-01-01", "9999-12-31"),
        ("1", "b", "1753-01-01", None),
        ("2", "a", "1753-01-01", "9999-12-31"),
    ]


def test_a_long_description_is_cut_and_a_long_code_is_refused(erp):
    execute(
        erp,
        "CREATE TABLE products (sku text, description text, supplier int, barcode char(20)); "
        "INSERT INTO products VALUES ('a', repeat('ã', 600), 7, '0789'), ('b', NULL, NULL, NULL)",
    )
    assert listed(read(erp, "products"), "sku description supplier barcode")[:2] == [
        ("a", "ã" * 500, "7", "0789"),
        ("b", None, None, None),
    ]
    execute(erp, "INSERT INTO products (sku) VALUES (repeat('x', 129))")
    assert "is longer than 128 characters" in refusal(erp, "products")
