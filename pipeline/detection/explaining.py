"""Why one item-day scored as it did."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from pipeline.detection.fuzzy.distributions import fit_distributions
from pipeline.detection.fuzzy.inference import exact_risk, fired_rules
from pipeline.detection.fuzzy.profile import SIGNALS, load_profile
from pipeline.detection.fuzzy.signals import thesis_signals
from pipeline.detection.learned.features import FEATURES
from pipeline.detection.learned.hourly_features import all_features, hourly_features
from pipeline.detection.learned.models import Model
from pipeline.detection.sales_limits import RULES, published_limits
from pipeline.detection.statistical.evidence import Cells, follow, log_odds
from pipeline.detection.statistical.traffic import store_traffic
from pipeline.detection.verdicts import ChainContext, judge, last_audit
from pipeline.inventory import grids
from pipeline.inventory.hours.account import hourly_account
from pipeline.inventory.movements import DECIMALS
from pipeline.inventory.panel import Panel
from pipeline.inventory.status.names import Listing
from pipeline.language import tr
from pipeline.settings.detection import DetectionSettings

# Probabilities are stored rounded, so a smaller gap than this is no driver, and 0 and 1 are not exact.
_ROUNDING_GAP, _LEAST_PROBABILITY = 1e-5, 1e-6


class Driver(NamedTuple):
    driver: str
    value: float
    log_odds: float


@dataclass(frozen=True)
class Explanation:
    """A day with sales has no signals, risk or rules, and its probability is of a partial stockout."""

    sales_qty: float
    expected_qty: float
    detector: str
    probability: float
    # `driver` in plain words, its `value` and the `log_odds` that it adds, largest first. They sum to
    # the log-odds of the probability, unless a published method gave that.
    drivers: pd.DataFrame
    signals: dict[str, float]
    fuzzy_risk: float | None
    rules: pd.DataFrame  # The terms `p1`..`p4`, the `risk` that they imply and the rule's `strength`.
    may_alert: bool
    limit_qty: float | None  # If a published limit is the detector. NaN for an item too new to have one.


def explain_day(
    panel: Panel,
    sku: str,
    fitted_on: date,
    settings: DetectionSettings,
    chain: ChainContext,
    listing: Listing,
) -> Explanation | None:
    """For the last day of the store's whole panel. None if the item is not scored on it."""
    statuses = chain.statuses(panel, panel.end, listing).take(panel.skus == sku)
    item = statuses.panel
    where = grids.scored_days(item, panel.end, settings)
    if not where.any():
        return None
    hours = hourly_account(panel, panel.end)
    cells = follow(item, store_traffic(panel), chain.totals, hours and hours.take(panel.skus == sku)).cells(
        where
    )
    verdicts = judge(cells, chain.models if settings.is_learning else {}, statuses)
    probability, detector = float(verdicts.probability[0]), "statistical"
    drivers = _hourly_drivers(cells) if cells.is_timed[0] else _statistical_drivers(cells)
    for models in chain.models.values():
        for model in models:
            if model.version == verdicts.model_version[0]:
                detector = "learned"
                drivers += _learned_drivers(cells, model)
    # What is left unexplained comes from an audit, or from the ceiling on a model's probability.
    odds = sum(driver.log_odds for driver in drivers)
    in_range = float(verdicts.in_range[0])
    if_in_range = probability / in_range if in_range else expit(odds)
    if abs(expit(odds) - if_in_range) * in_range > _ROUNDING_GAP:
        is_seen = last_audit(cells).weight[0] > 0
        reason = (
            tr("what an audit found earlier in this zero run")
            if is_seen
            else tr("goods have only just come in")
        )
        drivers.append(Driver(reason, np.nan, _log_odds(if_in_range) - odds))
    if in_range < 1:
        by_status = _log_odds(probability) - sum(driver.log_odds for driver in drivers)
        drivers.append(
            Driver(tr("chance that the item is expected to sell on this day"), in_range, by_status)
        )
    table = pd.DataFrame(drivers)
    table = table[table["log_odds"] != 0].sort_values("log_odds", key=abs, ascending=False, ignore_index=True)

    signals, risk, rules = {}, None, pd.DataFrame(columns=[*SIGNALS, "risk", "strength"])
    if cells.sales[0] <= 0:
        profile = load_profile(settings.fuzzy_profile)
        values = thesis_signals(item, {fitted_on: fit_distributions(item, fitted_on)}, where).round(DECIMALS)
        signals = dict(zip(SIGNALS, values[:, 0].tolist(), strict=True))
        rules = fired_rules(values[:, 0], profile)
        risk = float(exact_risk(values, profile).round(DECIMALS)[0])
        if settings.detector == "fuzzy":
            probability, detector = risk, "fuzzy"
    expected = float(verdicts.expected.round(DECIMALS)[0])
    sales, limit = float(cells.sales[0]), None
    if settings.detector in RULES:
        limits, rule = published_limits(item, fitted_on), RULES.index(settings.detector)
        expected, limit = (float(values[rule, 0].round(DECIMALS)) for values in limits)
        probability, detector = float(round(sales, DECIMALS) < limit), settings.detector
    may_alert = bool(verdicts.may_alert[0]) or settings.is_published
    return Explanation(sales, expected, detector, probability, table, signals, risk, rules, may_alert, limit)


def _log_odds(probability: float) -> float:
    return logit(np.clip(probability, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY))


def _statistical_drivers(cells: Cells) -> list[Driver]:
    track, others = cells.track, cells.others
    if cells.sales[0] > 0:
        ratio = cells.sales[0] / track.expected[0]
        by_sales = Driver(tr(FEATURES["sales_ratio"]), ratio, np.nan_to_num(cells.shortfall_odds[0]))
    else:
        # A long run soon reaches the most certainty that is ever claimed, and counts only up to there.
        surprise = track.run_surprise[0]
        counted = np.nan_to_num(np.clip(cells.own_odds[0] - logit(track.onset[0]), 0, surprise))
        by_sales = Driver(tr(FEATURES["run_surprise"]), surprise, counted)
    by_onset = Driver(
        tr("{onset}, by stock, entries and past stockouts", onset=tr(FEATURES["onset"])),
        track.onset[0],
        cells.own_odds[0] - by_sales.log_odds,
    )
    others_empty = others["empty"] / others["stores"].clip(1)
    return [by_sales, by_onset, Driver(tr(FEATURES["others_empty"]), others_empty[0], cells.chain_odds[0])]


def _hourly_drivers(cells: Cells) -> list[Driver]:
    hours, by_length = cells.hours, log_odds(cells.hours.long)[0]
    silence = tr(
        "hours likely to be empty, of {hours:.0f} in which it sells", hours=float(hours.usual_hours[0])
    )
    stays_empty = tr("chance that it is still empty at the next opening")
    return [
        Driver(silence, hours.empty_hours[0], by_length),
        Driver(stays_empty, hours.stays_empty[0], cells.best_odds[0] - by_length),
    ]


def _learned_drivers(cells: Cells, model: Model) -> list[Driver]:
    row = hourly_features(cells)[0]
    values = dict(zip(all_features(), row.tolist(), strict=True))
    by_feature, shared = model.contributions(row)
    drivers = [
        Driver(tr("learned: {feature}", feature=tr(all_features()[name])), values[name], odds)
        for name, odds in by_feature.items()
    ]
    return [*drivers, Driver(tr("learned: the same for every day"), np.nan, shared)]
