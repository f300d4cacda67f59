import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import emptyshelf, rows

pytestmark = pytest.mark.slow


@pytest.fixture
def source(tmp_path):
    weeks = pd.date_range("2023-01-02", periods=40, freq="7D", name="date")
    sold = pd.DataFrame(np.random.default_rng(0).poisson([0.4, 0.6, 9, 20, 30], (40, 5)), weeks)
    ledger = sold.melt(var_name="sku", value_name="quantity", ignore_index=False).assign(operation="sale")
    ledger.to_csv(tmp_path / "ledger.csv")
    return ("--source", tmp_path / "ledger.csv", "--period", "week")


def test_the_tables_rank_by_method_horizon_and_class(source):
    shown = emptyshelf("backtest", *source).out
    for words in (
        "RMSSE by horizon",
        "RMSSE by pattern",
        "intermittent",
        "sMAR",
        "Pinball",
        "Autocorrelated",
    ):
        assert words in shown
    assert "favours zero" not in shown
    accuracy = shown.split("Scaled errors")[0]
    assert accuracy.index("auto") < accuracy.index("naive") < accuracy.index("zero")


def test_a_win_for_zero_comes_with_a_warning(tmp_path):
    months = pd.date_range("2022-01-01", periods=24, freq="MS", name="date")
    sold = pd.DataFrame(np.random.default_rng(0).poisson(0.2, (24, 60)), months)
    ledger = sold.melt(var_name="sku", value_name="quantity", ignore_index=False).assign(operation="sale")
    ledger.to_csv(tmp_path / "parts.csv")
    flags = ("--period", "month", "--method", "zero", "--method", "sba", "--origins", 1)
    assert "RMSSE favours zero" in emptyshelf("backtest", "--source", tmp_path / "parts.csv", *flags).out


def test_the_last_backtest_is_kept_for_the_report(source, warehouse_url):
    flags = ("--warehouse", warehouse_url, "--origins", 2)
    emptyshelf("backtest", *source, *flags, "--method", "naive")
    printed = emptyshelf("backtest", *flags, "--method", "sba", "--method", "zero", "--format", "csv").out
    stored = rows(warehouse_url, "backtest_score")
    assert set(stored["method"]) == set(rows(warehouse_url, "backtest_residual")["method"]) == {"sba", "zero"}
    assert set(stored["horizon"]) == {1, 3, 6, 11}
    assert sorted(pd.read_csv(io.StringIO(printed))["rmsse"]) == pytest.approx(
        sorted(stored["rmsse"]), abs=1e-6
    )


def test_the_tests_of_each_horizon_are_printed_kept_and_reported(source):
    flags = "--method", "pooled", "--residuals"
    printed = pd.read_csv(io.StringIO(emptyshelf("backtest", *source, *flags, "--format", "csv").out))
    stored = rows("emptyshelf.db", "backtest_horizon_residual")
    assert set(stored["horizon"]) == set(range(1, 12))
    assert printed["biased_share"].tolist() == pytest.approx(stored["biased_share"].tolist(), abs=1e-6)
    emptyshelf("report", "--output", "report.html")
    table = Path("report.html").read_text(encoding="utf-8").split("<th>Autocorrelated</th>")[1]
    shares = stored.query("pattern == 'all' and horizon in (1, 3, 6, 11)")["autocorrelated_share"]
    assert re.findall(r">(\d+%)<", table) == [f"{share:.0%}" for share in shares]
    assert "No series can be tested" in emptyshelf("backtest", *flags, "--date", "2023-03-06").err


def test_json_has_a_record_per_method_class_and_horizon(source):
    records = json.loads(emptyshelf("backtest", *source, "--method", "zero", "--format", "json").out)
    assert {record["bias"] for record in records if record["pattern"] == "all"} == {-1}
    assert len({(record["pattern"], record["horizon"]) for record in records}) == len(records)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--method", "prophet"), "no forecast method 'prophet'"),
        (("--date", "2023-01-16"), "over 4 periods of history, not 3"),
        (("--store", "9"), "no store '9'"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(source, flags, message):
    assert message in emptyshelf("backtest", *source, *flags, status=2).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [(("--store", "9"), "no store '9'"), (("--period", "month"), "loaded with --period week")],
)
def test_a_request_that_the_warehouse_cannot_meet_says_why(source, flags, message):
    emptyshelf("backtest", *source, "--method", "zero")
    assert message in emptyshelf("backtest", *flags, status=2).err


def test_loading_more_keeps_the_period_of_the_warehouse(source):
    first = emptyshelf("backtest", *source, "--method", "sba").out
    assert emptyshelf("backtest", *source[:2], "--method", "sba").out == first


def test_a_store_that_fails_a_gate_is_reported(source):
    with source[1].open("a") as ledger:
        ledger.write("2023-01-02,0,3,mystery\n")
    said = emptyshelf("backtest", *source, status=1).err
    assert "Store 1 was held back" in said
    assert "mystery" in said
