"""The Orders pages in the real Airflow UI, with the nightly DAG on PostgreSQL and MariaDB."""

import re
import secrets
from contextlib import closing

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from pipeline.local.airflow_api import Api
from pipeline.steps.demo.stand_in import load_erp
from tests.airflow.chains import SCRIPT, YESTERDAY
from tests.helpers import emptyshelf, rows

ORDERS = "/emptyshelf/orders"
ALDER = "Alder & <b>Sons</b>"
PRODUCTS = pd.DataFrame(
    [
        ("0123", "Café 100% arabica", "Grocery", ALDER),
        ("a/b=c", SCRIPT, "Drinks", ALDER),
        ("full", "Boxed rice", "Grocery", ALDER),
        ("bread", "Rye bread", "Bakery", "Birch"),
        ("tin", "Tinned corn", "Grocery", "Cedar"),
    ],
    columns=["sku", "description", "category_1", "supplier"],
).assign(unit_cost=2.5, price=4, case_pack=6, lead_time_days=2, unit="Units")
IS_NARROW = "document.body.scrollWidth <= innerWidth"


def inputs(bread=5):
    """One shop, which buys all but its tins itself. Its depot has 30 of those."""
    dates = pd.date_range(end=YESTERDAY, periods=60)
    sold = PRODUCTS[["sku"]].merge(pd.DataFrame({"date": dates, "quantity": 8 + dates.day % 5}), how="cross")
    bought = PRODUCTS[["sku"]].assign(date=dates[0], quantity=600, operation="purchase")
    bought["store"] = bought["sku"].map({"tin": "DC"})
    stock = PRODUCTS[["sku"]].assign(store="1", on_hand=[5, 5, 900, bread, 5])
    return {
        "ledger": pd.concat([sold.assign(operation="sale"), bought]).fillna({"store": "1"}),
        "products": PRODUCTS,
        "stores": pd.DataFrame([{"store": "1", "name": "Harbour", "supplied_by": "DC"}]),
        "stock": pd.concat([stock, stock.tail(1).assign(store="DC", on_hand=30)]).assign(date=dates[-1]),
        "open_orders": pd.DataFrame(
            [{"store": "1", "sku": "full", "quantity": 6, "due_date": dates[0] - pd.Timedelta(days=9)}]
        ),
    }


@pytest.fixture(scope="module")
def site(airflow, postgres_server, mariadb_server):
    erp, warehouse = postgres_server.create_database(), mariadb_server.create_database()
    airflow.api.set_connection("emptyshelf_erp", erp)
    airflow.api.set_connection("emptyshelf_warehouse", warehouse)
    plan(erp, warehouse)
    return erp, warehouse


def plan(erp, warehouse, **changes):
    load_erp(inputs(**changes), erp)
    flags = "--date", YESTERDAY, "--method", "pooled", "--set", "detector=statistical"
    emptyshelf("plan", "--source", erp, "--warehouse", warehouse, *flags)


def login_with(airflow, *roles):
    return airflow.api.add_login(f"user-{secrets.token_hex(3)}", *roles)


def test_an_edited_order_is_approved_downloaded_and_not_suggested_again_after_the_night(airflow, site, visit):
    _, warehouse = site
    page = visit("/")
    page.get_by_role("link", name="Orders").click()
    frame = page.frame_locator('iframe[title="Orders"]')
    frame.get_by_role("link", name=ALDER).click()
    expect(frame.locator("#draft > table .name")).to_have_text([SCRIPT, "Café 100% arabica"])
    field = frame.get_by_label("Order of Café")
    field.fill("48")
    field.press("Enter")
    frame.get_by_label(f"Order of {SCRIPT}").fill("12")
    expect(frame.locator("#total")).to_have_text("2 items · 150.00")
    assert rows(warehouse, "purchase_order", supplier=ALDER).empty
    frame.get_by_role("button", name="Approve").click()
    expect(frame.get_by_role("status")).to_contain_text("Approved by admin")
    with page.expect_download() as download:
        frame.get_by_role("link", name="Sheet for the supplier").click()
    download.value.save_as("order.xlsx")
    lines = list(openpyxl.load_workbook("order.xlsx").active.values)[-2:]
    assert [line[:3] for line in lines] == [("a/b=c", SCRIPT, 12), ("0123", "Café 100% arabica", 48)]

    # test_production.py needs the scheduler's first run for itself, so this file must come after it.
    airflow.api.finish(airflow.api.start_schedule("emptyshelf_nightly"))
    run = airflow.api.trigger("emptyshelf_nightly", {"date": str(YESTERDAY)})
    assert airflow.api.finish(run) == "success"
    suggested = rows(warehouse, "order_suggestion").set_index(["store", "sku"])
    assert suggested.loc["1"].loc[["0123", "a/b=c"], ["order_qty", "on_order_qty"]].to_numpy().tolist() == [
        [0, 48],
        [0, 12],
    ]
    assert (suggested.loc[("1", "tin"), "order_qty"], suggested.loc[("DC", "tin"), "order_qty"] > 0) == (
        30,
        True,
    )
    frame.get_by_role("link", name="← Orders").click()
    expect(frame.locator(".drafts li", has_text=ALDER)).to_contain_text("Approved")
    frame.get_by_role("link", name=ALDER).click()
    expect(frame.get_by_role("row", name="Café")).to_contain_text("48")
    assert len(rows(warehouse, "purchase_order", supplier=ALDER)) == 1


def test_on_a_phone_a_stale_edit_is_refused_and_kept_and_every_tab_fits(airflow, site, visit):
    page = visit(ORDERS, login_with(airflow, "store:*", "buyer"), width=390, height=800)
    page.get_by_role("link", name="Birch").click()
    page.get_by_label("Order of Rye bread").fill("60")
    plan(*site, bread=40)
    page.get_by_role("button", name="Approve").click()
    expect(page.get_by_role("alert")).to_contain_text("a new run has changed the stock")
    expect(page.get_by_label("Order of Rye bread")).to_have_value("60")
    assert page.evaluate(IS_NARROW)
    page.get_by_role("button", name="Approve").click()
    page.get_by_text("Cancel this order").click()
    assert page.evaluate(IS_NARROW)
    page.get_by_role("button", name="Yes, cancel it").click()
    expect(page.get_by_role("status")).to_contain_text("Cancelled by")

    page.get_by_role("link", name="← Orders").click()
    for tab, text in (
        ("Approved", "Birch"),
        ("To close", "Boxed rice"),
        ("Suppliers", "No order has fallen due"),
        ("Budget", "No budget"),
    ):
        page.locator(".tabs").get_by_role("link", name=tab).click()
        expect(page.locator("main")).to_contain_text(text)
        assert page.evaluate(IS_NARROW), tab
    page.get_by_label("Money in stock").fill("3000")
    page.get_by_role("button", name="Use from the next plan").click()
    expect(page.get_by_role("status")).to_contain_text("The budget is 3,000.00")
    emptyshelf("budget", "none", "--warehouse", site[1])


def test_a_login_orders_only_for_its_own_stores_and_only_as_a_buyer(airflow, site):
    at_depot = {"store": "DC", "supplier": "Cedar"}
    with closing(Api.log_in(airflow.url, login_with(airflow, "store:DC", "buyer")).http) as buyer:
        version = re.search(
            r'name="version" value="(.*?)"', buyer.get(f"{ORDERS}/draft", params=at_depot).text
        )[1]
        # More fields than a form may usually have.
        form = {"version": version} | {f"was:{number}": "0" for number in range(3000)}
        assert [buyer.post(f"{ORDERS}/draft", params=at_depot, data=form).status_code for _ in "12"] == [
            303,
            303,
        ]
    (order_id,) = rows(site[1], "purchase_order", store="DC")["order_id"]

    with closing(Api.log_in(airflow.url, login_with(airflow, "store:1")).http) as clerk:
        for show in ("due", "approved", "close", "suppliers"):
            assert "Cedar" not in clerk.get(ORDERS, params={"show": show}).raise_for_status().text
        for method, page, query in (
            ("GET", "", {"show": "budget"}),
            ("GET", "/draft", at_depot),
            ("GET", "/purchase", {"id": order_id}),
            ("GET", "/file", {"id": order_id}),
            ("POST", "/cancel", {"id": order_id}),
            ("POST", "/draft", {"store": "1", "supplier": "DC"}),
            ("POST", "/budget", {}),
        ):
            assert clerk.request(method, ORDERS + page, params=query).status_code == 403, (method, page)
