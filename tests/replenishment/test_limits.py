"""Order days, minimum values, shelves and kits, on stores whose right orders can be reasoned out."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pipeline.errors import InputError
from pipeline.inventory.components import flattened
from pipeline.replenishment.kits import with_demand_of_kits
from pipeline.replenishment.suggestions import decide
from tests.replenishment.cases import day, planned, receipts, situation, store_forecast, weekly_forecast

PRICED = {"price": 10.0, "unit_cost": 7.0, "lead_time_days": 1}


def test_nothing_is_ordered_off_the_order_day_and_the_item_may_run_out_before_it():
    row = planned({"A": 70}, {"A": 35}, suppliers={"order_weekdays": "Fri", "lead_time_days": 2}).loc["A"]
    assert (row["order_qty"], row["shaped_by"], row["is_running_out"]) == (0, "order_day", True)
    assert (row["next_order_date"], row["next_delivery_date"]) == (day(4), day(6))


@pytest.mark.parametrize("policy", ["service_level", "cost"])
def test_an_unsteady_lead_time_raises_the_order(policy):
    steady = situation(weekly_forecast(70, 70**0.5), 70, policy=policy)
    unsteady = replace(steady, terms=steady.terms.assign(lead_time_sd_days=2.0))
    assert decide(unsteady)["order_qty"] > decide(steady)["order_qty"] + 10


def test_a_minimum_is_reached_with_what_sells_soonest():
    weekly, stock = {"fast": 70, "slow": 1, "dead": 0}, {"fast": 30, "slow": 6}
    free = planned(weekly, stock, products=PRICED)
    bound = planned(weekly, stock, products=PRICED, suppliers={"min_order_value": 700})
    assert free["order_value"].sum() < 700
    assert bound["order_qty"].to_dict() == {"fast": 100, "slow": 0, "dead": 0}
    assert bound.loc["fast", "shaped_by"] == "minimum"


@pytest.mark.parametrize(("on_hand", "minimum"), [(0, 50_000), (93, 2000)])
def test_an_order_is_dropped_when_its_minimum_costs_more_than_it_saves(on_hand, minimum):
    row = planned({"A": 70}, {"A": on_hand}, products=PRICED, suppliers={"min_order_value": minimum}).loc["A"]
    assert (row["order_qty"], row["wanted_qty"] > 0, row["shaped_by"]) == (0, True, "below_minimum")


def test_a_minimum_is_not_judged_without_costs():
    assert planned({"A": 70}, suppliers={"min_order_value": 50_000}).loc["A", "order_qty"] > 140


@settings(max_examples=30)
@given(
    items=st.lists(
        st.tuples(
            st.integers(0, 80), st.integers(0, 90), st.sampled_from([1, 6, 24]), st.sampled_from([None, 96])
        ),
        min_size=1,
        max_size=4,
    ),
    minimum=st.sampled_from([100, 1000, 4000]),
)
def test_an_order_meets_its_minimum_in_whole_cases_that_fit_or_is_nothing(items, minimum):
    weekly, stock, packs, maximums = (
        dict(zip("ABCD", column, strict=False)) for column in zip(*items, strict=True)
    )
    products = PRICED | {"case_pack": list(packs.values()), "max_stock": list(maximums.values())}
    rows = planned(weekly, stock, products=products, suppliers={"min_order_value": minimum})
    assert not 0 < rows["order_value"].sum() < minimum
    assert not (rows["order_qty"] % rows["case_pack"]).any()
    on_arrival = (rows["on_hand_qty"] - pd.Series(weekly) / 7).clip(lower=0) + rows["order_qty"]
    assert not (on_arrival > pd.Series(maximums, dtype=float) + 1e-6).any()


@pytest.mark.parametrize(("on_hand", "pack", "order"), [(0, 1, 60), (40, 1, 30), (40, 12, 24), (0, 72, 72)])
def test_an_order_fits_the_shelf_when_it_arrives(on_hand, pack, order):
    products = PRICED | {"max_stock": 60, "case_pack": pack}
    assert planned({"A": 70}, {"A": on_hand}, products=products).loc["A", "order_qty"] == order


@pytest.mark.parametrize("cost", [2.0, 7.0])
def test_goods_that_keep_for_less_than_a_review_period_are_the_newsvendors(cost):
    products = {"price": 10.0, "unit_cost": cost, "lead_time_days": 0, "shelf_life_days": 3}
    row = planned({"A": 70}, products=products).loc["A"]
    assert row["order_qty"] == pytest.approx(stats.poisson.ppf(1 - cost / 10, 30), abs=1)
    assert row["shaped_by"] == "shelf_life"


@pytest.mark.parametrize(("weekly", "pack", "life"), [(70, 1, 60), (1, 12, 150)])
def test_a_long_life_changes_nothing(weekly, pack, life):
    keeps, lasts = (
        planned({"A": weekly}, products=PRICED | {"case_pack": pack, "shelf_life_days": days}).loc[
            "A", "order_qty"
        ]
        for days in (None, life)
    )
    assert lasts == keeps > 0


def test_stock_that_is_about_to_pass_its_date_is_not_counted_on():
    products = PRICED | {"shelf_life_days": 20}
    fresh, old = (
        planned({"A": 70}, {"A": 100}, products=products, receipts=receipts(("A", when, 200))).loc["A"]
        for when in (-1, -19)
    )
    assert (fresh["order_qty"], old["expiring_qty"]) == pytest.approx((0, 90))
    assert old["order_qty"] > 70


def profit_of_fresh_goods(life_given, seed=0, life=3, days=200):
    """Lots by their days left. Half the shoppers take the newest, which is not what the order assumes."""
    rng, lots, profit, coming = np.random.default_rng(seed), np.zeros(life), 0.0, 0.0
    now = situation(weekly_forecast(28, 28**0.5), review_days=2, shelf_life_days=life_given, **PRICED)
    for today in range(days):
        lots[-1], coming = coming, 0.0
        if today % 2 == 0:
            stock = replace(now.position, on_hand=np.array([lots.sum()]))
            coming = decide(replace(now, position=stock))["order_qty"][0]
            profit -= 7 * coming
        for takes_newest in rng.random(rng.poisson(4)) < 0.5:
            if len(stocked := np.flatnonzero(lots)):
                lots[stocked[-1 if takes_newest else 0]] -= 1
                profit += 10
        lots = np.append(lots[1:], 0)
    return profit


def test_weighing_waste_earns_more_on_a_shelf_where_goods_do_expire():
    assert profit_of_fresh_goods(life_given=3) > 1.1 * profit_of_fresh_goods(life_given=None) > 0


def recipes(*rows):
    return pd.DataFrame(rows, columns=["sku", "component_sku", "quantity"])


def test_kits_inside_kits_are_ordered_as_what_they_are_made_of():
    kits = flattened(recipes(("hamper", "sixpack", 2), ("sixpack", "can", 6), ("hamper", "ribbon", 0.5)))
    forecast = with_demand_of_kits(store_forecast({"can": 10, "hamper": 1, "sixpack": 5}), kits)
    week = forecast.total(7)
    assert forecast.items["sku"].tolist() == ["can", "hamper", "ribbon", "sixpack"]
    assert week.mean == pytest.approx([10 + 12 + 30, 1, 0.5, 5])
    assert (week.variance[0], week.is_whole.tolist()) == (
        pytest.approx(10 + 144 + 180),
        [True, True, False, True],
    )


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        ([("a", "b", 1), ("b", "c", 2), ("c", "a", 1), ("d", "a", 1)], "a uses b uses c uses a"),
        ([("a", "a", 1)], "a uses a"),
        ([("a", "b", 0)], "item a has a quantity of 0 of b"),
        ([("a", "b", np.nan)], "item a has no quantity of b"),
    ],
)
def test_a_bad_recipe_is_named(rows, named):
    with pytest.raises(InputError, match=named):
        flattened(recipes(*rows))
