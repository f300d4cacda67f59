"""The trading gate on weekly and monthly sources."""

from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import emptyshelf, rows

pytestmark = pytest.mark.slow


def plan(starts, period, without, status=0):
    """Two stores in which each of 12 items sells 20 a period, but store 2 has no rows for one period."""
    keys = pd.MultiIndex.from_product([starts, ["1", "2"], range(12)], names=["date", "store", "sku"])
    ledger = keys.to_frame(index=False).assign(operation="sale", quantity=20)
    Path("inputs").mkdir(exist_ok=True)
    ledger[(ledger["store"] == "1") | (ledger["date"] != without)].to_csv("inputs/ledger.csv", index=False)
    return emptyshelf("plan", "--source", "inputs", "--period", period, "--method", "ses", status=status)


def forecasts(store):
    return rows("emptyshelf.db", "demand_forecast", store=store)["mean_qty"].tolist()


@pytest.mark.parametrize(("period", "step"), [("week", "7D"), ("month", "MS")])
def test_a_blank_period_holds_a_busy_store_back_and_is_skipped_once_trading_follows(period, step):
    starts = pd.date_range("2022-08-01", periods=15, freq=step)
    outcome = plan(starts[:-1], period, without=starts[-2], status=1)
    assert "Store 2 was held back" in outcome.err
    assert f"no sales on {starts[-2].date()}" in outcome.err
    assert set(rows("emptyshelf.db", "order_suggestion")["store"]) == {"1"}

    plan(starts, period, without=starts[-2])
    assert forecasts("2")[0] == pytest.approx(20, rel=0.01)


def test_a_holiday_on_its_first_day_does_not_close_a_week():
    starts = pd.date_range("2024-01-01", periods=15, freq="7D")
    Path("inputs").mkdir()
    Path("inputs/closed_days.csv").write_text(f"date\n{starts[5].date()}\n{starts[-1].date()}\n")
    plan(starts, "week", without=starts[-1])
    days = rows("emptyshelf.db", "store_day").query("status != 'open'")
    assert days[["store", "date", "status"]].to_numpy().tolist() == [["2", starts[-1], "closed"]]
