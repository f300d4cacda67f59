"""`plan` and `orders` on ledgers whose right orders can be worked out by hand."""

import io
import json
from datetime import date

import openpyxl
import pandas as pd
import pytest
import sqlalchemy as sa

from pipeline.settings import Settings
from pipeline.sources.opening import open_source
from pipeline.steps.night import run_job
from pipeline.steps.plan.order_store import forecast_if_stale, order_store
from pipeline.steps.runtime.job import plan_job
from pipeline.warehouse.connecting import create_engine
from tests.steps.order_cases import LAST, QUICK, daily, day, due, orders, plan, sales, stock, suggested

pytestmark = pytest.mark.slow

LIMITS = {"min_stock": 5, "max_stock": 5}


def test_planning_twice_leaves_one_suggestion_in_whole_cases(any_site):
    products = pd.DataFrame(
        {
            "sku": ["0123", "123", "gone"],
            "min_stock": [5, 200, 5],
            "max_stock": [5, 200, 5],
            "case_pack": [1, 12, 1],
            "lead_time_days": 0,
            "active": [True, True, False],
        }
    )
    ledger = daily(**{"0123": 1, "123": 1, "gone": 1})
    any_site.hold(ledger, products=products, open_orders=due(("0123", 1, day(1))))
    for _ in range(2):
        assert "2 of 2 items" in plan(any_site, *QUICK, "--date", LAST.date()).out
    rows = suggested(any_site)
    assert rows["order_qty"].to_dict() == {"0123": 4, "123": 204}
    assert rows["stock_basis"].tolist() == ["ledger", "ledger"]


def test_a_weekly_source_is_ordered_for_the_week_that_the_order_arrives_in(site):
    """Ten sell each week. With 3 on hand and 14 due in week two, 4 are left for week three."""
    weeks = pd.date_range(end="2024-03-25", periods=40, freq="7D")
    costs = {"holding_cost_per_week": 0.2, "lost_sale_cost": 1, "lead_time_days": 14}
    site.hold(
        sales(weeks, A=10),
        products=pd.DataFrame([{"sku": "A", **costs}]),
        stock=stock(weeks[-1], A=3),
        open_orders=due(("A", 14, day(8))),
    )
    plan(site, "--period", "week")
    row = suggested(site).loc["A"]
    assert (row["policy"], row["on_hand_qty"], row["on_order_qty"]) == ("cost", 3, 14)
    assert tuple(row[["made_on", "order_date", "due_date"]]) == (weeks[-1], day(1), day(15))
    assert row["arrival_stock_qty"] == pytest.approx(4, abs=0.5)
    assert 7 <= row["order_qty"] <= 10
    assert (row["run_out_date"], row["is_running_out"]) == (day(3), True)

    # A week on, the delivery has come and the source lists no open order.
    site.hold(
        sales([*weeks, day(1)], A=10), stock=stock(day(1), A=60), open_orders=due(("A", 14, day(8)))[:0]
    )
    plan(site, "--period", "week")
    row = suggested(site, made_on=day(1).date()).loc["A"]
    assert (row["on_hand_qty"], row["on_order_qty"], row["order_qty"]) == (60, 0, 0)
    assert len(orders(site, "--format", "csv", "--date", "2024-03-25").out.splitlines()) == 2


def test_a_monthly_source_is_ordered_for_a_month(site):
    site.hold(sales(pd.date_range("2022-01-01", "2024-03-01", freq="MS"), A=300))
    plan(site, *QUICK, "--period", "month")
    row = suggested(site).loc["A"]
    assert (row["order_date"], row["review_days"]) == (day(1), 30)
    assert row["forecast_qty"] == pytest.approx(300 + 300 * 7 / 31, rel=0.01)


def test_a_confident_alert_overrules_the_book_and_the_list_says_so(site):
    ledger = pd.concat([daily(A=20), daily(last=day(-4), B=20)])
    plan(site.hold(ledger, stock=stock(A=500, B=500)), *QUICK)
    rows = suggested(site)
    assert tuple(rows.loc["A", ["stock_basis", "on_hand_qty", "order_qty"]]) == ("book", 500, 0)
    assert tuple(rows.loc["B", ["stock_basis", "on_hand_qty", "book_qty"]]) == ("alert", 0, 500)
    assert rows.loc["B", "order_qty"] > 100
    assert "alert overrules the book" in orders(site).out


def test_a_plan_for_the_past_says_that_it_cannot_use_todays_open_orders(site):
    site.hold(daily(A=2), open_orders=due(("A", 50, day(2))))
    assert "counts none" in plan(site, *QUICK, "--date", day(-9).date()).err
    assert suggested(site)["on_order_qty"].tolist() == [0]


def test_a_plan_says_when_it_could_not_use_the_stock(site):
    site.hold(daily(A=2, B=2), stock=pd.concat([stock(A=1), stock(day(1), B=90)]))
    assert "for 1 of them: they have no `stock` figure dated before 2024-04-01" in plan(site, *QUICK).err


def test_a_plan_says_when_its_date_is_past_the_last_week(site):
    site.hold(sales(pd.date_range(end="2024-03-25", periods=9, freq="7D"), A=10))
    within, past = (plan(site, *QUICK, "--period", "week", "--date", day(n).date()).err for n in (0, 1))
    assert "source ends" not in within
    assert "source ends with the week of 2024-03-25" in past


def test_a_plan_says_when_no_item_is_active(site):
    site.hold(daily(A=2), products=pd.DataFrame({"sku": ["A"], "active": False}))
    assert "No active item" in plan(site, *QUICK).err


def test_a_bad_term_names_its_item_and_stops_only_its_store(site):
    products = pd.DataFrame({"store": ["1", "2"], "sku": "A", "lead_time_days": [3, -2]})
    site.hold(pd.concat([daily(A=2), daily("2", A=2)]), products=products)
    assert "item A in store 2 has lead_time_days -2" in plan(site, *QUICK, status=2).err
    assert suggested(site)["store"].tolist() == ["1"]


@pytest.mark.parametrize("column", ["lead_time_days", "lost_sale_cost"])
def test_an_unreadable_term_names_its_item(site, column):
    site.hold(daily(Oats=2), products=pd.DataFrame({"sku": ["Oats"], column: "soon"}))
    message = plan(site, *QUICK, status=2).err
    assert all(word in message for word in ("Oats", column, "soon")), message


def test_orders_are_exported_by_supplier(site, tmp_path):
    products = pd.DataFrame(
        {
            "sku": ["0123", "B", "C"],
            "description": ["=1+1", "Beans", "Corn"],
            "supplier": ["Alder", "Birch", "Birch"],
            "unit_cost": 2.5,
            "lead_time_days": 0,
            **LIMITS,
        }
    )
    site.hold(daily(**{"0123": 1, "B": 1, "C": 1}), products=products, stock=stock(B=1, C=90))
    plan(site, *QUICK, "--policy", "min_max")

    table = orders(site).out
    assert table.index("Alder") < table.index("0123") < table.index("Birch") < table.index("Beans")
    assert "2 of 3 items, worth 22.50" in table
    listed = pd.read_csv(io.StringIO(orders(site, "--format", "csv").out), dtype={"sku": str})
    assert listed[["sku", "order_qty", "description"]].to_numpy().tolist() == [
        ["0123", 5, "'=1+1"],
        ["B", 4, "Beans"],
    ]
    everything = json.loads(orders(site, "--format", "json", "--all", "--supplier", "Birch").out)
    assert [(row["sku"], row["order_qty"]) for row in everything] == [("B", 4), ("C", 0)]
    orders(site, "--output", tmp_path / "orders.xlsx")
    book = openpyxl.load_workbook(tmp_path / "orders.xlsx")
    assert book.sheetnames == ["Alder", "Birch"]
    assert [cell.data_type for row in book["Alder"] for cell in row if cell.value == "=1+1"] == ["s"]

    assert "'Cedar'" in orders(site, "--supplier", "Cedar", status=2).err
    assert "Store '9'" in orders(site, "--store", "9", status=2).err
    assert "emptyshelf plan" in orders(site, "--date", "2020-01-01", status=2).err


def test_a_list_with_nothing_to_order_is_still_a_list(site, tmp_path):
    plan(site.hold(daily(A=1), stock=stock(A=900)), *QUICK)
    assert "0 of 1 items" in orders(site).out
    assert orders(site, "--format", "csv").out.startswith("store,sku,")
    orders(site, "--output", tmp_path / "orders.xlsx")
    assert len(openpyxl.load_workbook(tmp_path / "orders.xlsx").sheetnames) == 1


def test_nights_order_from_the_weeks_forecast_and_renew_a_stale_one(site):
    settings = Settings(forecast_method="naive", retention_days=28)
    plan(site.hold(daily(last=day(28), A=3)), *QUICK, "--date", LAST.date())
    engine, source = create_engine(site.warehouse), open_source(site.source, settings)
    for night in (day(7), day(8), day(28)):
        job = plan_job(engine, source, settings, last=night.date())
        run_job(engine, source, settings, job)
        assert forecast_if_stale(engine, settings, job) == {}
        order_store(engine, settings, job, "1")
    assert site.rows("forecast_shape")["made_on"].tolist() == [LAST, day(8), day(28)]
    rows = suggested(site)
    assert rows["order_date"].tolist() == [day(8), day(9), day(29)]  # The first is past retention.
    assert rows["forecast_qty"].tolist() == pytest.approx([42] * 3, rel=0.01)


def test_views_give_cover_turnover_and_adherence(warehouse_url, site):
    """A's order comes two days late, B's at three times the size, and nobody suggested C's."""
    site.warehouse = warehouse_url
    products = pd.DataFrame({"sku": list("ABC"), "lead_time_days": 1, "unit_cost": 2, "min_stock": 30})
    products["max_stock"] = 50
    receipts = sales([day(4)], A=40, B=120, C=6).assign(operation="purchase")
    for night, on_order in ((0, due(("C", 1, day(30)))), (1, due(("A", 40, day(2)), ("B", 40, day(2))))):
        books = stock(day(night), A=2, B=2, C=100)
        site.hold(daily(last=day(night), A=2, B=2, C=2), products=products, stock=books, open_orders=on_order)
        plan(site, *QUICK, "--policy", "min_max")
    site.hold(pd.concat([daily(last=day(4), A=2, B=2, C=2), receipts])).run(day(4).date())

    def view(name, *columns):
        with create_engine(warehouse_url).connect() as connection:
            query = sa.text(f"SELECT {', '.join(columns)} FROM {name} ORDER BY sku")
            return connection.execute(query).all()

    adherence = view("order_adherence", "suggested_qty", "excess_qty", "is_adherent")
    assert adherence == [(40, 0, True), (40, 80, False), (0, 6, False)]
    assert view("stock_cover", "cover_days", "stock_value")[2] == pytest.approx((50, 200), rel=0.01)
    assert view("stock_turnover", "turnover", "capital_value")[2] == pytest.approx((7.3, 200), rel=0.01)
    assert {str(row[0]) for row in view("stock_cover", "as_of")} == {str(date(2024, 4, 1))}
