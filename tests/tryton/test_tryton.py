"""The profile and the order's file against a running Tryton, which has written all its own rows.

The tests share one Tryton. Those that add to it ask for `inputs` and `night` first, so the others never
see what they add.
"""

import csv
import io
import shutil
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from pipeline.inventory.movements import daily_movements, entries, exits
from pipeline.settings.sources import SourceSettings
from pipeline.sources.erp.queries import find_queries
from pipeline.sources.opening import open_source
from tests.helpers import emptyshelf, rows
from tests.sources.reading import listed, read
from tests.tryton.company import TODAY, ZONE, day
from tests.tryton.history import DAILY_SALES, FIRST, LAST, MILK_BARCODE, receipt

pytestmark = pytest.mark.xdist_group("tryton")

DAIRY, WHOLESALER = "Alder [A2]", "Alder [A1]"


def named(company, frame):
    """With names in place of the ids of warehouses and products."""
    stores = {str(number): name for name, number in company.warehouses.items()}
    items = {str(number): name for name, number in company.products.items()}
    names = dict.fromkeys(["store", "supplied_by", "supplier"], stores)
    names |= dict.fromkeys(["sku", "component_sku", "replaces_sku"], items)
    known = {column: names[column] for column in names if column in frame}
    return frame.astype(dict.fromkeys(known, "str")).replace(known)


def read_input(company, source, name):
    return named(company, read(source, name, erp="tryton", timezone=ZONE))


def in_shop(frame):
    return frame[frame["store"] == "Shop"]


def plan(source, warehouse, date):
    settings = ("erp=tryton", f"timezone={ZONE}", "detector=statistical", "workers=1")
    flags = [part for setting in settings for part in ("--set", setting)]
    emptyshelf(
        "plan", "--source", source, "--warehouse", warehouse, "--date", date, "--method", "naive", *flags
    )


def suggested(company, warehouse, date):
    return in_shop(named(company, rows(warehouse, "order_suggestion", made_on=date))).set_index("sku")


@pytest.fixture(scope="module")
def inputs(company, source):
    return {name: read_input(company, source, name) for name in find_queries("tryton")}


@pytest.fixture(scope="module")
def night(source, inputs, tmp_path_factory):
    """The warehouse after the history's last day."""
    warehouse = tmp_path_factory.mktemp("night") / "warehouse.db"
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(warehouse.parent)  # Away from the developer's own emptyshelf.toml.
        plan(source, warehouse, day(LAST))
    return warehouse


def test_the_stock_input_is_trytons_own_figure(company, inputs, night):
    theirs = company.stock(day(LAST))
    ours = inputs["stock"].set_index(["store", "sku"])["on_hand"].to_dict()
    assert dict.fromkeys(theirs, 0) | ours == theirs
    assert (theirs["Depot", "Rice"], theirs["Shop", "Cheese"], theirs["Shop", "Bag"]) == (300, 2.75, -2)
    # The flour was used up between two closed periods, and must not be left without a figure.
    assert ours["Shop", "Flour"] == 0
    books = suggested(company, night, day(LAST))["book_qty"]
    assert books[["Milk", "Coffee"]].tolist() == [theirs["Shop", "Milk"], theirs["Shop", "Coffee"]]


@pytest.mark.parametrize("number", [FIRST - 1, FIRST, -32, -25, -15, -3, LAST])
def test_the_ledgers_running_sum_is_trytons_own_figure(company, inputs, number):
    ledger = inputs["ledger"][inputs["ledger"]["date"] <= pd.Timestamp(day(number))]
    theirs = company.stock(day(number))
    ours = dict.fromkeys(theirs, 0)
    for store, its_rows in ledger.groupby("store"):
        moved = daily_movements(its_rows)
        change = entries(moved) - exits(moved) + moved["adjustment"]
        ours |= {(store, sku): total for sku, total in change.groupby(moved["sku"]).sum().items()}
    assert any(theirs.values())
    assert ours == pytest.approx(theirs)


def test_each_document_is_its_operation_and_a_move_inside_a_store_is_none(inputs):
    ledger = inputs["ledger"].assign(day=(inputs["ledger"]["date"] - pd.Timestamp(TODAY)).dt.days)
    found = listed(ledger[ledger["operation"] != "sale"], "day store operation sku quantity")
    assert sorted(found) == [
        (FIRST - 1, "Depot", "purchase", "Rice", 600),
        (FIRST - 1, "Depot", "transfer_out", "Rice", 260),
        (FIRST, "Shop", "purchase", "Beans", 22 * 12),
        (FIRST, "Shop", "purchase", "Cheese", 66),
        (FIRST, "Shop", "purchase", "Coffee", 700),
        (FIRST, "Shop", "purchase", "Flour", 3),
        (FIRST, "Shop", "purchase", "Milk", 43 * 12),
        (FIRST, "Shop", "purchase", "Peas", 260),
        (FIRST, "Shop", "transfer_in", "Rice", 260),
        (-35, "Shop", "purchase_return", "Coffee", 20),
        (-33, "Shop", "internal_use", "Flour", 3),
        (-33, "Shop", "transfer_in", "Bread", 6),
        (-32, "Shop", "transfer_out", "Coffee", 10),
        (-31, "Kiosk", "transfer_in", "Coffee", 10),
        (-29, "Shop", "adjustment", "Cheese", -0.25),
        (-25, "Shop", "sale_return", "Milk", 2),
        (-15, "Shop", "adjustment", "Milk", -5),
        (-15, "Shop", "adjustment", "Peas", 1),
        (-3, "Shop", "purchase", "Peas", 4),
        (LAST, "Depot", "transfer_out", "Rice", 40),
    ]


def test_a_sale_has_its_value_before_tax_and_one_entered_on_a_later_day_has_no_time(company, inputs):
    sales = inputs["ledger"].query("operation == 'sale'")
    date, sold = receipt(-10)
    expected = [(name, quantity, quantity * float(company.prices[name])) for name, quantity in sold.items()]
    assert sorted(listed(sales[sales["date"] == pd.Timestamp(date)], "sku quantity value")) == sorted(
        expected
    )
    assert sales["time"].isna().all()


def test_products_have_their_terms_in_their_own_unit(inputs):
    products = in_shop(inputs["products"]).set_index("sku")

    def of(name, columns):
        return listed(products.loc[[name]], columns)[0]

    assert of("Milk", "description barcode category_1 category_2") == (
        "[M-1] Milk",
        MILK_BARCODE,
        "Food",
        "Dairy",
    )
    terms = "unit supplier case_pack min_order_qty lead_time_days shelf_life_days"
    assert of("Milk", terms) == ("Unit", DAIRY, 24, 48, 2, 30)
    assert of("Beans", terms) == ("Unit", DAIRY, 12, None, None, None)
    assert of("Cheese", terms) == ("Kilogram", DAIRY, None, None, None, None)
    assert of("Milk", "price unit_cost") == (1.5, pytest.approx(10 / 12))
    assert of("Cheese", "price unit_cost") == (12, 8)
    assert of("Beans", "price category_1") == (3, "Taxed goods")
    assert of("Peas", "replaces_sku") == ("Old peas",)
    assert list(products.query("active == False").index) == ["Old peas"]
    assert sorted(products.query("is_stocked == False").index) == ["Bag", "Delivery"]
    limited = inputs["products"].dropna(subset="min_stock")
    assert listed(limited, "store sku min_stock max_stock") == [
        ("Depot", "Rice", 50, 200),
        ("Shop", "Rice", 20, 60),
    ]


def test_the_shop_has_a_depot_and_a_loan_from_the_shop_gives_the_kiosk_none(inputs):
    assert sorted(listed(inputs["stores"], "name supplied_by")) == [
        ("Depot", None),
        ("Kiosk", None),
        ("Shop", "Depot"),
    ]
    assert sorted(listed(in_shop(inputs["suppliers"]), "supplier lead_time_days email")) == [
        (WHOLESALER, 5, None),
        (DAIRY, None, "orders@example.com"),
        ("Depot", 1, None),
    ]


def test_promotions_reach_products_by_name_or_category_and_a_recipe_holds_where_it_is_made(inputs):
    assert sorted(listed(in_shop(inputs["promotions"]), "start_date end_date sku")) == [
        (str(day(-30)), str(day(-28)), "Cheese"),
        (str(day(-30)), str(day(-28)), "Milk"),
        (str(day(-20)), str(day(-18)), "Milk"),
        (str(day(40)), "9999-12-31", "Milk"),
        (str(day(40)), "9999-12-31", "Peas"),
    ]
    assert listed(inputs["components"], "store sku component_sku quantity") == [
        ("Shop", "Bread", "Flour", 0.5)
    ]


def test_the_planted_empty_shelf_heads_the_alerts(company, night):
    listing = emptyshelf("alerts", "--warehouse", night, "--format", "csv").out
    alerts = named(company, pd.read_csv(io.StringIO(listing), dtype=str))
    assert listed(alerts, "store sku")[0] == ("Shop", "Coffee")
    assert set(alerts["sku"]) & set(DAILY_SALES) == {"Coffee"}
    assert company.stock(day(LAST))["Shop", "Coffee"] > 100


def test_goods_on_order_are_listed_once_and_not_ordered_again(company, inputs, night):
    assert sorted(listed(inputs["open_orders"], "store sku quantity due_date")) == [
        ("Shop", "Peas", 5 * 12, str(day(LAST + 5))),
        ("Shop", "Peas", 100 - 4, str(day(2))),
        ("Shop", "Rice", 30, str(day(1))),
        ("Shop", "Rice", 40, str(day(0))),
    ]
    orders = suggested(company, night, day(LAST)).loc[["Peas", "Rice", "Beans"]]
    assert orders["on_order_qty"].tolist() == [156, 70, 0]
    assert (orders["order_qty"] > 0).tolist() == [False, False, True]


@contextmanager
def hidden(database, tables, columns=()):
    """As if their modules had never been activated, which would take a second Tryton a minute to show."""
    database.execute(*(f"ALTER TABLE {table} RENAME TO hidden_{table}" for table in tables))
    database.execute(*(f"ALTER TABLE {table} RENAME {name} TO hidden_{name}" for table, name in columns))
    try:
        yield
    finally:
        database.execute(*(f"ALTER TABLE hidden_{table} RENAME TO {table}" for table in tables))
        database.execute(*(f"ALTER TABLE {table} RENAME hidden_{name} TO {name}" for table, name in columns))


def test_without_the_optional_modules_only_their_own_columns_are_lost(company, database, source, inputs):
    tables = ["stock_order_point", "sale_promotion", "production"]
    columns = [("product_template", "shelf_life_time"), ("purchase_product_supplier", "quantity_minimal")]
    with hidden(database, tables, columns):
        products = read_input(company, source, "products")
        stores = read_input(company, source, "stores")
    lost = ["min_stock", "max_stock", "min_order_qty", "shelf_life_days"]
    assert products[lost].isna().all(axis=None)
    kept = "store sku description price unit_cost supplier lead_time_days"
    assert listed(products, kept) == listed(inputs["products"], kept)
    assert in_shop(products).set_index("sku").loc["Milk", "case_pack"] == 12
    # Without order points, the depot is known by its shipments.
    assert listed(stores, "name supplied_by") == listed(inputs["stores"], "name supplied_by")


def test_without_tills_the_ledger_is_still_read_and_order_points_name_the_depot(
    company, database, source, inputs
):
    with hidden(database, ["sale_point", "sale_point_sale", "sale_point_sale_line"]):
        ledger = read_input(company, source, "ledger")
        stores = read_input(company, source, "stores")
    history = ledger[ledger["date"] <= pd.Timestamp(day(LAST))]
    columns = "store date sku operation quantity value"
    assert listed(history, columns) == listed(inputs["ledger"], columns)
    assert listed(stores, "name supplied_by") == listed(inputs["stores"], "name supplied_by")


def test_a_receipt_counts_alike_before_and_after_its_posting_by_the_stores_clock(company, source, night):
    def todays_rows_and_stock():
        ledger = read_input(company, source, "ledger")
        today = ledger[ledger["date"] == pd.Timestamp(TODAY)]
        stock = read_input(company, source, "stock").set_index(["store", "sku"])["on_hand"]
        return sorted(listed(today, "sku operation quantity value time")), stock.to_dict()

    before = datetime.now(ZoneInfo(ZONE)).replace(second=0, microsecond=0)
    sales = company.sell("Shop", [(TODAY, {"Coffee": 3, "Rice": -1, "Delivery": 1})])
    after = datetime.now(ZoneInfo(ZONE))
    unposted = todays_rows_and_stock()
    company.post(sales)
    assert todays_rows_and_stock() == unposted

    (coffee, rice), stock = unposted
    assert (coffee[:4], rice[:4]) == (("Coffee", "sale", 3, 6), ("Rice", "sale_return", 1, 2))
    assert before <= before.replace(hour=0, minute=0) + coffee[4] <= after
    assert stock.items() <= company.stock(TODAY).items()


def test_an_approved_order_becomes_a_purchase_and_counts_once(company, source, night):
    tryton, shop = company.tryton, company.warehouses["Shop"]
    warehouse = Path(shutil.copy(night, "warehouse.db")).resolve()
    # Tryton finds these by barcode, by code and by name.
    amounts = {"Milk": 96, "Beans": 120, "Cheese": 20.5}
    typed = [part for name, n in amounts.items() for part in ("--quantity", f"{company.products[name]}={n}")]
    emptyshelf(
        "approve", "--warehouse", warehouse, "--store", shop, "--supplier", DAIRY, "--by", "buyer", *typed
    )
    number = f"{shop}-{day(LAST + 1):%y%m%d}-1"
    emptyshelf("purchases", number, "--warehouse", warehouse, "--for", "tryton", "--output", "order.csv")
    with Path("order.csv").open(encoding="utf-8", newline="") as file:
        fields, *data = csv.reader(file)
    assert tryton.call("purchase.purchase", "import_data", fields, data) == 1

    purchase = tryton.find("purchase.purchase", reference=number)
    (heading,) = tryton.call(
        "purchase.purchase", "read", [purchase], ["party", "warehouse", "state", "lines"]
    )
    assert (heading["party"], heading["warehouse"], heading["state"]) == (
        company.suppliers["dairy"],
        shop,
        "draft",
    )
    columns = ["product", "quantity", "unit", "unit_price", "delivery_date"]
    lines = {
        line["product"]: line for line in tryton.call("purchase.line", "read", heading["lines"], columns)
    }
    assert len(heading["lines"]) == len(amounts)
    for name, quantity in amounts.items():
        assert company.line(name, quantity).items() <= lines[company.products[name]].items()
    milk = lines[company.products["Milk"]]
    assert (str(milk["unit_price"]), milk["delivery_date"]) == ("0.8333", day(LAST + 1 + 2))

    def listed_under_our_number():
        orders = read_input(company, source, "open_orders")
        return sorted(listed(orders[orders["order_id"] == number], "sku quantity"))

    assert listed_under_our_number() == sorted(amounts.items())
    # Beans have no price in Tryton, which asks for one before it confirms.
    tryton.write("purchase.line", [lines[company.products["Beans"]]["id"]], unit_price=milk["unit_price"])
    company.confirm(purchase)
    assert tryton.get("purchase.purchase", purchase, "state") == "confirmed"
    assert listed_under_our_number() == sorted(amounts.items())
    tryton.press("purchase.purchase", [purchase], "process")
    assert len(tryton.get("purchase.purchase", purchase, "moves")) == len(amounts)
    assert listed_under_our_number() == sorted(amounts.items())

    company.post(company.sell("Shop", [receipt(LAST + 1)]))
    plan(source, warehouse, day(LAST + 1))
    orders = suggested(company, warehouse, day(LAST + 1)).loc[list(amounts)]
    assert orders["on_order_qty"].to_dict() == amounts
    assert orders.loc["Beans", "order_qty"] == 0


def test_the_login_only_reads_and_the_ledger_uses_trytons_own_index_on_the_date(source):
    erp = open_source(source, SourceSettings(erp="tryton", timezone=ZONE))
    assert erp.warnings(day(LAST)) == []
