"""What scripts read stays the same in Portuguese, and a Portuguese sheet reads back."""

import json
from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest

from tests.helpers import emptyshelf, rows
from tests.worklist_cases import END, scored_warehouse

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("language")]

LATER = datetime.combine(END + timedelta(5), datetime.min.time())


@pytest.fixture(autouse=True)
def in_portuguese(monkeypatch, no_outside_settings):
    scored_warehouse("emptyshelf.db", is_planned=True)
    monkeypatch.setenv("EMPTYSHELF_LANGUAGE", "pt")
    monkeypatch.setenv("EMPTYSHELF_CURRENCY", "BRL")


def fill_in(answers, *flags):
    emptyshelf("alerts", "--store", 1, *flags, "--output", "lista.xlsx")
    book = openpyxl.load_workbook("lista.xlsx")
    for sheet in book:
        headings, *lines = sheet.rows
        for line in lines:
            cells = {heading.value: cell for heading, cell in zip(headings, line, strict=True)}
            for heading, value in answers.get(cells["SKU"].value, {}).items():
                cells[heading].value = value
    book.save("lista.xlsx")
    emptyshelf("feedback", "--file", "lista.xlsx", "--by", "ana")
    return rows("emptyshelf.db", "feedback").set_index("sku")


def test_a_portuguese_sheet_reads_back():
    recorded = fill_in(
        {
            "0123": {"Resultado": "Gôndola cheia", "Observação": "Estava na ponta"},
            "a/b": {"Resultado": "reposto"},
            "ghost": {"Resultado": "Contado", "Quantidade": "2,5"},
            "late": {"Adiar até": LATER},
        }
    )
    assert recorded["outcome"].to_dict() == {
        "0123": "shelf_full",
        "a/b": "refilled",
        "ghost": "counted",
        "late": "snoozed",
    }
    assert recorded.loc["0123", "note"] == "Estava na ponta"
    assert recorded.loc["ghost", "quantity"] == 2.5


def test_so_do_the_floors_and_the_buyers():
    fill_in({"ghost": {"Contado": 3}}, "--for", "floor")
    recorded = fill_in({"0123": {"Pedido feito": 24, "Entrega prevista": LATER}}, "--for", "buyer")
    assert recorded["outcome"].to_dict() == {"ghost": "counted", "0123": "ordered"}
    assert recorded["quantity"].to_dict() == {"ghost": 3, "0123": 24}


@pytest.mark.parametrize(("command", "prose"), [("alerts", {"action", "evidence"}), ("orders", {"why"})])
def test_json_differs_only_in_its_prose(command, prose, monkeypatch):
    portuguese = pd.DataFrame(json.loads(emptyshelf(command, "--format", "json").out))
    monkeypatch.setenv("EMPTYSHELF_LANGUAGE", "en")
    english = pd.DataFrame(json.loads(emptyshelf(command, "--format", "json").out))
    assert list(portuguese) == list(english)
    assert {name for name in english if not english[name].equals(portuguese[name])} == prose


def test_the_file_for_the_erp_is_the_same(monkeypatch):
    emptyshelf("approve", "--store", 1, "--supplier", "Alder & Sons", "--quantity", "fine=1234.5")
    order_id = rows("emptyshelf.db", "purchase_order")["order_id"].iloc[0]
    portuguese = emptyshelf("purchases", order_id, "--for", "plain").out
    monkeypatch.setenv("EMPTYSHELF_LANGUAGE", "en")
    assert portuguese == emptyshelf("purchases", order_id, "--for", "plain").out
    assert ",1234.5," in portuguese
