"""A company in Tryton, and its daily work. Each task goes through Tryton's own documents and buttons."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

# A zone that is not UTC and where it is about noon, so that no day ends during the tests.
ZONE = f"Etc/GMT{datetime.now(UTC).hour - 12 or 1:+d}"
TODAY = datetime.now(ZoneInfo(ZONE)).date()
TAX_RATE = Decimal("0.1")
POSTED_AT_ONCE = 12  # Measured: a receipt takes longer to post in batches of 3 or of 44.


def day(number):
    return TODAY + timedelta(number)


def new(*records):
    """Tryton's way to fill a list of records."""
    return [("create", list(records))]


class Company:
    """Warehouses, suppliers, units and products go by their names, and the dictionaries give their ids."""

    def __init__(self, tryton):
        self.tryton = tryton
        self.warehouses, self.shelves, self.docks, self.tills = {}, {}, {}, {}
        self.suppliers, self.products, self.prices, self.own_units = {}, {}, {}, {}
        self.currency = tryton.create("currency.currency", name="Euro", code="EUR")
        party = tryton.create("party.party", name="Corner Grocers")
        self.id = tryton.create("company.company", party=party, currency=self.currency, timezone=ZONE)
        tryton.write("res.user", [tryton.user], companies=[("add", [self.id])], company=self.id)
        tryton.context = tryton.call("res.user", "get_preferences", True)
        self.units = {name: tryton.find("product.uom", name=name) for name in ("Unit", "Kilogram", "Gram")}
        self.units["Dozen"] = tryton.create(
            "product.uom",
            name="Dozen",
            symbol="dz",
            category=tryton.get("product.uom", self.units["Unit"], "category"),
            factor=12,
            rate=round(1 / 12, 12),
            rounding=1,
            digits=0,
        )
        self.customers = tryton.find("stock.location", type="customer")
        self.kitchen = tryton.find("stock.location", type="production")
        self.lost = tryton.create("stock.location", name="Lost", type="lost_found")
        self._open_books()

    def _open_books(self):
        """The least accounting with which a till can post its sales."""
        tryton = self.tryton
        income = tryton.create("account.account.type", name="Income", statement="income", revenue=True)
        balance = tryton.create("account.account.type", name="Balance", statement="balance")
        revenue = tryton.create("account.account", name="Sales", type=income)
        owed = tryton.create("account.account", name="Tax", type=balance)
        cash = tryton.create("account.account", name="Cash", type=balance)
        tax = tryton.create(
            "account.tax",
            name="VAT",
            description="VAT",
            type="percentage",
            rate=TAX_RATE,
            invoice_account=owed,
            credit_note_account=owed,
        )
        self.accounts = tryton.create(
            "product.category",
            name="Taxed goods",
            accounting=True,
            account_revenue=revenue,
            customer_taxes=[("add", [tax])],
        )
        self.cash = tryton.create("sale.point.payment.method", name="Cash", account=cash, cash=True)
        invoices = self._sequence("Invoice")
        kinds = ("in_invoice", "in_credit_note", "out_invoice", "out_credit_note")
        span = {"start_date": day(-100), "end_date": day(100)}
        tryton.create(
            "account.fiscalyear",
            name="This year",
            move_sequence=self._sequence("Account Move"),
            invoice_sequences=new({f"{kind}_sequence": invoices for kind in kinds}),
            periods=new({"name": "All of it", **span}),
            **span,
        )

    def _sequence(self, name):
        kind = self.tryton.find("ir.sequence.type", name=name)
        return self.tryton.create("ir.sequence.strict", name=name, sequence_type=kind, company=self.id)

    def add_warehouse(self, name, *, has_till, code=None):
        tryton = self.tryton
        self.shelves[name] = tryton.create("stock.location", name=f"{name} shelves")
        self.docks[name] = tryton.create("stock.location", name=f"{name} dock")
        self.warehouses[name] = tryton.create(
            "stock.location",
            name=name,
            code=code,
            type="warehouse",
            storage_location=self.shelves[name],
            input_location=self.docks[name],
            output_location=self.docks[name],
            lost_found_location=self.lost,
            production_location=self.kitchen,
        )
        if has_till:
            self.tills[name] = tryton.create(
                "sale.point",
                name=name,
                sequence=self._sequence("POS"),
                journal=tryton.find("account.journal", type="revenue"),
                storage_location=self.shelves[name],
                return_location=self.shelves[name],
                customer_location=self.customers,
            )

    def add_supplier(self, key, **values):
        self.suppliers[key] = self.tryton.create("party.party", addresses=new({"city": "Ghent"}), **values)

    def add_product(self, name, price, *, unit="Unit", bought_in=None, variant=None, **template):
        self.prices[name], self.own_units[name] = Decimal(price), unit
        usual = {
            "name": name,
            "type": "goods",
            "salable": True,
            "purchasable": True,
            "default_uom": self.units[unit],
            "sale_uom": self.units[unit],
            "purchase_uom": self.units[bought_in or unit],
            "list_price": Decimal(price),
            "account_category": self.accounts,
        }
        created = self.tryton.create("product.template", **usual | template)
        self.products[name] = self.tryton.create("product.product", template=created, **variant or {})

    def line(self, name, amount):
        """An amount is a number of the product's own units, or a pair such as (2, "Dozen")."""
        quantity, unit = amount if isinstance(amount, tuple) else (amount, self.own_units[name])
        return {"product": self.products[name], "quantity": quantity, "unit": self.units[unit]}

    def draft_purchase(self, supplier, warehouse, date, amounts, **values):
        lines = [self.line(name, amount) | {"unit_price": Decimal(1)} for name, amount in amounts.items()]
        return self.tryton.create(
            "purchase.purchase",
            party=self.suppliers[supplier],
            warehouse=self.warehouses[warehouse],
            purchase_date=date,
            invoice_method="manual",
            lines=new(*lines),
            **values,
        )

    def confirm(self, purchase):
        tryton = self.tryton
        address = tryton.find("party.address", party=tryton.get("purchase.purchase", purchase, "party"))
        tryton.write("purchase.purchase", [purchase], invoice_address=address, invoice_method="manual")
        tryton.press("purchase.purchase", [purchase], "quote", "confirm")

    def receive(self, purchase, warehouse, date, only=None):
        """All that it awaits, or `only` so much of its one line. Goods go by the dock to the shelves."""
        tryton = self.tryton
        tryton.press("purchase.purchase", [purchase], "process")
        (bought,) = tryton.call("purchase.purchase", "read", [purchase], ["party", "moves"])
        if only:
            tryton.write("stock.move", bought["moves"], quantity=only)
        shipment = tryton.create(
            "stock.shipment.in",
            supplier=bought["party"],
            warehouse=self.warehouses[warehouse],
            warehouse_input=self.docks[warehouse],
            warehouse_storage=self.shelves[warehouse],
            effective_date=date,
            moves=[("add", bought["moves"])],
        )
        tryton.press("stock.shipment.in", [shipment], "receive", "do")
        if only:  # This makes a move for the rest.
            tryton.press("purchase.purchase", [purchase], "process")

    def buy(self, supplier, warehouse, date, amounts):
        purchase = self.draft_purchase(supplier, warehouse, date, amounts)
        self.confirm(purchase)
        self.receive(purchase, warehouse, date)

    def return_to_supplier(self, supplier, warehouse, date, amounts):
        purchase = self.draft_purchase(supplier, warehouse, date, {name: -n for name, n in amounts.items()})
        self.confirm(purchase)
        self.tryton.press("purchase.purchase", [purchase], "process")
        shipments = self.tryton.get("purchase.purchase", purchase, "shipment_returns")
        self.tryton.write("stock.shipment.in.return", shipments, effective_date=date)
        self.tryton.press("stock.shipment.in.return", shipments, "assign_try", "do")

    def sell(self, warehouse, receipts):
        """Each receipt is a date and the quantities sold. A negative one is a return.

        They are paid, and not yet posted.
        """
        sales = []
        for date, amounts in receipts:
            lines = [
                {
                    "product": self.products[name],
                    "quantity": quantity,
                    "unit_list_price": self.prices[name],
                    "unit_gross_price": self.prices[name] * (1 + TAX_RATE),
                }
                for name, quantity in amounts.items()
            ]
            total = sum(round(line["unit_gross_price"] * Decimal(line["quantity"]), 2) for line in lines)
            payment = {"method": self.cash, "amount": total}
            sales.append(
                {"point": self.tills[warehouse], "date": date, "lines": new(*lines), "payments": new(payment)}
            )
        created = self.tryton.call("sale.point.sale", "create", sales)
        self.tryton.press("sale.point.sale", created, "process")
        return created

    def post(self, sales):
        """Only this makes their stock moves."""
        for start in range(0, len(sales), POSTED_AT_ONCE):
            self.tryton.press("sale.point.sale", sales[start : start + POSTED_AT_ONCE], "post")

    def draft_shipment(self, source, destination, amounts, **values):
        """Between two locations, given by their ids."""
        route = {"from_location": source, "to_location": destination}
        moves = [self.line(name, amount) | route for name, amount in amounts.items()]
        return self.tryton.create("stock.shipment.internal", moves=new(*moves), **route, **values)

    def send(self, sender, receiver, date, amounts, due_date):
        """Leaves the goods in transit."""
        dates = {"effective_start_date": date, "planned_start_date": date, "planned_date": due_date}
        shipment = self.draft_shipment(self.shelves[sender], self.shelves[receiver], amounts, **dates)
        self.tryton.press("stock.shipment.internal", [shipment], "wait", "assign_try", "pack", "ship")
        return shipment

    def transfer(self, sender, receiver, date, amounts):
        """The goods arrive on the next day."""
        arrival = date + timedelta(1)
        shipment = self.send(sender, receiver, date, amounts, arrival)
        self.tryton.write("stock.shipment.internal", [shipment], effective_date=arrival)
        self.tryton.press("stock.shipment.internal", [shipment], "do")

    def move(self, source, destination, date, amounts):
        """Within a warehouse, or to the bin."""
        shipment = self.draft_shipment(source, destination, amounts, effective_date=date)
        self.tryton.press("stock.shipment.internal", [shipment], "wait", "assign_try", "do")

    def count(self, warehouse, date, found):
        lines = [{"product": self.products[name], "quantity": quantity} for name, quantity in found.items()]
        inventory = self.tryton.create(
            "stock.inventory",
            location=self.shelves[warehouse],
            date=date,
            empty_quantity="keep",
            lines=new(*lines),
        )
        self.tryton.press("stock.inventory", [inventory], "confirm")

    def make(self, warehouse, date, name, quantity, ingredients):
        """One batch, of a new bill of materials."""
        tryton = self.tryton
        made, used = self.line(name, quantity), [self.line(*ingredient) for ingredient in ingredients.items()]
        bom = tryton.create("production.bom", name=name, inputs=new(*used), outputs=new(made))
        to_kitchen = {"from_location": self.shelves[warehouse], "to_location": self.kitchen}
        to_shelf = {"from_location": self.kitchen, "to_location": self.shelves[warehouse]}
        price = {"unit_price": Decimal(0), "currency": self.currency}
        production = tryton.create(
            "production",
            warehouse=self.warehouses[warehouse],
            location=self.kitchen,
            bom=bom,
            effective_start_date=date,
            effective_date=date,
            inputs=new(*(line | to_kitchen for line in used)),
            outputs=new(made | to_shelf | price),
            **made,
        )
        tryton.press("production", [production], "wait", "assign_try", "run", "do")

    def close_period(self, date):
        self.tryton.press("stock.period", [self.tryton.create("stock.period", date=date)], "close")

    def stock(self, date):
        """Tryton's own figure at the end of a day, for every warehouse and product."""
        names = {product: name for name, product in self.products.items()}
        figures = {}
        for warehouse, location in self.warehouses.items():
            asked = {"locations": [location], "stock_date_end": date}
            for row in self.tryton.call("product.product", "read", list(names), ["quantity"], **asked):
                figures[warehouse, names[row["id"]]] = row["quantity"]
        return figures
