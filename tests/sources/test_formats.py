import io
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from pipeline.settings.sources import SourceSettings
from pipeline.sources import bounds
from pipeline.sources.files.workbooks import read_sheets
from pipeline.sources.inputs import LEDGER
from tests.sources.reading import CLEAN, EXPECTED, listed, read, refusal, write

HEADER = ["Data", "Loja", "Produto", "Operação", "Quantidade", "Valor", "Oferta"]
CELLS = [
    [date(2024, 3, 4), 1, "0123", "CO", 1200, 2400.5, False],
    [datetime.fromisoformat("2024-03-04 21:30"), 1.0, 123, "VE", "2,5", 10.25, "Sim"],
    [45366, "1", "NA", "ajuste", -3, -6, 0],
    ["2024-04-01", "São João", " pão ", "venda", 0.125, "12.345,67", "N"],
]


def workbook(name="ledger.xlsx", merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(name)
    return name


def test_a_sheet_of_mixed_cells_below_a_title_gives_the_clean_result():
    rows = [[], ["Movimentos"], HEADER, *CELLS, [], ["Total", None, None, None, "=SUM(E4:E7)"]]
    found = read(workbook(Notes=[["Exported by the buyers"]], Empty=[], Plan1=[[None, *row] for row in rows]))
    assert listed(found) == EXPECTED
    assert found["row"].tolist() == [4, 5, 6, 7]


def test_a_number_cell_is_never_ambiguous_and_a_barcode_keeps_its_digits():
    path = workbook(Sheet=[["date", "sku", "sales"], [date(2024, 3, 4), 7891234567895, 1.234]])
    assert listed(read(path), "sku quantity") == [("7891234567895", 1.234)]


def test_a_merged_date_covers_its_rows():
    assert listed(read(workbook(merged=["A2:A3", "B2:B4"], Sheet=[HEADER, *CELLS]))) == EXPECTED


def test_two_sheets_that_fit_need_the_setting():
    path = workbook(March=[HEADER, *CELLS[:3]], April=[HEADER, CELLS[3]])
    assert "['March', 'April']. Choose one with the setting sheet" in refusal(path)
    assert listed(read(path, sheet="april")) == EXPECTED[3:]
    assert "no sheet 'May'" in refusal(path, sheet="May")


def test_sheets_named_after_inputs_are_those_inputs():
    path = workbook(Products=[["Código", "Produto"], [123, "Leite"]], Ledger=[HEADER, *CELLS[:3]])
    assert listed(read(path, "products"), "sku description") == [("123", "Leite")]


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    path = workbook(Sheet=[["date", "sales"], [date(2024, 12, 3), 1], ["13/03/2024", 1]])
    assert "swapped their day and month" in refusal(path)


@pytest.mark.parametrize("code", [date(2024, 3, 1), 1234567890123456789])
def test_a_code_that_a_spreadsheet_retyped_is_refused(code):
    path = workbook(Sheet=[["date", "sku", "sales"], [date(2024, 3, 4), code, 1]])
    assert "Export the column as text" in refusal(path)


def test_a_stray_cell_in_a_far_corner_is_refused_before_the_sheet_is_laid_out():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ100000"] = "date", "x"
    book.save("ledger.xlsx")
    assert "70,200,000 cells" in refusal("ledger.xlsx")


def test_a_workbook_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(bounds, "MAX_WORKBOOK_BYTES", 1000)
    assert "unpacks to more than the limit" in refusal(workbook(Sheet=[HEADER, *CELLS]))


def test_a_damaged_workbook_or_a_plain_archive_is_refused():
    with Path(workbook(Sheet=[HEADER, *CELLS])).open("rb") as file:
        assert "could not be read as a workbook" in refusal(write(file.read(2000), "cut.xlsx"))
    with zipfile.ZipFile("ledger.zip", "w") as archive:
        archive.writestr("ledger.csv", CLEAN)
    assert "zip archive to unpack first" in refusal("ledger.zip")


def test_the_content_decides_the_format_not_the_name():
    assert listed(read(write(CLEAN, "export.xls"))) == EXPECTED
    assert listed(read(workbook("export.csv", Sheet=[HEADER, *CELLS]))) == EXPECTED


@pytest.mark.parametrize(
    "types",
    [
        {},
        {"date": pa.date32(), "quantity": pa.decimal128(12, 3), "value": pa.decimal128(12, 2)},
        {"date": pa.timestamp("ns"), "quantity": pa.float32(), "promo": pa.bool_(), "sku": pa.binary()},
        {"sku": pa.dictionary(pa.int8(), pa.string()), "store": pa.large_string(), "promo": pa.int8()},
    ],
    ids=["text", "decimals", "timestamps", "dictionaries"],
)
def test_parquet_in_any_types_gives_the_clean_result(types):
    text = pd.read_csv(io.StringIO(CLEAN), dtype="str", keep_default_na=False)
    columns = {name: pa.array(text[name].tolist()).cast(types.get(name, pa.string())) for name in text}
    pq.write_table(pa.table({**columns, "tags": [[1]] * 4}), "ledger.parquet", row_group_size=3)
    assert listed(read("ledger.parquet")) == EXPECTED


def test_parquet_numbers_as_codes_and_moments_in_the_stores_zone():
    columns = {
        "date": [datetime(2024, 3, 2, 0, 30, tzinfo=UTC)],
        "store": [Decimal("7.00")],
        "sku": [2**53 + 1],
        "sales": pa.array([0.3], pa.float32()),
        "price": pa.nulls(1),
    }
    pq.write_table(pa.table(columns), "ledger.parquet")
    found = read("ledger.parquet", timezone="America/Sao_Paulo")
    assert listed(found, "date store sku quantity value") == [
        ("2024-03-01", "7", "9007199254740993", 0.3, None)
    ]


def test_damaged_parquet_is_refused():
    assert "unfinished Parquet" in refusal(write(b"PAR1 and no more", "ledger.parquet"))


def test_a_cell_with_an_error_is_not_a_day_without_sales():
    rows = [["date", "sales", "margin"], [date(2024, 3, 4), 1, "#DIV/0!"], [date(2024, 3, 5), 2, 1]]
    assert read(workbook(Sheet=rows))["quantity"].tolist() == [1, 2]
    rows[2][1] = "#REF!"
    assert "column 'sales', row 3: '#REF!' is not a number" in refusal(workbook(Sheet=rows))


def test_every_sheet_that_fits_can_be_read():
    path = workbook(March=[HEADER, *CELLS[:3]], Notes=[["By the buyers"]], Empty=[], April=[HEADER, CELLS[3]])
    assert [len(table.rows) for table in read_sheets(Path(path), LEDGER, SourceSettings())] == [3, 1]


TEXTS = [line.split(",") for line in CLEAN.splitlines()]


def as_old_excel():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Plan1")
    for row, cells in enumerate([HEADER, *CELLS]):
        for column, cell in enumerate(cells):
            style = xlwt.easyxf(num_format_str="DD/MM/YYYY" if isinstance(cell, date) else "General")
            sheet.write(row, column, cell, style)
    book.save(content := io.BytesIO())
    return content.getvalue()


def as_open_document():
    def row(cells):
        return "".join(
            f'<table:table-cell office:value-type="string"><text:p>{c}</text:p></table:table-cell>'
            for c in cells
        )

    rows = "".join(f"<table:table-row>{row(cells)}</table:table-row>" for cells in TEXTS)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Sheet">{rows}</table:table>')
    return content.getvalue()


def as_web_page():
    rows = "".join("<tr>" + "".join(f"<td><b>{cell}</b>&nbsp;" for cell in cells) for cells in TEXTS)
    return f'<html><body><table><tr><th colspan="7">Movimenta&ccedil;&atilde;o{rows}</table></body></html>'


def as_excel_xml():
    def row(cells):
        return "".join(
            f'<Cell ss:Index="{2 * at + 1}"><Data>{cell}</Data></Cell>' for at, cell in enumerate(cells)
        )

    rows = "".join(f"<Row>{row(cells)}</Row>\n" for cells in TEXTS)
    return f'<?xml version="1.0"?><Workbook><Worksheet><Table>{rows}</Table></Worksheet></Workbook>'


@pytest.mark.parametrize("saved", [as_old_excel, as_open_document, as_web_page, as_excel_xml])
def test_all_that_programs_call_xls_gives_the_clean_result(saved):
    assert listed(read(write(saved(), "export.xls"))) == EXPECTED


def test_a_web_page_without_a_table_is_refused():
    assert "no table in it" in refusal(write("<!DOCTYPE html><p>Please log in.</p>", "export.xls"))
