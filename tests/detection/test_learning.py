from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from pipeline.detection.explaining import explain_day
from pipeline.detection.labels import hindsight_labels
from pipeline.detection.learned import features
from pipeline.detection.learned.features import FEATURES
from pipeline.detection.learned.models import Examples, fit_model
from pipeline.detection.scoring import score_panel
from pipeline.detection.surveys import fit_models, join_surveys, refit_batches, survey_store
from pipeline.detection.verdicts import ChainContext
from pipeline.inventory.panel import FINDINGS, NOT_AUDITED
from pipeline.inventory.shelving import is_usual_shelving_day
from pipeline.inventory.status.names import Listing
from pipeline.settings.detection import DetectionSettings
from pipeline.simulation.chain import ChainSpec, simulate_chain
from tests.detection.panels import panel_of

SETTINGS = DetectionSettings()
REFIT = date(2023, 10, 1)


def surveyed(panel, on):
    return join_surveys([survey_store(panel, [on], None)], [on], None, SETTINGS)[0]


def fit(panel, on=REFIT):
    survey = surveyed(panel, on)
    return survey.fingerprint, [
        model for model in fit_models(survey, lambda _: panel, SETTINGS) if model.trees
    ]


def scored(panel, models, first=REFIT):
    return score_panel(panel, [REFIT], first, SETTINGS, ChainContext(None, {REFIT: models}))


@pytest.fixture(scope="module")
def chain():
    return simulate_chain(ChainSpec(stores=1, items=150, days=365, seed=5))


@pytest.fixture(scope="module")
def panel(chain):
    return chain.panel("1")


@pytest.fixture(scope="module")
def models(panel):
    return fit(panel)[1]


@pytest.fixture(scope="module")
def days(chain, panel, models):
    truth = chain.truth[["sku", "date", "finding"]]
    return scored(panel, models).scores.merge(hindsight_labels(panel)).merge(truth)


def test_the_model_beats_the_fallback_and_the_rules_on_later_days(days, models):
    assert [model.task for model in models] == ["ledger"]
    learned, statistical, fuzzy = (
        (alerts == days["is_stockout"]).mean()
        for alerts in (days["is_alert"], days["statistical_probability"] > 0.5, days["is_fuzzy_alert"])
    )
    assert learned > 0.9
    assert learned > statistical + 0.02 > fuzzy + 0.1


def test_its_probabilities_are_calibrated_against_the_true_shelf(days):
    errors = days["probability"] - (days["finding"] == "out_of_stock")
    assert errors.groupby((days["probability"] * 5).astype(int)).sum().abs().sum() / len(days) < 0.05


def test_a_delivery_alone_does_not_make_it_certain(panel, days):
    item, day, _ = panel.locate(days)
    doubtful = days[
        is_usual_shelving_day(panel.entries > 0)[item, day] & (days["statistical_probability"] < 0.1)
    ]
    assert len(doubtful) > 20
    assert doubtful["is_stockout"].all()
    assert doubtful["probability"].max() <= 0.55


def test_days_from_the_refit_on_change_neither_the_model_nor_its_fingerprint(panel, models):
    before = panel.between(panel.start, REFIT - timedelta(1))
    fingerprint, refitted = fit(before)
    assert refitted == models
    assert fingerprint == surveyed(panel, REFIT).fingerprint
    edited = replace(before, sales=before.sales + (np.arange(before.n_days) == 100))
    assert fingerprint != surveyed(edited, REFIT).fingerprint


def test_a_day_alone_scores_as_it_does_among_later_days_and_other_refits(panel, models):
    later = date(2023, 11, 1)
    whole = score_panel(
        panel, [REFIT, later], REFIT, SETTINGS, ChainContext(None, {REFIT: models, later: []})
    )
    for day, refit, used in ((date(2023, 10, 9), REFIT, models), (date(2023, 11, 2), later, [])):
        context = ChainContext(None, {refit: used})
        alone = score_panel(panel.between(panel.start, day), [refit], day, SETTINGS, context)
        assert ("learned" in set(alone.alerts["detector"])) == bool(used)
        for name in ("scores", "partials", "alerts"):
            rows = getattr(whole, name)
            rows = rows[rows["date"] == pd.Timestamp(day)].reset_index(drop=True)
            pd.testing.assert_frame_equal(getattr(alone, name), rows, check_exact=True)


def test_audits_outrank_the_labels_and_teach_partial_stockouts(chain, panel, days):
    truth = chain.truth[chain.truth["date"] < pd.Timestamp(REFIT)]
    findings = truth.assign(finding=pd.Index(FINDINGS).get_indexer(truth["finding"].astype(str)))
    audited = replace(panel, audit=panel.spread(findings, "finding", NOT_AUDITED, np.int8))
    models = fit(audited)[1]
    assert {"ledger", "partial"} <= {model.task for model in models}
    mislabelled = days[days["is_stockout"] & (days["finding"] == "in_stock")]
    again = scored(audited, models).scores.merge(mislabelled[["sku", "date"]])
    assert again["is_alert"].sum() < mislabelled["is_alert"].sum() / 2


@pytest.mark.parametrize("interval", [7, 28])
def test_labels_are_not_believed_where_shelves_are_never_empty(interval):
    random = np.random.default_rng(0)
    mean = random.lognormal(0.3, 0.7, (100, 1))
    entries = np.ceil(mean * interval) * (np.arange(200) % interval == 0)
    stocked = panel_of(random.poisson(mean, (100, 200)), entries=entries)
    assert hindsight_labels(stocked)["is_stockout"].sum() > 300
    assert fit(stocked, stocked.end)[1] == []


def examples(target, age):
    table = np.zeros((len(target), len(FEATURES)), np.float32)
    table[:, -1] = np.arange(len(target)) % 2
    return Examples(table, 1.0 * target, np.ones(len(target), bool), age)


def test_a_model_that_loses_on_the_newest_days_is_not_used():
    age, is_odd = np.arange(1000) // 10, np.arange(1000) % 2 == 1
    assert fit_model("sales", examples(is_odd, age), REFIT).version.startswith("sales-2023-10-01-")
    misled = fit_model("sales", examples(is_odd ^ (age < 20), age), REFIT)
    assert misled.held_out_loss > misled.fallback_loss
    assert misled.trees is misled.version is None


def test_too_few_cases_are_not_tried():
    model = fit_model("sales", examples(np.arange(100) % 2, np.arange(100)), REFIT)
    assert (model.training_rows, model.held_out_loss, model.trees) == (100, None, None)


def test_an_explanation_gives_the_stored_score_and_drivers_that_add_up_to_it(panel, models):
    result, context = scored(panel, models), ChainContext(None, {REFIT: models})
    for row in pd.concat([result.scores[::400], result.partials[::1500]]).itertuples():
        told = explain_day(
            panel.between(panel.start, row.date.date()), row.sku, REFIT, SETTINGS, context, Listing()
        )
        assert told.probability == row.probability
        assert expit(told.drivers["log_odds"].sum()) == pytest.approx(row.probability, abs=2e-5)
        assert told.fuzzy_risk == (None if told.sales_qty else row.fuzzy_risk)


@pytest.fixture
def change_features():
    """Gives FEATURES other entries, as a later release would. Every module sees the one dictionary."""
    released = dict(FEATURES)

    def change(names):
        FEATURES.clear()
        FEATURES.update({name: released.get(name, name) for name in names})

    yield change
    change(released)


def explained(panel, models, alert):
    history = panel.between(panel.start, alert["date"].date())
    return explain_day(history, alert["sku"], REFIT, SETTINGS, ChainContext(None, {REFIT: models}), Listing())


@pytest.mark.parametrize(
    "names", [list(reversed(FEATURES)), ["newcomer", *FEATURES]], ids=["reordered", "added"]
)
def test_a_stored_model_finds_its_features_by_name(panel, models, names, change_features, monkeypatch):
    before = scored(panel, models)
    alert = before.alerts.query("detector == 'learned'").iloc[0]
    drivers = explained(panel, models, alert).drivers

    chain_columns = features._chain
    monkeypatch.setattr(features, "_chain", lambda cells: chain_columns(cells) | {"newcomer": cells.day})
    change_features(names)

    stored = [replace(model) for model in models]
    pd.testing.assert_frame_equal(scored(panel, stored).scores, before.scores, check_exact=True)
    pd.testing.assert_frame_equal(explained(panel, stored, alert).drivers, drivers, check_exact=True)


def test_a_model_that_needs_a_removed_feature_gives_way_to_the_statistical_detector(
    panel, models, change_features, caplog, monkeypatch
):
    alert = scored(panel, models).alerts.query("detector == 'learned'").iloc[0]
    change_features([name for name in FEATURES if name != "book_days"])

    result, statistical = scored(panel, models), scored(panel, [])
    pd.testing.assert_frame_equal(result.scores, statistical.scores, check_exact=True)
    assert set(result.alerts["detector"]) == {"statistical"}
    assert explained(panel, models, alert).detector == "statistical"
    (warning,) = caplog.messages
    assert f"{models[0].version} needs book_days" in warning


def test_periods_share_a_pass_while_their_history_starts_on_the_same_day_and_they_fit_in_memory():
    refits = [date(2025, month, 1) for month in range(1, 6)]
    assert [len(batch) for batch in refit_batches(refits, date(2023, 3, 1), 100)] == [3, 1, 1]
    assert [len(batch) for batch in refit_batches(refits, date(2024, 1, 1), 12_000)] == [2, 2, 1]
