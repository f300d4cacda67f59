"""Which column is what, where the header alone would mislead."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.sources.exports.shop import GOODS, LINES, TWO_STORES, daily, expected, export, till_lines
from tests.sources.reading import advice, listed, read, read_as_advised, refusal, write

PLAIN = {"Date": "day", "SKU": "code", "Qty": "units"}
DAYS = TWO_STORES.groupby(["day", "store", "code"], as_index=False)["units"].sum()


@pytest.mark.parametrize(
    "money",
    [
        {"Sales": "worth", "Order Quantity": "units", "Unit Price": "price"},
        {"Sales": "worth", "QUANTITYORDERED": "units"},
        {"Sales": "worth", "Unit Price": "price"},
        {
            "Qty": "units",
            "Gross Sales": LINES["worth"] * 1.1,
            "Net Sales": LINES["worth"].map("${:.2f}".format),
        },
        {"Qty": "units", "Price": "worth"},
        {"Amount": "units", "Takings": "worth", "Price": "price"},
        {"Qty": "units", "Order Total": LINES.groupby("ticket")["worth"].transform("sum"), "Price": "price"},
    ],
    ids=", ".join,
)
def test_money_is_the_value_and_never_the_quantity(money):
    ledger = read(export(LINES, {"Date": "day", "Product ID": "code", **money}))
    assert daily(ledger) == expected(LINES)
    assert ledger["value"].sum() == pytest.approx(LINES["worth"].sum())


def test_money_alone_is_refused_with_nothing_to_paste():
    message = refusal(
        export(LINES, {"Date": "day", "SKU": "code", "Sales": LINES["worth"].map("€{}".format)})
    )
    assert "'Sales' is money" in message
    assert not advice(message)


def test_weights_under_sales_stay_a_quantity(caplog):
    weights = LINES.assign(units=np.random.default_rng(1).integers(50, 400, len(LINES)) / 100)
    ledger = read(export(weights, {"Date": "day", "SKU": "code", "Sales": "units", "Price": "price"}))
    assert ledger["quantity"].sum() == pytest.approx(weights["units"].sum())
    assert "'Sales' has cents" in caplog.text


def test_an_order_to_the_supplier_beside_sales_is_no_sale():
    ordered = np.where(np.arange(len(LINES)) % 9 == 0, 24, 0)
    path = export(LINES, {"Date": "day", "SKU": "code", "Sales": "units", "Order Qty": ordered})
    assert daily(read(path)) == expected(LINES)


@pytest.mark.parametrize(
    ("header", "numbers"),
    [
        ("Item", LINES["line"]),
        ("Item", LINES["line"] * 10),
        ("Item No", LINES.index + 1),
        ("Código", LINES["ticket"]),
    ],
    ids=["line", "line in tens", "row", "ticket"],
)
def test_the_number_of_a_line_or_document_is_not_the_item(header, numbers):
    path = export(LINES, {"Date": "day", header: numbers, "Material": "code", "Qty": "units"})
    assert daily(read(path)) == expected(LINES)


def test_items_may_be_numbered_from_one():
    lines = LINES.assign(code=(LINES["code"].rank(method="dense")).astype(int).astype(str))
    path = export(lines, {"Date": "day", "Item": "code", "Product": "name", "Qty": "units"})
    assert daily(read(path)) == expected(lines)


def test_a_blank_column_is_not_the_key():
    path = export(
        LINES, {"Date": "day", "Location": "", "SKU": "", "Item": "name", "GTIN": "", "Qty": "units"}
    )
    assert daily(read(path)) == expected(LINES, "name")


def test_an_item_without_a_code_goes_by_its_name_or_its_other_rows_code():
    is_uncoded = LINES["name"] == "Fig jam"
    codes = LINES["code"].mask(is_uncoded | (LINES.index < 10))
    path = export(LINES, {"Date": "day", "Item": "name", "SKU": codes, "Qty": "units"})
    assert daily(read(path)) == expected(LINES.assign(code=LINES["code"].mask(is_uncoded, "Fig jam")))


def test_sizes_are_one_item_until_they_are_named_as_variants(caplog):
    path = write(
        "Date,Item,Price Point "
        "Name,Qty\n2024-05-06,Latte,Large,1\n2024-05-06,Latte,Small,2\n2024-05-06,Bun,,1\n"
    )
    assert read(path)["sku"].tolist() == ["Latte", "Latte", "Bun"]
    assert "differ in 'Price Point Name'" in caplog.text
    apart = read(path, columns={"Price Point Name": "variant"})
    assert apart["sku"].tolist() == ["Latte (Large)", "Latte (Small)", "Bun"]


@pytest.mark.parametrize("header", ["Location Code", "Plant", "Warehouse", "Almacén", "StoreKey"])
def test_a_column_of_stores_is_read_by_its_words(header):
    path = export(TWO_STORES, {**PLAIN, header: "store", "Storage Location": TWO_STORES["line"]})
    assert daily(read(path)) == expected(TWO_STORES, store="store")


@pytest.mark.parametrize("header", ["Myymälä", "City"])
def test_an_unknown_column_that_parts_each_day_is_asked_about(header):
    assert daily(read_as_advised(export(DAYS, {**PLAIN, header: "store"}))) == expected(DAYS, store="store")


@pytest.mark.parametrize("header", ["Till", "Channel", "Customer Location", "Cashier"])
def test_tills_and_customers_are_no_stores(header):
    assert daily(read(export(DAYS, {**PLAIN, header: "store"}))) == expected(DAYS)


def test_the_only_store_of_a_file_with_listed_headers_keeps_its_name():
    assert set(read(export(LINES, {**PLAIN, "Warehouse": "store"}))["store"]) == {"1"}


def test_spanish_headers_dates_and_operations():
    path = write(
        "Fecha;Sucursal;Código del producto;Nombre;Tipo de movimiento;Cantidad;Importe\n"
        "lunes, 8 de enero de 2024;Norte;P-1;Jabón;Compra;12;\n14-dic-2024 2:30 p. "
        "m.;Norte;P-1;Jabón;Venta;2;S/ 7,50\n"
    )
    assert listed(read(path), "store sku date operation quantity value") == [
        ("Norte", "P-1", "2024-01-08", "purchase", 12, None),
        ("Norte", "P-1", "2024-12-14", "sale", 2, 7.5),
    ]


def test_of_several_dates_the_sales_is_read():
    later = LINES["at"] + pd.Timedelta(days=2)
    path = export(
        LINES, {"Day": LINES["day"].dt.day_name(), "Shipped": later, "Created": "at", **PLAIN} | {"Date": ""}
    )
    assert daily(read(path)) == expected(LINES)


def test_a_date_may_come_in_parts():
    parts = {"Year": LINES["day"].dt.year, "Month": LINES["day"].dt.month_name(), "Day": LINES["day"].dt.day}
    assert daily(read(export(LINES, {**parts, "SKU": "code", "Qty": "units"}))) == expected(LINES)


def test_the_files_beside_a_ledger_may_use_its_headers():
    export(
        TWO_STORES, {"Date": "day", "Plant": "store", "Material": "code", "Qty": "units"}, "shop/ledger.csv"
    )
    write("Plant,Material,Stock\nQuay,7001,9\n", "shop/stock.csv")
    assert listed(read("shop", "stock"), "store sku on_hand") == [("Quay", "7001", 9)]


def test_the_reading_is_told_with_its_totals(caplog):
    caplog.set_level("INFO")
    read(export(LINES, {"Sold on": "day", "Artikel": "code", "Menge": "units", "Total": "worth", "Till": 2}))
    assert "'Sold on' as date, 'Artikel' as sku, 'Menge' as quantity, 'Total' as value" in caplog.text
    assert "columns not used: 'Till'" in caplog.text
    sold, worth = LINES["units"].sum(), LINES["worth"].sum()
    assert f"{sold} sold, worth {worth:,.2f}, and 0 received, of {len(GOODS)} items" in caplog.text


NOISE = {
    "Invoice No": "ticket",
    "Line": "line",
    "Unit Cost": lambda lines: (lines["price"] * 0.7).round(2),
    "Tax": lambda lines: (lines["worth"] * 0.08).round(2),
    "Customer Name": lambda lines: "C" + (lines["ticket"] % 17).astype(str),
    "Category": lambda lines: lines["code"].str[:2].radd("Aisle "),
    "Status": "Completed",
    "Barcode": "",
    "Line Total": "worth",
    "Item Description": "name",
}


@pytest.mark.slow
@settings(max_examples=12)
@given(
    seed=st.integers(0, 99),
    keys=st.tuples(
        st.sampled_from(["Date", "Created at", "TRANSACTION_DT", "Datum"]),
        st.sampled_from(["Store", "Branch Name", "Location Code"]),
        st.sampled_from(["SKU", "ProductCode", "Material", "Cod. Artículo"]),
        st.sampled_from(["Qty", "transaction_qty", "Bottles Sold", "Cant."]),
    ),
    noise=st.lists(st.sampled_from(list(NOISE)), unique=True),
    data=st.data(),
)
def test_other_columns_and_their_order_change_nothing(seed, keys, noise, data):
    lines = till_lines(seed, ("North", "Quay"), days=5)
    columns = dict(zip(keys, ("at", "store", "code", "units"), strict=True))
    columns |= {name: NOISE[name](lines) if callable(NOISE[name]) else NOISE[name] for name in noise}
    path = export(lines, dict(data.draw(st.permutations(list(columns.items())))))
    assert daily(read(path)) == expected(lines, store="store")


def test_a_description_with_a_price_of_its_own_is_the_item():
    path = export(
        LINES, {"ID": "ticket", "Date": "day", "Description": "name", "Qty": "units", "Total": "worth"}
    )
    assert daily(read(path)) == expected(LINES, "name")


def test_a_line_number_is_never_the_item_even_without_a_known_one():
    path = export(LINES, {"Date": "day", "Doc": "ticket", "Item": "line", "Tuote": "code", "Qty": "units"})
    assert advice(refusal(path)) == {"columns": {"Tuote": "sku"}}


@pytest.mark.parametrize("blank", ["sku", "operation", "quantity"])
def test_a_blank_key_with_nothing_in_its_place_is_left_for_the_gates(blank):
    ledger = read(
        export(LINES, {"date": "day", "sku": "code", "operation": "sale", "quantity": "units", blank: ""})
    )
    assert ledger[blank].isna().all()
    assert len(ledger) == len(LINES)
