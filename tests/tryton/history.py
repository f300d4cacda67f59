"""Six weeks of a depot and a shop, up to the day before yesterday, and what they then have on order."""

from datetime import timedelta
from decimal import Decimal

from tests.tryton.company import day, new

FIRST, LAST = -43, -2
EMPTY_DAYS = 3  # At the end, on which no coffee is sold although the books show plenty.
DAILY_SALES = {"Coffee": 12, "Milk": 12, "Beans": 6, "Peas": 6, "Rice": 6, "Cheese": 1.5}
MILK_BARCODE = "4006381333931"


def write_history(company):
    _open_warehouses(company)
    _list_products(company)
    _set_order_points(company)
    _promote(company)
    _trade(company)
    _order(company)


def receipt(number):
    """A day's sales. They swing by a third around their mean."""
    sold = {name: mean * (2 + number % 3) / 3 for name, mean in DAILY_SALES.items()}
    if number > LAST - EMPTY_DAYS:
        del sold["Coffee"]
    return day(number), sold


def _open_warehouses(company):
    company.add_warehouse("Depot", has_till=False)
    company.add_warehouse("Shop", has_till=True, code="S1")
    company.add_warehouse("Kiosk", has_till=True)
    route = {"warehouse_from": company.warehouses["Depot"], "lead_time": timedelta(1)}
    company.tryton.create("stock.location.lead_time", **route)


def _list_products(company):
    tryton = company.tryton
    email = new({"type": "email", "value": "orders@example.com"})
    # Two suppliers have one name, so only the code tells them apart.
    company.add_supplier("wholesaler", name="Alder", code="A1", supplier_lead_time=timedelta(5))
    company.add_supplier("dairy", name="Alder", code="A2", contact_mechanisms=email)
    food = tryton.create("product.category", name="Food")
    dairy = [("add", [tryton.create("product.category", name="Dairy", parent=food)])]

    def offer(supplier, **terms):
        return {"party": company.suppliers[supplier], "currency": company.currency, **terms}

    prices = new({"quantity": 0, "unit_price": Decimal(10)}, {"quantity": 50, "unit_price": Decimal(9)})
    by_the_dozen = offer(
        "dairy", sequence=1, lead_time=timedelta(2), quantity_minimal=4, quantity_rounding=2, prices=prices
    )
    company.add_product(
        "Milk",
        "1.50",
        bought_in="Dozen",
        variant={"suffix_code": "M-1", "identifiers": new({"type": "ean", "code": MILK_BARCODE})},
        product_suppliers=new(offer("wholesaler", sequence=2), by_the_dozen),
        categories=dairy,
        shelf_life_state="optional",
        shelf_life_time=30,
    )
    company.add_product(
        "Cheese",
        "12",
        unit="Kilogram",
        variant={"cost_price": Decimal(8)},
        product_suppliers=new(offer("dairy")),
        categories=dairy,
    )
    company.add_product(
        "Beans",
        "2",
        bought_in="Dozen",
        variant={"suffix_code": "B-1", "list_price": Decimal(3)},
        product_suppliers=new(offer("dairy")),
    )
    for name in ("Coffee", "Peas", "Rice"):
        company.add_product(name, "2", product_suppliers=new(offer("wholesaler")))
    company.add_product("Flour", "1", unit="Kilogram")
    company.add_product("Bread", "3", purchasable=False, producible=True)
    company.add_product("Bag", "0.10", consumable=True)
    company.add_product("Delivery", "5", type="service")
    company.add_product("Old peas", "2", variant={"replaced_by": company.products["Peas"], "active": False})


def _set_order_points(company):
    def order_point(name, location, **values):
        company.tryton.create(
            "stock.order_point", product=company.products[name], location=location, **values
        )

    shelves, docks = company.shelves, company.docks
    order_point("Rice", company.warehouses["Depot"], type="purchase", min_quantity=50, target_quantity=200)
    refilled = {"type": "internal", "min_quantity": 20, "target_quantity": 60}
    order_point("Rice", shelves["Shop"], provisioning_location=shelves["Depot"], **refilled)
    order_point("Milk", shelves["Shop"], provisioning_location=docks["Shop"], **refilled)


def _promote(company):
    def promote(first, last, **values):
        dates = {"start_date": day(first), "end_date": last and day(last)}
        company.tryton.create("sale.promotion", name="Offer", formula="unit_price * 0.9", **dates, **values)

    food = [("add", [company.tryton.find("product.category", name="Food")])]
    milk_and_peas = [("add", [company.products["Milk"], company.products["Peas"]])]
    promote(-30, -28, categories=food)
    promote(-20, -18, categories=food, products=milk_and_peas)
    promote(40, None, products=milk_and_peas)
    promote(20, 22, products=milk_and_peas, active=False)


def _trade(company):
    shelves, docks = company.shelves["Shop"], company.docks["Shop"]
    company.buy("wholesaler", "Depot", day(FIRST - 1), {"Rice": 600})
    company.transfer("Depot", "Shop", day(FIRST - 1), {"Rice": 260})
    company.buy("wholesaler", "Shop", day(FIRST), {"Coffee": 700, "Peas": 260, "Flour": 3})
    company.buy("dairy", "Shop", day(FIRST), {"Milk": (43, "Dozen"), "Beans": (22, "Dozen"), "Cheese": 66})
    company.return_to_supplier("wholesaler", "Shop", day(-35), {"Coffee": 20})
    company.make("Shop", day(-33), "Bread", 6, {"Flour": (3000, "Gram")})
    company.transfer("Shop", "Kiosk", day(-32), {"Coffee": 10})
    company.move(shelves, docks, day(-31), {"Coffee": 30})
    company.move(shelves, company.lost, day(-29), {"Cheese": 0.25})
    extras = [(day(-33), {"Bread": 6, "Bag": 2, "Delivery": 1}), (day(-25), {"Milk": -2})]
    company.post(company.sell("Shop", [*map(receipt, range(FIRST, LAST + 1)), *extras]))
    counted = company.stock(day(-15))
    company.count(
        "Shop", day(-15), {"Milk": counted["Shop", "Milk"] - 5, "Peas": counted["Shop", "Peas"] + 1}
    )
    company.close_period(day(-40))
    company.close_period(day(-20))


def _order(company):
    """Peas and rice are nearly sold out like the beans, but only the beans are not on order."""
    tryton, shelves = company.tryton, company.shelves
    company.draft_purchase("wholesaler", "Shop", day(LAST), {"Peas": (5, "Dozen")})
    part_delivered = company.draft_purchase(
        "wholesaler", "Shop", day(-4), {"Peas": 100}, delivery_date=day(2)
    )
    company.confirm(part_delivered)
    company.receive(part_delivered, "Shop", day(-3), only=4)
    cancelled = company.draft_purchase("dairy", "Shop", day(LAST), {"Beans": 500})
    tryton.press("purchase.purchase", [cancelled], "cancel")

    company.send("Depot", "Shop", day(LAST), {"Rice": 40}, due_date=day(0))
    dates = {"planned_start_date": day(0), "planned_date": day(1)}
    waiting = company.draft_shipment(shelves["Depot"], shelves["Shop"], {"Rice": 30}, **dates)
    tryton.press("stock.shipment.internal", [waiting], "wait")
    company.draft_shipment(company.docks["Shop"], shelves["Shop"], {"Coffee": 30})
