import pandas as pd
import pytest

from tests.helpers import assert_same, emptyshelf

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_learning")]

EVE, NIGHT, NEXT = "2024-05-07", "2024-05-08", "2024-05-09"
HOLIDAY = "2024-05-01"  # The simulated chain is shut.


def thinned(ledger, keep_one_in, day=NIGHT):
    """The ledger with store 1's rows of the day cut down, or all gone if `keep_one_in` is 0."""
    rows = ledger.index[(ledger["store"] == "1") & (ledger["date"] == day)]
    return ledger.drop(rows.difference(rows[::keep_one_in]) if keep_one_in else rows)


def until(ledger, day):
    return ledger[ledger["date"] <= day]


def scored_dates(site, store):
    return set(site.rows("stockout_score", store=store)["date"].dt.strftime("%Y-%m-%d"))


@pytest.mark.parametrize("keep_one_in", [0, 5], ids=["no rows", "a fifth"])
def test_a_thin_night_holds_its_store_back_and_the_next_run_catches_up(
    servers, new_site, ledger, keep_one_in
):
    servers.hold(until(ledger, EVE)).run(EVE)
    before = servers.snapshot(("daily_movement", "last_entry_balance", "stockout_label"), store="1")
    outcome = servers.hold(thinned(until(ledger, NIGHT), keep_one_in)).run(NIGHT, status=1)
    assert "Store 1 was held back" in outcome.err
    assert f"{'Too little sold' if keep_one_in else 'has no sales'} on {NIGHT}" in outcome.err
    assert "emptyshelf decide" in outcome.err
    assert_same(servers.snapshot(before, store="1"), before)
    assert (scored_dates(servers, "1"), scored_dates(servers, "2")) == ({EVE}, {EVE, NIGHT})
    failed = servers.rows("quality_result", outcome="failed")
    assert set(zip(failed["store"], failed["gate"], strict=True)) == {("1", "trading_days")}

    servers.hold(ledger).run(NEXT)
    clean = new_site().hold(ledger)
    clean.backfill(EVE, NEXT)
    assert_same(servers.snapshot(), clean.snapshot())


def test_a_store_that_vanishes_from_the_source_is_held_back(site, ledger):
    site.hold(until(ledger, EVE)).run(EVE)
    assert "Store 1 was held back" in site.hold(ledger[ledger["store"] == "2"]).run(NIGHT, status=1).err
    site.run(NIGHT, "--store", "2")


def test_a_blank_day_counts_as_closed_once_trading_follows(new_site, ledger):
    nightly = new_site().hold(until(ledger, EVE))
    nightly.run(EVE)
    nightly.hold(thinned(until(ledger, NIGHT), 0)).run(NIGHT, status=1)
    assert f"no sales on {NIGHT}" in nightly.hold(thinned(ledger, 0)).run(NEXT).err
    assert scored_dates(nightly, "1") == {EVE, NEXT}
    replayed = new_site().hold(thinned(ledger, 0))
    for day in (EVE, NIGHT, NEXT):
        replayed.run(day)
    assert_same(nightly.snapshot(), replayed.snapshot())


def test_a_first_load_with_a_thin_newest_day_still_publishes_its_history(site, ledger):
    site.hold(thinned(until(ledger, NIGHT), 5)).backfill("2024-05-06", NIGHT, status=1)
    assert scored_dates(site, "1") == {"2024-05-06", EVE}


def test_a_published_day_that_goes_blank_in_the_source_is_kept(site, ledger):
    site.hold(until(ledger, NIGHT)).run(NIGHT)
    before = site.snapshot(store="1")
    site.hold(thinned(until(ledger, NIGHT), 0)).run(NIGHT, status=1)
    assert_same(site.snapshot(store="1"), before)


@pytest.mark.parametrize(("decision", "scored"), [("real", {NIGHT}), ("closed", set())])
def test_the_operator_settles_a_strange_day(site, ledger, decision, scored):
    site.hold(thinned(until(ledger, NIGHT), 5)).run(NIGHT, status=1)
    site.decide(decision, NIGHT, "1")
    site.run(NIGHT)
    assert scored_dates(site, "1") == scored
    assert len(site.rows("day_decision")) == 1


def test_a_declared_closing_holds_nothing_back(site, ledger):
    closed = pd.DataFrame({"date": [HOLIDAY, NIGHT], "store": [None, "1"]})
    site.hold(thinned(until(ledger, NIGHT), 0), closed_days=closed)
    assert "Warning" not in site.run(NIGHT).err
    assert scored_dates(site, "1") == set()


def test_a_store_shut_on_sundays_scores_as_if_it_had_declared_them(new_site, ledger):
    ledger = until(ledger[ledger["date"].dt.day_of_week != 6], "2024-05-05")
    sundays = pd.DataFrame({"date": pd.date_range("2024-01-07", "2024-05-05", freq="7D")})
    silent, declared = new_site().hold(ledger), new_site().hold(ledger, closed_days=sundays)
    for site in (silent, declared):
        site.backfill("2024-04-23", "2024-05-05")
    assert_same(silent.snapshot(), declared.snapshot())
    for table in ("stockout_score", "stockout_label"):
        assert set(silent.rows(table)["date"].dt.day_of_week) == set(range(6))


def test_in_a_ledger_of_a_few_items_a_blank_day_is_a_day_without_sales(site, small_ledger):
    site.hold(small_ledger(*[(sku, day, "sale", 5) for sku in "ABC" for day in range(1, 41)]))
    site.run("2024-04-10")
    assert site.rows("stockout_score")["sku"].tolist() == ["A", "B", "C"]


def test_a_flood_of_alerts_is_held_until_the_operator_calls_it_real(site, small_ledger):
    department = [(f"D{item}", day, "sale", 9 + day % 3) for item in range(25) for day in range(1, 60)]
    others = [(f"O{item}", day, "sale", 9 + day % 3) for item in range(50) for day in range(1, 61)]
    site.hold(small_ledger(*department, *others))
    assert "total_alerts is 25" in site.backfill("2024-04-20", "2024-04-29", status=1).err
    assert site.rows("stockout_alert").empty
    assert site.rows("daily_movement")["date"].max() == pd.Timestamp("2024-04-28")
    site.decide("real", "2024-04-29", "1")
    site.run("2024-04-29")
    assert len(site.rows("stockout_alert")) == 25


@pytest.mark.parametrize("items", [1, 20])
def test_a_day_on_which_a_reversal_outweighs_the_sales_is_open(site, small_ledger, items):
    sales = [(f"I{item}", day, "sale", 5) for item in range(items) for day in range(1, 11)]
    site.hold(small_ledger(*sales, ("I0", 10, "sale", -500))).run("2024-03-10")
    assert set(site.rows("store_day")["status"]) == {"open"}


def test_a_silence_is_reported_by_its_dates(site, small_ledger):
    outcome = site.hold(small_ledger((1, "sale", 1), (9, "sale", 1))).run("2024-03-09")
    assert "Nothing moved in the 7 days from 2024-03-02 to 2024-03-08." in outcome.err


def test_a_small_store_that_the_source_lacks_is_not_called_up_to_date(site, small_ledger):
    ledger = small_ledger((1, "sale", 1), (2, "sale", 1))
    site.hold(pd.concat([ledger.assign(store="1"), ledger.assign(store="2")])).run("2024-03-01")
    assert site.hold(ledger.assign(store="1")).run("2024-03-02").out == (
        "1 of 2 stores up to date; 0 alerts on 2024-03-02. The source has no movements for store 2.\n"
    )


def test_after_a_first_night_on_a_closed_day_the_list_says_so(site, small_ledger):
    closed = pd.DataFrame({"date": [pd.Timestamp("2024-03-02")]})
    site.hold(small_ledger((1, "sale", 1)), closed_days=closed).run("2024-03-02")
    assert "Closed on 2024-03-02: store 1." in emptyshelf("alerts", "--warehouse", site.warehouse).err
    emptyshelf("report", "--warehouse", site.warehouse)


def test_the_list_names_a_store_whose_first_load_was_held_back(any_site, small_ledger):
    good, bad = (small_ledger((1, "sale", 1), (2, operation, 1)) for operation in ("sale", "gift"))
    any_site.hold(pd.concat([good.assign(store="1"), bad.assign(store="2")])).run("2024-03-02", status=1)
    assert "so unknown: store 2." in emptyshelf("alerts", "--warehouse", any_site.warehouse).err
    emptyshelf("report", "--warehouse", any_site.warehouse)


def test_a_store_that_is_stocked_before_it_opens_is_closed_until_its_first_sale(site, small_ledger):
    skus = [f"I{item}" for item in range(12)]
    stocked = [(sku, day, "purchase", 200) for sku in skus for day in (1, 10)]
    sold = [(sku, day, "sale", 4) for sku in skus for day in range(36, 39)]
    site.hold(small_ledger(*stocked, *sold))
    site.backfill("2024-03-01", "2024-04-07")
    assert site.rows("store_day")["status"].tolist() == ["closed"] * 35 + ["open"] * 3
    assert site.rows("stockout_label").empty
    assert site.rows("stockout_score").empty
    emptyshelf(*site.arguments("plan"))
    assert site.rows("demand_forecast")["mean_qty"].median() == pytest.approx(28, rel=0.1)


def test_a_new_stores_first_alerts_are_no_flood(site, small_ledger):
    sold_out = [(f"D{item}", day, "sale", 9 + day % 3) for item in range(25) for day in range(1, 25)]
    others = [(f"O{item}", day, "sale", 9 + day % 3) for item in range(50) for day in range(1, 36)]
    site.hold(small_ledger(*sold_out, *others))
    assert "far more alerts" not in site.backfill("2024-03-01", "2024-04-04").err
    assert (site.rows("stockout_alert")["date"] == "2024-04-04").sum() == 25


def test_each_remedy_follows_its_own_cause(site, small_ledger):
    days = {day: 50 if day == 20 else 5 for day in range(1, 23) if day != 15}
    site.hold(small_ledger(*[(f"I{item}", day, "sale", days[day]) for item in range(12) for day in days]))
    said = " ".join(site.run("2024-03-22").err.split())
    parts = ("no sales on 2024-03-15", "is taken as closed", "three times the usual", "is loaded as it is")
    assert sorted(parts, key=said.index) == list(parts)
