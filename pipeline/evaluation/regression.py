"""The thesis's least-squares regression of the fuzzy risk on P1..P4, from sums that add up over stores."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from pipeline.detection.fuzzy.inference import rule_inputs
from pipeline.detection.fuzzy.profile import SIGNALS

# Chosen: the customary level of an interval.
CONFIDENCE = 0.95
# Less variance than this, in the risk or relatively in a signal, is the rounding noise of floats.
_RISK_NOISE, _SIGNAL_NOISE = 1e-12, 1e-9
_TERMS = ("intercept", *SIGNALS)
_TERM_STATISTICS = ("value", "standard_error", "t", "p", "lower", "upper")
_FIT_STATISTICS = ("r_squared", "adjusted_r_squared", "residual_sd", "f", "model_df", "residual_df", "p")
# The products of no days: a row and a column for each term, and for the risk.
NO_PRODUCTS = np.zeros((len(_TERMS) + 1, len(_TERMS) + 1))


@dataclass(frozen=True)
class Regression:
    """What the days cannot tell is NaN."""

    terms: pd.DataFrame  # `term` and _TERM_STATISTICS. A last row has `r_squared` as its `value`.
    fit: pd.DataFrame  # One row: `days` and _FIT_STATISTICS.


def products_of(days: pd.DataFrame) -> np.ndarray:
    """The sums of a one, the signals and the risk, multiplied with each other."""
    signals = rule_inputs(days[list(SIGNALS)].to_numpy().T)
    columns = np.vstack([np.ones(len(days)), signals, days["fuzzy_risk"]])
    return columns @ columns.T


def regress(products: np.ndarray) -> Regression:
    """A signal that never varies, such as P4 without entries, gets no weight and no test."""
    # The first column is all ones, so its products are the count of days and the sums of the others.
    count, sums = products[0, 0], products[0, 1:]
    means = sums / max(count, 1)
    centred = products[1:, 1:] - count * np.outer(means, means)
    among_signals, with_risk, total_squares = centred[:-1, :-1], centred[:-1, -1], centred[-1, -1]
    if np.isnan(total_squares) or total_squares <= _RISK_NOISE * count:
        return _as_frames(count, terms={}, fit={})

    signal_means, risk_mean = means[:-1], means[-1]
    inverse = np.linalg.pinv(among_signals, rtol=_SIGNAL_NOISE, hermitian=True)
    slopes = inverse @ with_risk
    values = np.array([risk_mean - slopes @ signal_means, *slopes])
    r_squared = slopes @ with_risk / total_squares
    model_df = np.linalg.matrix_rank(among_signals, rtol=_SIGNAL_NOISE, hermitian=True)
    residual_df = count - model_df - 1
    if not (model_df and residual_df and r_squared < 1):
        return _as_frames(count, terms={"value": values}, fit={"r_squared": r_squared})

    residual_variance = total_squares * (1 - r_squared) / residual_df
    intercept_factor = 1 / count + signal_means @ inverse @ signal_means
    # Where two signals always move together, the days cannot say which of them the weight belongs to.
    has_own_weight = np.isclose(np.diag(inverse @ among_signals), 1)
    factors = np.array([intercept_factor, *np.where(has_own_weight, np.diag(inverse), np.nan)])
    errors = np.sqrt(residual_variance * factors)
    reach = errors * stats.t.ppf((1 + CONFIDENCE) / 2, residual_df)
    f = total_squares * r_squared / model_df / residual_variance
    terms = {
        "value": values,
        "standard_error": errors,
        "t": values / errors,
        "p": 2 * stats.t.sf(abs(values / errors), residual_df),
        "lower": values - reach,
        "upper": values + reach,
    }
    fit = {
        "r_squared": r_squared,
        "adjusted_r_squared": 1 - (1 - r_squared) * (count - 1) / residual_df,
        "residual_sd": np.sqrt(residual_variance),
        "f": f,
        "model_df": model_df,
        "residual_df": int(residual_df),
        "p": stats.f.sf(f, model_df, residual_df),
    }
    return _as_frames(count, terms, fit)


def _as_frames(count: float, terms: dict[str, np.ndarray], fit: dict[str, float]) -> Regression:
    by_term = pd.DataFrame(terms, index=list(_TERMS)).reindex(columns=_TERM_STATISTICS)
    by_term.loc["r_squared", "value"] = fit.get("r_squared", np.nan)
    whole = pd.DataFrame([{"days": int(count), **fit}]).reindex(columns=["days", *_FIT_STATISTICS])
    return Regression(by_term.rename_axis("term").reset_index(), whole)
