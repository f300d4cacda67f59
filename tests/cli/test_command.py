import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import emptyshelf, rows

LEDGER = "date,sku,operation,quantity\n2024-03-01,A,sale,5\n2024-03-02,A,sale,4\n"

IMPORTS = """
import sys
from pipeline.cli import main
try:
    main(sys.argv[1:])
except SystemExit as ending:
    assert not ending.code
print("imported:", *{"airflow", "great_expectations", "lightgbm"} & set(sys.modules))
"""


@pytest.fixture(autouse=True)
def ledger_file():
    Path("ledger.csv").write_text(LEDGER)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["--help", "alerts"])
def test_reading_imports_no_heavy_library(command):
    emptyshelf("run", "--source", "ledger.csv")
    done = subprocess.run(
        [sys.executable, "-c", IMPORTS, command], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "imported:"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run", "Say where the ledger is"),
        ("run --source typo.csv", "does not exist"),
        ("run --source ledger.csv --date 31/03/2024", "is not a date"),
        ("run --source ledger.csv --store 9", "There is no store '9'"),
        ("run --source ledger.csv --detector magic", "Setting detector"),
        ("run --source ledger.csv --date-order first", "Setting date_order"),
        ("run --source ledger.csv --date 2024-02-01", "no movements on or before 2024-02-01"),
        ("backfill --source ledger.csv --from 2024-03-02 --to 2024-03-01", "after its end"),
    ],
)
def test_wrong_usage_ends_with_status_2_and_its_cause(arguments, cause):
    assert cause in " ".join(emptyshelf(*arguments.split(), status=2).err.split())


def test_a_flag_settles_an_ambiguous_date():
    Path("ledger.csv").write_text("date,sku,operation,quantity\n03/04/2024,A,sale,5\n")
    assert "date_order" in emptyshelf("run", "--source", "ledger.csv", status=2).err
    emptyshelf("run", "--source", "ledger.csv", "--date-order", "mdy")
    assert str(rows("emptyshelf.db", "daily_movement")["date"].item().date()) == "2024-03-04"


def test_the_demo_keeps_out_of_a_warehouse_with_real_data():
    emptyshelf("run", "--source", "ledger.csv")
    outcome = emptyshelf("demo", "--stores", 1, "--items", 5, "--warehouse", "emptyshelf.db", status=2)
    assert "holds real data" in outcome.err


def test_a_backfill_without_dates_scores_all_history():
    assert "alerts up to 2024-03-02" in emptyshelf("backfill", "--source", "ledger.csv").out
    assert len(rows("emptyshelf.db", "scored_day")) == 2


def test_a_decision_needs_a_store_to_apply_to():
    flags = ("real", "--date", "2024-01-02", "--warehouse", "empty.db")
    assert "name one with --store" in emptyshelf("decide", *flags, status=2).err
    assert "in store 1." in emptyshelf("decide", *flags, "--store", "1").out


def test_a_decision_for_a_mistyped_store_or_year_is_refused():
    emptyshelf("run", "--source", "ledger.csv")
    assert (
        "no store '01'" in emptyshelf("decide", "real", "--date", "2024-03-02", "--store", "01", status=2).err
    )
    assert "Check its year" in emptyshelf("decide", "real", "--date", "2204-03-02", status=2).err
    assert rows("emptyshelf.db", "day_decision").empty


@pytest.mark.slow
@pytest.mark.parametrize("form", ["table", "csv"])
def test_piped_output_is_utf_8_in_any_locale(monkeypatch, form):
    Path("ledger.csv").write_text(LEDGER.replace(",A,", ",pão米,"), encoding="utf-8")
    emptyshelf("plan", "--source", "ledger.csv")
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-m", "pipeline", "orders", "--all", "--format", form]
    assert "pão米" in subprocess.run(command, capture_output=True, check=True).stdout.decode()
