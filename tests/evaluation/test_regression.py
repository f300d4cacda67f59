"""The regression of the fuzzy risk on P1..P4, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.regression.linear_model import OLS

from pipeline.evaluation.regression import NO_PRODUCTS, products_of, regress

SIGNALS = ["p1", "p2", "p3", "p4"]


@pytest.fixture
def days():
    random = np.random.default_rng(0)
    days = pd.DataFrame(random.uniform(0.01, 0.99, (40, 4)), columns=SIGNALS)
    return days.assign(fuzzy_risk=0.1 + days @ [0.05, 0.6, 0.0, 0.2] + random.normal(0, 0.08, 40))


def assert_equals_statsmodels(found, days, signals):
    line = OLS(days["fuzzy_risk"], days[signals].assign(intercept=1.0)).fit()
    expected = pd.concat([line.params, line.bse, line.tvalues, line.pvalues, line.conf_int()], axis=1)
    terms = found.terms.set_index("term").loc[expected.index]
    np.testing.assert_allclose(terms[["value", "standard_error", "t", "p", "lower", "upper"]], expected, 1e-6)
    assert found.fit.iloc[0].to_dict() == pytest.approx(
        {
            "days": line.nobs,
            "r_squared": line.rsquared,
            "adjusted_r_squared": line.rsquared_adj,
            "residual_sd": line.mse_resid**0.5,
            "f": line.fvalue,
            "model_df": line.df_model,
            "residual_df": line.df_resid,
            "p": line.f_pvalue,
        },
        rel=1e-6,
        abs=0,
    )


def test_two_stores_sums_give_every_statistic_of_their_days_together(days):
    assert_equals_statsmodels(regress(products_of(days[:15]) + products_of(days[15:])), days, SIGNALS)


def test_a_ledger_without_entries_is_regressed_on_three_signals(days):
    found = regress(products_of(days.assign(p4=np.nan)))
    assert_equals_statsmodels(found, days, SIGNALS[:3])
    p4 = found.terms.set_index("term").loc["p4"]
    assert p4.pop("value") == pytest.approx(0, abs=1e-9)
    assert p4.isna().all()


def test_signals_that_are_always_equal_have_no_test_of_their_own(days):
    """P2 is P1 when every zero run lasts one day."""
    found = regress(products_of(days.assign(p1=days["p2"])))
    assert found.terms.dropna()["term"].tolist() == ["intercept", "p3", "p4"]
    assert found.fit["model_df"].item() == 3


def test_too_few_days_or_a_risk_that_never_varies_give_no_tests(days):
    for products in (NO_PRODUCTS, products_of(days[:3]), products_of(days.assign(fuzzy_risk=0.25))):
        found = regress(products)
        assert found.terms["standard_error"].isna().all()
        assert found.fit["f"].isna().all()
