"""A shop with one of each awkward item, from its ledger to its alerts, statuses, review list and orders."""

import shutil
from dataclasses import replace
from datetime import timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.helpers import assert_same, emptyshelf
from tests.steps.conftest import Site

pytestmark = pytest.mark.slow

DAYS = pd.date_range("2022-09-01", "2024-10-18", unit="s")  # It ends on a Friday.
AGO = np.arange(len(DAYS))[::-1]
FIRST, LAST = DAYS[-45].date(), DAYS[-1].date()
RATES = {
    **dict.fromkeys(["oats", "soap", "tea"], 9),
    "outage": 9 * (AGO > 35),
    "quiet": 9 * (AGO > 105),
    "stollen": 8 * (DAYS.month >= 11),
    "sun cream": 8 * DAYS.month.isin([5, 6, 7, 8]),
    "paella": 20 * ((DAYS.day_of_week == 4) & (AGO > 0)),
    "old jam": 9 * (AGO > 20),
    "new jam": 9 * (AGO <= 20),
    "dearer": np.where(AGO < 14, 7, 25),
    "mistyped": 3,
    "voucher": 9 * (AGO > 5),
}
NAMES = {"old jam": "Plum jam 400 g", "new jam": "Plum jam 370 g"}


def shop():
    random, rows = np.random.default_rng(1), []
    for sku, rate in RATES.items():
        sold = random.poisson(np.broadcast_to(rate, len(DAYS)))
        price = np.where((sku == "dearer") & (AGO < 14), 7, 4)
        rows.append(pd.DataFrame({"date": DAYS, "sku": sku, "quantity": sold, "value": sold * price}))
    odd = [
        (DAYS[-4], "mistyped", 700, 2800),
        (DAYS[-3], "mistyped", -700, -2800),
        (DAYS[-60], "piano", 9, 9000),
    ]
    ledger = pd.concat([*rows, pd.DataFrame(odd, columns=rows[0].columns)]).query("quantity != 0")
    products = pd.DataFrame({"sku": list(RATES)})
    return {
        "ledger": ledger.assign(store="1", operation="sale"),
        "products": products.assign(
            description=products["sku"].replace(NAMES),
            is_stocked=products["sku"] != "voucher",
            min_stock=None,
        ),
    }


def plan(site, *flags):
    emptyshelf(*site.arguments("plan", *flags))
    return site.rows("order_suggestion").set_index("sku")["order_qty"]


def statuses(site):
    return site.rows("item_status").drop_duplicates("sku", keep="last").set_index("sku")


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    site = Site(str(folder / "inputs"), str(folder / "warehouse.db")).hold(**shop())
    site.backfill(DAYS[-110].date(), LAST)
    plan(site)
    return site


@pytest.fixture
def copy(planned, tmp_path):
    return replace(planned, warehouse=shutil.copy(planned.warehouse, tmp_path / "copy.db"))


def test_each_item_has_its_status_and_a_reason(planned):
    found = statuses(planned)
    assert found["status"][found["status"] != "selling"].to_dict() == {
        "new jam": "new",
        "old jam": "replaced",
        "piano": "rare",
        "quiet": "gone_quiet",
        "stollen": "off_season",
        "sun cream": "off_season",
        "voucher": "not_stocked",
    }
    assert found["reason"]["old jam"].startswith("Inferred: item new jam")
    assert abs(found["back_on"]["stollen"] - pd.Timestamp("2024-11-01")).days <= 2
    assert (
        "out of season. It sold only"
        in emptyshelf("explain", "--sku", "stollen", "--warehouse", planned.warehouse).out
    )


def test_only_the_shelves_that_are_empty_raise_alerts(planned):
    alerts = planned.rows("stockout_alert")
    lately = alerts[alerts["date"] > DAYS[-15]].query("sku != 'mistyped' or date >= @DAYS[-4]")
    assert lately["sku"].value_counts().to_dict() == {"outage": 14, "paella": 1}
    paella = lately[lately["sku"] == "paella"].iloc[0]
    assert (paella["zero_days"], paella["lost_qty"]) == (1, pytest.approx(20, rel=0.25))
    assert not alerts["sku"].isin(["sun cream", "piano", "voucher"]).any()


def test_forecasts_and_orders_follow_the_status(planned):
    weeks = planned.rows("demand_forecast").groupby("sku")["mean_qty"].agg(list)
    next_week = {sku: weeks[sku][0] for sku in ("dearer", "mistyped", "new jam", "outage", "paella")}
    assert next_week == pytest.approx(
        {"dearer": 49, "mistyped": 21, "new jam": 63, "outage": 63, "paella": 20}, rel=0.2
    )
    assert weeks["stollen"][0] == 0
    assert sum(weeks["stollen"][3:7]) == pytest.approx(4 * 56, rel=0.15)
    orders = planned.rows("order_suggestion").set_index("sku")["order_qty"]
    assert not orders[["old jam", "quiet", "sun cream", "voucher"]].any()
    assert orders["new jam"] > 100 > orders["mistyped"]


def test_a_minimum_stock_orders_nothing_out_of_season(copy, tmp_path):
    inputs = shop()
    inputs["products"]["min_stock"] = 30
    orders = plan(replace(copy, source=str(tmp_path / "inputs")).hold(**inputs))
    assert orders["sun cream"] == orders["old jam"] == 0 < orders["oats"]


def test_the_review_list_asks_and_its_answers_decide_the_orders(copy, tmp_path):
    def review(*flags):
        return emptyshelf("alerts", "--review", "--warehouse", copy.warehouse, *flags).out

    went_quiet = statuses(copy)["since"]["quiet"].date()
    assert "quiet" in review("--date", went_quiet)
    assert "quiet" not in review("--date", went_quiet + timedelta(28))
    assert "Plum jam 400 g" in review()

    sheet = tmp_path / "review.xlsx"
    review("--output", sheet)
    workbook = openpyxl.load_workbook(sheet)
    outcome = next(cell for row in workbook.active for cell in row if cell.value == "Outcome")
    workbook.active.cell(outcome.row + 1, outcome.column, "in_range")
    workbook.save(sheet)
    emptyshelf("feedback", "--file", sheet, "--warehouse", copy.warehouse)
    emptyshelf("feedback", "discontinued", "--sku", "outage", "--warehouse", copy.warehouse)
    assert "Plum jam 400 g" not in review()
    orders = plan(copy)
    assert orders["old jam"] > 0 == orders["outage"]

    emptyshelf("feedback", "cleared", "--sku", "outage", "--warehouse", copy.warehouse)
    assert plan(copy)["outage"] > 100


def test_statuses_are_the_same_whichever_days_are_scored_first(servers, site, no_learning):
    site.hold(**shop()).backfill(FIRST, LAST)
    servers.hold(**shop())
    for first, last in ((-10, -1), (-45, -30), (-29, -11), (-22, -16)):
        servers.backfill(DAYS[first].date(), DAYS[last].date())
    assert site.rows("item_status")["since"].nunique() > 2
    assert_same(servers.snapshot(["item_status"]), site.snapshot(["item_status"]))
    listed = [
        emptyshelf("alerts", "--review", "--format", "csv", "--warehouse", s.warehouse).out
        for s in (site, servers)
    ]
    assert "old jam" in listed[0] == listed[1]
