import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from pipeline.presentation.evidence import evidence
from pipeline.presentation.lists import line_of
from pipeline.presentation.morning_email import compose
from pipeline.settings import Settings
from pipeline.warehouse.connecting import create_engine
from tests import hourly_cases as cases
from tests.helpers import assert_same, emptyshelf
from tests.hourly_cases import END, START, sku, timed_ledger, wanted, with_stories
from tests.steps.conftest import Site

FIRST, SATURDAY = END - timedelta(24), END - timedelta(1)
RESULTS = ["partial_score", "stockout_score", "stockout_alert", "standing_finding", "scored_day", "store_day"]


@pytest.fixture(scope="module")
def ledger():
    sold = with_stories(wanted())
    sold[cases.ON_SATURDAYS, cases.SATURDAYS, 13:] = 0  # Early enough for an alert.
    return timed_ledger(sold)


@pytest.fixture(scope="module")
def scored(ledger, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hours")
    site = Site(str(folder / "inputs"), str(folder / "warehouse.db")).hold(ledger)
    site.backfill(FIRST, END)
    return site


def listed(site, *flags):
    lines = json.loads(emptyshelf("alerts", "--warehouse", site.warehouse, "--format", "json", *flags).out)
    return {line["sku"]: line for line in lines}


def notes(site):
    return site.rows("quality_result", check_name="times_are_of_sales")


def test_a_line_says_when_the_sales_stopped_and_what_that_costs(scored):
    lines = listed(scored)
    stopped, refilled = lines[sku(cases.LAST_DAY)], lines[sku(cases.AT_MIDDAY)]
    assert stopped["missed_qty"] == pytest.approx(8 * cases.RATE, rel=0.2)
    assert stopped["evidence"] == (
        f"No sale since 13:00 on 21 Apr; it usually sells {stopped['missed_qty']:.0f} after that."
    )
    assert stopped["empty_since"] == "2024-04-21T13:00:00"
    assert refilled["evidence"].startswith("No sale from 10:00 to 18:00 on 21 Apr; it usually sells 2")
    # Both lost as much, but one of them is selling again.
    assert stopped["position"] < refilled["position"]
    assert refilled["daily_loss_qty"] < 1 < stopped["daily_loss_qty"]


def test_the_morning_after_it_is_yesterday(scored):
    with create_engine(scored.warehouse).connect() as connection:
        line = dict(line_of(connection, Settings(), "1", sku(cases.LAST_DAY), cases.END))
    line["date"] = pd.Timestamp(datetime.now().astimezone().date() - timedelta(1))
    assert evidence(line).startswith("No sale since 13:00 yesterday; it usually sells")


def test_a_habit_is_one_finding_and_no_new_line(scored):
    item = sku(cases.ON_SATURDAYS)
    finding = listed(scored, "--recurring")[item]
    assert finding["evidence"] == "Runs out by 13:00 on most Saturdays (7 of the last 7)."
    assert finding["action"] == "Stock more, or refill it by 12:00"
    assert finding["weekly_lost_value"] == pytest.approx(2 * 8 * cases.RATE, rel=0.25)

    alert = listed(scored, "--date", SATURDAY)[item]
    assert alert["is_recurring"]
    assert not alert["is_new"]
    assert alert["lost_qty"] > 15
    to_do = emptyshelf("alerts", "--warehouse", scored.warehouse, "--date", SATURDAY).out
    assert f" {item} " not in to_do
    assert "`alerts --recurring`" in to_do
    with create_engine(scored.warehouse).connect() as connection:
        mail = compose(connection, Settings(), "1", SATURDAY)
    assert all(
        "Runs out by 13:00 on most Saturdays" in mail.get_body([kind]).get_content()
        for kind in ("plain", "html")
    )


def test_explain_shows_the_hours_and_gives_the_published_chance(scored):
    told = emptyshelf("explain", "--sku", sku(cases.LAST_DAY), "--warehouse", scored.warehouse).out
    last_day = told.partition("Sales by the hour")[2].partition(str(END))[2].splitlines()[0]
    assert last_day.split()[-9:] == [str(cases.RATE), *"xxxxxxxx"]
    assert "hours likely to be empty, of 13" in told
    assert "Scored again now" not in told


def test_nights_from_an_erp_leave_what_a_backfill_from_files_does(ledger, scored, erp_url, mariadb_url):
    site = Site(erp_url, mariadb_url)
    stamped = ledger.assign(date=ledger["date"] + pd.to_timedelta(ledger["time"] + ":00")).drop(
        columns="time"
    )
    site.hold(stamped[stamped["date"] < str(FIRST + timedelta(3))]).backfill(FIRST, FIRST + timedelta(2))
    for night in (FIRST + timedelta(5), SATURDAY, END):  # The first of them is in a new month.
        site.hold(stamped[stamped["date"] < str(night + timedelta(1))]).run(night)
    assert_same(site.snapshot(RESULTS), scored.snapshot(RESULTS))


def test_a_source_that_gains_times_starts_using_them_and_one_that_loses_them_stops(ledger, scored, new_site):
    site = new_site().hold(ledger.drop(columns="time"))
    site.backfill(FIRST, END)
    by_the_day = site.snapshot(RESULTS)
    assert by_the_day["partial_score"][["empty_hours", "empty_since", "empty_at_close"]].isna().all(axis=None)
    assert notes(site).empty

    site.hold(ledger).backfill(FIRST, END)
    assert_same(site.snapshot(RESULTS), scored.snapshot(RESULTS))
    assert site.rows("restatement").empty

    site.hold(ledger.drop(columns="time")).backfill(FIRST, END)
    assert_same(site.snapshot(RESULTS), by_the_day)


def test_times_from_some_day_on_are_used_after_two_weeks(ledger, new_site):
    since = END - timedelta(20)
    site = new_site().hold(ledger.assign(time=ledger["time"].where(ledger["date"] >= str(since))))
    site.backfill(FIRST, END)
    assert site.rows("partial_score").dropna(subset="empty_hours")["date"].min().date() == since + timedelta(
        14
    )


@pytest.mark.parametrize("posted_at", ["00:00:00", "22:04"])
def test_times_of_posting_change_nothing_and_are_noted_once(ledger, new_site, posted_at):
    plain, posted = (
        new_site().hold(ledger.drop(columns="time")),
        new_site().hold(ledger.assign(time=posted_at)),
    )
    for site in (plain, posted):
        site.run(SATURDAY)
        site.run(END)
    assert_same(posted.snapshot(RESULTS), plain.snapshot(RESULTS))
    ((outcome, finding),) = notes(posted)[["outcome", "finding"]].to_numpy()
    assert outcome == "warned"
    assert f"on 83 days from {START} to {SATURDAY} are all midnight" in finding


def test_the_tills_give_the_hours_that_a_ledger_lacks(ledger, scored, new_site):
    totals = ledger.groupby(["date", "store", "sku", "operation"], as_index=False)[
        ["quantity", "value"]
    ].sum()
    site = new_site().hold(
        totals.assign(time="22:04"), till_sales=ledger.drop(columns=["operation", "value"])
    )
    site.backfill(FIRST, END)
    assert_same(site.snapshot(RESULTS), scored.snapshot(RESULTS))
    assert notes(site).empty


def test_an_unload_takes_the_hours_and_findings_too(ledger, new_site):
    site = new_site().hold(ledger)
    site.run(END)
    emptyshelf("unload", "--store", "1", "--from", "2024-04-01", "--yes", "--warehouse", site.warehouse)
    assert site.rows("standing_finding").empty
    assert site.rows("packed_month", input="hours")["month"].max() == pd.Timestamp("2024-03-01")


@pytest.mark.slow
def test_forecasts_and_orders_rise_for_the_item_that_sells_out_every_day(ledger, new_site):
    orders = {}
    for name, rows in (("day", ledger.drop(columns="time")), ("hour", ledger)):
        site = new_site().hold(rows)
        emptyshelf(*site.arguments("plan"))
        orders[name] = site.rows("order_suggestion").set_index("sku")["order_qty"]
    rise = orders["hour"] / orders["day"]
    assert rise[sku(cases.EVERY_DAY)] == pytest.approx(13 * cases.RATE / 24, rel=0.15)
    assert rise[[sku(cases.STEADY), sku(cases.MORNINGS)]].tolist() == pytest.approx([1, 1], abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("has_audits", "last", "least"), [(False, "2024-06-25", 0.70), (True, "2024-05-31", 0.83)]
)
def test_real_stores_days_with_sales_are_ranked_well(shared, new_site, has_audits, last, least):
    """With audits, each week's refit takes half a minute. benchmarks/hours.py scores the whole period."""
    site, data, first = new_site(), shared / "data", "2024-05-23"
    truth = pd.read_csv(
        data / "freshretail_truth.csv", dtype={"store": str, "sku": str}, parse_dates=["date"]
    )
    inputs = {path.stem: pd.read_parquet(path) for path in (data / "freshretail_hourly").iterdir()}
    audits = truth.loc[truth["date"] < first, ["date", "store", "sku", "finding"]]
    site.hold(**inputs, **({"audits": audits} if has_audits else {})).backfill(first, last)
    days = site.rows("partial_score").merge(truth).sort_values("probability", ascending=False)
    is_long = (days["hours_out"] >= 8).to_numpy()
    assert (is_long.cumsum() / np.arange(1, len(days) + 1))[is_long].mean() >= least
    assert days["empty_hours"].sum() == pytest.approx(days["hours_out"].sum(), rel=0.1)
    assert site.rows("detector_model", task="hourly")["model_version"].notna().any() == has_audits


def test_a_finding_can_be_snoozed_and_brought_back(ledger, new_site):
    site, item = new_site().hold(ledger), sku(cases.ON_SATURDAYS)
    site.run(END)
    about = "--sku", item, "--warehouse", site.warehouse
    emptyshelf("feedback", "snoozed", "--until", END + timedelta(30), *about)
    assert list(listed(site, "--recurring")) == [sku(cases.EVERY_DAY)]
    emptyshelf("feedback", "cleared", *about)
    assert item in listed(site, "--recurring")
