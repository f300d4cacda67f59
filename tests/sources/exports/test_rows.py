"""Which rows count, which way and for how much."""

import numpy as np
import pandas as pd
import pytest

from tests.sources.exports.shop import LINES, MOVES, daily, expected, export
from tests.sources.reading import advice, listed, read, read_as_advised, refusal, write

PLAIN = {"Date": "day", "SKU": "code", "Qty": "units"}
IS_CANCELLED = LINES["ticket"] % 5 == 0


def kinds(sale, purchase):
    return np.where(MOVES["is_sale"], sale, purchase)


@pytest.mark.parametrize(
    ("header", "cancelled", "kept"),
    [
        ("Status", "Cancelled", "Completed"),
        ("Situação", "Cancelada", "Autorizada"),
        ("Void?", "true", "false"),
        ("Cancelado", "S", "N"),
        ("Cancelled at", "2024-06-01 10:00", ""),
        ("Remark", "VOID", "gift"),
    ],
)
def test_cancelled_rows_are_left_out_with_a_warning(header, cancelled, kept, caplog):
    path = export(LINES, {**PLAIN, header: np.where(IS_CANCELLED, cancelled, kept)})
    assert daily(read(path)) == expected(LINES[~IS_CANCELLED])
    assert f"and {IS_CANCELLED.sum() - 1} more as cancelled" in caplog.text
    assert daily(read(path, columns={header: "ignore"})) == expected(LINES)


def test_an_unknown_status_is_named_and_can_be_left_out(caplog):
    path = export(LINES, {**PLAIN, "Status": np.where(IS_CANCELLED, "X", "OK")})
    assert daily(read(path)) == expected(LINES)
    assert f"'Status' is: 'X' ({IS_CANCELLED.sum()} rows)" in caplog.text
    assert daily(read(path, operations={"X": "ignore"})) == expected(LINES[~IS_CANCELLED])


@pytest.mark.parametrize(
    ("column", "row"), [("Status", "-2,Void"), ("Event", "-2,Refund"), ("Event", "2,Refund")]
)
def test_a_void_or_refund_of_its_own_is_taken_off_once(column, row):
    path = write(f"Date,SKU,Qty,{column}\n2024-05-06,a,5,Paid\n2024-05-06,a,{row}\n")
    assert read(path)["quantity"].sum() == 3


def test_an_orders_first_line_speaks_for_the_others():
    def on_first(values):
        return pd.Series(values).where(LINES["line"] == 1)

    stores = np.where(LINES["ticket"] % 2 == 0, "North", "Quay")
    path = export(
        LINES,
        {
            "Name": LINES["ticket"].map("#{}".format),
            "Total": on_first(LINES.groupby("ticket")["worth"].transform("sum")),
            "Created at": LINES["at"].dt.strftime("%F %T -0500"),
            "Lineitem quantity": "units",
            "Lineitem name": "name",
            "Lineitem price": "price",
            "Lineitem sku": "",
            "Billing Name": on_first(LINES["ticket"].map("Customer {}".format)),
            "Cancelled at": on_first(LINES["at"].where(IS_CANCELLED)),
            "Location": on_first(stores),
        },
    )
    write(path.read_text() + "Total,9999\nExported on 2 June, page 1\n", path)
    kept = LINES.assign(store=stores)[~IS_CANCELLED]
    assert daily(read(path)) == expected(kept, "name", "store")
    assert read(path)["value"].sum() == pytest.approx(kept["worth"].sum())


def test_a_till_log_without_a_quantity_has_a_row_per_unit():
    units = LINES.loc[LINES.index.repeat(LINES["units"])].reset_index()
    path = export(units, {"Date": "day", "Transaction": "ticket", "Item": "name", "Money": "price"})
    assert daily(read(path)) == expected(LINES, "name")


@pytest.mark.parametrize(
    ("columns", "reader"),
    [
        ({"Kind": kinds("Sale", "Purchase"), "Pieces Moved": "units"}, read),
        ({"Entry Type": kinds("POS sale", "Restock"), "Quantity": "change"}, read),
        ({"Operation": kinds("Sale", "Purchase"), "Quantity": "change"}, read_as_advised),
        ({"Tipo": kinds("S", "E"), "Qtde": "units"}, read_as_advised),
        ({"Type": kinds("20", "10"), "Lkm": "units"}, read_as_advised),
        ({"Quantity": "change"}, read_as_advised),
        ({"In Qty": MOVES["units"] * ~MOVES["is_sale"], "Out Qty": MOVES["units"] * MOVES["is_sale"]}, read),
    ],
    ids=lambda value: ", ".join(value) if isinstance(value, dict) else value.__name__,
)
def test_purchases_never_become_sales(columns, reader):
    assert daily(reader(export(MOVES, {"Date": "day", "SKU": "code", **columns}))) == expected(MOVES)


def test_a_transfer_goes_in_or_out_by_its_sign_or_its_direction():
    moves = [
        ("Sale", 2, "S"),
        ("Purchase", 24, "E"),
        ("Transfer", 6, "S"),
        ("Transfer", 5, "E"),
        ("Waste", 1, "S"),
    ]
    right = [("sale", 2), ("purchase", 24), ("transfer_out", 6), ("transfer_in", 5), ("adjustment", -1)]
    signed = "".join(f"2024-05-06,a,{kind},{-size if way == 'S' else size}\n" for kind, size, way in moves)
    assert listed(read(write(f"Date,SKU,Entry Type,Qty\n{signed}")), "operation quantity") == right
    directed = "".join(f"2024-05-06,a,{kind},{size},{way}\n" for kind, size, way in moves)
    assert listed(read(write(f"Date,SKU,Entry Type,Qty,E/S\n{directed}")), "operation quantity") == right


def test_a_stray_operation_holds_back_only_its_store_and_comes_with_its_setting(caplog):
    path = write("date,store,sku,operation,quantity\n2024-05-06,1,a,sale,2\n2024-05-06,2,a,Quebra,3\n")
    assert read(path)["operation"].tolist() == ["sale", "Quebra"]
    assert listed(read(path, **advice(caplog.text)), "operation quantity")[1] == ("adjustment", -3)


def test_saps_list_with_its_codes_and_unlabelled_totals():
    moves = MOVES.assign(unit=np.where(MOVES["code"] == "7001", "KG", "PC"))
    path = export(
        moves,
        {
            "Material": "code",
            "Plant": 2100,
            "Storage Location": "0001",
            "Movement type": kinds("251", "101"),
            "Posting Date": "day",
            "Qty in unit of entry": "change",
            "Unit of Entry": "unit",
        },
    )
    others = "7014,2100,0001,251,2024-06-01,-4,PC\n7014,2100,0001,252,2024-06-01,4,PC\n"
    totals = "".join(
        f",,,,,{total},{unit}\n" for unit, total in moves.groupby("unit")["change"].sum().items()
    )
    write(path.read_text() + others + totals, path)
    assert daily(read(path)) == expected(moves.assign(store="2100"), store="store")


def test_odoos_moves_between_locations():
    moves = """\
Date Scheduled,Source Document,Product,Source Location,Destination Location,Demand,UoM,Status
2024-05-06 09:00,P1,Jam,Partners/Vendors,EAST/Stock,3,Dozens,Done
2024-05-06 10:00,,Jam,EAST/Stock,EAST/Stock/Shelf 1,20,Units,Done
2024-05-06 11:00,S1,Jam,EAST/Stock/Shelf 1,Partners/Customers,2,Pack of 6,Done
2024-05-06 12:00,S2,Jam,EAST/Stock,Partners/Customers,9,Units,Cancelled
2024-05-06 12:30,S3,Jam,EAST/Stock,Partners/Customers,9,Units,Waiting
2024-05-06 13:00,S1,Jam,Partners/Customers,EAST/Stock,1,Units,Done
2024-05-06 14:00,,Jam,EAST/Stock,Physical Locations/WEST/Stock,5,Units,Done
2024-05-06 15:00,,Jam,Physical Locations/WEST/Stock,Virtual Locations/Scrap,2,Units,Done
2024-05-06 16:00,,Jam,Physical Locations/Inter-warehouse transit,Physical Locations/WEST/Stock,4,Units,Done
"""
    assert listed(read(write(moves)), "store operation quantity") == [
        ("EAST", "purchase", 36),
        ("EAST", "sale", 12),
        ("EAST", "sale_return", 1),
        ("EAST", "transfer_out", 5),
        ("WEST", "transfer_in", 5),
        ("WEST", "adjustment", -2),
        ("WEST", "transfer_in", 4),
    ]


def test_a_pack_of_unknown_size_is_never_added_to_single_units():
    path = write("Date,SKU,Qty Entered,UoM\n2024-05-06,a,2,CS\n2024-05-06,a,3,EA\n2024-05-06,b,1,CS\n")
    assert "'a' is counted in 'CS' and 'EA'" in refusal(path)
    assert read(path, units={"cs": 24})["quantity"].tolist() == [48, 3, 1]


AFTER = 10 + MOVES.groupby("code")["change"].cumsum()


@pytest.mark.parametrize("is_newest_first", [False, True])
@pytest.mark.parametrize(("header", "stock"), [("Stock", AFTER), ("Saldo anterior", AFTER - MOVES["change"])])
def test_a_days_last_running_balance_is_its_book_stock(header, stock, is_newest_first):
    moves = MOVES.assign(stock=stock, kind=kinds("Sale", "Purchase"))
    path = export(
        moves[::-1] if is_newest_first else moves, {**PLAIN, "Movement Type": "kind", header: "stock"}
    )
    found = read(path, "stock").set_index(["sku", "date"])["on_hand"]
    assert found.to_dict() == AFTER.groupby([MOVES["code"], MOVES["day"]]).last().to_dict()


def test_todays_stock_on_every_row_is_no_running_balance(caplog):
    read(export(MOVES, {**PLAIN, "Movement Type": kinds("Sale", "Purchase"), "Stock": 17}))
    assert "'Stock' does not follow the movements" in caplog.text
    assert daily(read_as_advised(export(LINES, {**PLAIN, "Stock": 17}))) == expected(LINES)


def test_a_movements_words_are_read_without_its_documents_number():
    reasons = pd.Series(kinds("Sale #1-", "Receive items PO")) + (MOVES.index + 100).astype(str)
    path = export(MOVES, {"Date": "day", "SKU": "code", "Reason": reasons, "Qty": "change"})
    assert daily(read(path)) == expected(MOVES)


def test_a_reason_is_read_before_a_bare_direction():
    moves = "2024-05-06,a,Salida,Venta,2\n2024-05-06,a,Salida,Merma,1\n2024-05-06,a,Entrada,Compra,9\n"
    found = read(write(f"Fecha,Código,Tipo de movimiento,Motivo,Cantidad\n{moves}"))
    assert listed(found, "operation quantity") == [("sale", 2), ("adjustment", -1), ("purchase", 9)]


@pytest.mark.parametrize(
    ("header", "one", "other"), [("Transaction Type", "Credit", "Cash"), ("Type", "Dine-in", "Takeaway")]
)
def test_a_way_to_pay_or_to_be_served_is_no_operation(header, one, other):
    assert daily(read(export(LINES, {**PLAIN, header: np.where(IS_CANCELLED, one, other)}))) == expected(
        LINES
    )


def test_an_electronic_invoices_tags():
    tags = {
        "dhEmi": "at",
        "nItem": "line",
        "cProd": "code",
        "cEAN": "SEM GTIN",
        "CFOP": 5102,
        "qCom": "units",
    }
    assert daily(read(export(LINES, tags))) == expected(LINES)


def test_a_quantity_may_carry_its_unit():
    path = write("Date,Item,Quantity,Rate\n2024-05-06,Tea,2 kg,4.50/kg\n2024-05-06,Tea,500 g,\n")
    assert listed(read(path), "quantity value") == [(2, 9), (0.5, None)]


def test_a_row_per_unit_may_have_a_moment_of_its_own():
    units = LINES.loc[LINES.index.repeat(LINES["units"])].reset_index()
    moments = units["at"] + pd.to_timedelta(units.index, "s")
    assert daily(read(export(units, {"DateTime": moments, "Items": "name"}))) == expected(LINES, "name")


@pytest.mark.parametrize(
    ("header", "reader"), [("Number Sold", read), ("No. of Items", read), ("Nr", read_as_advised)]
)
def test_a_count_under_a_number_sign_is_not_passed_over_for_one_unit_a_row(header, reader):
    assert daily(reader(export(LINES, {"Date": "day", "SKU": "code", header: "units"}))) == expected(LINES)


def test_a_row_for_a_whole_receipt_is_not_one_unit():
    listing = LINES["units"].astype(str) + " x " + LINES["name"]
    path = export(LINES, {"Date": "day", "Description": listing, "Total": "worth"})
    assert "has no column for sales" in refusal(path)


def test_saps_list_after_a_spreadsheet_has_dressed_its_codes():
    path = write(
        "Material;Plant;Movement type;Posting Date;Qty entered;U.o.M.\n"
        "a;2.100;101.0;2024-05-06;2;Dozens\na;2.200;251.0;2024-05-06;-3;pc\n;;;;2;DZ\n;;;;-3;ST\n"
    )
    assert listed(read(path), "store operation quantity") == [("2.100", "purchase", 24), ("2.200", "sale", 3)]
