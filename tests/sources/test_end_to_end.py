"""Files through the real command."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.helpers import emptyshelf, rows
from tests.sources.reading import write

pytestmark = pytest.mark.slow


def test_codes_that_look_alike_stay_five_items(warehouse_url):
    codes = ["0123", "123", "ab1", "AB1", "NA"]
    lines = [f"25/03/2024;{code};VE;{sold},5" for sold, code in enumerate(codes)]
    path = write("\r\n".join(["Data;Código;Operação;Quantidade", *lines]).encode("cp1252"))
    emptyshelf("run", "--source", path, "--warehouse", warehouse_url)
    movements = rows(warehouse_url, "daily_movement")
    assert len(movements) == 5
    assert movements.set_index("sku")["sales_qty"][codes].tolist() == [0.5, 1.5, 2.5, 3.5, 4.5]


def test_a_four_column_file_alerts_on_three_weeks_without_a_sale(warehouse_url):
    days = pd.date_range("2014-01-01", "2014-09-30")
    is_empty = (days >= "2014-08-04") & (days <= "2014-08-24")
    sales = np.random.default_rng(0).poisson(20, len(days)) * ~is_empty
    received = 400 * ((np.arange(len(days)) % 20 == 0) & ~is_empty)
    summary = {"Date": days.strftime("%d-%m-%Y"), "Sales": sales, "Stock": 200 + np.cumsum(received - sales)}
    assert summary["Stock"].min() > 0
    pd.DataFrame(summary).assign(Price=1.29).drop([40, 41, 100, 170]).to_csv("shop.csv", index=False)

    emptyshelf(
        "backfill",
        "--source",
        "shop.csv",
        "--from",
        "2014-07-01",
        "--to",
        "2014-09-30",
        "--warehouse",
        warehouse_url,
    )

    alerts = rows(warehouse_url, "stockout_alert", kind="total")
    assert pd.to_datetime(alerts["date"]).tolist() == days[is_empty].tolist()


def test_an_unknown_operation_is_named_with_its_row_count():
    path = write("date,sku,operation,quantity\n2024-03-25,a,sale,1\n" + "2024-03-25,a,Troca,1\n" * 3)
    outcome = emptyshelf("run", "--source", path, status=None)
    assert outcome.status != 0
    assert re.search(r"'Troca'\D{1,6}3 rows", outcome.err), outcome.err


def test_a_cancelled_sale_is_no_sale_and_returns_may_exceed_sales():
    moves = ["a,VE,5", "a,VE,-5", "a,VE,2", "b,VE,1", "b,DV,3"]
    path = write("date,sku,operation,quantity\n" + "".join(f"2024-03-25,{move}\n" for move in moves))
    emptyshelf("run", "--source", path, "--warehouse", "sqlite:///warehouse.db")
    movements = rows("sqlite:///warehouse.db", "daily_movement")
    assert movements[["sales_qty", "exits_qty"]].to_numpy().tolist() == [[2, 2], [1, -2]]


def test_an_export_that_starts_on_a_delivery_keeps_the_inferred_entry():
    days = ["2024-03-01,2,8", "2024-03-02,3,25", "2024-03-03,0,25", "2024-03-04,0,31", "2024-03-05,1,30"]
    for export in (days[:2], days[1:4], days[3:]):
        emptyshelf("run", "--source", write("\n".join(["Date,Sales,Stock", *export])))
    assert rows("emptyshelf.db", "last_entry_balance")["entries_qty"].tolist() == [0, 20, 0, 6, 0]
    assert rows("emptyshelf.db", "restatement").empty


@pytest.mark.parametrize(("step", "period"), [("7D", "week"), ("MS", "month")])
def test_weeks_or_months_read_as_days_get_a_warning(step, period):
    pd.DataFrame({"date": pd.date_range("2024-01-01", periods=6, freq=step), "sales": 4}).to_csv("sales.csv")
    assert f"--period {period}" in emptyshelf("run", "--source", "sales.csv").err
