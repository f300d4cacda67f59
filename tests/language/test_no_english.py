"""In a made-up language, what people read holds no Latin word but the chain's own data and our codes."""

import io
import json
import re
import subprocess
import sys
from itertools import chain
from pathlib import Path
from urllib.parse import urlencode

import pytest
import typer
from typer import rich_utils

from pipeline import cli, language
from pipeline.presentation.morning_email import compose
from pipeline.settings import load_settings
from pipeline.sources.erp.queries import profile_names
from pipeline.sources.inputs import LEDGER
from pipeline.steps.demo.stand_in import write_folder
from pipeline.warehouse.connecting import create_engine
from pipeline.warehouse.schema import metadata
from tests.helpers import emptyshelf, rows
from tests.language.pseudo import PSEUDO, text_of_page, text_of_workbook, write_catalogue
from tests.mailboxes import mail_server
from tests.worklist_cases import END, PRODUCTS, inputs, scored_warehouse

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("language")]

SUPPLIER = "Alder & Sons"
DATA = [
    *PRODUCTS.select_dtypes(exclude="number").stack().dropna(),
    "Centre & <b>Co</b>",
    "Centre & <b>Co< b>",  # As a sheet is named after it.
    "Centre",
    "Harbour",
    "Hill",
    "ana",
]
NAMES = ["Emptyshelf", "emptyshelf", "SQLite", "Odoo", "iDempiere", "Tryton", "UTC"]
# Paths and addresses, flags, names with an underscore, and commands to type.
CODES = re.compile(r"\S*/\S*[a-z]\S*|\S+\.(?:xlsx|html|db|csv|toml)|--[a-z-]+|\w+_\w+|`[^`]+`")
ENGLISH = re.compile(r"[A-Za-z]{2,}|\b\d{4}-\d\d-\d\d\b|\d\.\d+%|\b\d+\.\d\d?\b(?!\.)")


def english_in(text, codes=""):
    """Also dates and decimals in the English form. `codes` are further words that may stay."""
    for own in sorted([*DATA, *NAMES], key=len, reverse=True):
        text = re.sub(rf"(?<![\w/]){re.escape(own)}(?![\w/])", " ", text)
    return set(ENGLISH.findall(CODES.sub(" ", text))) - set(codes.split())


@pytest.fixture(scope="module")
def catalogues(tmp_path_factory):
    folder = tmp_path_factory.mktemp("catalogues")
    write_catalogue(folder)
    return folder


@pytest.fixture(autouse=True)
def in_pseudo(catalogues, monkeypatch, no_outside_settings):
    """The warehouse was filled in English, so this also shows that its stored words are translated."""
    scored_warehouse("emptyshelf.db", is_planned=True)
    monkeypatch.setattr(language, "CATALOGUES", catalogues)
    monkeypatch.setenv("EMPTYSHELF_LANGUAGE", PSEUDO)


def said(*arguments, status=0):
    outcome = emptyshelf(*arguments, status=status)
    return outcome.out + outcome.err


def approved_order():
    emptyshelf("approve", "--store", 1, "--supplier", SUPPLIER, "--quantity", "fine=7", "--by", "ana")
    return rows("emptyshelf.db", "purchase_order")["order_id"].iloc[0]


def run_with_a_bad_row():
    given = inputs()
    given["ledger"].iloc[-1, given["ledger"].columns.get_loc("quantity")] = 2e9
    write_folder(given, Path("inputs"))
    return said("run", "--source", "inputs/", "--store", 3, status=None)


def test_the_search_finds_english():
    assert english_in("Salt sold 1.5 on 2024-05-10") == {"sold", "1.5", "on", "2024-05-10"}


def test_the_help(monkeypatch):
    monkeypatch.setattr(rich_utils, "MAX_WIDTH", 300)  # So that no code is broken over two lines.
    commands = dict(commands_below(typer.main.get_command(cli.app)))
    found = {}
    for path, command in commands.items():
        shown = said(*path, "--help")
        typed = [*chain(*commands), *profile_names(), *chain(*(flag.opts for flag in command.params))]
        typed += [str(flag.default) for flag in command.params if flag.default]
        typed += re.findall(r"<[^>]*>|\{[^}]*\}", shown)  # The types and choices of the flags.
        codes = re.findall(r"\w+", " ".join(typed)) + re.findall(r"0\.\d+", shown)
        found[path] = english_in(shown, " ".join(codes))
    assert {path: words for path, words in found.items() if words} == {}


def commands_below(command, path=()):
    yield path, command
    for name, below in getattr(command, "commands", {}).items():
        yield from commands_below(below, (*path, name))


def test_the_commands():
    order_id = approved_order()
    technical = ("explain", "evaluate", "unload")  # They name detectors, measures or tables.
    readers = [
        ("alerts",),
        ("alerts", "--running-out"),
        ("alerts", "--recurring"),
        ("alerts", "--review"),
        ("feedback", "confirmed", "--sku", "0123", "--store", 1, "--by", "ana"),
        ("alerts", "--all"),
        *(("explain", "--sku", sku, "--store", 1) for sku in ("0123", "ghost", "fine")),
        ("orders", "--all"),
        ("orders", "--to-close"),
        ("purchases",),
        ("purchases", order_id),
        ("purchases", order_id, "--cancel", "--by", "ana"),
        ("budget",),
        ("suppliers",),
        ("adherence",),
        ("proof",),
        ("evaluate",),
        ("decide", "closed", "--date", END),
        ("migrate",),
        ("unload", "--store", 3, "--yes"),
    ]
    codes = " ".join([*metadata.tables, "statistical fuzzy TP FP FN TN AP Brier"])
    found = {
        arguments: english_in(said(*arguments), codes if arguments[0] in technical else "")
        for arguments in readers
    }
    assert {arguments: words for arguments, words in found.items() if words} == {}


def test_the_commands_refusals():
    mistakes = [("rn",), ("run",), ("run", "--date", "?"), ("run", "--period", "?"), ("demo", "--items", 0)]
    mistakes += [
        ("explain", "--sku", "?", "--store", 1),
        ("alerts", "--store", 9),
        ("run", "--set", "redo_days=?"),
    ]
    codes = "rn run demo day week month 2025-03-31"
    found = {arguments: english_in(said(*arguments, status=2), codes) for arguments in mistakes}
    assert {arguments: words for arguments, words in found.items() if words} == {}


def test_the_workbooks():
    for arguments in (("alerts",), ("orders",), ("purchases", approved_order())):
        emptyshelf(*arguments, "--output", "sheet.xlsx")
        assert english_in(text_of_workbook("sheet.xlsx")) == set(), arguments


def test_the_report():
    emptyshelf("report", "--output", "report.html")
    assert english_in(text_of_page(Path("report.html").read_text(encoding="utf-8"))) == set()


def test_the_morning_email():
    with create_engine("emptyshelf.db").connect() as connection:
        message = compose(connection, load_settings(), "1", END)
    plain, html = (message.get_body([kind]).get_content() for kind in ("plain", "html"))
    attached = text_of_workbook(io.BytesIO(next(message.iter_attachments()).get_content()))
    assert english_in("\n".join([message["Subject"], plain, text_of_page(html), attached])) == set()


def test_a_failed_night_and_the_operators_email(monkeypatch):
    with mail_server() as mailbox:
        monkeypatch.setenv("EMPTYSHELF_OPERATOR_EMAIL", '["ana@example.invalid"]')
        for name, value in {"HOST": "127.0.0.1", "PORT": mailbox.port, "SECURITY": "none"}.items():
            monkeypatch.setenv(f"EMPTYSHELF_SMTP_{name}", str(value))
        shown = run_with_a_bad_row()
    ((_, notice),) = mailbox.received
    text = "\n".join([shown, notice["Subject"], notice.get_content()])
    assert english_in(text, "run inputs ledger date sku quantity") == set()


def test_the_pages(catalogues, monkeypatch, tmp_path):
    order_id = approved_order()
    run_with_a_bad_row()
    run = rows("emptyshelf.db", "store_run").sort_values("ended_at").iloc[-1]
    addresses = [
        *(f"/worklist?show={tab}" for tab in ("open", "handled", "soon", "recurring", "review")),
        "/worklist/item?item_store=1&sku=ghost",
        *(f"/orders?show={tab}" for tab in ("due", "approved", "close", "suppliers", "budget")),
        f"/orders/draft?{urlencode({'store': 2, 'supplier': SUPPLIER})}",
        f"/orders/purchase?id={order_id}",
        "/quality",
        f"/quality/run?{urlencode(run[['dag_id', 'run_id']].to_dict())}",
    ]
    refused = ["/nowhere", "/worklist?page=0", "/worklist?store=9"]
    monkeypatch.setenv("AIRFLOW_HOME", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    command = [sys.executable, "-m", "tests.language.pages", catalogues, *addresses, *refused]
    answers = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()[-1])
    assert [address for address, (status, _) in answers.items() if status != 200] == refused
    # A failing row is shown as the source has it, and a refusal names the parameter.
    codes = {"/quality": f"ledger row sale {END} {' '.join(LEDGER.names)}", "/worklist?page": "page"}
    found = {
        address: english_in(
            text_of_page(html), " ".join(codes[start] for start in codes if address.startswith(start))
        )
        for address, (_, html) in answers.items()
    }
    assert {address: words for address, words in found.items() if words} == {}
