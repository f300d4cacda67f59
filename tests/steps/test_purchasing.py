"""From a suggestion to an approved order, its files, and what it counts for on later nights."""

import io
import re
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pandas as pd
import pytest

from pipeline.steps.purchase.approving import approve
from pipeline.warehouse.connecting import create_engine
from tests.helpers import emptyshelf
from tests.steps.order_cases import QUICK, daily, day, due, orders, plan, sales, stock, suggested

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_learning")]

SUPPLIER = '=Alder & "Sons"'
PRODUCTS = pd.DataFrame(
    {
        "sku": ["0123", "B", "C"],
        "description": ["=1+1", "Beans", "Corn"],
        "supplier": [SUPPLIER, SUPPLIER, "Birch"],
        "unit": "Units",
        "unit_cost": 2.5,
        "case_pack": 6,
        "lead_time_days": 3,
        "min_stock": 60,
        "max_stock": 60,
    }
)
ORDER = "1-240401-1"


def night(site, number=0, received=(), **inputs):
    """Each item sells 2 a day, and has none unless goods come. `received` has (day, units) of item B."""
    goods = [sales([day(when)], B=units).assign(operation="purchase") for when, units in received]
    ledger = pd.concat([daily(last=day(number), **{"0123": 2, "B": 2, "C": 2}), *goods])
    books = stock(day(number), **{"0123": 0, "B": sum(units for _, units in received), "C": 0})
    plan(site.hold(ledger, products=PRODUCTS, stock=books, **inputs), *QUICK, "--date", day(number).date())
    return suggested(site, made_on=day(number).date())


def command(site, *arguments, status=0):
    return emptyshelf(*arguments, "--warehouse", site.warehouse, status=status)


def approved(site, *flags, status=0):
    return command(site, "approve", "--supplier", SUPPLIER, "--by", "buyer 7", *flags, status=status)


def table(outcome):
    return pd.read_csv(io.StringIO(outcome.out), dtype=str, keep_default_na=False)


def test_an_order_is_approved_once_followed_to_its_goods_and_put_on_record(warehouse_url, site):
    site.warehouse = warehouse_url
    assert night(site)["order_qty"].tolist() == [60, 60, 60]
    with ThreadPoolExecutor(2) as pool:
        twice = [
            pool.submit(approve, create_engine(warehouse_url), "1", SUPPLIER, {"B": "48"}, "buyer 7")
            for _ in "12"
        ]
    assert sorted(each.result().is_new for each in twice) == [False, True]
    assert "Already approved as order 1-240401-1" in approved(site).out
    assert "buyer 7 has already approved" in approved(site, "--quantity", "B=6", status=2).err
    lines = site.rows("purchase_order_line")
    assert lines[["sku", "suggested_qty", "approved_qty"]].to_numpy().tolist() == [
        ["0123", 60, 60],
        ["B", 60, 48],
    ]
    assert table(orders(site, "--format", "csv"))["sku"].tolist() == ["C"]

    rerun = night(site)
    assert (rerun["order_qty"].tolist(), rerun["on_order_qty"].tolist()) == ([0, 0, 60], [60, 48, 0])
    listed = due(("B", 48, day(5)))
    assert night(site, 2, open_orders=listed)["on_order_qty"].tolist() == [60, 48, 0]
    # The goods have come, and the ERP has not closed the line yet.
    assert night(site, 6, [(5, 48)], open_orders=listed)["on_order_qty"].tolist() == [60, 0, 0]
    assert table(orders(site, "--to-close", "--format", "csv"))[["sku", "reason"]].to_numpy().tolist() == [
        ["B", "delivered"]
    ]

    record = table(command(site, "suppliers", "--format", "csv")).iloc[0]
    assert record[["due_lines", "on_time_share", "full_share", "lead_time_days"]].tolist() == [
        "2",
        "0.5",
        "0.5",
        "4.0",
    ]
    followed = table(command(site, "adherence", "--format", "csv")).iloc[0]
    assert (followed["approved_by"], followed["changed"], float(followed["adherence"])) == (
        "buyer 7",
        "1",
        0.9,
    )
    assert table(command(site, "purchases", "--format", "csv"))[
        ["order_id", "value"]
    ].to_numpy().tolist() == [[ORDER, "270.0"]]
    command(site, "budget", "900")
    assert "The budget is 900.00" in command(site, "budget").err
    assert site.rows("purchase_order_line").equals(lines)


def test_an_approval_of_figures_that_have_changed_is_refused_with_the_reason(site):
    def version():
        return re.search(r"--version (\S+)", orders(site, "--supplier", SUPPLIER).out)[1]

    night(site)
    seen = version()
    night(site, open_orders=due(("B", 30, day(2))))
    assert "a new run has changed the stock" in approved(site, "--version", seen, status=2).err
    seen = version()
    site.hold(daily(last=day(1), **{"0123": 2, "B": 2, "C": 2})).run(day(1).date())
    assert "data has since reached 2024-04-01" in approved(site, status=2).err
    night(site, 1)
    assert "planned again, with its data up to 2024-04-01" in approved(site, "--version", seen, status=2).err
    for typed, cause in (
        ("B=-1", "not a quantity"),
        ("B=1,5", "not a quantity"),
        ("B=nan", "not a quantity"),
        ("B=7891000100103", "barcode"),
        ("123=6", "not among this supplier's"),
        ("B", "takes an item and its units"),
    ):
        assert cause in approved(site, "--quantity", typed, status=2).err
    assert site.rows("purchase_order").empty
    assert "not in whole cases: B" in approved(site, "--version", version(), "--quantity", "B=7").err


def test_an_approved_order_becomes_a_sheet_and_an_import_file_until_it_is_cancelled(site):
    night(site, suppliers=pd.DataFrame([{"supplier": SUPPLIER, "email": "orders@example.invalid"}]))
    approved(site, "--quantity", "B=12")
    command(site, "purchases", ORDER, "--output", "order.xlsx")
    sheet = openpyxl.load_workbook("order.xlsx").active
    cells = [[cell for cell in row if cell is not None] for row in sheet.values]
    assert cells[:2] == [[f"Order {ORDER}"], [f"To: {SUPPLIER}, orders@example.invalid"]]
    assert [row[:5] for row in cells[-2:]] == [
        ["0123", "=1+1", 60, "Units", 10],
        ["B", "Beans", 12, "Units", 2],
    ]
    assert "f" not in {cell.data_type for row in sheet for cell in row}

    odoo = table(command(site, "purchases", ORDER, "--for", "odoo"))
    assert (odoo["name"].tolist(), odoo["order_line/product_uom"].tolist()) == (
        [ORDER, ""],
        ["Units", "Units"],
    )
    idempiere = table(command(site, "purchases", ORDER, "--for", "idempiere"))
    assert idempiere[["IsSOTrx", "M_Product_ID", "QtyOrdered"]].to_numpy().tolist() == [
        ["N", "0123", "60.0"],
        ["N", "B", "12.0"],
    ]
    tryton = table(command(site, "purchases", ORDER, "--for", "tryton"))
    assert tryton[["reference", "warehouse", "lines/product"]].to_numpy().tolist() == [
        [ORDER, "1", "'=1+1"],
        ["", "", "Beans"],
    ]
    # An ERP that has imported the plain file lists the very same lines.
    plain = table(command(site, "purchases", ORDER, "--for", "plain"))
    assert night(site, 1, open_orders=plain)["on_order_qty"].tolist() == [60, 12, 0]

    command(site, "purchases", ORDER, "--cancel")
    assert "was cancelled" in command(site, "purchases", ORDER, "--for", "plain", status=2).err
    assert night(site, 1, open_orders=plain[:0])["on_order_qty"].tolist() == [0, 0, 0]
    assert "no order '9-1-1'" in command(site, "purchases", "9-1-1", status=2).err


def test_a_budget_named_on_the_curve_holds_from_the_next_plan(site):
    ledger = daily(A=20, B=20)
    ledger["quantity"] += 10 * (ledger["date"].dt.day % 3 - 1)
    site.hold(
        ledger,
        products=pd.DataFrame({"sku": ["A", "B"], "unit_cost": 2, "price": 3}),
        stock=stock(A=150, B=150),
    )
    plan(site)
    curve = table(command(site, "budget", "--format", "csv"))["capital_value"].astype(float)
    totals = []
    for amount in (curve.iloc[1], curve.iloc[-1]):
        command(site, "budget", amount)
        plan(site)
        totals.append(suggested(site)["order_qty"].sum())
    assert (suggested(site)["policy"].tolist(), totals[0] < totals[1]) == (["budget", "budget"], True)
    assert "out of reach" in command(site, "budget", "1").err
    assert "'lots' is not a budget" in command(site, "budget", "lots", status=2).err
    command(site, "budget", "none")
    plan(site)
    assert suggested(site)["policy"].tolist() == ["service_level", "service_level"]


def test_the_worklist_names_the_order_day_and_does_not_ask_for_what_is_approved(any_site):
    def said():
        line = table(command(site, "alerts", "--format", "csv")).iloc[0]
        return line["action"], line["evidence"]

    site = any_site
    bought = sales([day(-12)], B=180).assign(operation="purchase")
    ledger = pd.concat([daily(C=20), daily(last=day(-4), B=20), bought])
    fridays = pd.DataFrame([{"supplier": SUPPLIER, "order_weekdays": "Fri"}])
    site.hold(ledger, products=PRODUCTS[1:], stock=stock(B=0), suppliers=fridays)
    plan(site, *QUICK, "--date", day(0).date())
    assert said()[0] == "Order it on 5 Apr"
    approved(site, "--quantity", "B=48")
    assert (said()[0], "48 ordered" in said()[1]) == ("Await the order", True)


def test_sales_lost_while_an_order_is_overdue_go_on_its_suppliers_record(site):
    bought = sales([day(-12)], B=180).assign(operation="purchase")
    ledger = pd.concat([daily(C=20), daily(last=day(-4), B=20), bought]).assign(value=100)
    site.hold(ledger, products=PRODUCTS[1:], stock=stock(B=0), open_orders=due(("B", 60, day(-2))))
    plan(site, *QUICK)
    (lost,) = site.rows("stockout_alert", cause="awaiting_delivery")["lost_value"]
    record = site.rows("supplier_record")[["supplier", "stockout_days", "lost_value", "due_lines"]]
    assert (record.to_numpy().tolist(), lost > 90) == ([[SUPPLIER, 1, lost, 0]], True)
