import gzip
import re

import pytest

from pipeline.sources import bounds
from tests.sources.reading import CLEAN, EXPECTED, listed, read, refusal, write

HEADER, *ROWS = CLEAN.splitlines()
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
PORTUGUESE = (
    SEMICOLONS.replace(HEADER.replace(",", ";"), "DATA;Filial;Código;Operação;Quantidade;Valor (R$);Oferta")
    .replace("purchase", "co")
    .replace("sale", "Venda")
    .replace("adjustment", "AJUSTE")
)


def lines(*rows):
    return "\n".join(rows) + "\n"


FORMS = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "windows-1252": PORTUGUESE.encode("cp1252"),
    "dos code page": PORTUGUESE.encode("cp850"),
    "decomposed accents": PORTUGUESE.replace("ã", "a\u0303"),
    "gzip": gzip.compress(PORTUGUESE.encode("utf-16")),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\r\n" + SEMICOLONS,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line break": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "quoted": lines(*('"' + row.replace(",", '","') + '"' for row in [HEADER, *ROWS])),
    "space before quotes": lines(*('"' + row.replace(",", '", "') + '"' for row in [HEADER, *ROWS])),
    "stray spaces": CLEAN.replace(",", " ,\u00a0").replace("São ", "São\u00a0"),
    "padded with nul": CLEAN.replace("NA", "NA\0\0"),
    "upper case": lines(HEADER.upper(), *ROWS).replace("sale", "SALE"),
    "titles": "Stock report, March\nStore;1;01/03/2024;31/03/2024\n\n" + SEMICOLONS,
    "units row": lines(HEADER, ",,,,kg,$,", *ROWS),
    "blank rows": lines(HEADER, "", ROWS[0], ",,,,,,", "  ", *ROWS[1:], "", ""),
    "total": CLEAN + "Total,,,,1199.625,14750.42,\n",
    "short total": CLEAN + "TOTAL GERAL,1199.625\n",
    "total under the item": CLEAN + ",,Grand total:,,1199.625,,\n",
    "unlabelled total": CLEAN + ",,,,1199.625,14750.42,\n",
    "subtotal": lines(HEADER, *ROWS[:3], "Total store 1,,,,1199.5,,", ROWS[3]),
    "footnotes": CLEAN + "\n(4 rows)\nPrinted on 2 April 2024, page 1\n",
    "comment": lines(HEADER, ROWS[0], "# checked", *ROWS[1:]),
    "joined exports": lines(HEADER, *ROWS[:2], "\ufeff" + HEADER, *ROWS[2:]),
    "delimiter after each row": lines(HEADER, *(row + "," for row in ROWS)),
    "delimiter after one row": lines(HEADER, ROWS[0], ROWS[1] + ",,", *ROWS[2:]),
    "index column": lines("," + HEADER, *(f"{number},{row}" for number, row in enumerate(ROWS))),
    "extra column": lines(HEADER + ",note", *(row + ',"a, ""b""\nc"' for row in ROWS)),
    "reversed columns": lines(*(",".join(row.split(",")[::-1]) for row in [HEADER, *ROWS])),
    "codes as formulas": CLEAN.replace(",0123,", ',="0123",'),
    "operations under any header": CLEAN.replace("operation", "Vorgang"),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_gives_the_clean_result(form):
    assert listed(read(write(FORMS[form]))) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Pão de açúcar"),
        ("cp1252", "Crème brûlée"),
        ("cp1252", "Müsli groß"),
        ("cp1252", "Piña 1º"),
        ("cp1252", "CAFÉ"),
        ("cp1252", "AÇÚCAR UNIÃO"),
        ("cp1252", "FEIJãO"),
        ("cp1252", "Seë Sövî-Giçfüdü"),
        ("cp850", "Pão de açúcar"),
        ("cp850", "Café"),
        ("cp1250", "mąka pszenna i żółty ser"),
        ("cp1251", "Хлеб"),
        ("cp1253", "Γάλα φρέσκο και Ψωμί"),
        ("gbk", "新鲜纯牛奶 全麦面包 东北大米"),
        ("cp949", "서울우유 저지방"),
        ("cp1251", "Молоко отборное"),
        ("cp932", "おいしい牛乳とヨーグルト"),
    ],
)
def test_a_code_page_is_detected_and_announced(encoding, name, caplog):
    path = write(f"date,sku,sales\n2024-03-04,{name},1\n".encode(encoding))
    assert read(path)["sku"].tolist() == [name]
    assert f"read as {encoding}" in caplog.text


def test_the_encoding_setting_overrules_detection():
    path = write("date,sku,sales\n2024-03-04,čaj,1\n".encode("cp1250"))
    assert read(path)["sku"].tolist() == ["èaj"]
    assert read(path, encoding="cp1250")["sku"].tolist() == ["čaj"]


def test_row_is_the_line_in_the_file():
    text = lines("Title", "", HEADER + ",note", ROWS[0] + ',"two\nlines"', "", ROWS[1], ROWS[2] + ",x")
    assert read(write(text))["row"].tolist() == [4, 7, 8]


def test_what_is_left_out_is_reported(caplog):
    read(write(lines(HEADER + ",Till", *(row + ",7" for row in ROWS), "Total,,,,1,,,")))
    assert "left out row 6 as a total" in caplog.text
    assert "columns not used: 'Till'" in caplog.text


def test_only_headers_that_are_not_ours_are_announced(caplog):
    caplog.set_level("INFO")
    read(write(FORMS["upper case"]))
    assert [message.split(" as ")[0] for message in caplog.messages] == ["ledger.csv reads"]
    read(write(CLEAN.replace("sku", "Produto")))
    assert caplog.messages[1] == "ledger (ledger.csv): reading 'Produto' as sku."


def test_an_item_called_total_is_kept():
    assert read(write(CLEAN.replace("pão", "Total")))["sku"].tolist()[-1] == "Total"


def test_blanks_and_unknown_operations_are_left_for_the_gates():
    found = read(write(lines(HEADER, "2024-03-04,1,,Troca,,,", "2024-03-04,1,a,,1", ROWS[1])))
    assert listed(found, "sku operation quantity")[:2] == [(None, "Troca", None), ("a", None, 1)]


REFUSED = {
    "blank date": (CLEAN + ",1,Total,sale,2,3,0\n", "column 'date', row 6: the date is blank"),
    "blank store": (CLEAN.replace("15,1,", "15,,"), "column 'store', row 4: the store is blank"),
    "wrong sum": (CLEAN + ",,,,7,,\n", "row 6: the date is blank"),
    "unquoted comma": (CLEAN.replace("2.5", "2,5"), "row 3: '1' lies beyond the header's 7 columns"),
    "open quote": (CLEAN.replace("10.25,1", '10.25,"1'), "row 3: .* opens a quote"),
    "open quote mid-row": (CLEAN.replace(",123", ',"123'), "row 3: .* opens a quote"),
    "cut off": (CLEAN + "2024-04-\n", "row 6: '2024-04-' is not a date"),
    "damaged utf-8": (CLEAN.encode().replace(b"NA", b"N\xe3"), "row 4: .* not utf-8.*setting encoding"),
    "unfinished gzip": (gzip.compress(CLEAN.encode())[:-20], "unfinished gzip"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\0\x08\x02", "not a text file"),
    "empty": ("\n", "is empty"),
    "header only": (HEADER, "no rows"),
    "no header": (lines(*ROWS), "has no column for date"),
    "repeated column": (CLEAN.replace("value", "Quantity"), "two columns named"),
    "long sku": (CLEAN.replace("NA", "x" * 129), "column 'sku', row 4: .* longer than 128"),
    "long store": (CLEAN.replace("São João", "x" * 65), "longer than 64"),
    "huge field": (CLEAN.replace("NA", "x" * 200_000), "limit of 100,000 characters"),
    "rounded barcode": (CLEAN.replace("NA", "7.89123E+12"), "spreadsheet has rounded"),
    "odd flag": (CLEAN.replace("10.25,1", "10.25,-1"), "column 'promo', row 3: '-1' is neither"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_faulty_file_is_refused_with_its_cause(fault):
    content, cause = REFUSED[fault]
    message = refusal(write(content))
    assert message.startswith("ledger (ledger.csv)")
    assert len(message) < 500
    assert re.search(cause, message), message


@pytest.mark.parametrize(
    ("limit", "content", "cause"),
    [
        ("MAX_FILE_BYTES", CLEAN, "is more than the limit"),
        ("MAX_UNPACKED_BYTES", gzip.compress(CLEAN.encode()), "unpacks to more than the limit"),
        ("MAX_COLUMNS", CLEAN, "has 7 columns; the limit is 5"),
    ],
    ids=["file", "unpacked", "columns"],
)
def test_a_file_past_a_limit_is_refused(limit, content, cause, monkeypatch):
    monkeypatch.setattr(bounds, limit, 5)
    assert cause in refusal(write(content))
