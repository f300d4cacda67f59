import csv
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pytest

from pipeline.inventory.panel import FINDINGS
from pipeline.records.panels import read_panel
from pipeline.steps.demo.stand_in import write_folder
from tests.helpers import emptyshelf, rows
from tests.worklist_cases import END, FORMULA, QUOTE, SCRIPT, START, inputs, scored_warehouse


@pytest.fixture(autouse=True)
def engine():
    return scored_warehouse("emptyshelf.db")


def recorded():
    return {(row.store, row.sku): row.outcome for row in rows("emptyshelf.db", "feedback").itertuples()}


def fill_csv(changes, delimiter=","):
    emptyshelf("alerts", "--store", "1", "--output", "list.csv")
    with Path("list.csv").open(newline="") as file:
        lines = [line | changes.get(line["sku"], {}) for line in csv.DictReader(file)]
    with Path("list.csv").open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.DictWriter(file, lines[0], delimiter=delimiter)
        writer.writeheader()
        writer.writerows(lines)


def test_an_outcome_quiets_the_list_survives_a_rerun_and_feeds_training(engine):
    emptyshelf("feedback", "confirmed", "--store", "1", "--sku", "late", "--by", QUOTE, "--note", FORMULA)
    emptyshelf("feedback", "shelf_full", "--store", "1", "--sku", "ghost")
    before = rows("emptyshelf.db", "feedback")
    assert before[["recorded_by", "note"]].iloc[1].tolist() == [QUOTE, FORMULA]

    write_folder(inputs(), Path("inputs"))
    emptyshelf("backfill", "--source", "inputs", "--from", END, "--rebuild", "--store", "1")

    assert rows("emptyshelf.db", "feedback").equals(before)
    assert SCRIPT not in emptyshelf("alerts").out
    assert SCRIPT in emptyshelf("alerts", "--all").out
    with engine.connect() as connection:
        panel = read_panel(connection, "1", START, END)
    found = {
        sku: FINDINGS[code] for sku, code in zip(panel.skus, panel.audit[:, -1], strict=True) if code >= 0
    }
    assert found == {"late": "out_of_stock", "ghost": "in_stock"}


def test_a_filled_in_workbook_is_read_from_every_sheet_and_only_once():
    emptyshelf("alerts", "--output", "list.xlsx")
    book = openpyxl.load_workbook("list.xlsx")
    first, second, _ = book
    outcome = [cell.value for cell in first[1]].index("Outcome") + 1
    first.cell(2, outcome, "Shelf was full")
    second.cell(2, outcome + 1, date(2024, 5, 20))
    book.save("list.xlsx")
    assert "Recorded 2 outcomes" in emptyshelf("feedback", "--file", "list.xlsx").out
    assert "2 had been recorded already" in emptyshelf("feedback", "--file", "list.xlsx").out
    assert recorded() == {("1", "late"): "shelf_full", ("2", "chain"): "snoozed"}


def test_a_figure_alone_on_the_floors_or_the_buyers_sheet_says_what_was_done():
    for desk, answers in (
        ("floor", [{"Counted": 0}, {"Outcome": "Refilled"}]),
        ("buyer", [{"Ordered": 48, "Expected on": date(2024, 5, 20)}]),
    ):
        emptyshelf("alerts", "--for", desk, "--store", "1", "--output", f"{desk}.xlsx")
        book = openpyxl.load_workbook(f"{desk}.xlsx")
        headings = [cell.value for cell in book.active[1]]
        for row, answer in enumerate(answers, 2):
            for heading, value in answer.items():
                book.active.cell(row, headings.index(heading) + 1, value)
        book.save(f"{desk}.xlsx")
        emptyshelf("feedback", "--file", f"{desk}.xlsx")
    assert "Recorded 0" in emptyshelf("feedback", "--file", "floor.xlsx").out
    said = rows("emptyshelf.db", "feedback").set_index("sku")
    assert said["outcome"].to_dict() == {"a/b": "refilled", "ghost": "counted", "late": "ordered"}
    assert said["quantity"].dropna().to_dict() == {"ghost": 0, "late": 48}
    assert said.loc["late", "due_date"].date() == date(2024, 5, 20)


def test_a_csv_is_read_back_as_a_continental_spreadsheet_saves_it():
    fill_csv({"0123": {"outcome": "Discontinued", "date": "10/05/2024", "note": "não"}}, ";")
    assert "date_order" in emptyshelf("feedback", "--file", "list.csv", status=2).err
    emptyshelf("feedback", "--file", "list.csv", "--set", "date_order=dmy")
    assert rows("emptyshelf.db", "feedback")[["sku", "outcome", "note"]].values.tolist() == [
        ["0123", "discontinued", "não"]
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"outcome": "maybe"}, "'maybe' is not an outcome"),
        ({"outcome": "confirmed", "sku": "123"}, "has no item '123'"),
        ({"outcome": "confirmed", "date": "2020-01-01"}, "no worklist for 2020-01-01"),
        ({"outcome": "confirmed", "date": ""}, "no date"),
        ({"outcome": "counted"}, "needs its quantity"),
        ({"outcome": "counted", "quantity": "-1"}, "must be from 0 to"),
        ({"outcome": "ordered", "quantity": "7891000100103"}, "must be from 0 to"),
        ({"quantity": "3"}, "a quantity but no outcome"),
        ({"outcome": "snoozed"}, "needs the date"),
        ({"snooze_until": str(END - timedelta(1))}, "must end after"),
        ({"snooze_until": "soon"}, "'soon' is not a date"),
        ({"outcome": "confirmed", "note": "x" * 501}, "500 characters"),
    ],
)
def test_one_bad_row_is_named_and_nothing_is_recorded(change, message):
    fill_csv({"late": {"outcome": "confirmed"}, "0123": change})
    error = emptyshelf("feedback", "--file", "list.csv", status=2).err
    assert message in error
    assert "row 6" in error
    assert recorded() == {}


@pytest.mark.parametrize(
    "content", [None, b"", b"a,b\n1,2\n", b"outcome\nconfirmed\n", b"[1, {", b"\x00\x01\xff"]
)
def test_another_kind_of_file_is_a_clear_error(content):
    if content is not None:
        Path("other.csv").write_bytes(content)
    assert "other.csv" in emptyshelf("feedback", "--file", "other.csv", status=2).err


def test_one_of_several_stores_must_be_named():
    assert "--store" in emptyshelf("feedback", "confirmed", "--sku", "late", status=2).err
