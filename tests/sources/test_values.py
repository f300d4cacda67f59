import csv
import gzip
import io
from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.inventory.movements import OPERATIONS
from tests.sources.reading import listed, read, refusal, write


def dates(*written):
    return write("date;sales\n" + "".join(f"{text};1\n" for text in written))


def numbers(*written, delimiter=";"):
    return write(f"date{delimiter}quantity\n" + "".join(f"2024-03-04{delimiter}{text}\n" for text in written))


def days(path, **given):
    return [day for (day,) in listed(read(path, **given), "date")]


@pytest.mark.parametrize(
    "written",
    [
        ("04/03/2024", "25/03/2024"),
        ("3/4/2024", "3/25/2024"),
        ("04-03-24", "25-03-24"),
        ("4.3.2024", "25.3.2024"),
        ("2024/3/4", "2024.03.25"),
        ("20240304", "20240325"),
        ("4032024", "25032024"),
        ("45355", "45376,75"),
        ("04-Mar-2024", "March 25th, 2024"),
        ("4 de março de 2024", "25/mar/24"),
        ("Mon, 04 Mar 2024", "25MAR2024"),
        ("2024-03-04T23:59:59.999", "2024-03-25 00:00"),
        ("04-Mar-2024 11:47 PM EST", "25 de março de 2024 11:44 hs."),
        ("3/4/2024 11:30 PM", "3/25/2024 12:00:00 AM"),
    ],
    ids=" ".join,
)
def test_dates_in_any_convention(written):
    assert days(dates(*written)) == ["2024-03-04", "2024-03-25"]


def test_two_digit_years_may_come_first():
    assert days(dates("24-03-04", "24-03-25")) == ["2024-03-04", "2024-03-25"]


def test_a_month_stands_for_its_first_day():
    assert days(dates("2024-01", "02/2024", "Mar-24", "202404")) == [f"2024-0{m}-01" for m in (1, 2, 3, 4)]


def test_dates_that_could_be_either_way_need_the_setting():
    path = dates("01/01/2024", "03/04/2024")
    assert "row 3: '03/04/2024' may have the day or the month first" in refusal(path)
    assert "date_order" in refusal(path)
    assert days(path, date_order="dmy")[1] == "2024-04-03"
    assert days(path, date_order="mdy")[1] == "2024-03-04"


def test_a_late_sale_falls_on_the_stores_own_day():
    path = write(
        "date,store,sales\n2024-03-02T00:30:00Z,1,1\n2024-03-02 05:30+02:00,2,1\n2024-03-02 00:30,3,1\n"
    )
    zones = {"timezone": "America/Sao_Paulo", "store_timezones": {"2": "America/Manaus"}}
    assert days(path, **zones) == ["2024-03-01", "2024-03-01", "2024-03-02"]
    assert days(path, timezone="America/Sao_Paulo")[1] == "2024-03-02"


def test_dates_exported_as_midnight_utc_keep_their_day():
    assert days(dates("2024-03-02T00:00:00.000Z"), timezone="America/Sao_Paulo") == ["2024-03-02"]


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("0224-03-04", "Is the year mistyped?"),
        ("04/03/2204", "Is the year mistyped?"),
        ("04/03/2004", "over 5 years from the other dates"),
        ("31/02/2024", "'31/02/2024' is not a date"),
        ("03/27/2024", "is not a date with the day first"),
        ("yesterday", "is not a date"),
    ],
)
def test_a_wrong_date_is_refused_with_its_row(written, cause):
    message = refusal(dates("25/03/2024", written, "26/03/2024"))
    assert "column 'date', row 3" in message
    assert cause in message


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (("1.234,5", "1.234", "0,125"), [1234.5, 1234, 0.125]),
        (("1,234.5", "1,234", ".5"), [1234.5, 1234, 0.5]),
        (("1.234.567", "1.234"), [1234567, 1234]),
        (("0.125", "1.234"), [0.125, 1.234]),
        (("1 234,5", "1\u202f000", "1'000,25"), [1234.5, 1000, 1000.25]),
        (("R$ 1.234,50", "-R$ 2,00", "3,5 €", "R$ -"), [1234.5, -2, 3.5, 0]),
        (("($1,234.50)", "5-", "\u22126", "+7", "1e3", "2.5E-01"), [-1234.5, -5, -6, 7, 1000, 0.25]),
    ],
    ids=str,
)
def test_numbers_in_any_convention(written, expected):
    assert read(numbers(*written))["quantity"].tolist() == expected


def test_a_number_that_could_be_either_needs_the_setting():
    path = numbers("12", "1.234")
    assert "column 'quantity', row 3: '1.234' may have a decimal mark" in refusal(path)
    assert "decimal_mark" in refusal(path)
    assert read(path, decimal_mark=".")["quantity"].tolist() == [12, 1.234]
    assert read(path, decimal_mark=",")["quantity"].tolist() == [12, 1234]


def test_another_column_or_a_comma_delimiter_settles_the_decimal_mark():
    assert read(write("date;sales;price\n2024-03-04;1.234;2,50\n"))["quantity"].tolist() == [1234]
    assert read(numbers("1.234", '"1,234"', delimiter=","))["quantity"].tolist() == [1.234, 1234]


@pytest.mark.parametrize("written", ["2.5", "1,2,3", "12 kg", "inf", "1e999", "1.23.456", "--1", "#DIV/0!"])
def test_a_wrong_number_is_refused_with_its_row(written):
    assert f"column 'quantity', row 3: {written!r} is not a number" in refusal(numbers("0,5", written, "1,5"))


ROWS = st.tuples(
    st.dates(date(2023, 1, 1), date(2024, 12, 31)),
    st.sampled_from(["1", "01", "Loja São José"]),
    st.sampled_from(["0123", "123", "ab1", "AB1", "NA", "null", "1.50", "1,5", 'TV 32"', "a;b|c", "Total"]),
    st.sampled_from(list(OPERATIONS)),
    st.integers(-(10**8), 10**8).map(lambda thousandths: thousandths / 1000),
)
# Without a day above 12 and a number below 1, a file may be truly ambiguous.
TELLING_ROW = (date(2024, 1, 31), "1", "123", "sale", 0.5)
HEADERS = [
    ("date", "store", "sku", "operation", "quantity"),
    ("Data", "Loja", "Código", "Operação", "Quantidade"),
]
DATE_FORMATS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%Y%m%d",
    "%d-%b-%Y",
    "%d/%m/%Y 18:05:00",
    "serial",
]


@pytest.mark.slow
@settings(max_examples=60)
@given(
    rows=st.lists(ROWS, min_size=3, max_size=12),
    headers=st.sampled_from(HEADERS),
    case=st.sampled_from([str, str.upper, str.lower]),
    order=st.permutations(range(5)),
    date_format=st.sampled_from(DATE_FORMATS),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ",")]),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    dress=st.sets(st.sampled_from(["title", "total", "blanks", "spaces", "quotes", "crlf", "gzip", "codes"])),
)
def test_a_ledger_in_random_conventions_reads_back(
    rows, headers, case, order, date_format, marks, delimiter, encoding, dress
):
    rows = [TELLING_ROW, *rows]
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=delimiter,
        lineterminator="\r\n" if "crlf" in dress else "\n",
        quoting=csv.QUOTE_ALL if "quotes" in dress else csv.QUOTE_MINIMAL,
    )

    def put(*cells):
        writer.writerow([f" {cells[at]}  " if "spaces" in dress else cells[at] for at in order])
        writer.writerows([[]] * ("blanks" in dress))

    writer.writerows([["Movimentação de estoque"], []] * ("title" in dress))
    put(*map(case, headers))
    for day, store, sku, operation, quantity in rows:
        when = (day - date(1899, 12, 30)).days if date_format == "serial" else day.strftime(date_format)
        number = f"{quantity:,.3f}".translate({ord(","): marks[0], ord("."): marks[1]})
        put(when, store, sku, case(("codes" in dress and OPERATIONS[operation]) or operation), number)
    if "total" in dress:
        put("Total", "", "", "", "99")
    content = text.getvalue().encode(encoding)

    found = read(write(gzip.compress(content) if "gzip" in dress else content)).sort_values("row")
    assert listed(found, "date store sku operation quantity") == [(str(row[0]), *row[1:]) for row in rows]


def test_without_a_time_zone_a_moment_falls_on_the_day_that_is_written():
    path = dates("2024-03-01T23:30:00-03:00", "2024-03-02T00:30:00+09:00")
    assert days(path) == ["2024-03-01", "2024-03-02"]
    assert days(path, timezone="UTC") == ["2024-03-02", "2024-03-01"]


def test_a_stray_date_in_the_future_is_refused():
    today = datetime.now(UTC)
    last_week, tomorrow, next_year = (f"{today + timedelta(n):%F}" for n in (-7, 1, 358))
    assert days(dates(last_week, tomorrow)) == [last_week, tomorrow]
    assert f"row 3: '{next_year}' is in the future" in refusal(dates(last_week, next_year))


def test_a_cancelled_sale_takes_its_money_back_however_that_is_signed():
    moves = "".join(f"2024-03-25,a,sale,{move}\n" for move in ("5,10", "-2,4", "-1,-2", "0,-1"))
    assert read(write(f"date,sku,operation,quantity,value\n{moves}"))["value"].tolist() == [10, -4, -2, -1]
