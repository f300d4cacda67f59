"""The learned detectors: boosted trees that correct the statistical detector's log-odds."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.special import expit

from pipeline.boosting import load_lightgbm
from pipeline.detection.learned.features import FEATURES, PARTIAL_DIRECTIONS
from pipeline.detection.learned.hourly_features import all_features
from pipeline.detection.statistical.evidence import Cells
from pipeline.inventory import grids
from pipeline.inventory.movements import DECIMALS

# Chosen: with entries on more than 5 days in 8 weeks, too many zeros fall next to one, and are labelled
# stockouts for that.
MAX_ENTRY_DAYS, ENTRY_WINDOW_DAYS = 5, 56
# Where shelves are hardly ever empty, most labelled stockouts are chance zeros around a delivery. Chosen:
# labels are believed only if the statistical detector gives those days at least this probability on average.
MIN_LABEL_SUPPORT = 0.4
# Chosen: someone who looked at the shelf counts as this many hindsight labels.
AUDIT_WEIGHT = 5.0
# Chosen: more rows add little but time.
MAX_ROWS = 50_000
# Chosen: the newest fifth of the examples judges the model.
HELD_OUT_SHARE = 0.2
# Chosen: of both stockouts and stocked days, on either side of the split. With fewer, a win would be luck.
MIN_CASES = 30
# Chosen: a model is used down to this far below the lowest log-odds that it was fitted on.
ODDS_MARGIN = 1
# Chosen: few, small, regularised trees, since they only correct a detector and must be quick to refit.
TREES = 50
_PARAMETERS = {
    "objective": "cross_entropy",
    "learning_rate": 0.16,
    "num_leaves": 24,
    "min_data_in_leaf": 50,
    "lambda_l2": 10,
    "max_bin": 63,
    "bin_construct_sample_cnt": 20_000,
    "feature_fraction": 0.5,
    # The same rows must give the same trees on any machine.
    "deterministic": True,
    "force_col_wise": True,
    "num_threads": 1,
    "verbosity": -1,
}
_PARTIAL_PARAMETERS = {"monotone_constraints": [PARTIAL_DIRECTIONS.get(name, 0) for name in FEATURES]}
# Chosen: the hours hold far more to learn than a day's total, so their model takes more and smaller steps.
HOURLY_TREES, _HOURLY_PARAMETERS = 150, {"learning_rate": 0.07}
_ODDS_COLUMN = list(FEATURES).index("statistical_odds")


class Task(IntEnum):
    """The kinds of day that have a model each. A stored model names its task in lower case."""

    LEDGER = 0  # Zero-sale days that hindsight can label.
    SALES = 1  # Other zero-sale days.
    PARTIAL = 2  # Days with sales.
    HOURLY = 3  # Days with sales and their times.


@dataclass(frozen=True)
class Examples:
    table: np.ndarray  # A row of features each.
    target: np.ndarray  # 1 for a stockout, 0 for none, between them where not yet settled.
    is_audited: np.ndarray
    age: np.ndarray  # Days before the refit date.

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        if not parts:
            table = np.empty((0, len(FEATURES)), np.float32)
            return cls(table, target=np.empty(0), is_audited=np.empty(0, bool), age=np.empty(0, int))
        return cls(
            table=np.concatenate([part.table for part in parts]),
            target=np.concatenate([part.target for part in parts], dtype=float),
            is_audited=np.concatenate([part.is_audited for part in parts]),
            age=np.concatenate([part.age for part in parts]),
        )

    def take(self, rows: np.ndarray) -> "Examples":
        return Examples(self.table[rows], self.target[rows], self.is_audited[rows], self.age[rows])

    @property
    def has_enough_cases(self) -> bool:
        stockouts, stocked = (self.target == 1).sum(), (self.target == 0).sum()
        return bool(min(stockouts, stocked) >= MIN_CASES)

    @property
    def weight(self) -> np.ndarray:
        return np.where(self.is_audited, AUDIT_WEIGHT, 1.0)

    @property
    def odds(self) -> np.ndarray:
        return self.table[:, _ODDS_COLUMN].astype(float)


@dataclass(frozen=True)
class Model:
    """One task's refit. `trees` is LightGBM's text, and None unless the model beat the fallback."""

    fitted_on: date
    task: str
    training_rows: int
    audited_rows: int
    held_out_loss: float | None = None
    fallback_loss: float | None = None
    lowest_odds: float | None = None  # Feedback on alerts alone says nothing about days far below them.
    trees: str | None = None

    @cached_property
    def version(self) -> str | None:
        if not self.trees:
            return None
        digest = hashlib.sha256(self.trees.encode()).hexdigest()[:8]
        return f"{self.task}-{self.fitted_on}-{digest}"

    @property
    def rests_on_labels(self) -> bool:
        return self.audited_rows < self.training_rows / 2

    @cached_property
    def feature_names(self) -> tuple[str, ...]:
        """The features that it was fitted on, in its own order, which need not be that of FEATURES."""
        line = re.search(r"^feature_names=(.*)$", self.trees or "", re.MULTILINE)
        return tuple(line[1].split()) if line else ()

    @property
    def missing_features(self) -> tuple[str, ...]:
        """Those that another release computed and this one does not. With any, the model cannot be used."""
        return tuple(name for name in self.feature_names if name not in all_features())

    def corrections(self, table: np.ndarray) -> np.ndarray:
        """What the model adds to the statistical log-odds. The table's columns follow `all_features`."""
        return _booster(self.trees).predict(self._own_columns(table), raw_score=True, num_threads=1)

    def contributions(self, row: np.ndarray) -> tuple[dict[str, float], float]:
        """One row's correction split among the model's features, and the part that all rows share."""
        table = self._own_columns(row[None])
        parts = _booster(self.trees).predict(table, pred_contrib=True, num_threads=1)[0]
        by_feature, shared = parts[:-1], parts[-1]
        return dict(zip(self.feature_names, by_feature, strict=True)), shared

    def _own_columns(self, table: np.ndarray) -> np.ndarray:
        """LightGBM reads an array by position, and would take any column for the one that it expects."""
        positions = {name: position for position, name in enumerate(all_features())}
        return table[:, [positions[name] for name in self.feature_names]]


def tasks_of(cells: Cells) -> np.ndarray:
    """Each cell's Task."""
    entries = (cells.evidence.panel.entries > 0).cumsum(axis=1, dtype=np.int16)
    so_far = entries[cells.item, cells.day]
    recent = so_far - grids.shifted(entries, ENTRY_WINDOW_DAYS)[cells.item, cells.day]
    can_be_labelled = (so_far > 0) & (recent <= MAX_ENTRY_DAYS)
    return np.select(
        [cells.is_timed, cells.sales > 0, can_be_labelled],
        [Task.HOURLY, Task.PARTIAL, Task.LEDGER],
        Task.SALES,
    )


def fit_model(task: str, examples: Examples, fitted_on: date) -> Model:
    """Try the recipe on the most recent examples, and if it beats the fallback there, fit it on them all."""
    examples = _training_sample(examples)
    model = Model(
        fitted_on, task, training_rows=len(examples.target), audited_rows=int(examples.is_audited.sum())
    )
    if not model.training_rows:
        return model
    is_recent = examples.age <= np.quantile(examples.age, HELD_OUT_SHARE)
    older, recent = examples.take(~is_recent), examples.take(is_recent)
    if not (older.has_enough_cases and recent.has_enough_cases):
        return model

    trial = replace(model, trees=_grow(task, older))
    loss = _log_loss(recent, trial.corrections(recent.table))
    fallback_loss = _log_loss(recent, corrections=0)
    model = replace(model, held_out_loss=loss, fallback_loss=fallback_loss)
    if loss >= fallback_loss:
        return model
    lowest_odds = round(float(examples.odds.min()) - ODDS_MARGIN, DECIMALS)
    return replace(model, lowest_odds=lowest_odds, trees=_grow(task, examples))


def _training_sample(examples: Examples) -> Examples:
    """At most MAX_ROWS, drawn from the audits first and then from the labels, if those can be believed."""
    labelled_stockouts = examples.odds[~examples.is_audited & (examples.target == 1)]
    if len(labelled_stockouts) and expit(labelled_stockouts).mean() < MIN_LABEL_SUPPORT:
        examples = examples.take(examples.is_audited)
    shuffled = np.random.default_rng(0).permutation(len(examples.target))
    audits_first = shuffled[np.argsort(~examples.is_audited[shuffled], kind="stable")]
    return examples.take(audits_first[:MAX_ROWS])


def _grow(task: str, examples: Examples) -> str:
    lightgbm = load_lightgbm()
    rows = lightgbm.Dataset(
        examples.table,
        examples.target,
        weight=examples.weight,
        init_score=examples.odds,
        feature_name=list(all_features() if task == "hourly" else FEATURES),
    )
    own: dict[str, dict[str, Any]] = {"partial": _PARTIAL_PARAMETERS, "hourly": _HOURLY_PARAMETERS}
    trees = HOURLY_TREES if task == "hourly" else TREES
    return lightgbm.train(_PARAMETERS | own.get(task, {}), rows, trees).model_to_string()


@lru_cache(maxsize=64)
def _booster(trees: str) -> Any:
    """Parsed once, for all the stores that a process scores."""
    return load_lightgbm().Booster(model_str=trees)


def _log_loss(examples: Examples, corrections: np.ndarray | float) -> float:
    odds = examples.odds + corrections
    losses = np.logaddexp(0, odds) - examples.target * odds
    return round(float(np.average(losses, weights=examples.weight)), DECIMALS)
