import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.weightstats import DescrStatsW

from pipeline.errors import InputError
from pipeline.evaluation.backtest import backtest, backtest_origins
from pipeline.evaluation.forecast_errors import residual_tests
from pipeline.settings.forecasting import ForecastSettings
from tests.forecasting.cases import demand_of, poisson, steady


def scores_of(demand, methods, origins, ahead):
    scores = backtest(demand, ForecastSettings(forecast_periods=ahead), methods, origins).scores
    return scores[(scores["pattern"] == "all") & (scores["horizon"] == ahead)].set_index("method")


def test_each_measure_by_hand():
    # The history has a mean of 2 and moves by 2. Naive says 3, and 5 and 0 follow: errors of 2 and -3.
    found = scores_of(demand_of([1, 3, 1, 3, 5, 0]), ["naive"], [4], 2).loc["naive"]
    rate_errors = np.array([13 / 5, 13 / 6]) - 3
    expected = {
        "rmsse": 6.5**0.5 / 2,
        "mase": 2.5 / 2,
        "smae": 2.5 / 2,
        "smse": 6.5 / 4,
        "smar": np.abs(rate_errors).mean() / 2,
        "smsr": (rate_errors**2).mean() / 4,
        "sapis": abs(2 + -1) / 2,
        "bias": 6 / 5 - 1,
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected)


def test_pinball_loss_of_a_limit_of_zero():
    found = scores_of(demand_of([1, 3, 1, 3, 4]), ["zero"], [4], 1).loc["zero"]
    assert found["pinball"] == pytest.approx((0.8 + 0.95) / 2 * 4 / 2)
    assert found["coverage_95"] == 0


def test_zero_wins_on_absolute_error_but_not_on_rmsse():
    found = scores_of(demand_of(poisson(np.full(60, 0.5), 50)), ["zero", "sba"], [39], 11)
    assert found["mase"].idxmin() == "zero"
    assert found["rmsse_rank"].to_dict() == {"sba": 1, "zero": 2}


def test_a_stockout_is_not_held_against_a_forecast():
    found = scores_of(demand_of([1, 3, 1, 3, 0, 3], empty=[0, 0, 0, 0, 1, 0]), ["naive"], [4], 2)
    assert found.loc["naive", "rmsse"] == 0


@pytest.mark.parametrize(
    ("periods", "expected"), [(100, [67, 78, 89]), (30, [15, 17, 19]), (10, [5]), (5, [4])]
)
def test_origins_leave_half_the_history_to_learn_from(periods, expected):
    assert backtest_origins(periods, 11, 3) == expected


def test_too_little_history_is_refused_with_the_reason():
    with pytest.raises(InputError, match="over 4 periods of history, not 4"):
        backtest_origins(4, 11, 3)
    with pytest.raises(InputError, match="varying history"):
        scores_of(demand_of(steady(2)), ["naive"], [20], 3)


def test_each_residual_test_catches_its_own_fault():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(400, 40))
    waves = np.sin(np.arange(40) * np.pi / 5) * 2
    assert residual_tests(noise).mean().tolist() == pytest.approx([0.05] * 3, abs=0.035)
    for name, errors in {
        "biased_share": noise + 1,
        "non_normal_share": rng.exponential(size=noise.shape) - 1,
        "autocorrelated_share": noise + waves,
    }.items():
        shares = residual_tests(errors).mean()
        assert shares.pop(name) > 0.9
        assert shares.max() < 0.15


def test_each_horizons_residual_tests_equal_those_of_statsmodels_and_scipy():
    sales = poisson(np.linspace(2, 30, 40)[:, None] + np.arange(32) * np.linspace(0, 2, 40)[:, None])
    result = backtest(demand_of(sales), ForecastSettings(forecast_periods=6), ["naive"], [20])
    found = result.horizon_residuals.query("pattern == 'all'").set_index("horizon")
    # The 12 origins give 12 errors one period ahead, and 7 six ahead, which are too few to test.
    assert found.index.tolist() == [1, 2, 3, 4, 5]
    scales = np.array([np.sqrt((np.diff(sales[:, :known]) ** 2).mean(axis=1)) for known in range(20, 32)]).T
    for horizon, row in found.iterrows():
        # Naive repeats the last known period. Each error is in units of the changes known at its origin.
        errors = (sales[:, 19:-horizon] - sales[:, 19 + horizon :]) / scales[:, : 13 - horizon]
        p_values = [
            (
                DescrStatsW(one).ttest_mean()[1],
                stats.shapiro(one).pvalue,
                acorr_ljungbox(one, [4])["lb_pvalue"][4],
            )
            for one in errors
        ]
        shares = row[["biased_share", "non_normal_share", "autocorrelated_share"]].tolist()
        assert shares == pytest.approx((np.array(p_values) < 0.05).mean(axis=0))
    assert found["biased_share"][5] > found["biased_share"][1]


def test_an_item_that_is_inactive_today_is_judged_as_it_was_then():
    found = scores_of(demand_of([1, 3, 1, 3, 3, 3], is_active=False), ["naive"], [4], 2)
    assert found.loc["naive", ["rmsse", "bias"]].tolist() == [0, 0]
