import itertools

import numpy as np
import pandas as pd
import pytest

from pipeline.warehouse.connecting import create_engine
from tests.helpers import MOVEMENT_TABLES, assert_same

WORKED_EXAMPLE = [
    *[(1, "purchase", 12), (1, "sale", 3), (2, "sale", 4), (2, "sale_return", 1)],
    *[(4, "sale", 2), (4, "internal_use", 1), (5, "sale", 2), (5, "transfer_out", 1)],
    *[(7, "adjustment", -5), (8, "transfer_in", 6), (8, "bonus", 1)],
    *[(11, "sale", 5), (11, "sale", -5), (11, "sale", 2), (11, "purchase_return", 1)],
]


@pytest.mark.parametrize("nights", [[12], range(1, 13)], ids=["at once", "night by night"])
def test_worked_example(any_site, small_ledger, nights):
    any_site.hold(small_ledger(*WORKED_EXAMPLE))
    for night in nights:
        any_site.run(f"2024-03-{night:02}")
    balances = any_site.rows("last_entry_balance")
    assert balances["entries_qty"].tolist() == [12, 0, 0, 0, 0, 0, 0, 7, 0, 0, 0, 0]
    assert balances["exits_qty"].tolist() == [3, 3, 0, 3, 3, 0, 0, 0, 0, 0, 3, 0]
    assert balances["balance_qty"].tolist() == [9, 6, 6, 3, 0, 0, 0, 7, 7, 7, 4, 4]
    assert balances["weekday"].tolist()[:4] == [4, 5, 6, 0]
    assert any_site.rows("sales_7d")["sales_qty"].tolist() == [3, 7, 7, 9, 11, 11, 11, 8, 4, 4, 4, 2]
    labels = any_site.rows("stockout_label")
    assert labels["date"].dt.day.tolist() == [3, 6, 7, 8, 9, 10]
    assert labels["is_stockout"].tolist() == [False, True, True, True, True, False]
    assert labels["settled_on"].dt.day.tolist() == [4, 8, 8, 11, 11, 11]
    movements = any_site.rows("daily_movement")
    assert movements["date"].dt.day.tolist() == [1, 2, 4, 5, 7, 8, 11]
    assert movements["sales_qty"].tolist() == [3, 4, 2, 2, 0, 0, 2]
    assert movements["adjustment_qty"].sum() == -5
    (interval,) = any_site.rows("replenishment_interval").itertuples()
    assert (interval.mean_days, interval.entry_days, interval.as_of) == (7, 2, pd.Timestamp("2024-03-12"))


def test_returns_beyond_sales_are_negative_exits_and_leave_demand(site, small_ledger):
    site.hold(small_ledger((1, "sale", 1), (1, "sale_return", 3))).run("2024-03-01")
    assert site.rows("daily_movement")[["sales_qty", "exits_qty"]].to_numpy().tolist() == [[1, -2]]


def test_balance_and_interval_are_unknown_before_entries(any_site, small_ledger):
    any_site.hold(small_ledger((1, "sale", 1), (3, "purchase", 5), (4, "sale", 7))).run("2024-03-04")
    np.testing.assert_equal(
        any_site.rows("last_entry_balance")["balance_qty"].to_numpy(), [np.nan, np.nan, 5, -2]
    )
    assert any_site.rows("replenishment_interval")["mean_days"].isna().all()


def test_nights_in_any_order_leave_the_same_balances(new_site, small_ledger):
    for order in itertools.permutations((1, 2, 3)):
        site = new_site().hold(small_ledger((1, "purchase", 10), (2, "sale", 3), (3, "sale", 2)))
        for day in order:
            site.run(f"2024-03-0{day}")
        assert site.rows("last_entry_balance")["balance_qty"].tolist() == [10, 7, 5]


def test_codes_that_look_alike_stay_apart(any_site, small_ledger):
    skus = ["0123", "123", "ab1", "AB1", "NA", "NULL", "pão", "pao", "a'; --", 'b",\\N', "%s :store"]
    any_site.hold(
        small_ledger(*[(sku, day, "sale", n) for n, sku in enumerate(skus, 1) for day in range(1, 31)])
    )
    any_site.run("2024-03-30")
    last_week = any_site.rows("sales_7d").groupby("sku")["sales_qty"].last()
    assert last_week.to_dict() == {sku: 7 * n for n, sku in enumerate(skus, 1)}


def test_promotions_flag_their_week_and_are_restated_when_they_move(any_site, small_ledger):
    ledger = small_ledger((1, "sale", 1), (4, "sale", 1), (20, "sale", 1))
    for first, last, flagged_sales in ((3, 4, [4]), (10, 10, [])):
        offer = {"sku": ["A"], "start_date": [f"2024-03-{first:02}"], "end_date": [f"2024-03-{last:02}"]}
        any_site.hold(ledger, promotions=pd.DataFrame(offer)).run("2024-03-20")
        assert any_site.rows("sales_7d", is_promo=True)["date"].dt.day.tolist() == list(
            range(first, last + 7)
        )
        assert any_site.rows("daily_movement", is_promo=True)["date"].dt.day.tolist() == flagged_sales


def test_sales_alone_give_no_labels_until_an_entry_comes(new_site, small_ledger):
    ledger = small_ledger((1, "sale", 1), (3, "sale", 1), (5, "purchase", 4))
    site = new_site().hold(ledger)
    site.run("2024-03-04")
    assert site.rows("stockout_label").empty
    site.run("2024-03-05")
    assert site.rows("stockout_label")["is_stockout"].tolist() == [False, True]


def test_a_gap_longer_than_any_look_back_is_labelled_whole(new_site, small_ledger):
    other = [("B", day, "sale", 1) for day in range(1, 503, 2)]
    ledger = small_ledger((1, "purchase", 1), (1, "sale", 1), (500, "purchase", 6), *other)
    nightly, at_once = new_site().hold(ledger), new_site().hold(ledger)
    for day in ("2025-07-12", "2025-07-13", "2025-07-14"):
        nightly.run(day)
    at_once.run("2025-07-14")
    assert len(nightly.rows("stockout_label", sku="A", is_stockout=True)) == 498
    assert_same(nightly.snapshot(MOVEMENT_TABLES), at_once.snapshot(MOVEMENT_TABLES))


def test_rows_changed_by_hand_fail_the_totals_and_a_rebuild_mends_them(site, small_ledger):
    both = [(sku, day, "sale", 2) for sku in "AB" for day in (1, 2, 3)]
    site.hold(small_ledger(*both)).run("2024-03-03")
    with create_engine(site.warehouse).begin() as connection:
        connection.exec_driver_sql("DELETE FROM daily_movement WHERE sku = 'B' AND date = '2024-03-02'")
    site.hold(small_ledger(*both, ("A", 2, "sale", 1)))
    assert "sales_difference is -2" in site.run("2024-03-03", status=1).err
    site.backfill("2024-03-01", "2024-03-03", "--rebuild")
    assert site.rows("daily_movement")["sales_qty"].tolist() == [2, 3, 2, 2, 2, 2]


def test_a_weekly_source_has_movements_and_no_calendar(site, small_ledger):
    site.hold(small_ledger((4, "sale", 7), (11, "sale", 9))).run("2024-03-11", "--period", "week")
    assert site.rows("daily_movement")["sales_qty"].tolist() == [7, 9]
    assert site.rows("sales_7d").empty
    assert "--period week" in site.run("2024-03-11", status=2).err
    site.hold(small_ledger((4, "sale", 7), (12, "sale", 9)))
    assert "2024-03-12 does not" in site.run("2024-03-12", "--period", "week", status=2).err
