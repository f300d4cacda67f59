import pandas as pd
import pytest

from tests.helpers import MOVEMENT_TABLES, assert_same

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_learning")]

LAST = "2024-05-09"


def movement(day, sku, operation, quantity):
    row = {"date": pd.Timestamp(day), "store": "1", "sku": sku, "operation": operation, "quantity": quantity}
    return pd.DataFrame([row])


def rebuilt(new_site, ledger):
    site = new_site().hold(ledger)
    site.run(LAST)
    return site.snapshot(MOVEMENT_TABLES)


def test_a_back_dated_purchase_is_restated_and_logged(any_site, new_site, ledger):
    any_site.hold(ledger).run("2024-05-08")
    sku = ledger["sku"].iloc[-1]
    ledger = pd.concat([ledger, movement("2024-04-19", sku, "purchase", 10)])
    any_site.hold(ledger).run(LAST)
    assert_same(any_site.snapshot(MOVEMENT_TABLES), rebuilt(new_site, ledger))
    (entry,) = any_site.rows("restatement").itertuples()
    assert (entry.store, entry.date, entry.items_added + entry.items_edited) == (
        "1",
        pd.Timestamp("2024-04-19"),
        1,
    )
    assert entry.details.startswith(sku)
    assert "purchase 0 -> 10" in entry.details


def test_a_sale_committed_after_the_read_is_loaded_once(servers, small_ledger):
    ledger = small_ledger((1, "sale", 1), (2, "sale", 1), (2, "sale", 4))
    ledger.loc[2, "date"] += pd.Timedelta("23:59:00")
    servers.hold(ledger[:2]).run("2024-03-02")
    servers.hold(ledger)
    for night in ("2024-03-03", "2024-03-04"):
        servers.run(night)
        assert servers.rows("daily_movement")["sales_qty"].tolist() == [1, 5]


def test_a_deleted_row_leaves_the_warehouse_even_if_it_was_an_items_first_or_only(any_site, small_ledger):
    kept = [("A", 1, "sale", 1), ("B", 3, "sale", 1)]
    any_site.hold(small_ledger(*kept, ("B", 2, "sale", 1), ("C", 2, "sale", 1), ("A", 4, "sale", 1)))
    any_site.run("2024-03-04")
    any_site.hold(small_ledger(*kept)).run("2024-03-05")
    assert any_site.rows("daily_movement")["date"].dt.day.tolist() == [1, 3]
    assert any_site.rows("sales_7d").groupby("sku")["date"].min().dt.day.to_dict() == {"A": 1, "B": 3}
    assert any_site.rows("replenishment_interval")["sku"].tolist() == ["A", "B"]


def test_a_change_beyond_the_nightly_window_waits_for_the_weekly_pass(servers, ledger):
    servers.hold(ledger).run("2024-05-01")
    servers.hold(pd.concat([ledger, movement("2024-01-20", "new", "purchase", 10)])).run("2024-05-07")
    assert servers.rows("daily_movement", sku="new").empty
    servers.run("2024-05-08")
    assert len(servers.rows("daily_movement", sku="new")) == 1


def test_a_source_that_dropped_its_oldest_year_erases_nothing(any_site, new_site, small_ledger):
    days = range(-700, 71)
    ledger = small_ledger(
        *[(day, "sale", day % 3) for day in days], *[(day, "purchase", 30) for day in days[::30]]
    )
    any_site.hold(ledger).run("2024-05-01")
    any_site.hold(ledger[ledger["date"] >= "2023-04-01"]).backfill("2024-05-02", LAST)
    assert_same(any_site.snapshot(MOVEMENT_TABLES), rebuilt(new_site, ledger))
    assert any_site.rows("restatement").empty


def test_exports_of_single_days_add_up_and_an_old_export_removes_nothing(site, new_site, ledger):
    site.hold(ledger[ledger["date"] < "2024-05-08"]).run("2024-05-07")
    for day in ("2024-05-08", LAST):
        site.hold(ledger[ledger["date"] == day]).run(day)
    site.hold(ledger[ledger["date"] < "2024-04-10"]).run("2024-04-09")
    assert_same(site.snapshot(MOVEMENT_TABLES), rebuilt(new_site, ledger))


@pytest.mark.parametrize(
    "gone", ["'2024-04-15' <= date <= '2024-04-25'", "date < '2024-05-01' and sku < @middle_sku"]
)
def test_a_mass_deletion_waits_for_the_operator(site, new_site, ledger, gone):
    site.hold(ledger).run("2024-05-08")
    before = site.snapshot(store="1")
    names = {"middle_sku": sorted(set(ledger["sku"]))[30]}
    rest = ledger.drop(ledger.query(f"store == '1' and {gone}", local_dict=names).index)
    assert "--accept-deletions" in site.hold(rest).run(LAST, status=1).err
    assert_same(site.snapshot(store="1"), before)
    assert site.rows("scored_day", store="2")["date"].max() == pd.Timestamp(LAST)
    site.run(LAST, "--accept-deletions")
    assert_same(site.snapshot(MOVEMENT_TABLES), rebuilt(new_site, rest))


def test_stray_rows_left_by_a_purge_are_ignored_with_earliest_date(site, new_site, ledger):
    site.hold(ledger).run("2024-05-08")
    site.hold(ledger[(ledger["date"] >= "2024-03-01") | (ledger["operation"] == "purchase")])
    assert "earliest_date" in site.run(LAST, status=1).err
    site.run(LAST, "--set", "earliest_date=2024-03-01")
    assert_same(site.snapshot(MOVEMENT_TABLES), rebuilt(new_site, ledger))


def test_late_sales_withdraw_recent_alerts_and_older_ones_stand_until_a_backfill(any_site, small_ledger):
    sales = [(day, "sale", 8 + day % 3) for day in range(1, 71)]
    steady = [("B", day, "sale", 1) for day in range(1, 71)]
    any_site.hold(small_ledger(*sales[:50], *steady)).backfill("2024-04-15", "2024-05-08")
    published = any_site.rows("stockout_alert")
    any_site.hold(small_ledger(*sales, *steady)).run(LAST)
    is_recent = published["date"] >= "2024-05-02"
    assert is_recent.sum() == 7
    assert (~is_recent).sum() > 7
    pd.testing.assert_frame_equal(any_site.rows("stockout_alert"), published[~is_recent])
    withdrawn = any_site.rows("withdrawn_alert")[published.columns]
    pd.testing.assert_frame_equal(withdrawn, published[is_recent].reset_index(drop=True))

    any_site.backfill("2024-04-15", LAST)
    assert any_site.rows("stockout_alert").empty
    assert len(any_site.rows("withdrawn_alert")) == len(published)
    any_site.hold(small_ledger(*sales[:50], *steady)).backfill("2024-04-15", "2024-05-08")
    assert any_site.rows("withdrawn_alert").empty


@pytest.mark.parametrize("day", ["2024-03-02", "2024-03-04"])
def test_history_older_than_the_first_export_reaches_the_tables(any_site, new_site, small_ledger, day):
    ledger = small_ledger((1, "purchase", 10), (2, "sale", 3), (4, "sale", 2))
    any_site.hold(ledger[2:]).run("2024-03-04")
    any_site.hold(ledger).run(day)
    assert any_site.rows("last_entry_balance")["balance_qty"].tolist() == [10, 7, 7, 5]
    any_site.run(LAST)
    assert_same(any_site.snapshot(MOVEMENT_TABLES), rebuilt(new_site, ledger))


def test_an_old_export_run_for_a_later_date_erases_nothing_of_a_small_ledger(site, small_ledger):
    ledger = small_ledger(*[(day, "sale", 2) for day in range(1, 21)])
    site.hold(ledger).run("2024-03-20")
    problem = site.hold(ledger[:9]).run("2024-03-20", status=1).err
    assert "11 of the 20 loaded item-days have vanished from the source, dated 2024-03-10 to" in problem
    assert len(site.rows("daily_movement")) == 20
    site.hold(ledger.drop(range(3, 9))).run("2024-03-20")
    assert len(site.rows("daily_movement")) == 14


def test_an_export_that_starts_in_mid_day_leaves_that_day_whole(site, small_ledger):
    ledger = small_ledger(*[(f"I{item}", day, "sale", 2) for day in range(1, 6) for item in range(12)])
    site.hold(ledger).run("2024-03-04")
    assert "only part of its first day, 2024-03-02" in site.hold(ledger[20:]).run("2024-03-05").err
    assert site.rows("daily_movement").groupby("date")["sales_qty"].sum().tolist() == [24] * 5
    site.hold(ledger[13:]).run("2024-03-05")
    assert site.rows("daily_movement").groupby("date")["sales_qty"].sum().tolist() == [24, 22, 24, 24, 24]


def test_a_row_that_leaves_the_first_day_of_the_nightly_window_counts_once(servers, small_ledger):
    ledger = small_ledger((1, "purchase", 9), (10, "sale", 2), (12, "sale", 1), (69, "sale", 1))
    servers.hold(ledger).run("2024-05-08")
    ledger.loc[1, "date"] = pd.Timestamp("2024-03-12")
    servers.hold(ledger).run(LAST)
    assert servers.rows("daily_movement")["sales_qty"].tolist() == [0, 3, 1]


def test_older_history_leaves_no_weekly_fits_behind(site, small_ledger):
    ledger = small_ledger(*[(day, "sale", 1 + day % 3) for day in range(-200, 21)])
    site.hold(ledger[150:]).backfill("2024-03-01", "2024-03-20")
    assert site.rows("distribution_fit")["fitted_on"].dt.day.tolist() == [1, 4, 11, 18]
    site.hold(ledger).backfill("2024-03-01", "2024-03-20")
    assert site.rows("distribution_fit")["fitted_on"].dt.day.tolist() == [1]
