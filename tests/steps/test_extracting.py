import json

import pandas as pd
import pytest

from pipeline.resources import EXPECTATIONS
from tests.helpers import assert_same

LAST = "2024-05-09"


def spoiled(ledger, day, column, value):
    row = ledger.index[(ledger["store"] == "1") & (ledger["date"] == day)][0]
    ledger = ledger.copy()
    ledger.loc[row, column] = value
    return ledger, row


@pytest.mark.parametrize(
    ("column", "value", "shown"),
    [
        ("operation", "gift", "'gift'"),
        ("sku", None, "blank"),
        ("quantity", None, "blank"),
        ("quantity", 7e12, "7e+12"),
    ],
)
def test_a_bad_row_is_named_and_changes_nothing_published(site, ledger, column, value, shown):
    site.hold(ledger).run("2024-05-08")
    before = site.snapshot(store="1")
    ledger, row = spoiled(ledger, "2024-02-01", column, value)
    assert (
        f"ledger: {column} is {shown} in 1 row (row {row + 2}, " in site.hold(ledger).run(LAST, status=1).err
    )
    assert_same(site.snapshot(store="1"), before)
    assert site.rows("scored_day", store="2")["date"].max() == pd.Timestamp(LAST)
    (failed,) = site.rows("quality_result", outcome="failed").itertuples()
    assert json.loads(failed.samples)[0]["row"] == str(row + 2)


def test_an_unknown_operation_is_named_with_its_row_count(site, ledger):
    count = len(ledger.query("store == '1' and operation == 'purchase'"))
    outcome = site.hold(ledger.replace({"operation": {"purchase": "GRN"}})).run(LAST, status=1)
    assert f"operation is 'GRN' in {count} rows" in outcome.err
    site.run(LAST, "--set", 'operations={GRN = "purchase"}')


@pytest.mark.parametrize(("column", "value"), [("operation", "gift"), ("date", None)])
def test_one_odd_old_row_in_an_erp_is_set_aside(servers, new_site, ledger, column, value):
    odd, row = spoiled(ledger, "2024-02-01", column, value)
    assert "in 1 row (" in servers.hold(odd).run(LAST).err
    without = new_site().hold(ledger.drop(row))
    without.run(LAST)
    assert_same(servers.snapshot(), without.snapshot())


def test_an_odd_recent_row_in_an_erp_blocks_until_its_day_is_accepted(servers, ledger):
    servers.hold(spoiled(ledger, LAST, "operation", "gift")[0]).run(LAST, status=1)
    assert servers.rows("daily_movement", store="1").empty
    servers.decide("real", LAST, "1")
    assert "set aside" in servers.run(LAST).err


def test_a_huge_but_possible_quantity_only_warns(site, ledger):
    assert "500000" in site.hold(spoiled(ledger, "2024-02-01", "quantity", 5e5)[0]).run(LAST).err
    assert site.rows("daily_movement").select_dtypes(float).max(axis=None) >= 5e5


def test_a_users_suite_replaces_the_bundled_one(site, small_ledger, tmp_path):
    suite = json.loads((EXPECTATIONS / "ledger.json").read_text())
    own = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "quantity", "max_value": 5}}
    suite["expectations"].append(own)
    (tmp_path / "ledger.json").write_text(json.dumps(suite))
    site.hold(small_ledger((1, "sale", 6)))
    assert "quantity is 6" in site.run("2024-03-01", "--set", f"expectations={tmp_path}", status=1).err


def test_an_erp_that_signs_its_sales_is_refused_until_they_are_mapped(servers, small_ledger):
    servers.hold(small_ledger(*[(day, "VE", -2) for day in range(1, 9)]))
    assert '"-sale"' in servers.run("2024-03-08", status=2).err
    servers.run("2024-03-08", "--set", 'operations={VE = "-sale"}')
    assert servers.rows("daily_movement")["sales_qty"].tolist() == [2] * 8


def test_bad_rows_that_a_first_load_set_aside_hold_back_no_later_run(servers, small_ledger):
    sales = [(day, "sale", 1) for day in range(-300, 32)]
    servers.hold(small_ledger(*sales, *[(10, "gift", 1)] * 5))
    share = "--set", "max_rejected_share=0.02"
    for day in ("2024-03-30", "2024-03-31", "2024-03-12"):
        assert servers.run(day, *share).err.count("set aside") == 1
    servers.run("2024-03-31", status=1)
