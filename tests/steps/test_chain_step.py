"""Models and cross-store totals through the command."""

from datetime import date

import pandas as pd
import pytest

from pipeline.simulation.chain import ChainSpec, simulate_chain
from tests.helpers import SCORE_TABLES, assert_same

pytestmark = pytest.mark.slow

FIRST, LAST = date(2024, 6, 29), date(2024, 7, 2)
TABLES = (*SCORE_TABLES, "partial_score", "detector_model")


@pytest.fixture(scope="module")
def inputs():
    """Three stores, of which the last opens on 2 July: after the chain's refit of the day before."""
    chain = simulate_chain(ChainSpec(stores=3, items=50, start=date(2023, 11, 1), days=245, seed=4))
    ledger = chain.inputs["ledger"]
    return {"ledger": ledger[(ledger["store"] != "3") | (ledger["date"] >= str(LAST))]}


def test_nights_that_know_no_later_day_give_the_models_and_scores_of_one_backfill(servers, new_site, inputs):
    backfilled, nightly, ledger = servers, new_site(), inputs["ledger"]
    backfilled.hold(ledger).backfill(FIRST, LAST)
    for day in (FIRST, date(2024, 7, 1), LAST):
        nightly.hold(ledger[ledger["date"] <= str(day)]).run(day)
    assert_same(nightly.snapshot(TABLES), backfilled.snapshot(TABLES))

    versions = backfilled.rows("detector_model").dropna(subset="model_version").set_index("model_version")
    alerts = backfilled.rows("stockout_alert", detector="learned")
    months = alerts["date"].dt.to_period("M").dt.start_time
    assert versions["fitted_on"][alerts["model_version"]].tolist() == months.tolist()
    assert months.nunique() == 2
    assert alerts["other_stores"].max() >= 1


def test_late_data_refits_the_model_and_keeps_the_one_that_alerts_name(site, inputs):
    ledger = inputs["ledger"].query("store != '3'")
    site.hold(ledger).run(LAST)
    first = site.rows("detector_model", task="ledger")
    late = ledger[ledger["operation"] == "purchase"][-5:].assign(date=pd.Timestamp("2024-06-10"))
    site.hold(pd.concat([ledger, late])).run(LAST)
    models = site.rows("detector_model", task="ledger").set_index("is_current")["model_version"]
    assert models[False] == first["model_version"].item() != models[True]
    assert set(site.rows("stockout_alert", detector="learned")["model_version"]) == {models[True]}


def test_asking_for_a_model_without_labels_warns_and_falls_back(site, inputs):
    sales = inputs["ledger"].query("store == '1' and operation == 'sale'")
    assert "beats the statistical detector" in site.hold(sales).run(LAST, "--detector", "learned").err
    assert set(site.rows("stockout_alert")["detector"]) == {"statistical"}
