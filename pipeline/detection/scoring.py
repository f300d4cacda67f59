"""Scores and alerts for one store over one or more refit periods."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pipeline.detection import by_hour, sales_limits
from pipeline.detection.fuzzy.distributions import fit_distributions
from pipeline.detection.fuzzy.inference import exact_risk
from pipeline.detection.fuzzy.profile import SIGNALS, Profile, load_profile
from pipeline.detection.fuzzy.signals import thesis_signals
from pipeline.detection.statistical.evidence import follow
from pipeline.detection.statistical.traffic import store_traffic
from pipeline.detection.verdicts import STATISTICAL_VERSION, ChainContext, judge
from pipeline.inventory import grids
from pipeline.inventory.hours.account import HourlyAccount, hourly_account
from pipeline.inventory.hours.standing import no_findings
from pipeline.inventory.movements import DECIMALS
from pipeline.inventory.panel import Panel
from pipeline.inventory.status.account import Statuses
from pipeline.inventory.status.names import Listing, has_status
from pipeline.inventory.weekdays import silent_days
from pipeline.settings.detection import DetectionSettings

_SCORES = (*SIGNALS, "fuzzy_risk", "is_fuzzy_alert", "statistical_probability", "probability", "is_alert")
_PARTIALS = ("expected_qty", "mean_limit_qty", "median_limit_qty", "probability", "is_alert")
_ALERTS = ("kind", "probability", "first_date", "expected_qty", "variance", "detector", "model_version")
# The other stores that traded the item that day, and the sum of their chances of being empty.
_OTHER_STORES = ("other_stores", "other_stores_out")
_BY_HOUR = (
    "empty_since",
    "empty_until",
    "missed_qty",
    "unmet_qty",
    "at_risk_qty",
    "stays_empty",
    "is_refilled",
)


@dataclass(frozen=True)
class Scores:
    fits: dict[date, pd.DataFrame]  # By refit date.
    scores: pd.DataFrame  # A row per scored zero-sale day.
    partials: pd.DataFrame  # A row per scored day with sales.
    alerts: pd.DataFrame
    statuses: pd.DataFrame  # As `Statuses.changes`.
    findings: pd.DataFrame  # A row per scored day on which an item has a standing finding.


def score_panel(
    panel: Panel,
    refits: Sequence[date],
    first: date,
    settings: DetectionSettings,
    chain: ChainContext | None = None,
    listing: Listing | None = None,
) -> Scores:
    """Score the days `first..panel.end`, each with the fits of the latest of the sorted `refits`."""
    chain, profile = chain or ChainContext(), load_profile(settings.fuzzy_profile)
    fits = {fitted_on: fit_distributions(panel, fitted_on) for fitted_on in refits}
    traffic = store_traffic(panel)
    statuses = chain.statuses(panel, first, listing or Listing())
    hours = hourly_account(panel, first)
    parts = [
        _measure(part, first, fits, traffic, chain, settings, hours and hours.take(rows))
        for part, rows in zip(statuses.parts(), grids.part_rows(panel), strict=True)
    ]
    days = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    is_zero, risk = days["is_zero"], np.full(len(days["sku"]), np.nan)
    risk[is_zero] = fuzzy_risk(np.array([days[name][is_zero] for name in SIGNALS]), profile, settings)
    days |= {"fuzzy_risk": risk, "is_fuzzy_alert": risk > profile.cut_off}
    if settings.detector == "fuzzy":
        detector, version = "fuzzy", profile.version
        days["probability"] = np.where(is_zero, risk, days["probability"])
        days["is_alert"] = days["is_fuzzy_alert"] & days["is_stocked"]
    elif settings.detector in sales_limits.RULES:
        detector, version = settings.detector, sales_limits.VERSION
        is_below = days["sales_qty"] < days[f"{detector}_qty"]
        days["probability"] = is_below.astype(float)  # A limit gives a verdict, and no chance.
        days["is_alert"] = is_below & days["is_stocked"]
    else:
        detector, version = "statistical", STATISTICAL_VERSION
        has_volume = days["expected_units"] >= settings.partial_min_units
        is_partial = has_volume & (days["probability"] > settings.partial_alert_probability)
        is_total = days["probability"] > settings.alert_probability
        days["is_alert"] = np.where(is_zero, is_total, is_partial) & days["may_alert"]
    is_learned = days["model_version"] != ""
    days["detector"] = _words(is_learned, if_true="learned", if_false=detector)
    days["model_version"][~is_learned] = version
    days["kind"] = _words(is_zero, if_true="total", if_false="partial")
    findings = hours.findings if hours and not settings.is_published else no_findings()
    if len(findings):
        findings = findings.merge(_rows(days, days["is_in_range"], ()))
    alerts = _rows(days, days["is_alert"], (*_ALERTS, *_OTHER_STORES, *_BY_HOUR))
    if detector in sales_limits.RULES:
        alerts = _with_published_losses(alerts, days, detector)
    return Scores(
        fits,
        _rows(days, is_zero, _SCORES),
        _rows(days, ~is_zero, _PARTIALS + by_hour.PARTIAL_COLUMNS),
        alerts.assign(is_recurring=by_hour.is_recurring(alerts, findings)),
        statuses.changes(),
        findings,
    )


def fuzzy_risk(signals: np.ndarray, profile: Profile, settings: DetectionSettings) -> np.ndarray:
    if settings.fuzzy_engine == "exact":
        return exact_risk(signals, profile).round(DECIMALS)
    from pipeline.detection.fuzzy.reference import reference_risk

    return reference_risk(signals, profile).round(DECIMALS)


def _with_published_losses(alerts: pd.DataFrame, days: dict[str, np.ndarray], rule: str) -> pd.DataFrame:
    """A limit's alert loses the mean or the median less the sales, whatever the hours say."""
    expected, sales = days[f"{rule}_expected_qty"][days["is_alert"]], days["sales_qty"][days["is_alert"]]
    unsaid = ("empty_since", "empty_until", "missed_qty", "at_risk_qty", "stays_empty")
    blanks = {name: alerts[name].where(np.zeros(len(alerts), bool)) for name in unsaid}
    return alerts.assign(expected_qty=expected, unmet_qty=expected - sales, **blanks)


def _measure(
    statuses: Statuses,
    first: date,
    fits: Mapping[date, pd.DataFrame],
    traffic: np.ndarray,
    chain: ChainContext,
    settings: DetectionSettings,
    hours: HourlyAccount | None,
) -> dict[str, np.ndarray]:
    """Every scored day of some items, with or without sales."""
    part = statuses.panel
    where = grids.scored_days(part, first, settings)
    cells = follow(part, traffic, chain.totals, hours).cells(where)
    verdicts = judge(cells, chain.models if settings.is_learning else {}, statuses)
    is_zero = cells.sales <= 0
    signals = np.full((len(SIGNALS), len(is_zero)), np.nan)
    signals[:, is_zero] = thesis_signals(part, fits, where & (part.sales <= 0))
    silent = silent_days(part)
    run_start = np.where(silent, grids.run_start(part, silent), np.arange(part.n_days))[where]
    expected = np.where(cells.is_timed, verdicts.expected, cells.track.expected)
    numbers = {
        **dict(zip(SIGNALS, signals, strict=True)),
        "expected_qty": verdicts.expected,
        "variance": cells.track.variance,
        "expected_units": expected / cells.track.unit,
        "sales_qty": cells.sales,
        **_limit_columns(part, fits, cells.item, cells.day),
        "other_stores": cells.others["stores"],
        "other_stores_out": cells.others["empty"],
    }
    return {
        "sku": part.skus[cells.item],
        "date": grids.dates_of(part, cells.day),
        "first_date": grids.dates_of(part, run_start),
        "is_zero": is_zero,
        "statistical_probability": verdicts.statistical,
        "probability": verdicts.probability,
        "may_alert": verdicts.may_alert,
        "is_stocked": ~has_status(statuses.ground[cells.item, cells.day - statuses.first], "not_stocked"),
        "is_in_range": statuses.may_alert[cells.item, cells.day - statuses.first],
        "model_version": verdicts.model_version,
        **by_hour.hourly_columns(cells, verdicts),
        # Adding zero turns -0.0 into 0.0, which hashes differently.
        **{name: values.round(DECIMALS) + 0.0 for name, values in numbers.items()},
    }


def _limit_columns(
    panel: Panel, fits: Mapping[date, pd.DataFrame], item: np.ndarray, day: np.ndarray
) -> dict[str, np.ndarray]:
    """Each item-day's limits and expected sales by the two published rules, as of its refit."""
    by_refit = [sales_limits.published_limits(panel, fitted_on) for fitted_on in fits]
    cell, columns = (grids.refits_of(panel, fits, day), item), {}
    for row, rule in enumerate(sales_limits.RULES):
        columns[f"{rule}_qty"] = np.array([limits.limit[row] for limits in by_refit])[cell]
        columns[f"{rule}_expected_qty"] = np.array([limits.expected[row] for limits in by_refit])[cell]
    return columns


def _words(condition: np.ndarray, if_true: str, if_false: str) -> np.ndarray:
    """As `np.where`, but the rows share two strings instead of holding a copy each."""
    return np.where(condition, np.array(if_true, object), np.array(if_false, object))


def _rows(days: dict[str, np.ndarray], where: np.ndarray, names: Iterable[str]) -> pd.DataFrame:
    columns = {name: days[name][where] for name in ("sku", "date", *names)}
    return pd.DataFrame({name: pd.array(x, "str") if x.dtype == object else x for name, x in columns.items()})
