from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipeline.forecasting import engine
from pipeline.forecasting.history import History
from pipeline.forecasting.methods.by_name import METHODS
from pipeline.forecasting.methods.pooled import best_mix
from pipeline.forecasting.methods.selection import select
from pipeline.forecasting.rolling import trial_at
from tests.forecasting.cases import demand_of, forecast_of, launched, poisson, steady


def test_auto_does_not_forecast_zero_for_items_that_mostly_sell_nothing():
    sales = poisson(np.full(80, 0.2), 60)
    assert forecast_of(demand_of(sales)).mean.mean() == pytest.approx(0.2, rel=0.15)


def test_the_same_history_gives_the_same_forecast():
    demand = demand_of(poisson(np.linspace(1, 30, 30), 40))
    first, second = forecast_of(demand), forecast_of(demand)
    assert np.array_equal(first.mean, second.mean)
    assert np.array_equal(first.level_sd, second.level_sd)


def test_a_trial_forecast_cannot_see_what_follows_its_origin():
    sales = poisson(np.linspace(1, 30, 20), 70)
    changed = np.hstack([sales[:, :60], 9 * sales[:, 60:]])
    for method in ("pooled", "lightgbm"):
        first, second = (
            trial_at(History(demand_of(grid), 4), [55, 60]).forecasts(METHODS[method])
            for grid in (sales, changed)
        )
        assert np.isfinite(first).all()
        assert np.array_equal(first, second)


def test_opposite_errors_are_mixed_to_cancel():
    noise = np.random.default_rng(0).normal(size=1000)
    weights = best_mix(np.column_stack([noise, -3 * noise]), np.array([0.5, 0.5]), 0.001)
    assert weights == pytest.approx([0.75, 0.25], abs=1e-3)


def test_without_evidence_the_usual_mix_stands():
    assert best_mix(np.empty((0, 3)), np.array([0.2, 0.5, 0.3]), 5) == pytest.approx(
        [0.2, 0.5, 0.3], abs=1e-4
    )


@pytest.fixture(scope="module")
def events():
    """Rates that no history foretells, for 40 weeks and 11 more."""
    return np.random.default_rng(2).choice([10.0, 60.0], (20, 51))


def test_a_planner_who_was_right_earns_the_weight(events):
    forecast = forecast_of(demand_of(poisson(events[:, :40]), planned=events))
    assert np.abs(forecast.mean - events[:, 40:]).mean() < 4


def test_a_planner_who_was_wrong_is_ignored(events):
    forecast = forecast_of(demand_of(poisson(np.full(20, 10), 40), planned=events))
    assert np.abs(forecast.mean - 10).mean() < 1.5


def test_the_planners_figures_stand_where_there_are_any():
    planned = np.full((2, 32), np.nan)
    planned[0, 30:] = 7, 9
    forecast = forecast_of(demand_of([steady(4), steady(5)], planned=planned), "planner")
    assert forecast.mean[:, :3] == pytest.approx(np.array([[7, 9, 4], [5, 5, 5]]), rel=0.01)
    assert forecast.items[["method", "basis"]].to_numpy().tolist() == [["planner"] * 2, ["pooled", "own"]]


def test_each_series_can_keep_its_own_winner(events):
    planned = events[:2].copy()
    sales = [events[0, :40], steady(5, 40)]
    forecast = forecast_of(demand_of(sales, planned=planned), "best_per_series")
    assert (forecast.items["method"] == "planner").tolist() == [True, False]
    assert forecast.mean[0].tolist() == events[0, 40:].tolist()


@pytest.mark.slow
def test_the_best_of_five_worked_by_hand():
    """A line is exact by Holt-Winters, a step by naive, and a plan that is the sales by the planner."""
    line, step, jumps = np.arange(10.0, 58, 2), [5] * 8 + [9] * 16, [10, 60, 60, 10, 10, 60] * 4
    planned = np.full((4, 26), np.nan)
    planned[2], planned[3, :24] = [*jumps, 33, 44], line  # The last has been exact, but has no plan ahead.
    demand = demand_of([line, step, jumps, line], planned=planned)
    forecast = forecast_of(demand, "best_of_five", forecast_periods=2)
    assert forecast.items["method"].tolist() == ["holt_winters", "naive", "planner", "holt_winters"]
    assert forecast.mean == pytest.approx(np.array([[58, 60], [9, 9], [33, 44], [58, 60]]), abs=0.01)


@pytest.mark.slow
def test_the_best_of_five_is_the_candidate_with_the_least_squared_error():
    sales = poisson(np.linspace(5, 30, 16), 36)
    history, names = History(demand_of(sales), 3), ["naive", "holt_winters", "lightgbm", "network"]
    squares = []
    for name in names:
        # The trial's origins are 12, 8 and 4 weeks back, and each method is fitted at the first.
        predict = METHODS[name](History(history.demand.head(24), 3))
        errors = [predict(History(history.demand.head(n), 3)) - sales[:, n : n + 3] for n in (24, 28, 32)]
        squares.append(np.square(errors).sum(axis=(0, 2)))
    _, winners = select(history, "best_of_five").predict(history)
    assert winners.tolist() == [names[best] for best in np.argmin(squares, axis=0)]
    assert set(winners) == set(names)


def test_a_chain_forecast_in_blocks_keeps_each_series_in_its_row(monkeypatch):
    monkeypatch.setattr(engine, "BLOCK_SERIES", 4)
    levels = np.arange(1, 14)
    forecast = forecast_of(demand_of([steady(level) for level in levels]))
    assert forecast.mean[:, 0] == pytest.approx(levels, rel=0.02)


def test_an_inactive_item_is_forecast_zero_and_says_so():
    forecast = forecast_of(demand_of([steady(4), steady(4), launched()], is_active=[True, False, True]))
    assert forecast.items["basis"].tolist() == ["own", "inactive", "none"]
    assert not forecast.upper(np.full(3, 0.99))[1:].any()


def test_declared_closures_take_their_share_out_of_the_week():
    closed = pd.DataFrame({"store": "1", "date": pd.date_range("2024-01-07", "2024-01-14")})
    forecast = forecast_of(replace(demand_of([steady(70)] * 2, store=["1", "2"]), closed=closed))
    assert forecast.mean[:, :3] == pytest.approx(np.array([[60, 0, 70], [70, 70, 70]]), rel=0.01)
    assert forecast.total(8, after=6).mean == pytest.approx([0, 80], rel=0.01)
