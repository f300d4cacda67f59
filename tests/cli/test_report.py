import re
from html import unescape
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest

from pipeline.warehouse.schema.alerts import stockout_alert
from pipeline.warehouse.schema.inputs import product
from pipeline.warehouse.schema.operations import scored_day
from tests.helpers import emptyshelf, rows
from tests.worklist_cases import END, FIRST_SCORED, FORMULA, QUOTE, SCRIPT, scored_warehouse


class Report(HTMLParser):
    """The page's elements, its text, and each table's rows under its first heading."""

    def __init__(self, *flags):
        super().__init__()
        emptyshelf("report", "--output", "out/report.html", *flags)
        self.html, self.elements = Path("out/report.html").read_text(encoding="utf-8"), []
        self.feed(self.html)
        self.text, self.tables = words(self.html.partition("<body>")[2]), {}
        for table in re.findall(r"<table.*?</table>", self.html, re.S):
            cells = (re.findall(r"<t[hd]\b.*?</t[hd]>", row, re.S) for row in table.split("<tr>")[1:])
            heading, *lines = (list(filter(None, map(words, row))) for row in cells)
            self.tables.setdefault(heading[0], lines)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))


def words(html):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def number(text):
    return float(text.replace(",", "").rstrip("%"))


@pytest.fixture
def engine():
    return scored_warehouse("emptyshelf.db")


def test_totals_and_every_split_agree_with_the_alerts(warehouse_url):
    scored_warehouse(warehouse_url)
    report, alerts = Report("--warehouse", warehouse_url), rows(warehouse_url, "stockout_alert")
    lost = alerts["lost_value"].sum()
    assert f"Lost revenue {lost:,.0f} " in report.text
    late = alerts["lost_value"][alerts.groupby(["store", "sku", "first_date"]).cumcount() >= 5].sum()
    assert number(re.search(r"Recoverable revenue (\S+)", report.text)[1]) == pytest.approx(late, abs=0.1)
    item_days = 3 * 7 * ((END - FIRST_SCORED).days + 1)
    assert f"Shelves empty {len(alerts) / item_days:.1%}" in report.text
    for split in (
        "Store",
        "Weekday",
        "Category",
        "Supplier",
        "Episode length",
        "Days between entries",
        "Cause",
    ):
        assert sum(number(row[1]) for row in report.tables[split]) == pytest.approx(lost, abs=2), split
    assert report.tables["Alert and its chance"][0][:2] == ["All alerts", str(len(alerts))]


def test_the_page_fetches_nothing_and_users_text_stays_text(engine):
    report = Report()
    assert all(text in report.text for text in (SCRIPT, FORMULA, QUOTE, "Centre & <b>Co</b>"))
    assert not {tag for tag, _ in report.elements} & {"script", "b", "link", "img", "iframe"}
    assert not any({"src", "href"} & set(attributes) for _, attributes in report.elements)
    assert "url(" not in report.html
    assert report.tables["Item"][0][0].startswith(SCRIPT)


def test_losses_are_split_by_subcategory_where_products_have_one(engine):
    assert "Subcategory" not in Report().tables
    with engine.begin() as connection:
        connection.execute(
            product.update().where(product.c.sku.in_(["late", "ghost"])).values(category_2=SCRIPT)
        )
    lost = rows("emptyshelf.db", "stockout_alert").groupby("sku")["lost_value"].sum()
    sold = rows("emptyshelf.db", "daily_movement", sku="late")
    sold = sold[sold["date"] >= pd.Timestamp(FIRST_SCORED)]
    split = {name: [number(cell) for cell in cells] for name, *cells in Report().tables["Subcategory"]}
    assert {name: cells[0] for name, cells in split.items()} == pytest.approx(
        {
            f"Drinks / {SCRIPT}": lost["late"],
            f"Grocery / {SCRIPT}": lost["ghost"],
            "Not known": lost.drop(["late", "ghost"]).sum(),
        },
        abs=0.5,
    )
    of_sales = 100 * lost["late"] / (lost["late"] + sold["sales_value"].sum())
    assert split[f"Drinks / {SCRIPT}"][-1] == pytest.approx(of_sales, abs=0.05)


def test_stores_and_dates_narrow_it(engine):
    report = Report("--store", "2", "--from", END, "--to", END)
    [lost] = rows("emptyshelf.db", "stockout_alert", store="2", date=END)["lost_value"]
    [[store, amount, empty, _]] = report.tables["Store"]
    assert (store, number(amount), empty) == ("Store 2 (Harbour)", round(lost, 1), f"{1 / 7:.1%}")
    assert "after its last day" in emptyshelf("report", "--from", "2025-01-01", status=2).err


def test_staff_findings_count_towards_how_right_alerts_proved(engine):
    for outcome, sku in (("confirmed", "late"), ("confirmed", "chain"), ("shelf_full", "ghost")):
        emptyshelf("feedback", outcome, "--store", "1", "--sku", sku)
    assert Report().tables["Alert and its chance"][0][-1] == "67% of 3"


def test_without_prices_losses_are_in_units(engine):
    with engine.begin() as connection:
        connection.execute(stockout_alert.update().values(price=None, lost_value=None))
    assert f"Lost units {rows('emptyshelf.db', 'stockout_alert')['lost_qty'].sum():,.0f} " in Report().text


def test_a_chain_without_alerts_has_a_report_without_gaps(engine):
    with engine.begin() as connection:
        connection.execute(stockout_alert.delete())
        connection.execute(scored_day.update().values(total_alerts=0))
    report = Report()
    assert "No open alerts" in report.text
    assert "Shelves empty 0.0%" in report.text
    assert not re.search(r"\b(nan|inf|None)\b", report.html.partition("<body>")[2])


@pytest.mark.slow
def test_the_last_backtest_and_replay_are_shown_also_for_a_source_that_is_not_scored():
    engine = scored_warehouse("emptyshelf.db", is_planned=True)
    emptyshelf("backtest", "--method", "zero", "--method", "naive", "--method", "pooled", "--origins", 1)
    emptyshelf("simulate", "--method", "pooled", "--policy", "service_level", "--from", FIRST_SCORED)
    assert "Running out before the next delivery" in Report().text
    with engine.begin() as connection:
        connection.execute(scored_day.delete())
    report = Report()

    scores = rows("emptyshelf.db", "backtest_score", pattern="all")
    longest = scores[scores["horizon"] == scores["horizon"].max()].sort_values("rmsse_rank")
    assert [row[:2] for row in report.tables["Method"]] == [
        [row.method, f"{row.rmsse:.3f}"] for row in longest.itertuples()
    ]
    ranks = {method: cells for method, *cells in report.tables["By weeks ahead"]}
    assert ranks["zero"] == [
        f"{row.rmsse_rank} {row.rmsse:.3f}" for row in scores[scores["method"] == "zero"].itertuples()
    ]
    assert len(report.tables["By demand pattern"]) == 3

    replay = rows("emptyshelf.db", "replay_summary")
    assert {row[1] for row in report.tables["Scenario"]} == set(replay["scenario"])
    [front] = [attributes["points"] for tag, attributes in report.elements if tag == "polyline"]
    assert len(front.split()) == replay["is_pareto"].sum()
