from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pipeline.replenishment.policies import POLICIES
from pipeline.replenishment.projection import project
from pipeline.replenishment.suggestions import suggest_orders
from tests.replenishment.cases import position, situation, weekly_forecast

COSTS = {"holding_cost_per_week": 0.2, "lost_sale_cost": 1.0}


def suggestion(*arguments, **terms):
    return suggest_orders(situation(*arguments, **terms)).iloc[0]


def test_periodic_review_orders_up_to_the_quantile_over_lead_time_and_review():
    # Poisson(10) over the two weeks: P(D <= 14) = .917 and P(D <= 15) = .951.
    row = suggestion(weekly_forecast(5, 5**0.5), on_hand=4, due={3: 2})
    assert (row["target_qty"], row["safety_qty"], row["order_qty"]) == pytest.approx((15, 5, 9))


def test_large_demand_gets_the_normal_laws_safety_stock():
    row = suggestion(weekly_forecast(10_000, 300), lead_time_days=21)
    assert row["safety_qty"] == pytest.approx(1.645 * 300 * 4**0.5, rel=0.01)


@pytest.mark.parametrize("policy", ["service_level", "cost"])
@pytest.mark.parametrize(
    ("need", "terms", "order"),
    [
        (200, {"case_pack": 12}, 204),
        (190, {"case_pack": 12, "min_order_qty": 220}, 228),
        (2.4, {"case_pack": 0.5}, 2.5),
    ],
)
def test_orders_come_in_whole_cases_above_the_suppliers_minimum(policy, need, terms, order):
    row = suggestion(weekly_forecast(need), policy=policy, lead_time_days=0, **terms)
    assert row["order_qty"] == order


def test_a_target_of_five_with_one_on_order_needs_four():
    assert suggestion(weekly_forecast(1, 1), due={2: 1})["order_qty"] == 4


def test_an_order_due_after_the_next_delivery_covers_nothing():
    orders = [suggestion(weekly_forecast(1, 1), due={day: 5})["order_qty"] for day in (13, 14)]
    assert orders == [0, 5]


@pytest.mark.parametrize(("on_hand", "order"), [(35, 0), (30, 20), (5, 30)])
def test_min_max_orders_to_the_midpoint_when_projected_stock_is_below_the_minimum(on_hand, order):
    limits = {"min_stock": 15, "max_stock": 45, "lead_time_days": 14}
    assert suggestion(weekly_forecast(10), on_hand, policy="min_max", **limits)["order_qty"] == order


def test_the_suggested_minimum_is_a_review_period_and_one_standard_deviation():
    row = suggestion(weekly_forecast(10, 4), policy="min_max", lead_time_days=21)
    assert (row["suggested_min_qty"], row["order_qty"]) == pytest.approx((18, 28))


def test_without_a_lead_time_the_cost_policy_is_the_newsvendor():
    # The critical ratio is 1 / 1.2 = .833; Poisson(10) passes it between 12 (.792) and 13 (.864).
    row = suggestion(weekly_forecast(10, 10**0.5), on_hand=3, lead_time_days=0, **COSTS)
    assert (row["policy"], row["order_qty"]) == ("cost", 10)


def test_sales_lost_before_the_arrival_are_not_ordered_again():
    # Week one loses 7. The 14 due in week two leave 4, so week three needs 6, not 13.
    row = suggestion(weekly_forecast(10), on_hand=3, due={7: 14}, lead_time_days=14, **COSTS)
    assert (row["arrival_stock_qty"], row["order_qty"]) == pytest.approx((4, 6))


@pytest.mark.parametrize(("need", "order"), [(13, 12), (15, 24), (1, 0)])
def test_another_case_is_ordered_only_if_it_pays(need, order):
    assert suggestion(weekly_forecast(need), lead_time_days=0, case_pack=12, **COSTS)["order_qty"] == order


@pytest.mark.parametrize(
    ("mean", "sd", "is_whole"), [(0.4, 1, True), (6, 4, True), (9e9, 2e9, True), (1.5, 1, False)]
)
def test_projected_futures_follow_the_forecasts_law(mean, sd, is_whole):
    forecast = weekly_forecast(mean, sd, is_whole=is_whole)
    _, need = project(forecast, position(), np.array([0]), np.array([7]), 0)
    for level in (0.3, 0.8, 0.95):
        expected = forecast.total(7).quantile(level)[0]
        assert np.quantile(need, level, method="inverted_cdf") == pytest.approx(expected, rel=0.04)


def test_stock_at_arrival_matches_the_exact_expectation():
    units = np.arange(9)
    left, _ = project(weekly_forecast(6, 6**0.5), position(8), np.array([7]), np.array([7]), 0)
    assert left.mean() == pytest.approx(((8 - units) * stats.poisson.pmf(units, 6)).sum(), rel=0.01)


def test_an_error_in_the_level_lasts_through_the_lead_time():
    forecast = weekly_forecast(100, 10, level_sd=30.0)
    _, need = project(forecast, position(10_000), np.array([14]), np.array([7]), 0)
    assert need.std() == pytest.approx(forecast.total(21).variance[0] ** 0.5, rel=0.03)


@pytest.mark.parametrize("policy", POLICIES)
def test_no_demand_means_no_order_no_cover_and_no_run_out(policy):
    row = suggestion(weekly_forecast(0, 0), policy=policy, min_order_qty=6, shrinkage=2.0)
    assert row["order_qty"] == 0
    assert row[["cover_days", "run_out_date"]].isna().all()


@pytest.mark.parametrize("policy", POLICIES)
def test_expected_shrinkage_raises_the_order(policy):
    trusting, doubting = (
        suggestion(weekly_forecast(50, 9), 40, policy=policy, shrinkage=loss, lead_time_days=0)["order_qty"]
        for loss in (0.0, 10.0)
    )
    assert doubting >= trusting + 9


@pytest.mark.parametrize("policy", POLICIES)
def test_no_more_is_taken_as_lost_than_the_book_shows(policy):
    empty, all_lost = (
        suggestion(weekly_forecast(50, 9), book, policy=policy, shrinkage=loss)["order_qty"]
        for book, loss in ((0, 0.0), (10, 200.0))
    )
    assert all_lost == empty


def test_an_inactive_item_gets_no_suggestion():
    assert suggest_orders(situation(weekly_forecast(10), active=False)).empty


def test_an_item_that_will_not_last_until_its_delivery_is_marked():
    short, safe = (suggestion(weekly_forecast(14), on_hand=7, due={day: 10}) for day in (5, 3))
    assert short["cover_days"] == pytest.approx(3.5)
    assert (short["run_out_date"], short["next_delivery_date"]) == tuple(
        pd.to_datetime(["2024-03-07", "2024-03-09"])
    )
    assert safe["run_out_date"] == pd.Timestamp("2024-03-12")
    assert (short["is_running_out"], safe["is_running_out"]) == (True, False)


def test_a_forecast_made_days_ago_is_read_from_today():
    forecast = replace(weekly_forecast(0), mean=np.array([[700.0, 7, 14, *[0] * 8]]))
    row = suggest_orders(replace(situation(forecast, **COSTS), after=7)).iloc[0]
    assert (row["forecast_qty"], row["order_qty"]) == pytest.approx((21, 14))
    assert row["due_date"] == pd.Timestamp("2024-03-18")


@given(
    policy=st.sampled_from(list(POLICIES)),
    mean=st.floats(0.05, 300),
    is_whole=st.booleans(),
    on_hand=st.integers(0, 400),
    more=st.integers(1, 30),
    due=st.dictionaries(st.integers(0, 25), st.integers(1, 60), max_size=3),
    lead=st.integers(0, 20),
    review=st.integers(1, 14),
    pack=st.sampled_from([1, 6, 24]),
    least=st.sampled_from([0, 10, 50]),
)
def test_more_stock_never_raises_an_order(
    policy, mean, is_whole, on_hand, more, due, lead, review, pack, least
):
    forecast = weekly_forecast(mean, (2 * mean) ** 0.5, 0.2 * mean, is_whole)
    terms = {
        "lead_time_days": lead,
        "review_days": review,
        "case_pack": pack,
        "min_order_qty": least,
        **COSTS,
    }
    with_less, with_more = (
        POLICIES[policy](situation(forecast, stock, due, **terms))["order_qty"][0]
        for stock in (on_hand, on_hand + more)
    )
    assert 0 <= with_more <= with_less
    assert with_less % pack == 0
    assert with_less == 0 or with_less >= least


def test_an_item_that_has_died_out_is_not_running_out_but_a_slow_one_is():
    dead, slow = (suggestion(weekly_forecast(mean, mean**0.5)) for mean in (0.01, 0.2))
    assert (dead["order_qty"], dead["is_running_out"], pd.isna(dead["run_out_date"])) == (0, False, True)
    assert (slow["order_qty"], slow["is_running_out"]) == (2, True)


@pytest.mark.parametrize("policy", ["service_level", "min_max"])
@pytest.mark.parametrize(
    ("weekly", "case_pack", "cases"), [(0.01, 5, 0), (0.01, 1, 0), (0.2, 5, 1), (0.01, 0.1, 1)]
)
def test_a_trace_of_demand_for_weighed_goods_orders_no_case(policy, weekly, case_pack, cases):
    forecast = weekly_forecast(weekly, weekly, is_whole=False)
    assert suggestion(forecast, policy=policy, case_pack=case_pack)["order_qty"] == cases * case_pack
