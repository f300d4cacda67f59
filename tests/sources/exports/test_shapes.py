"""Ledgers that are not one table with a row for each movement."""

from pathlib import Path

import pandas as pd
import pytest

from tests.sources.exports.shop import LINES, TWO_STORES, daily, expected, export
from tests.sources.reading import advice, read, read_as_advised, refusal, write

HEADER = "ITEM#,ITEM NAME,REG#,QTY,TOTAL\n"
PLAIN = {"Invoice": "ticket", "StockCode": "code", "Quantity": "units"}


def section(lines):
    rows = "".join(f"{r.code},{r.name},{r.ticket % 2},{r.units},{r.worth}\n" for r in lines.itertuples())
    return f"{rows},,,{lines['units'].sum()},{lines['worth'].sum():.2f}\n"


@pytest.mark.parametrize("heading", ["%m/%d/%Y", "Date: %A, %d %B %Y"])
@pytest.mark.parametrize("is_header_repeated", [False, True])
def test_dates_as_headings_over_their_lines(heading, is_header_repeated):
    text = "Sales by day\n05/06/2024 - 05/26/2024\n" + HEADER * (not is_header_repeated)
    for day, lines in LINES.groupby("day"):
        text += f'"{day:{heading}}"\n{HEADER * is_header_repeated}{section(lines)}\n'
    assert daily(read(write(text + f",,,{LINES['units'].sum()},\n"))) == expected(LINES)


def test_stores_as_headings_over_dates():
    text = HEADER
    for store, days in TWO_STORES.groupby("store"):
        text += f"Loja: {store}\n" + "".join(
            f"{day:%F}\n{section(rows)}" for day, rows in days.groupby("day")
        )
    assert daily(read(write(text))) == expected(TWO_STORES, store="store")


def test_items_as_headings_over_their_sales():
    text = ",Date,Num,Qty,Amount\n"
    for name, lines in LINES.groupby("name"):
        rows = "".join(f",{r.day:%F},{r.ticket},{r.units},{r.worth}\n" for r in lines.itertuples())
        text += f"{name}\n{rows}Total for {name},,,{lines['units'].sum()},\n"
    assert daily(read_as_advised(write(text))) == expected(LINES, "name")


def test_a_date_on_the_days_first_row_only():
    path = export(
        LINES, {"Date": LINES["day"].mask(LINES["day"].duplicated()), "SKU": "code", "Qty": "units"}
    )
    assert daily(read(path)) == expected(LINES)


@pytest.mark.parametrize(("item", "reader"), [("code", read), ("name", read_as_advised)])
def test_a_column_per_item(item, reader):
    lines = LINES.assign(code="A" + LINES["code"])
    wide = lines.pivot_table("units", "day", item, "sum")
    wide = wide.assign(Total=wide.sum(axis=1), Year=2024, Month=5, **{"Weekday Name": wide.index.day_name()})
    assert daily(reader(write(wide.rename_axis("Date").to_csv()))) == expected(lines, item)


def test_a_column_per_date_beside_an_unlisted_header():
    wide = LINES.pivot_table("units", "name", LINES["day"].dt.date, "sum").rename_axis("Menu Item")
    assert daily(read(write(wide.to_csv()))) == expected(LINES, "name")


@pytest.mark.parametrize("dated", [{"InvoiceDate": "at"}, {}], ids=["in the rows", "in the names"])
def test_a_folder_of_daily_files_is_one_ledger(dated):
    for day, lines in LINES[LINES["day"] < "2024-05-15"].groupby("day"):
        export(lines, PLAIN | dated, f"days/sales_{day:%d-%m-%Y}.csv")
    write("sku,description\n7001,Rye flour\n", "days/products.csv")
    assert daily(read("days")) == expected(LINES[LINES["day"] < "2024-05-15"])


def test_exports_that_overlap_count_each_sale_once():
    export(LINES[LINES["at"] < "2024-05-20 13:00"], {"Date": "at", **PLAIN}, "weeks/first.csv")
    export(LINES[LINES["day"] > "2024-05-12"], {"Date": "at", **PLAIN}, "weeks/second.csv")
    assert daily(read("weeks")) == expected(LINES)


def test_a_file_for_each_store_is_asked_about():
    for store, lines in TWO_STORES.groupby("store"):
        export(lines, {"Date": "day", **PLAIN}, f"stores/{store}.csv")
    assert daily(read_as_advised("stores")) == expected(TWO_STORES, store="store")
    assert daily(read("stores", columns={"file name": "ignore"})) == expected(TWO_STORES)


def test_a_fault_in_a_folder_names_its_file():
    write("date,sku,qty\n2024-05-06,a,1\n", "days/monday.csv")
    write("date,sku,qty\n2024-05-07,a,1\n2024-05-07,b,x\n", "days/tuesday.csv")
    assert "row 3 (file name 'tuesday'): 'x' is not a number" in refusal("days")
    write("customer,phone\nAna,1\n", "days/tuesday.csv")
    assert "'monday' and 'tuesday' have different columns" in refusal("days")


def test_a_sheet_for_each_week_can_be_joined():
    with pd.ExcelWriter("weeks.xlsx") as book:
        for week, lines in LINES.groupby(LINES["day"].dt.isocalendar().week):
            lines[["day", "code", "units"]].to_excel(book, sheet_name=f"Week {week}", index=False)
    assert advice(refusal("weeks.xlsx")) == {"sheet": "*"}
    assert daily(read_as_advised("weeks.xlsx")) == expected(LINES)


def test_a_row_of_data_with_a_known_word_and_a_date_is_not_the_header():
    columns = {"transaction_date": "day", "transaction_qty": "units", "product_id": "code", "Aisle": "Shop"}
    lines = LINES.assign(code="4" + LINES["code"])  # Five digits could be a spreadsheet's date.
    assert daily(read(export(lines, columns))) == expected(lines)


@pytest.mark.parametrize(("upper", "lower"), [("Date,Item", ","), (",", "Date,Item")])
def test_a_header_of_two_rows(upper, lower):
    header = f"{upper},Inwards,,Outwards,\n{lower},Quantity,Value,Quantity,Value\n"
    path = write(f"{header}2024-05-06,a,24,48,,\n2024-05-07,a,,,2,7\n")
    assert daily(read(path)) == {("1", "a", "2024-05-06"): (0, 24), ("1", "a", "2024-05-07"): (2, 0)}


def test_a_row_per_order_and_a_column_per_item():
    wide = LINES.pivot_table("units", ["day", "ticket"], "name", "sum")
    wide.iloc[::3] = None
    kept = LINES[LINES["ticket"].isin(wide.dropna(how="all").index.get_level_values("ticket"))]
    assert daily(read_as_advised(write(wide.to_csv()))) == expected(kept, "name")


def test_a_folder_for_each_day():
    for day, lines in LINES[LINES["day"] < "2024-05-09"].groupby("day"):
        Path(f"days/{day:%Y%m%d}").mkdir(parents=True)
        export(lines, PLAIN, f"days/{day:%Y%m%d}/items.csv")
    assert daily(read("days")) == expected(LINES[LINES["day"] < "2024-05-09"])
