"""Measures detectors against what happened. Stores are tallied one at a time, and tallies add up."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.evaluation.contenders import BREAKDOWNS, Contender, Trial
from pipeline.evaluation.regression import NO_PRODUCTS, products_of, regress

# Chosen, for tables that fit a screen: the cut-offs of the sweep, the bands of probability, and the upper
# ends of the bands of an episode's length.
CUT_OFFS = np.arange(1, 20) / 20
CALIBRATION_BANDS = 10
EPISODE_BANDS = {7: "1-7", 14: "8-14", 28: "15-28", 56: "29-56", np.inf: "57+"}
_WHO = ["kind", "detector"]
_OVERALL = ""  # The breakdown that has all days in one group.


@dataclass(frozen=True)
class Evaluation:
    """Frames whose rows name a `kind` of stockout and a `detector`. A share of nothing is NaN."""

    summary: pd.DataFrame
    calibration: pd.DataFrame
    sweep: pd.DataFrame
    breakdowns: pd.DataFrame
    regression: pd.DataFrame  # Of the fuzzy risk on P1..P4, as `Regression.terms`.
    regression_fit: pd.DataFrame  # As `Regression.fit`.


@dataclass(frozen=True)
class _Tally:
    scores: pd.DataFrame  # Days and stockouts by score. Scores are rounded, which bounds its size.
    groups: pd.DataFrame
    products: np.ndarray  # What the regression is worked out from.

    def __add__(self, other: "_Tally") -> "_Tally":
        return _Tally(
            scores=_add_counts(self.scores, other.scores),
            groups=_add_counts(self.groups, other.groups),
            products=self.products + other.products,
        )


def _add_counts(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([first, second]).groupby(level=first.index.names, sort=False).sum()


def evaluate(trials: Iterable[Trial]) -> Evaluation | None:
    """None if there is no day to judge."""
    tallies = (_tally(trial) for trial in trials if len(trial.days))
    first = next(tallies, None)
    if first is None:
        return None
    total = sum(tallies, start=first)
    scores, groups = total.scores.reset_index(), total.groups.reset_index()
    is_overall = groups["by"] == _OVERALL
    summary = with_rates(groups[is_overall].drop(columns=["by", "group"]))
    ranking = scores.groupby(_WHO, sort=False).apply(_ranking).reset_index()
    regression = regress(total.products)
    return Evaluation(
        summary.merge(ranking, on=_WHO, how="left"),
        _calibration(scores[scores["scale"] == "probability"]),
        _sweep(scores[scores["scale"] != "rank"]),
        with_rates(groups[~is_overall].sort_values(["by", "group"], key=_natural_order, kind="stable")),
        regression.terms,
        regression.fit,
    )


def confusion(is_stockout: np.ndarray, is_alert: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "tp": is_stockout & is_alert,
        "fp": ~is_stockout & is_alert,
        "fn": is_stockout & ~is_alert,
        "tn": ~is_stockout & ~is_alert,
    }


def with_rates(counts: pd.DataFrame) -> pd.DataFrame:
    """Adds the rates that follow from sums of `confusion`, and of episodes if there are any."""
    tp, fp, fn, tn = (counts[name] for name in ("tp", "fp", "fn", "tn"))
    rates = counts.assign(
        accuracy=(tp + tn) / (tp + fp + fn + tn),
        precision=tp / (tp + fp),
        recall=tp / (tp + fn),
        specificity=tn / (tn + fp),
    )
    if "episodes" in counts:
        caught = rates.pop("caught")
        rates["episodes_missed"] = 1 - caught / counts["episodes"]
        rates["days_to_detect"] = rates.pop("days_taken") / caught
    return rates.reset_index(drop=True)


def _tally(trial: Trial) -> _Tally:
    days = trial.days
    is_stockout = days["is_stockout"].to_numpy()
    episode, day_of_episode = _episodes(days)
    lengths = np.bincount(episode[is_stockout], minlength=episode.max() + 1)[episode]
    groupings = {_OVERALL: np.zeros(len(days), str)}
    if trial.kind == "total":
        bands = pd.cut(np.where(is_stockout, lengths, np.nan), [0, *EPISODE_BANDS], labels=False)
        groupings |= {name: days[name] for name in BREAKDOWNS}
        groupings["episode_days"] = pd.Series(bands).map(dict(enumerate(EPISODE_BANDS.values())))
    codes = {by: pd.factorize(values) for by, values in groupings.items()}

    scores, groups = [], []
    for contender in trial.contenders:
        counts = confusion(is_stockout, contender.is_alert)
        hits = np.flatnonzero(counts["tp"])
        is_first_hit = np.zeros(len(days), bool)
        is_first_hit[hits[np.diff(episode[hits], prepend=-1) > 0]] = True
        counts |= {
            "episodes": is_stockout & (day_of_episode == 1),
            "caught": is_first_hit,
            "days_taken": np.where(is_first_hit, day_of_episode, 0),
        }
        who = {"kind": trial.kind, "detector": contender.name}
        groups += [
            frame.assign(**who) for frame in _sums(counts, codes, is_detailed=contender.scale != "rank")
        ]
        scores.append(_by_score(contender, is_stockout).assign(**who))
    return _Tally(
        pd.concat(scores).set_index([*_WHO, "scale", "score"]),
        pd.concat(groups).set_index([*_WHO, "by", "group"]),
        products_of(days) if trial.kind == "total" else NO_PRODUCTS,
    )


def _episodes(days: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """On a stockout day, the number of its run of such open days, and its place in that run from 1."""
    is_stockout = days["is_stockout"]
    follows = (days["item"].diff() == 0) & (days["open_day"].diff() == 1)
    begins = (~(follows & is_stockout & is_stockout.shift(fill_value=False))).to_numpy()
    episode = begins.cumsum() - 1
    return episode, np.arange(len(days)) - np.flatnonzero(begins)[episode] + 1


def _sums(
    counts: dict[str, np.ndarray], codes: dict[str, tuple[np.ndarray, np.ndarray]], is_detailed: bool
) -> Iterator[pd.DataFrame]:
    for by, (code, names) in codes.items():
        if is_detailed or by == _OVERALL:
            # A day in no group has the code -1.
            sums = {
                name: np.bincount(code + 1, values, len(names) + 1)[1:].astype(int)
                for name, values in counts.items()
            }
            yield pd.DataFrame({"by": by, "group": pd.array(names, "str"), **sums})


def _by_score(contender: Contender, is_stockout: np.ndarray) -> pd.DataFrame:
    score, place, days = np.unique(contender.score, return_inverse=True, return_counts=True)
    stockouts = np.bincount(place, is_stockout).astype(int)
    return pd.DataFrame({"scale": contender.scale, "score": score, "days": days, "stockouts": stockouts})


def _ranking(scores: pd.DataFrame) -> pd.Series:
    """Average precision as scikit-learn defines it, from counts, and a probability's mean squared error."""
    ranked = scores.sort_values("score", ascending=False)
    score, days, stockouts = ranked[["score", "days", "stockouts"]].to_numpy().T
    precision = stockouts.cumsum() / days.cumsum()
    errors = stockouts * (1 - score) ** 2 + (days - stockouts) * score**2
    return pd.Series(
        {
            "average_precision": precision @ stockouts / stockouts.sum() if stockouts.any() else np.nan,
            "brier": errors.sum() / days.sum() if scores["scale"].iloc[0] == "probability" else np.nan,
        }
    )


def _calibration(scores: pd.DataFrame) -> pd.DataFrame:
    band = np.floor(scores["score"] * CALIBRATION_BANDS).clip(upper=CALIBRATION_BANDS - 1) / CALIBRATION_BANDS
    banded = scores.assign(band=band, predicted=scores["score"] * scores["days"]).sort_values("band")
    sums = banded.groupby([*_WHO, "band"], sort=False)[["days", "predicted", "stockouts"]].sum()
    return sums.assign(
        predicted=sums["predicted"] / sums["days"], observed=sums.pop("stockouts") / sums["days"]
    ).reset_index()


def _sweep(scores: pd.DataFrame) -> pd.DataFrame:
    sweeps = []
    for (kind, detector), rows in scores.groupby(_WHO, sort=False):
        is_above = rows["score"].to_numpy() > CUT_OFFS[:, None]
        stockouts, stocked = rows["stockouts"].to_numpy(), (rows["days"] - rows["stockouts"]).to_numpy()
        tp, fp = is_above @ stockouts, is_above @ stocked
        counts = {"tp": tp, "fp": fp, "fn": stockouts.sum() - tp, "tn": stocked.sum() - fp}
        sweeps.append(pd.DataFrame({"kind": kind, "detector": detector, "cut_off": CUT_OFFS, **counts}))
    return with_rates(pd.concat(sweeps))


def _natural_order(names: pd.Series) -> pd.Series:
    """8-14 before 15-28."""
    return names.str.replace(r"^\d+", lambda digits: digits[0].zfill(12), regex=True)
