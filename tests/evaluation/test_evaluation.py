import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.linear_model import LinearRegression

from pipeline.detection.fuzzy.inference import exact_risk
from pipeline.detection.fuzzy.profile import SIGNALS, load_profile
from pipeline.evaluation.calibration import calibrate
from pipeline.evaluation.contenders import total_trial
from pipeline.evaluation.tallies import evaluate
from pipeline.settings.detection import DetectionSettings
from tests.detection.panels import panel_of, score

CATEGORIES = pd.DataFrame(
    {"category_1": ["tea", "tea", "soap", "soap"], "category_2": ["other", "green", "other", None]},
    ["000", "001", "002", "003"],
)


def trial(panel, is_stockout, **columns):
    days = score(panel, warm_up_days=0).scores.assign(is_stockout=is_stockout, **columns)
    return total_trial(panel, days, CATEGORIES, DetectionSettings())


def of(frame, detector="in_use"):
    return frame[frame["detector"] == detector]


@pytest.fixture(scope="module")
def trials():
    random = np.random.default_rng(0)
    panels = [
        panel_of(random.poisson(1, (8, 90)), entries=20.0 * (np.arange(90) % 20 == 0)) for _ in range(3)
    ]
    return [trial(panel, lambda days: random.random(len(days)) < days["p2"] / 2) for panel in panels]


def test_figures_added_over_stores_equal_scikit_learns_on_all_the_days(trials):
    result, days = evaluate(trials), pd.concat([each.days for each in trials])
    truth, found = days["is_stockout"], of(result.summary, "fuzzy").iloc[0]
    matrix = metrics.confusion_matrix(truth, days["is_fuzzy_alert"]).ravel()
    assert found[["tn", "fp", "fn", "tp"]].tolist() == matrix.tolist()
    assert found.precision == pytest.approx(metrics.precision_score(truth, days["is_fuzzy_alert"]))
    assert found.average_precision == pytest.approx(
        metrics.average_precision_score(truth, days["fuzzy_risk"])
    )
    assert of(result.summary)["brier"].item() == pytest.approx(
        metrics.brier_score_loss(truth, days["probability"])
    )
    assert of(result.summary, "every_zero")["average_precision"].item() == pytest.approx(truth.mean())

    swept = of(result.sweep).set_index("cut_off")
    assert swept["recall"][0.1] == pytest.approx(metrics.recall_score(truth, days["probability"] > 0.1))
    lowest, band = days[days["probability"] < 0.1], of(result.calibration).iloc[0]
    assert (band.predicted, band.observed) == pytest.approx(
        lowest[["probability", "is_stockout"]].mean().tolist()
    )
    for by in ("weekday", "category", "subcategory", "interval_days"):
        assert of(result.breakdowns, "fuzzy").query(f"by == {by!r}")["tp"].sum() == found.tp

    signals = days[list(SIGNALS)].fillna(0.5)
    line = LinearRegression().fit(signals, days["fuzzy_risk"])
    expected = [line.intercept_, *line.coef_, line.score(signals, days["fuzzy_risk"])]
    assert result.regression["value"].tolist() == pytest.approx(expected, abs=1e-5)


def test_an_episode_spans_closed_days_and_ends_at_a_sale_or_with_its_item():
    panel = panel_of([[1, 0, 0, 0, 0, 1, 0, 0], [0, 1, 1, 1, 1, 1, 0, 0]], is_open=np.arange(8) != 2)
    is_stockout = np.array([1, 1, 1, 1, 1, 1, 0, 1], bool)
    is_alert = np.array([0, 0, 1, 1, 1, 0, 1, 0], bool)
    found = of(evaluate([trial(panel, is_stockout, is_alert=is_alert)]).summary).iloc[0]
    assert (found.episodes, found.episodes_missed, found.days_to_detect) == (4, 0.5, 2)


def test_subcategories_of_one_name_are_kept_apart():
    # The five items have 1, 2, 3, 1 and 1 days without sales. The last two have no subcategory.
    panel = panel_of([[1, 1, 1, 0], [1, 1, 0, 0], [1, 0, 0, 0], [1, 1, 1, 0], [1, 1, 1, 0]])
    rows = of(evaluate([trial(panel, True, is_alert=True)]).breakdowns).query("by == 'subcategory'")
    assert rows.set_index("group")["tp"].to_dict() == {
        "tea / other": 1,
        "tea / green": 2,
        "soap / other": 3,
        "unknown": 2,
    }


def test_the_simple_rules():
    panel = panel_of([2] * 10 + [0] * 3, on_hand=[5.0] * 12 + [0])
    alerts = {each.name: each.is_alert.tolist() for each in trial(panel, True).contenders}
    assert alerts["every_zero"] == [True, True, True]
    assert alerts["zero_run"] == [False, True, True]
    assert alerts["book_stock"] == [False, False, True]
    assert "book_stock" not in [each.name for each in trial(panel_of([2, 0]), True).contenders]


def test_nothing_to_judge_is_no_evaluation_and_no_stockouts_is_no_recall():
    assert evaluate([trial(panel_of([1, 1]), False)]) is None
    found = of(evaluate([trial(panel_of([1, 0]), False)]).summary).iloc[0]
    assert found[["recall", "average_precision", "days_to_detect"]].isna().all()


def labelled(stocked, empty, spread=0.02):
    is_stockout = np.arange(2000) % 2 == 1
    signals = np.where(is_stockout[:, None], empty, stocked) + np.random.default_rng(0).normal(
        0, spread, (2000, 4)
    )
    return pd.DataFrame(signals.clip(0, 1), columns=SIGNALS).assign(is_stockout=is_stockout)


def test_calibration_follows_the_recipe_and_gives_shoulders():
    days, published = labelled([0.3, 0.4, 0.5, np.nan], [0.5, 0.8, 0.4, np.nan]), load_profile()
    result = calibrate(days, days, published)
    terms = result.profile.terms
    reach = days["p2"].std() / 2
    assert terms.p2.low == pytest.approx((0, 0, 0.2, 0.4), abs=0.003)
    assert terms.p2.medium == pytest.approx((0.4 - reach, 0.6, 0.6, 0.8 + reach), abs=0.003)
    assert terms.p2.high == pytest.approx((0.8, 0.9, 1, 1), abs=0.003)
    assert result.kept_signals == ["p3", "p4"]
    assert terms.p4.high == (0.51, 0.755, 1, 1)
    before, after = result.comparison["accuracy"]
    assert after > before + 0.25


def test_shoulders_let_the_longest_gap_of_a_slow_item_alert():
    days, published = labelled([np.nan] * 4, [np.nan] * 4), load_profile()
    with_shoulders, longest_gap = calibrate(days, days, published).profile, np.c_[[0.7, 1, 0.86, 0.4]]
    assert exact_risk(longest_gap, published) < published.cut_off < exact_risk(longest_gap, with_shoulders)


def test_signals_at_the_very_ends_still_give_a_profile_that_separates_them():
    days = labelled([0.0] * 4, [1.0] * 4, spread=0)
    assert calibrate(days, days, load_profile()).comparison["accuracy"][1] == 1
