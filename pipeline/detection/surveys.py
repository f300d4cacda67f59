"""Work across stores, with one store's panel in memory at a time: totals per item and day, and the models."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from importlib.metadata import version
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.detection.labels import label_grids
from pipeline.detection.learned.features import FEATURES, features
from pipeline.detection.learned.hourly_features import HOURLY_FEATURES, hourly_features
from pipeline.detection.learned.models import Examples, Model, Task, fit_model, tasks_of
from pipeline.detection.refits import history_start
from pipeline.detection.statistical.evidence import ChainTotals, Evidence, follow
from pipeline.detection.statistical.traffic import store_traffic
from pipeline.inventory import grids
from pipeline.inventory.hours.account import HourlyAccount, hourly_account, hours_start
from pipeline.inventory.panel import NOT_AUDITED, Panel
from pipeline.inventory.status.silence import LONGEST_OUTAGE_DAYS
from pipeline.settings.detection import DetectionSettings

# Chosen: the item-days scored in one pass, unless one refit period has more. They take about 200 MB.
BATCH_CELLS = 500_000
# Chosen: a year, so that a model has seen every season.
TRAINING_DAYS = 365
# Chosen: the hourly model learns from the last thirteen weeks only, since each of them takes a pass by the
# hour.
HOURLY_TRAINING_DAYS = 91
# Chosen: a short history has few days to spare, and an item's demand is roughly known after a week.
TRAINING_WARM_UP_DAYS = 7
# Chosen: the days whose labels are too new to learn from. Stocked days settle at the next sale and stockouts
# at the next entry, so the newest labels are mostly 0.
SETTLING_DAYS = 7
# Chosen, to bound a refit's time: the items, counted per store, that the models learn from. Audits are
# scarcer than labels, so more are kept.
MAX_AUDITED_ITEMS, MAX_LABELLED_ITEMS = 2000, 1000


class TrainingItem(NamedTuple):
    """A store's item with labels or audits to learn from.

    Its lot is a hash of its store and sku. The lowest lots are drawn, so every run draws the same items.
    """

    lot: int
    store: str
    sku: str
    is_audited: bool


@dataclass(frozen=True)
class StoreSurvey:
    """One store's part in the surveys of several refit dates. Small enough to send between processes."""

    store: str
    traffic: np.ndarray
    sums: np.ndarray | None
    digests: dict[date, bytes]
    samples: dict[date, list[TrainingItem]]


@dataclass(frozen=True)
class Survey:
    """What a pass over the stores found for one refit date."""

    fitted_on: date
    fingerprint: str  # Of all that the models would be fitted on.
    sample: list[TrainingItem]
    traffic: dict[str, np.ndarray]


def refit_batches(refits: list[date], opened: date, items: int) -> list[list[date]]:
    """For two years every period's history starts on the day `opened`, so several can share a pass."""
    batches = [refits[:1]]
    for fitted_on in refits[1:]:
        if history_start(fitted_on) <= opened and items * (fitted_on - batches[-1][0]).days < BATCH_CELLS:
            batches[-1].append(fitted_on)
        else:
            batches.append([fitted_on])
    return batches


def survey_store(panel: Panel, refits: list[date], totals: ChainTotals | None) -> StoreSurvey:
    """`totals` gives the items and days to count, and is None for a lone store."""
    traffic = store_traffic(panel)
    if totals:
        totals = replace(totals, sums=np.zeros_like(totals.sums))
        totals.add_store(panel, traffic)
    digests, samples = {}, {}
    for on in refits:
        past = panel.between(panel.start, on - timedelta(1))
        # Items launched later are in the panel of a backfill and not in that of a night.
        launched = (part.take(part.first_day < past.n_days) for part in grids.parts(past))
        item_digests = b"".join(_item_digests(part) for part in launched)
        item_digests += _hours_digest(past, on)
        digests[on] = hashlib.sha256(item_digests).digest() if item_digests else b""
        samples[on] = _draw(_training_items(past))
    return StoreSurvey(panel.store, traffic, totals.sums if totals else None, digests, samples)


def join_surveys(
    stores: Iterable[StoreSurvey], refits: list[date], totals: ChainTotals | None, settings: DetectionSettings
) -> list[Survey]:
    """`stores` come in the order of their codes. They are added to `totals`."""
    recipe = version("emptyshelf"), *FEATURES, settings.warm_up_days, settings.dormant_days
    fingerprints = {on: hashlib.sha256(repr(recipe).encode()) for on in refits}
    samples: dict[date, list[TrainingItem]] = {on: [] for on in refits}
    traffic = {}
    for store in stores:
        traffic[store.store] = store.traffic
        if totals:
            totals.sums[:] += store.sums
        for on in refits:
            fingerprints[on].update(store.digests[on])
            samples[on] = _draw([*samples[on], *store.samples[on]])
    return [Survey(on, fingerprints[on].hexdigest()[:32], samples[on], traffic) for on in refits]


def fit_models(survey: Survey, read: Callable[[str], Panel], settings: DetectionSettings) -> list[Model]:
    """A model for each Task from the days before the refit date. `read` gives a surveyed panel again."""
    last = survey.fitted_on - timedelta(1)
    skus = np.array(sorted({item.sku for item in survey.sample}), object)
    totals = None
    if len(survey.traffic) > 1:
        totals = ChainTotals.blank(skus, survey.fitted_on - timedelta(TRAINING_DAYS), last)

    # Every store must be in the totals before any example is taken.
    parts, timed_parts = [], []
    stores = list(survey.traffic) if survey.sample else []
    for store in stores:
        panel = read(store)
        past = _only(panel.between(panel.start, last), skus)
        traffic = survey.traffic[store][:, : past.n_days]
        if totals:
            totals.add_store(past, traffic)
        chosen = _only(past, [item.sku for item in survey.sample if item.store == store])
        parts += [(part, traffic) for part in chosen.chunks(grids.ITEMS_IN_CACHE)]
        audited = [item.sku for item in survey.sample if item.store == store and item.is_audited]
        timed_parts += [
            (part, traffic, hours) for part, hours in _timed_parts(panel.between(panel.start, last), audited)
        ]

    found: dict[Task, list[Examples]] = {task: [] for task in Task}
    for part, traffic in parts:
        tasks, examples = _examples(follow(part, traffic, totals), settings)
        for task in (Task.LEDGER, Task.SALES, Task.PARTIAL):
            found[task].append(examples.take(tasks == task))
    for part, traffic, hours in timed_parts:
        found[Task.HOURLY].append(_hourly_examples(follow(part, traffic, totals, hours)))
    if not timed_parts:
        del found[Task.HOURLY]
    return [fit_model(task.name.lower(), Examples.joined(found[task]), survey.fitted_on) for task in found]


def training_hours_start(fitted_on: date) -> date:
    """The first day whose hours the models of that date depend on."""
    return hours_start(fitted_on - timedelta(HOURLY_TRAINING_DAYS))


def _timed_parts(past: Panel, skus: list[str]) -> list[tuple[Panel, HourlyAccount]]:
    """Those items with their hours, which it takes the whole store to judge."""
    hours = hourly_account(past, past.end - timedelta(HOURLY_TRAINING_DAYS - 1)) if skus else None
    if hours is None:
        return []
    rows = np.flatnonzero(pd.Index(past.skus, dtype=object).isin(skus))
    return [(past.take(rows[part]), hours.take(rows[part])) for part in grids.part_rows(past.take(rows))]


def _hours_digest(past: Panel, fitted_on: date) -> bytes:
    """Empty without times, so that such a store's fingerprint rests on its days alone."""
    recent = past.between(training_hours_start(fitted_on), past.end)
    if recent.hours is None or not (past.audit != NOT_AUDITED).any():
        return b""
    sold_hours = recent.hours.sold_hours[recent.hours.sold_hours > 0]
    if not len(sold_hours):
        return b""
    return (
        repr(list(HOURLY_FEATURES)).encode() + sold_hours.tobytes() + recent.hours.held_quantities().tobytes()
    )


def _hourly_examples(evidence: Evidence) -> Examples:
    panel = evidence.panel
    cells = evidence.cells((panel.audit != NOT_AUDITED) & (panel.sales > 0))
    is_stockout = panel.audit[cells.item, cells.day] > 0
    examples = Examples(
        hourly_features(cells), is_stockout, np.ones_like(is_stockout), panel.n_days - cells.day
    )
    return examples.take(cells.is_timed)


def _only(panel: Panel, skus: Iterable[str]) -> Panel:
    return panel.take(pd.Index(panel.skus, dtype=object).isin(skus))


def _item_digests(panel: Panel) -> bytes:
    """A digest per item, so that their sequence does not depend on how the items were cut into parts."""
    numbers = panel.sales, panel.sales_value, panel.entries, panel.exits, panel.adjustments, panel.on_hand
    # The audit takes the two lowest bits, and each flag one more.
    flags = panel.audit + 4 * panel.is_promo + 8 * panel.is_active + 16 * panel.moved + 32 * panel.is_open
    names = pd.util.hash_array(f"{panel.store}/{panel.start}/" + panel.skus, categorize=False)
    digests = [names + panel.first_day.astype(np.uint64)]
    # Wrapping sums of products with odd multipliers: several times quicker than a cryptographic hash.
    odd_multipliers = pd.util.hash_array(np.arange(panel.n_days)) | 1
    for grid in (*numbers, flags):
        bits = np.array(grid, float).view(np.uint64)
        folded = bits ^ (bits >> 32)  # A whole number's low bits are all zero as a float.
        digests.append(folded @ odd_multipliers)
    return np.array(digests).T.tobytes()


def _training_items(past: Panel) -> list[TrainingItem]:
    is_audited = (past.audit[:, -TRAINING_DAYS:] != NOT_AUDITED).any(axis=1) & (past.first_day < past.n_days)
    has_entries = (past.entries[:, -TRAINING_DAYS:] > 0).any(axis=1)
    lots = pd.util.hash_array(f"{past.store}/" + past.skus, categorize=False)
    return [
        TrainingItem(int(lots[item]), past.store, past.skus[item], bool(is_audited[item]))
        for item in np.flatnonzero(is_audited | has_entries).tolist()
    ]


def _draw(items: list[TrainingItem]) -> list[TrainingItem]:
    audited = sorted(item for item in items if item.is_audited)
    labelled = sorted(item for item in items if not item.is_audited)
    return audited[:MAX_AUDITED_ITEMS] + labelled[:MAX_LABELLED_ITEMS]


def _examples(evidence: Evidence, settings: DetectionSettings) -> tuple[np.ndarray, Examples]:
    """The task of each example, and the examples. An audit replaces the day's hindsight label."""
    panel = evidence.panel
    age = panel.n_days - np.arange(panel.n_days)
    early = settings.model_copy(update={"warm_up_days": min(settings.warm_up_days, TRAINING_WARM_UP_DAYS)})
    is_audited = panel.audit != NOT_AUDITED
    # A rest between seasons is for the status to explain. As a lesson, it would explain away real gaps.
    is_rest = grids.following(panel.sales > 0) - grids.latest(panel.sales > 0) > LONGEST_OUTAGE_DAYS
    is_zero = (panel.sales <= 0) & evidence.is_telling & ~is_rest & (age > SETTLING_DAYS)
    cells = evidence.cells(
        grids.scored_days(panel, panel.start, early) & (age <= TRAINING_DAYS) & (is_audited | is_zero)
    )
    cell, tasks = (cells.item, cells.day), tasks_of(cells)

    is_stockout, settled = label_grids(panel)
    # Leaving out a run that has not ended would leave out the longest stockouts. It gets today's belief.
    empty = evidence.track.empty
    last_judged_day = grids.latest(np.isfinite(empty))[:, -1:]
    belief = np.nan_to_num(grids.at(empty, last_judged_day))[cells.item, 0]
    label = np.where(settled[cell] < panel.n_days, is_stockout[cell], belief)
    target = np.where(is_audited[cell], panel.audit[cell] > 0, label)
    keep = is_audited[cell] | (tasks == Task.LEDGER)
    return tasks[keep], Examples(features(cells), target, is_audited[cell], age[cells.day]).take(keep)
