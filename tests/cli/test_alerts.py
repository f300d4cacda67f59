import csv
import io
import json
import subprocess
import sys
from datetime import timedelta

import openpyxl
import pytest
import sqlalchemy as sa

from pipeline.warehouse.schema.alerts import stockout_alert
from pipeline.warehouse.schema.inputs import product
from pipeline.warehouse.schema.operations import scored_day
from tests.helpers import emptyshelf, rows
from tests.worklist_cases import CAUSES, EARLIER_GAP, END, FORMULA, GAP_START, QUOTE, SCRIPT, scored_warehouse


@pytest.fixture
def engine():
    return scored_warehouse("emptyshelf.db")


def listed(*flags):
    return json.loads(emptyshelf("alerts", "--format", "json", *flags).out)


def test_each_alert_has_its_cause_action_and_evidence(engine):
    lines = {line["sku"]: line for line in listed("--store", "1")}
    assert {sku: line["cause"] for sku, line in lines.items()} == CAUSES
    assert {line["first_date"] for line in lines.values()} == {str(GAP_START)}
    assert lines["late"]["action"] == "Chase it"
    usual, chance = lines["late"]["expected_qty"], lines["late"]["probability"]
    assert lines["late"]["evidence"] == (
        f"Usually sells {usual:.0f} a day; none for 4 days; last delivered on 26 Apr;"
        " book stock is 0; 96 on order, overdue since 9 May."
    )
    assert "48 arrived on 9 May and none has sold" in lines["a/b"]["evidence"]
    assert "also out in 2 of 2 other stores" in lines["chain"]["evidence"]
    assert lines["late"]["lost_value"] == pytest.approx(usual * 9 * chance, abs=0.01)


def test_the_floor_and_the_buyer_each_get_their_own_lines_in_their_own_order(engine):
    with engine.begin() as connection:
        connection.execute(product.update().values(buyer="Ana"))
        connection.execute(product.update().filter_by(sku="chain").values(supplier="Birch", buyer="Bruno"))
    assert [line["sku"] for line in listed("--for", "floor")] == ["ghost", "a/b"]
    to_buy = [(line["sku"], line["store"]) for line in listed("--for", "buyer")]
    assert to_buy[:3] == [("late", "1"), ("free", "1"), ("0123", "1")]
    assert sorted(to_buy[3:]) == [("chain", store) for store in "123"]
    assert {line["sku"] for line in listed("--buyer", "Bruno")} == {"chain"}
    assert "The buyers are Ana, Bruno" in emptyshelf("alerts", "--buyer", "bruno", status=2).err
    assert "2 in `alerts --for floor`, and 6 in" in emptyshelf("alerts").out
    assert "\nBirch\n" in emptyshelf("alerts", "--for", "buyer").out


def test_the_floor_takes_each_category_once_and_the_costliest_first(engine):
    with engine.begin() as connection:
        connection.execute(stockout_alert.update().values(cause="unknown"))
        connection.execute(product.update().filter_by(sku="a/b").values(category_1="Drinks"))
    lines = listed("--for", "floor", "--store", "1")
    assert [line["sku"] for line in lines] == ["late", "chain", "a/b", "ghost", "0123", "free"]
    assert [line["sku"] for line in lines if line["is_costliest"]] == ["late", "chain", "ghost"]
    top = listed("--for", "floor", "--store", "1", "--top", "3")
    assert [line["sku"] for line in top] == ["late", "chain", "ghost"]


def test_an_earlier_days_line_has_its_end_and_an_open_one_has_none(engine):
    assert [line["ended_on"] for line in listed("--date", EARLIER_GAP[1])] == ["2024-04-26"]
    assert {line["ended_on"] for line in listed("--date", END - timedelta(1))} == {None}


def test_json_and_csv_have_a_row_per_alert_with_the_tables_columns(engine):
    stored = rows("emptyshelf.db", "stockout_alert", date=END)
    as_csv = list(csv.DictReader(io.StringIO(emptyshelf("alerts", "--format", "csv").out)))
    for lines in (listed(), as_csv):
        assert sorted((line["store"], line["sku"]) for line in lines) == list(
            zip(stored.store, stored.sku, strict=True)
        )
        assert set(stored.columns) <= set(lines[0])
    assert {FORMULA, SCRIPT, QUOTE} <= {line["description"] for line in listed()}
    assert {f"'{FORMULA}", SCRIPT, QUOTE} <= {line["description"] for line in as_csv}


def test_workbook_has_a_sheet_per_store_and_no_formula(engine):
    emptyshelf("alerts", "--output", "list.xlsx")
    book = openpyxl.load_workbook("list.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert [sheet["B2"].value for sheet in book] == ["1", "2", "3"]
    assert {FORMULA, SCRIPT, QUOTE} <= {cell.value for cell in cells if cell.data_type == "s"}


def test_table_shows_the_top_lines_and_says_what_it_left_out(engine):
    out = emptyshelf("alerts", "--store", "1", "--top", "2").out
    assert out.index(SCRIPT) < out.index(QUOTE)
    assert FORMULA not in out
    assert "6 alerts in 1 store on 2024-05-10" in out
    assert "2 shown" in out


def test_an_unscored_store_is_unknown_and_a_closed_last_day_is_passed_over(engine):
    with engine.begin() as connection:
        connection.execute(scored_day.delete().filter_by(store="3", date=END))
        connection.execute(
            scored_day.insert(),
            {"store": "1", "date": END + timedelta(1), "is_open": False, "total_alerts": 0},
        )
    outcome = emptyshelf("alerts", "--format", "json")
    assert {(line["store"], line["date"]) for line in json.loads(outcome.out)} == {
        ("1", str(END)),
        ("2", str(END)),
    }
    assert "unknown: store 3" in outcome.err


@pytest.mark.parametrize("command", ["alerts", "report"])
def test_output_never_overwrites_the_warehouse(engine, command):
    before = listed()
    assert "is a SQLite database" in emptyshelf(command, "--output", "emptyshelf.db", status=2).err
    assert listed() == before


def test_a_day_without_alerts_is_an_empty_list(engine):
    with engine.begin() as connection:
        connection.execute(sa.delete(stockout_alert))
    assert listed() == []
    assert "0 alerts in 3 stores" in emptyshelf("alerts").out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--date", "2023-01-01"], "2023-01-01 has not been scored. The last scored day is 2024-05-10"),
        (["--store", QUOTE], 'no store "O\'Brien; --". The stores are 1, 2, 3'),
    ],
)
def test_an_unscored_date_or_unknown_store_is_a_clear_error(engine, flags, message):
    assert message in emptyshelf("alerts", *flags, status=2).err


def test_alerts_imports_nothing_heavy(engine):
    command = [sys.executable, "-X", "importtime", "-m", "pipeline", "alerts"]
    trace = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in trace.splitlines()}
    assert "pandas" in imported
    assert not imported & {"airflow", "great_expectations", "lightgbm", "numba", "statsforecast", "scipy"}


@pytest.mark.slow
def test_the_list_has_the_suggested_orders_and_what_is_running_out():
    scored_warehouse("emptyshelf.db", is_planned=True)
    suggested = rows("emptyshelf.db", "order_suggestion", store="1").set_index("sku")["order_qty"]
    actions = {line["sku"]: line["action"] for line in listed("--store", "1")}
    # Store 2 has 200 left and keeps two weeks of its 41 a week.
    assert actions["0123"] == f"Order {suggested['0123']:.0f}; store 2 can spare 118"
    assert actions["ghost"] == "Count it"

    [line] = listed("--store", "1", "--running-out")
    assert (line["sku"], line["on_hand_qty"], line["order_qty"]) == ("fine", 30, suggested["fine"])
    assert line["run_out_date"] < line["next_delivery_date"]
    assert "Salt" in emptyshelf("alerts", "--running-out").out
    assert "1 more item will run out" in emptyshelf("alerts", "--store", "1").out
    assert listed("--running-out", "--date", END - timedelta(1)) == []
