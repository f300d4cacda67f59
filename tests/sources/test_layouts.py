import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.sources.reading import CLEAN, advice, listed, read, read_as_advised, refusal, write

MOVES = "date operation quantity"
SUMMARY = """\
Date,Sales,Stock,Price
30-01-2014,2,10,1.5
31-01-2014,0,10,1.5
03-02-2014,3,31,2
"""


def entries(text):
    ledger = read(write(text))
    return listed(ledger[ledger["operation"] == "purchase"], "date quantity")


@pytest.mark.parametrize(
    "text",
    [
        SUMMARY,
        SUMMARY.replace("Date,Sales,Stock,Price", "data,venda,estoque,preco"),
        "\n".join(",".join(line.split(",")[::-1]) for line in SUMMARY.splitlines()),
        "\n".join(SUMMARY.splitlines()[:1] + SUMMARY.splitlines()[:0:-1]),
    ],
    ids=["english", "portuguese", "reversed columns", "newest first"],
)
def test_a_daily_summary_gives_a_ledger_and_stock_for_one_store_and_item(text):
    path = write(text)
    assert sorted(listed(read(path), "date store sku operation quantity value")) == [
        ("2014-01-30", "1", "1", "sale", 2, 3),
        ("2014-01-31", "1", "1", "sale", 0, 0),
        ("2014-02-03", "1", "1", "purchase", 24, None),
        ("2014-02-03", "1", "1", "sale", 3, 6),
    ]
    stock = sorted(listed(read(path, "stock"), "date on_hand"))
    assert stock == [("2014-01-30", 10), ("2014-01-31", 10), ("2014-02-03", 31)]


def test_receipts_are_taken_as_given_and_not_inferred():
    text = "date,sales,receipts,stock\n2024-03-01,1,6,5\n2024-03-02,1,,50\n2024-03-03,1,0,49\n"
    assert entries(text) == [("2024-03-01", 6)]


def test_an_entry_allows_for_the_sales_since_the_last_stock_figure():
    text = (
        "date,sales,stock\n2024-03-01,1,5\n2024-03-02,2,\n2024-03-03,3,12\n2024-03-04,10,6\n2024-03-05,1,2\n"
    )
    assert entries(text) == [("2024-03-03", 12), ("2024-03-04", 4)]


def test_morning_stock_does_not_invent_deliveries():
    assert entries(
        "date,sales,stock\n2024-03-01,1,20\n2024-03-02,5,19\n2024-03-03,8,14\n2024-03-04,2,18\n"
    ) == [("2024-03-04", 12)]


def test_one_items_stock_is_no_rise_in_anothers():
    assert (
        entries("date,store,sku,sales,stock\n2024-03-01,1,a,1,5\n2024-03-02,1,b,1,50\n2024-03-03,2,b,1,90\n")
        == []
    )


@pytest.mark.slow
@settings(max_examples=20)
@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(-2, 20) | st.just("")), min_size=2, max_size=20),
    st.data(),
)
def test_inferred_entries_do_not_change_when_the_export_grows(days, data):
    lines = [
        "date,sales,stock",
        *(f"2024-03-{n:02},{sold},{stock}" for n, (sold, stock) in enumerate(days, 1)),
    ]
    cut = data.draw(st.integers(1, len(days) - 1))
    whole = entries("\n".join(lines))
    assert entries("\n".join(lines[: cut + 1])) == [
        entry for entry in whole if entry[0] <= f"2024-03-{cut:02}"
    ]


def test_two_stock_figures_for_one_day_are_refused():
    assert "rows 2 and 5: two stock figures" in refusal(write(SUMMARY + "30-01-2014,2,10,1.5\n"))


def test_beside_a_quantity_sales_is_the_money():
    found = read(write("date,item,Sales,Quantity\n2024-03-01,a,19.8,2\n"))
    assert listed(found, "operation quantity value") == [("sale", 2, 19.8)]


def test_sales_in_money_are_not_taken_for_a_quantity():
    assert "no column for sales" in refusal(write("date,item,Sales ($)\n2024-03-01,a,19.8\n"))


def test_a_type_column_is_not_passed_over_as_if_all_were_sales():
    path = write(
        "data;produto;tipo;qtd;preço\n2024-03-01;a;E;6;1\n2024-03-01;a;S;-2;1,5\n2024-03-01;a;X;1;1\n"
    )
    assert advice(refusal(path)) == {"operations": {"E": "purchase", "S": "-sale", "X": "adjustment"}}
    found = read(path, operations={"e": "purchase", "S": "-sale", "X": "ignore"})
    assert listed(found, "operation quantity value") == [("purchase", 6, 6), ("sale", 2, 3)]


@pytest.mark.parametrize(
    ("header", "words", "reader"),
    [
        ("Tipo Mov.", ["12", "31"], read_as_advised),
        ("Trans. Type", ["A", "B"], read_as_advised),
        ("CFOP", ["1102", "5102"], read),
        ("Lanç.", ["Compra NF-e", "VENDA PDV"], read),
        ("Fluxo", ["Entrada", "Saída"], read_as_advised),
    ],
)
def test_operations_are_found_by_their_header_or_their_words(header, words, reader):
    path = write(f"data;produto;{header};qtd\n2024-03-01;a;{words[0]};24\n2024-03-01;a;{words[1]};6\n")
    assert reader(path)["operation"].tolist() == ["purchase", "sale"]
    assert read(path, columns={header: "ignore"})["operation"].tolist() == ["sale", "sale"]


@pytest.mark.parametrize(
    ("header", "words"), [("Payment type", ["Cash", "Card"]), ("Canal", ["Venda loja", "Venda online"])]
)
def test_other_kinds_of_sale_are_still_sales(header, words):
    path = write(f"data;produto;{header};qtd\n" + "".join(f"2024-03-01;a;{word};6\n" for word in words))
    assert read(path)["operation"].tolist() == ["sale", "sale"]


def test_a_type_that_never_changes_for_an_item_is_no_operation():
    path = write("date,sku,type,qty\n" + "2024-03-01,a,organic,1\n2024-03-01,b,plain,1\n" * 10)
    assert set(read(path)["operation"]) == {"sale"}


@pytest.mark.parametrize("header", ["Operação", "Histórico"])
def test_on_a_stock_card_not_all_that_goes_out_is_sold(header):
    moves = ["Compra;10;", "Venda;;2", "Venda;1;0", "TS;;300", "DV;4;", "Ajuste;;3", "Venda;;"]
    path = write(f"Data;{header};Entrada;Saída\n" + "".join(f"25/03/2024;{move}\n" for move in moves))
    assert listed(read(path), "operation quantity") == [
        ("purchase", 10),
        ("sale", 2),
        ("sale", -1),
        ("transfer_out", 300),
        ("sale_return", 4),
        ("adjustment", -3),
        ("sale", None),
    ]


def test_sales_written_as_negative_are_refused_until_the_setting_says_so():
    path = write("date,sku,operation,quantity\n2024-03-01,a,CO,50\n" + "2024-03-01,a,VE,-2\n" * 20)
    assert "most sales are negative (20 rows)" in refusal(path)
    assert read_as_advised(path)["quantity"].tolist() == [50] + [2] * 20
    assert "most sales are negative" in refusal(write("date,qty\n" + "2024-03-01,-2\n" * 20))


def test_every_sale_may_be_cancelled():
    path = write("date,sku,operation,quantity\n" + "2024-03-01,a,VE,2\n2024-03-01,a,VE,-2\n" * 20)
    assert read(path)["quantity"].sum() == 0


def test_a_ledgers_item_names_describe_its_products():
    rows = "2024-03-01;01;Leite;1\n2024-03-01;1;Arroz;1\n2024-03-02;01;Leite 1L;1\n"
    path = write(f"Data;Código;Produto;Venda\n{rows}")
    assert listed(read(path, "products"), "sku description") == [("01", "Leite 1L"), ("1", "Arroz")]
    assert listed(read(write(WIDE), "products"), "sku description")[:2] == [("0123", "Milk"), ("123", "Rice")]


def test_a_description_of_the_movement_is_no_items_name(caplog):
    read(write("date,sku,description,sales\n2024-03-01,a,Invoice 1,1\n2024-03-02,a,Invoice 2,1\n"))
    assert "columns not used: 'description'" in caplog.text


@pytest.mark.parametrize(("header", "column"), [("Tuote", "sku"), ("Empresa", "store")])
def test_an_unknown_header_never_merges_items_or_stores(header, column):
    path = write(f"date,{header},sales\n2024-03-01,a,1\n2024-03-01,b,2\n")
    assert f"It may be one of: {header!r}." in refusal(path)
    assert read_as_advised(path)[column].tolist() == ["a", "b"]
    assert read(path, columns={header: "ignore"})[column].tolist() == ["1", "1"]


def test_any_header_can_be_named_in_the_settings():
    path = write("Raportti\nPäivä;Määrä\n2024-03-01;4\n")
    assert advice(refusal(path)) == {"columns": {"Määrä": "quantity"}}
    assert listed(read(path, columns={"PÄIVÄ": "date", "Määrä": "quantity"}), MOVES) == [
        ("2024-03-01", "sale", 4)
    ]


def test_a_mapping_to_nothing_is_refused():
    assert "maps 'sale' to 'V'" in refusal(write(CLEAN), operations={"sale": "V"})
    assert "maps 'sku' to 'Artikel'" in refusal(write(CLEAN), columns={"sku": "Artikel"})


WIDE = """\
Sales by day
Store;Product;Name;12/03/2024;13/03/2024;Total
1;0123;Milk;2;1,5;3,5
1;123;Rice;;4;4
2;123;Rice;1;0;1
"""


@pytest.mark.parametrize(
    "text",
    [WIDE, WIDE + "Total;;;3;5,5;8,5\n", WIDE.replace("\n2;", "\n1;Subtotal;;2;5,5;7,5\n2;")],
    ids=["bare", "total", "subtotal"],
)
def test_the_wide_layout_has_a_column_per_date(text):
    assert listed(read(write(text)), "store sku date operation quantity") == [
        ("1", "0123", "2024-03-12", "sale", 2),
        ("1", "0123", "2024-03-13", "sale", 1.5),
        ("1", "123", "2024-03-13", "sale", 4),
        ("2", "123", "2024-03-12", "sale", 1),
        ("2", "123", "2024-03-13", "sale", 0),
    ]


def test_a_wide_file_may_have_a_row_per_operation():
    path = write("sku,Measure,2024-03-01,2024-03-02\na,Sales,1,2\na,Receipts,12,\n")
    assert listed(read(path), MOVES)[1:] == [("2024-03-02", "sale", 2), ("2024-03-01", "purchase", 12)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (WIDE.replace("1,5", "x"), "column '13/03/2024', row 3: 'x' is not a number"),
        (WIDE.replace("12/03", "31/02"), "'31/02/2024' is not a date"),
        (WIDE.replace("12/03", "13/03"), "two columns for '13/03/2024'"),
        (WIDE.replace("\n2;", "\n1;"), "row 5: a second row for the same item"),
    ],
    ids=["cell", "header", "repeated date", "repeated item"],
)
def test_a_faulty_wide_file_is_refused(text, cause):
    assert cause in refusal(write(text))
