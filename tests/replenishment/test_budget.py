from dataclasses import replace

import numpy as np
import pytest

from pipeline.evaluation.replay import ReplayInput, replay
from pipeline.inventory.closing_stock import stock_on_hand
from pipeline.replenishment.budget import OVERSHOOT, rate_for, under_budget
from pipeline.replenishment.planning import plan_store
from pipeline.replenishment.position import Position
from pipeline.replenishment.suggestions import decide
from tests.detection.panels import panel_of
from tests.replenishment.cases import MONDAY, SETTINGS, planned, records, store_forecast

RNG = np.random.default_rng(5)
WEEKLY = {f"{number:03d}": weekly for number, weekly in enumerate(RNG.lognormal(2, 1, 150))}
COSTS = RNG.lognormal(1, 0.7, 150)
PRODUCTS = {
    "unit_cost": COSTS,
    "price": COSTS * RNG.uniform(1.1, 2, 150),
    "case_pack": RNG.choice([1, 6, 12], 150),
    "lead_time_days": 3,
}


@pytest.fixture(scope="module")
def plan():
    return plan_store(store_forecast(WEEKLY), records(dict.fromkeys(WEEKLY, 0), products=PRODUCTS), SETTINGS)


def played(plan, policy):
    """The mean capital, and the margin lost a week, over a year of Poisson demand."""
    demand = np.random.default_rng(6).poisson(np.array(list(WEEKLY.values()))[:, None] / 7, (150, 364))
    past = ReplayInput(np.datetime64(MONDAY) + np.arange(365), demand, Position.of(np.zeros(150)))
    trace = replay(
        past, plan.now.terms, lambda _: plan.now.forecast, lambda now: decide(policy(now))["order_qty"]
    )
    lost = (demand - trace.sold)[:, 14:].sum(axis=1) / 50
    return trace.closing[:, 14:].mean(axis=1) @ COSTS, lost @ (PRODUCTS["price"] - COSTS)


def test_more_money_never_loses_more(plan):
    curve = plan.trade_off().sort_values("holding_rate")
    assert curve["capital_value"].is_monotonic_decreasing
    assert curve["lost_margin"].is_monotonic_increasing


def test_a_budget_is_kept_to_and_loses_less_than_one_service_level_does_with_that_money(plan):
    capital, lost = played(plan, lambda now: replace(now, terms=now.terms.assign(service_level=0.8)))
    # Here the forecast never moves, so the stock does not overshoot.
    rate = rate_for(OVERSHOOT * capital, plan.trade_off())
    spent, lost_under_budget = played(plan, lambda now: under_budget(now, rate))
    assert spent == pytest.approx(capital, rel=0.05)
    assert lost_under_budget < lost


def test_money_goes_first_to_the_item_that_earns_more_on_it():
    products = {"unit_cost": 7.0, "price": [7.5, 14.0]}
    rows = planned({"thin": 70, "rich": 70}, products=products, holding_rate=0.1)
    assert rows["policy"].tolist() == ["budget", "budget"]
    assert rows.loc["rich", "target_qty"] > rows.loc["thin", "target_qty"] + 5


def test_an_item_with_its_own_service_level_keeps_it():
    free, bound = (
        planned({"A": 70}, products={"service_level": 0.99}, holding_rate=rate) for rate in (None, 0.5)
    )
    assert bound.equals(free)


def test_stock_that_does_not_sell_uses_up_the_budget():
    lean, laden = (
        plan_store(store_forecast({"A": 70, "B": 0}), records({"A": 0, "B": dead}), SETTINGS).trade_off()
        for dead in (0, 500)
    )
    assert (laden["capital_value"] - lean["capital_value"]).tolist() == pytest.approx([500] * len(lean))


def test_an_item_that_is_written_down_every_day_is_kept_leaner():
    sales, written_off = np.full((2, 100), 10.0), np.zeros((2, 100))
    written_off[0] = 2
    panel = replace(panel_of(sales), adjustments=-written_off, on_hand=np.full((2, 100), 20.0))
    rates = stock_on_hand(panel, None, SETTINGS)["spoilage_rate"]
    assert rates.tolist() == pytest.approx([0.35, 0])
    known = records({"A": 0, "B": 0}, holding_rate=0.01)
    known.stock["spoilage_rate"] = rates
    spoils, keeps = plan_store(store_forecast({"A": 70, "B": 70}), known, SETTINGS).rows["order_qty"]
    assert spoils < keeps - 10
