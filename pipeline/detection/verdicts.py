"""The probability of each item-day: statistical, corrected by a model where one applies, then by audits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from pipeline.detection import grids
from pipeline.detection.evidence import Cells, ChainTotals
from pipeline.detection.features import features
from pipeline.detection.learning import TASKS, Model, tasks_of
from pipeline.movements import DECIMALS
from pipeline.panel import NOT_AUDITED

STATISTICAL_VERSION = "statistical-1"
# While nothing sells or arrives, an audit keeps this share of its say from one day to the next.
AUDIT_DURABILITY = 0.9


@dataclass(frozen=True)
class ChainContext:
    """What the chain step has prepared for a refit period. Without it, a store is judged alone."""

    totals: ChainTotals | None = None
    models: Sequence[Model] = ()


@dataclass(frozen=True)
class Verdicts:
    statistical: np.ndarray
    probability: np.ndarray
    model: np.ndarray  # The position of the model used, or -1.


def judge(cells: Cells, models: Sequence[Model]) -> Verdicts:
    odds, used = cells.odds.copy(), np.full(len(cells.item), -1)
    tasks, table = tasks_of(cells), None
    for number, model in enumerate(models):
        if (
            model.trees
            and (rows := (tasks == TASKS.index(model.task)) & (cells.odds >= model.lowest_odds)).any()
        ):
            table = features(cells) if table is None else table
            odds[rows] += model.corrections(table[rows])
            used[rows] = number
    return Verdicts(expit(cells.odds).round(DECIMALS), _heed_audits(cells, expit(odds)).round(DECIMALS), used)


def _heed_audits(cells: Cells, probability: np.ndarray) -> np.ndarray:
    """Whoever saw the shelf earlier in this zero run knows better than any detector.

    The day's own audit is left out: it is what the day's score is measured against.
    """
    panel, cell = cells.evidence.panel, (cells.item, cells.day)
    is_audited = panel.audit != NOT_AUDITED
    if not is_audited.any():
        return probability
    seen = grids.shifted(grids.latest(is_audited), 1, -1)[cell]
    changed = grids.latest((panel.sales > 0) | (panel.entries > 0))[cell]
    say = np.where(seen > changed, AUDIT_DURABILITY ** (cells.day - seen), 0)
    return probability + say * ((panel.audit[cells.item, seen] > 0) - probability)
