import re
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from pipeline.settings import Settings
from pipeline.settings.sources import SourceSettings
from pipeline.sources.inputs import INPUTS
from pipeline.sources.names import match_columns
from pipeline.sources.opening import open_source
from pipeline.sources.reference import reference_page
from tests.helpers import emptyshelf
from tests.sources.reading import ALWAYS, CLEAN, EXPECTED, listed, read, refusal, write

ROOT = Path(__file__).parents[2]


def folder(ledger=CLEAN, **others):
    for name, text in {"ledger": ledger, **others}.items():
        write(text, f"inputs/{name}.csv")
    return "inputs"


def test_a_reader_gives_every_column_in_its_type_for_the_dates_asked():
    source = open_source(folder(), SourceSettings())
    assert source.stores(date(2024, 3, 1), date(2024, 3, 14)) == {"1": date(2024, 3, 4)}
    with source.reader("1") as reader:
        ledger = reader.read("ledger", date(2024, 3, 15), date(2024, 3, 15))
        assert reader.read("stock", *ALWAYS) is None
    assert listed(ledger, "sku tickets row") == [("NA", None, 4)]
    assert list(ledger.dtypes.astype(str).items()) == [
        ("date", "datetime64[s]"),
        ("sku", "str"),
        ("operation", "str"),
        ("quantity", "float64"),
        ("value", "float64"),
        ("tickets", "float64"),
        ("promo", "boolean"),
        ("time", "timedelta64[s]"),
        ("row", "int64"),
    ]


def test_a_stores_own_product_row_overrides_the_chains():
    path = folder(products="sku,store,description,price\n123,,Milk,2\n123,1,,2.5\n")
    found = listed(read(path, "products"), "store description price case_pack")
    assert found == [("1", "Milk", 2.5, None), ("São João", "Milk", 2, None)]


def test_a_row_without_a_store_belongs_to_every_store():
    path = folder(closed_days="date,store\n2024-12-25,\n2024-06-24,São João\n")
    found = listed(read(path, "closed_days"), "store date")
    assert found == [("1", "2024-12-25"), ("São João", "2024-12-25"), ("São João", "2024-06-24")]


def test_stock_without_a_store_is_refused_in_a_chain():
    assert "no store column, and the ledger has 2 stores" in refusal(folder(stock="sku,stock\n123,4\n"))


def test_stock_without_a_date_is_the_present():
    path = folder("date,store,sku,sales\n2024-03-01,7,a,1\n", stock="sku,quantity\na,4\n")
    assert listed(read(path, "stock"), "store date sku on_hand") == [("7", None, "a", 4)]


def test_a_stock_file_corrects_a_summarys_stock():
    summary = "date,sku,sales,stock\n2024-03-01,a,1,5\n2024-03-02,a,1,4\n"
    path = folder(summary, stock="date,sku,on_hand\n2024-03-02,a,0\n")
    assert listed(read(path, "stock"), "date on_hand") == [("2024-03-01", 5), ("2024-03-02", 0)]


def test_the_ledgers_conventions_settle_its_neighbours():
    path = folder(
        "data;código;venda\n25/03/2024;a;0,5\n",
        promoções="código;início;fim\na;03/04/2024;31/12/9999\n",
        open_orders="código;qtd;data entrega\na;1.200;03/04/2024\n",
        audits="date,sku,finding\n03/04/2024,a,Out of stock\n",
        planner_forecast="sku;01/04/2024;08/04/2024\na;3;4\n",
    )
    assert listed(read(path, "promotions"), "start_date end_date") == [("2024-04-03", "9999-12-31")]
    assert listed(read(path, "open_orders"), "quantity due_date") == [(1200, "2024-04-03")]
    assert listed(read(path, "audits"), "date finding") == [("2024-04-03", "out_of_stock")]
    assert listed(read(path, "planner_forecast"), "date quantity") == [("2024-04-01", 3), ("2024-04-08", 4)]


def test_a_products_file_wins_over_the_ledgers_item_names():
    path = folder("date,sku,name,sales\n2024-03-01,a,MLK,1\n", products="sku,name\na,Milk\n")
    assert listed(read(path, "products"), "description") == [("Milk",)]


def test_an_unreadable_product_term_names_its_item():
    path = folder(products="sku,store,lead_time_days\n123,,2\nOats,1,soon\n")
    assert "column 'lead_time_days', row 3 (sku 'Oats', store '1'): 'soon' is not" in refusal(path)


def test_a_row_of_units_is_no_product():
    path = folder(products="sku,name,price\n,,$\nab,Milk,\n")
    assert listed(read(path, "products"), "sku")[0] == ("ab",)


def test_whole_numbers_saved_with_a_point_are_the_same_codes():
    path = folder(closed_days="date,store\n2024-12-25,\n2024-06-24,1.0\n")
    assert ("1", "2024-06-24") in listed(read(path, "closed_days"), "store date")
    assert read(write("date,sku,sales\n2024-03-01,1.0,1\n2024-03-01,1,1\n"))["sku"].tolist() == ["1.0", "1"]


def test_codes_that_miss_the_ledgers_are_reported(caplog):
    caplog.set_level("WARNING")
    ledger = "date,store,sku,sales\n2024-03-01,001,0123,1\n2024-03-01,001,b,1\n"
    read(folder(ledger, products="sku\n0123\nb\nunsold\n"))
    assert not caplog.text
    read(folder(ledger, products="sku\n123\nb\n", stock="store,sku,on_hand\nCentro,b,1\n"))
    assert "the sku '123' where the ledger has '0123'" in caplog.text
    assert "no store in it, such as 'Centro', is in the ledger" in caplog.text


def test_an_optional_input_may_be_only_a_header():
    assert read(folder(promotions="sku,start_date,end_date"), "promotions").empty


def test_a_folders_only_file_is_its_ledger_and_lock_files_are_passed_over():
    write(CLEAN, "inputs/Export March.CSV")
    write("x", "inputs/~$ledger.xlsx")
    assert listed(read("inputs")) == EXPECTED


def test_a_misnamed_file_is_reported(caplog):
    read(folder(prodcuts="sku\na\n"))
    assert "not read: ['prodcuts.csv']" in caplog.text


def test_a_folder_needs_exactly_one_ledger():
    Path("inputs").mkdir()
    assert "has no ledger" in refusal("inputs")
    write(CLEAN, "inputs/Ledger.tsv")
    assert "several files for ledger" in refusal(folder())


@pytest.mark.parametrize(
    ("location", "cause"),
    [
        ("nowhere.csv", "does not exist"),
        ("", "does not exist"),
        ("x" * 5000, "does not exist"),
        ("mysql://ana:s3cret@127.0.0.1/erp", "not a mysql URL"),
        ("postgresql:/ana:s3cret@127.0.0.1/erp", "should look like"),
        ("postgresql://ana:x@s3cret@127.0.0.1/erp", "write @ as %40"),
        ("postgresql://ana:s3cret/erp", "should look like"),
    ],
    ids=range(7),
)
def test_a_wrong_location_is_refused_without_its_password(location, cause):
    message = refusal(location)
    assert cause in message
    assert "s3cret" not in message


@pytest.mark.parametrize("name", ["freshretail", "vn2", "m5", "carparts"])
def test_real_folders_load_as_they_are(shared, name):
    path = shared / "data" / name
    plain = pd.read_csv(path / "ledger.csv", dtype={"store": "str", "sku": "str"}, parse_dates=["date"])
    found = read(path).sort_values("row", ignore_index=True)
    pd.testing.assert_frame_equal(found[list(plain)], plain, check_dtype=False)


def test_every_documented_header_finds_its_column():
    for spec in INPUTS.values():
        assert match_columns(spec.names, spec, SourceSettings()) == {n: at for at, n in enumerate(spec.names)}
        for column in spec.columns:
            others = [other.name for other in spec.columns if other.required and other is not column]
            for alias in column.aliases:
                assert match_columns([alias.upper(), *others], spec, SourceSettings())[column.name] == 0, (
                    alias
                )


def test_every_setting_and_flag_that_a_message_names_exists():
    text = " ".join(path.read_text("utf-8") for path in (ROOT / "pipeline" / "sources").rglob("*.py"))
    forms = (
        r"\b(?:[Ss]etting|[Ss]et|raise) `?([a-z_]+)(?=`|[:.)](?!\w)| \(| is \{)",
        r"`(default_\w+)`",
        r'(\w+) = \{\{? (?:\{json|")',
        r"\b(columns|operations)=[{a]",
    )
    settings = {name for form in forms for name in re.findall(form, text)}
    assert {"columns", "operations", "date_order", "sheet", "erp", "default_margin"} <= settings
    assert settings <= set(Settings.model_fields)
    flags = set(re.findall(r"[ (`\"](--[a-z][a-z-]+)", text))
    assert "--date-order" in flags
    assert flags <= set(re.findall(r"--[a-z-]+", emptyshelf("run", "--help").out))


def test_the_reference_page_is_fresh():
    page = ROOT / "docs" / "inputs.md"
    assert page.read_text("utf-8") == reference_page(), (
        "python -m pipeline.sources.reference > docs/inputs.md"
    )
