"""`simulate`: the replay over a warehouse, the made-up chain and the Monte Carlo shelf."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.helpers import emptyshelf

WEEKS = pd.date_range("2023-01-02", periods=30, freq="7D")


def weekly_sales(quantities):
    return pd.DataFrame(
        {"date": WEEKS[: len(quantities)], "sku": "A", "operation": "sale", "quantity": quantities}
    )


def simulate(*arguments):
    listed = emptyshelf(*arguments, "--format", "csv").out
    return pd.read_csv(io.StringIO(listed), dtype={"store": str, "sku": str})


@pytest.mark.slow
def test_a_replay_costs_what_it_does_by_hand_and_replaces_the_last(any_site):
    """Filled to 12 each week against a demand of 10, 10, 15 and 10: 6 are left over, and 3 lost."""
    terms = {"min_stock": 12, "max_stock": 12, "lead_time_days": 0, "unit_cost": 3}
    costs = {"holding_cost_per_week": 0.2, "lost_sale_cost": 1}
    any_site.hold(weekly_sales([10] * 28 + [15, 10]), products=pd.DataFrame([{"sku": "A", **terms, **costs}]))
    flags = "--period", "week", "--method", "naive", "--from", WEEKS[-4].date(), "--to", WEEKS[-1].date()
    assert len(simulate(*any_site.arguments("simulate", *flags))) == 6
    (row,) = simulate(*any_site.arguments("simulate", *flags, "--policy", "min_max")).to_dict("records")
    expected = {
        "stockout_days": 7,
        "below_min_days": 28,
        "above_max_days": 0,
        "fill_rate": 42 / 45,
        "cycle_service_level": 0.75,
        "stock_qty": 1.5,
        "capital_value": 4.5,
        "orders": 4,
        "total_cost": 4.2,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert any_site.rows("replay_summary")["total_cost"].tolist() == pytest.approx([4.2])
    assert any_site.rows("replay_result")["sku"].tolist() == ["A"]


@pytest.mark.slow
def test_each_minimum_is_a_scenario_of_its_own(site):
    products = pd.DataFrame([{"sku": "A", "min_stock": 90, "max_stock": 100, "lead_time_days": 0}])
    site.hold(weekly_sales([8, 12] * 6), products=products)
    minimums = "--minimum", "own", "--minimum", "suggested", "--minimum", "deviation"
    flags = "--period", "week", "--method", "pooled", "--policy", "min_max", *minimums
    rows = simulate(*site.arguments("simulate", *flags))
    assert rows["scenario"].tolist() == [
        "min_max, pooled forecast",
        "min_max, suggested minimum, pooled forecast",
        "min_max, deviation minimum, pooled forecast",
    ]
    own, suggested, deviation = rows["stock_qty"]
    assert own > suggested > deviation


@pytest.mark.slow
def test_a_replay_sees_nothing_after_its_day(new_site):
    past = np.random.default_rng(0).poisson(10, 26)
    flags = "--period", "week", "--method", "pooled", "--policy", "cost", "--to", WEEKS[25].date()
    calm, busy = (
        simulate(*new_site().hold(weekly_sales([*past, *later])).arguments("simulate", *flags))
        for later in ([], [900] * 4)
    )
    assert calm["orders"][0] > 0
    pd.testing.assert_frame_equal(calm, busy)


@pytest.mark.slow
def test_a_replay_that_ends_before_any_order_arrives_is_refused(site):
    arguments = site.hold(weekly_sales([10] * 3)).arguments("simulate", "--period", "week")
    assert "longer than a lead time" in emptyshelf(*arguments, status=2).err
    assert site.rows("replay_summary").empty


@pytest.mark.slow
def test_each_items_own_policy_is_replayed_at_the_levels_given(site):
    flags = "--period", "week", "--policy", "auto", "--service-level", 0.5, "--service-level", 0.99
    rows = simulate(*site.hold(weekly_sales([10] * 8)).arguments("simulate", *flags))
    assert rows["service_level"].tolist() == [0.5, 0.99]
    assert rows["stock_qty"][0] < rows["stock_qty"][1]


@pytest.mark.slow
def test_more_service_takes_more_capital_on_a_daily_chain(site):
    emptyshelf("simulate", "chain", "--output", site.source, "--stores", 1, "--items", 30, "--days", 150)
    flags = "--method", "pooled", "--policy", "service_level", "--service-level", 0.6, "--service-level", 0.99
    items = simulate(*site.arguments("simulate", *flags, "--per-item"))
    lean, safe = site.rows("replay_summary").to_dict("records")
    assert lean["stockout_days"] > safe["stockout_days"]
    assert lean["capital_value"] < safe["capital_value"]
    assert lean["is_pareto"]
    assert safe["is_pareto"]
    assert items["stockout_days"].sum() == lean["stockout_days"] + safe["stockout_days"]
    assert items.groupby("sku")["is_pareto"].any().all()

    def refusal(*flags):
        return emptyshelf("simulate", "--warehouse", site.warehouse, *flags, status=2).err

    assert "no store '9'" in refusal("--store", 9)
    assert "an earlier one to forecast from" in refusal("--from", "2001-01-01")
    assert "The warehouse ends on" in refusal("--to", "2100-01-01")
    assert "crystal_ball" in refusal("--method", "crystal_ball")
    assert len(site.rows("replay_summary")) == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--policy", "hope"), "no policy 'hope'"),
        (("--service-level", 95), "between 0 and 1"),
        (("--policy", "min_max", "--minimum", "12"), "no minimum '12'"),
        (("--minimum", "suggested"), "Add --policy min_max"),
    ],
)
def test_a_wrong_scenario_is_refused(flags, message):
    assert message in emptyshelf("simulate", *flags, status=2).err


def test_a_made_up_chain_never_overwrites_a_folder(tmp_path):
    (tmp_path / "ledger.csv").write_text("real")
    assert "not an empty folder" in emptyshelf("simulate", "chain", "--output", tmp_path, status=2).err
    assert (tmp_path / "ledger.csv").read_text() == "real"


def test_the_shelfs_lost_sales_stand_beside_the_studys():
    shelves = simulate("simulate", "shelf")
    study = {
        "truly_lost": [3.66, 5.36, 2.59],
        "mean_lost": [0.5, 0.99, 1.6],
        "median_lost": [2.4, 2.69, 2.34],
    }
    for name, percentages in study.items():
        assert (100 * shelves[f"published_{name}"]).tolist() == pytest.approx(percentages)
        assert (100 * shelves[name]).tolist() == pytest.approx(percentages, abs=0.15)
    assert "5.36%" in emptyshelf("simulate", "shelf", "--runs", 5).out
    assert simulate("simulate", "shelf", "--variation", 0.3, "--runs", 5)["published_truly_lost"].isna().all()


def test_the_shelf_runs_the_studys_three_or_ones_own():
    assert simulate("simulate", "shelf")["days_out"].tolist() == pytest.approx(
        [0.1166, 0.1162, 0.08], abs=0.02
    )
    own = simulate("simulate", "shelf", "--variation", 0, "--refill-failure", 0, "--runs", 5)
    assert own["days_out"].tolist() == [0]
    assert "Median limit" in emptyshelf("simulate", "shelf", "--runs", 5).out
