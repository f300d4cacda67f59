import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.evaluation.replay import ReplayInput, replay
from pipeline.evaluation.scorecard import on_pareto_front, scorecard, with_rates
from pipeline.replenishment.policies import POLICIES
from tests.replenishment.cases import MONDAY, position, terms, weekly_forecast


def history(demand, step=7, **opening):
    starts = np.datetime64(MONDAY) + step * np.arange(len(demand) + 1)
    return ReplayInput(starts, np.array([demand], float), position(**opening))


def test_a_weekly_replay_worked_by_hand():
    past = history([4, 9, 3, 8, 2], on_hand=5, due={7: 6})
    item = terms(
        lead_time_days=14,
        holding_cost_per_week=0.2,
        lost_sale_cost=1,
        unit_cost=3,
        min_stock=1,
        max_stock=2.5,
    )
    trace = replay(past, item, lambda day: weekly_forecast(5), policy=lambda now: np.array([5.0]))
    assert trace.closing.tolist() == [[1, 0, 2, 0, 3]]
    # The first two weeks, with their 2 lost sales, were decided before the replay began.
    expected = {
        "item_days": 21,
        "stockout_days": 7,
        "below_min_days": 7,
        "above_max_days": 7,
        "fill_rate": 12 / 13,
        "cycle_service_level": 2 / 3,
        "stock_qty": 5 / 3,
        "capital_value": 5,
        "turnover": 12 * 365 / 21 / (5 / 3),
        "orders": 5,
        "total_cost": 1 + 0.2 * 5,
    }
    card = with_rates(scorecard(past, trace, item)).iloc[0]
    assert card[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rule", "minimum", "ordered", "closing", "days_out"),
    [
        # Up to (1 + 41) / 2 = 21, when under 1. Projected: 25 - 10 = 15, 13 - 10 = 3, 0, and 0 + 21 - 10.
        (None, 1, [0, 0, 21, 0], [13, 0, 0, 12], 14),
        # Up to (5 + 41) / 2 = 23, when under 5. Projected: 15, 3, 0 + 20 - 10 = 10, and 12 - 10 = 2.
        ("deviation", 5, [0, 20, 0, 21], [13, 0, 12, 3], 7),
        # Up to (15 + 41) / 2 = 28, when under 15. Projected: 15, 3, 0 + 25 - 10 = 15, and 17 - 10 = 7.
        ("suggested", 15, [0, 25, 0, 21], [13, 0, 17, 8], 7),
    ],
)
def test_min_max_with_each_minimum_worked_by_hand(rule, minimum, ordered, closing, days_out):
    """The forecast is 10 a week, with a variance of 12.5. Over the two weeks that is 25, or 5 squared."""
    past, item = history([12, 14, 8, 9], on_hand=25), terms("min_max", min_stock=1, max_stock=41)
    trace = replay(past, item, lambda day: weekly_forecast(10, 12.5**0.5), minimum_rule=rule)
    assert trace.minimum[0] == pytest.approx(minimum)
    assert trace.ordered.tolist() == [ordered]
    assert trace.closing.tolist() == [closing]
    assert scorecard(past, trace, item)["stockout_days"].item() == days_out


def test_a_suggested_minimum_stays_within_the_products_maximum():
    past, item = history([10, 10]), terms("min_max", min_stock=1, max_stock=8)
    trace = replay(past, item, lambda day: weekly_forecast(10, 3), minimum_rule="suggested")
    assert trace.minimum.tolist() == trace.maximum.tolist() == [[8, 8]]


def test_a_month_of_lead_time_is_one_period_whatever_its_length():
    starts = np.arange("2024-04", "2024-08", dtype="datetime64[M]").astype("datetime64[D]")
    past = ReplayInput(starts, np.zeros((1, 3)), position())
    trace = replay(
        past, terms(lead_time_days=31, review_days=30), lambda day: weekly_forecast(1), lambda now: 1.0
    )
    assert trace.received.tolist() == [[0, 1, 1]]


def test_a_service_level_is_delivered_when_the_forecast_is_right():
    past, item = history(np.random.default_rng(0).poisson(40, 400), on_hand=80), terms(service_level=0.9)
    card = with_rates(scorecard(past, replay(past, item, lambda day: weekly_forecast(40, 40**0.5)), item))
    assert card["cycle_service_level"][0] == pytest.approx(0.9, abs=0.04)


@settings(max_examples=30)
@given(
    demand=st.lists(st.integers(0, 20), min_size=2, max_size=12),
    policy=st.sampled_from(list(POLICIES)),
    lead=st.integers(0, 5),
    review=st.integers(1, 4),
    on_hand=st.integers(0, 30),
)
def test_units_are_conserved_and_no_order_knows_the_future(demand, policy, lead, review, on_hand):
    item = terms(policy, lead_time_days=lead, review_days=review, case_pack=4)
    trace, with_rush = (
        replay(history(days, step=1, on_hand=on_hand), item, lambda day: weekly_forecast(35, 9))
        for days in (demand, [*demand[:-1], 500])
    )
    np.testing.assert_array_equal(on_hand + (trace.received - trace.sold).cumsum(), trace.closing[0])
    assert trace.received.sum() == trace.ordered[0, : max(len(demand) - lead, 0)].sum()
    assert ((trace.sold == demand) | (trace.closing == 0)).all()
    assert not trace.ordered[0, np.arange(len(demand)) % review != 0].any()
    np.testing.assert_array_equal(trace.ordered, with_rush.ordered)


def test_the_front_keeps_what_nothing_beats_on_both_counts():
    stockout_days, capital = (
        np.array([[9, 1], [5, 1], [5, 1], [1, 2]]),
        np.array([[1, 3], [4, 3], [6, 4], [9, 3]]),
    )
    assert on_pareto_front(stockout_days, capital).T.tolist() == [
        [True, True, False, True],
        [True, True, False, False],
    ]
