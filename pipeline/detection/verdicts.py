"""The probability of each item-day: statistical, then corrected by a model, by audits and by its status."""

import functools
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from scipy.special import expit

from pipeline.detection.learned.features import features
from pipeline.detection.learned.hourly_features import hourly_features
from pipeline.detection.learned.models import Model, Task, tasks_of
from pipeline.detection.statistical.evidence import Cells, ChainTotals, log_odds
from pipeline.inventory import grids
from pipeline.inventory.feasts import YEAR_DAYS
from pipeline.inventory.hours.account import Reading
from pipeline.inventory.movements import DECIMALS
from pipeline.inventory.panel import NOT_AUDITED, Panel
from pipeline.inventory.shelving import is_usual_shelving_day
from pipeline.inventory.status.account import Statuses, item_statuses
from pipeline.inventory.status.names import Listing
from pipeline.inventory.status.silence import PACE_DAYS
from pipeline.language import tr

STATISTICAL_VERSION = "statistical-2"
# Chosen: while nothing sells or arrives, an audit keeps this share of its weight from one day to the next,
# which halves it in about a week.
AUDIT_DURABILITY = 0.9
# Chosen: a rare item's demand is at most this many times its average sales, which allows for its stockouts.
MAX_RARE_MULTIPLE = 1.25
# Chosen: with no record of its stock, an item's many gaps may as well be a demand that is fading. What it
# loses is then at most twice its average sales in the six weeks up to its last.
MAX_RECENT_MULTIPLE, RECENT_DAYS = 2, 42

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ChainContext:
    """What the chain step has prepared for some days. Without it, a store is judged alone."""

    totals: ChainTotals | None = None
    # The models that beat the fallback, for each of the chain's refit dates, in order.
    models: Mapping[date, Sequence[Model]] = field(default_factory=dict)

    def statuses(self, panel: Panel, first: date, listing: Listing) -> Statuses:
        share_elsewhere = self.totals.share_elsewhere(panel, first) if self.totals else np.nan
        return item_statuses(panel, first, listing, share_elsewhere)


@dataclass(frozen=True)
class Verdicts:
    statistical: np.ndarray
    probability: np.ndarray
    model_version: np.ndarray  # Empty where no model was used.
    in_range: np.ndarray  # The part of the probability that the item's status has left.
    may_alert: np.ndarray
    expected: np.ndarray  # What a full shelf would have sold.
    hours: Reading  # With what a model has added.


@dataclass(frozen=True)
class LastAudit:
    weight: np.ndarray  # 0 where the zero run has had no audit.
    finding: np.ndarray  # 1 for a stockout, whole or partial, and 0 for a stocked shelf.


def judge(cells: Cells, models: Mapping[date, Sequence[Model]], statuses: Statuses) -> Verdicts:
    statistical = expit(cells.best_odds)
    probability, model_version = _apply_models(cells, models, statistical)
    hours = _as_corrected(cells.hours, log_odds(probability) - cells.best_odds)
    audit = last_audit(cells)
    probability += audit.weight * (audit.finding - probability)
    # A shelf is short of an item only while customers still look for it there.
    cell = cells.item, cells.day - statuses.first
    in_range = statuses.in_range[cell] * cells.evidence.is_telling[cells.item, cells.day]
    growth = np.where(cells.sales > 0, 1.0, statuses.season_growth[cell].astype(float).round(3))
    expected = _expected(cells, statuses.is_rare[cell], statuses.has_records[cell]) * growth
    # A shelf that runs out time and again holds down the sales that the track follows.
    expected = np.where(hours.has_gap, np.maximum(expected, hours.full_quantity), expected)
    return Verdicts(
        statistical.round(DECIMALS),
        (probability * in_range).round(DECIMALS),
        model_version,
        in_range,
        may_alert=statuses.may_alert[cell] & (in_range > 0),
        expected=expected,
        hours=hours,
    )


def _as_corrected(hours: Reading, correction: np.ndarray) -> Reading:
    """The empty hours follow where a model has made a long gap likelier, or less so."""
    corrected = hours._replace(long=expit(log_odds(hours.long) + correction))
    more_hours = (corrected.empty_hours + 1) / (hours.empty_hours + 1)  # The hour keeps it finite.
    return corrected._replace(lost_share=(hours.lost_share * more_hours).clip(max=1))


def _expected(cells: Cells, is_rare: np.ndarray, has_records: np.ndarray) -> np.ndarray:
    """The track's demand, held back by plain averages where it may have taken lulls for stockouts."""
    panel, expected = cells.evidence.panel, np.nan_to_num(cells.track.expected)
    days_carried = (cells.day + 1 - panel.first_day[cells.item]).clip(PACE_DAYS, YEAR_DAYS)
    yearly = grids.trailing_sum(panel.sales, YEAR_DAYS)[cells.item, cells.day].round(DECIMALS) / days_carried
    before_the_run = cells.item, grids.latest(panel.sales > 0)[cells.item, cells.day]
    sold = grids.trailing_sum(panel.sales, RECENT_DAYS)[before_the_run].round(DECIMALS)
    lately = sold / grids.trailing_sum(cells.evidence.is_telling, RECENT_DAYS)[before_the_run].clip(1)
    is_unbacked = ~has_records & (cells.sales <= 0) & (sold > 0) & ~panel.is_promo[cells.item, cells.day]
    most = np.select(
        [is_rare, is_unbacked], [MAX_RARE_MULTIPLE * yearly, MAX_RECENT_MULTIPLE * lately], np.inf
    )
    return np.minimum(expected, most)


def _apply_models(
    cells: Cells, models: Mapping[date, Sequence[Model]], statistical: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's probability, and the version of the model that gave it."""
    probability, model_version = statistical.copy(), np.full(len(cells.item), "", object)
    if not any(models.values()):
        return probability, model_version
    panel, tasks, odds = cells.evidence.panel, tasks_of(cells), cells.best_odds
    table = hourly_features(cells) if cells.is_timed.any() else features(cells)
    refits = grids.refits_of(panel, models, cells.day)
    # The label calls every zero on these days a stockout, whatever the shelf held. So a model that was
    # taught by labels may go only halfway from the statistical probability to 1.
    is_shelving = is_usual_shelving_day(panel.entries > 0)[cells.item, cells.day]
    ceiling = np.where(is_shelving, (1 + statistical) / 2, 1)
    for refit, fitted in enumerate(models.values()):
        for model in fitted:
            if model.missing_features:
                _warn_once_of(model.version, model.missing_features)
                continue
            rows = (refits == refit) & (tasks == Task[model.task.upper()]) & (odds >= model.lowest_odds)
            if rows.any():
                learned = expit(odds[rows] + model.corrections(table[rows]))
                probability[rows] = learned.clip(max=ceiling[rows]) if model.rests_on_labels else learned
                model_version[rows] = model.version
    return probability, model_version


@functools.cache
def _warn_once_of(version: str, missing_features: tuple[str, ...]) -> None:
    log.warning(
        tr(
            "The stored model {version} needs {features}, which this release does not compute, so the "
            "statistical detector is used instead. A run or backfill that scores its days fits a new model.",
            version=version,
            features=", ".join(missing_features),
        )
    )


def last_audit(cells: Cells) -> LastAudit:
    """The last audit in each cell's zero run. It outranks any detector.

    The day's own audit is left out: it is what the day's score is measured against.
    """
    panel, cell = cells.evidence.panel, (cells.item, cells.day)
    is_audited = panel.audit != NOT_AUDITED
    if not is_audited.any():
        return LastAudit(weight=np.zeros(len(cells.item)), finding=np.zeros(len(cells.item)))
    audit_day = grids.shifted(grids.latest(is_audited), 1, -1)[cell]
    movement_day = grids.latest((panel.sales > 0) | (panel.entries > 0))[cell]
    return LastAudit(
        weight=np.where(audit_day > movement_day, AUDIT_DURABILITY ** (cells.day - audit_day), 0),
        finding=np.where(panel.audit[cells.item, audit_day] > 0, 1.0, 0.0),
    )
