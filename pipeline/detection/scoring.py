"""Scores and alerts for one store over one refit period."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pipeline.detection import grids
from pipeline.detection.fitting import fit_distributions
from pipeline.detection.fuzzy import exact_risk
from pipeline.detection.profile import SIGNALS, Profile, load_profile
from pipeline.detection.signals import earlier_moments, thesis_signals
from pipeline.movements import DECIMALS
from pipeline.panel import Panel
from pipeline.settings.detection import DetectionSettings


@dataclass(frozen=True)
class PeriodScores:
    fits: pd.DataFrame
    scores: pd.DataFrame  # A row per scored zero-sale day.
    alerts: pd.DataFrame


def score_period(panel: Panel, fitted_on: date, first: date, settings: DetectionSettings) -> PeriodScores:
    """Score the days `first..panel.end` with what was known before `fitted_on`."""
    fits, profile = fit_distributions(panel, fitted_on), load_profile(settings.fuzzy_profile)
    scores = pd.concat(
        [_measure(part, fits, first, settings) for part in grids.parts(panel)], ignore_index=True
    )
    risk = _fuzzy_risk(scores[list(SIGNALS)].to_numpy().T, profile, settings).round(DECIMALS)
    is_alert = risk > profile.cut_off
    scores = scores.assign(fuzzy_risk=risk, is_fuzzy_alert=is_alert, probability=risk, is_alert=is_alert)
    alerts = scores[is_alert].assign(kind="total", detector="fuzzy", model_version=profile.version)
    columns = [
        "sku",
        "date",
        "kind",
        "probability",
        "first_date",
        "expected_qty",
        "detector",
        "model_version",
    ]
    return PeriodScores(
        fits, scores.drop(columns=["first_date", "expected_qty"]), alerts[columns].reset_index(drop=True)
    )


def scored_days(panel: Panel, first: date, settings: DetectionSettings) -> np.ndarray:
    """The open days from `first` on which an item is past its warm-up, active and not dormant."""
    day, launch = np.arange(panel.n_days), panel.first_day[:, None]
    moved = grids.latest(panel.moved)
    is_awake = day - np.where(moved >= 0, moved, launch) < settings.dormant_days
    is_warm = day >= launch + settings.warm_up_days
    return panel.is_open & (day >= panel.column(first)) & is_warm & is_awake & panel.is_active


def _measure(panel: Panel, fits: pd.DataFrame, first: date, settings: DetectionSettings) -> pd.DataFrame:
    where = scored_days(panel, first, settings) & (panel.sales <= 0)
    signals = thesis_signals(panel, fits, where).round(DECIMALS) + 0.0
    item, day = np.nonzero(where)
    usual = earlier_moments(panel.sales, grids.trading_days(panel), item, day, step=7)
    return panel.to_frame(where).assign(
        **dict(zip(SIGNALS, signals, strict=True)),
        first_date=grids.dates_of(panel, grids.run_start(panel)[where]),
        expected_qty=usual.mean.round(DECIMALS),
    )


def _fuzzy_risk(signals: np.ndarray, profile: Profile, settings: DetectionSettings) -> np.ndarray:
    if settings.fuzzy_engine == "exact":
        return exact_risk(signals, profile)
    from pipeline.detection.fuzzy_reference import reference_risk

    return reference_risk(signals, profile)
