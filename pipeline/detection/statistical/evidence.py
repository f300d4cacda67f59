"""The statistical detector: an item-day's own track, weighed with the same item in the other stores."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from pipeline.detection.statistical.tracking import Track, track_items
from pipeline.detection.statistical.traffic import promo_lift, traffic_for_items
from pipeline.inventory import grids
from pipeline.inventory.hours.account import HourlyAccount, Reading
from pipeline.inventory.panel import NOT_AUDITED, Panel, day_numbers, positions
from pipeline.inventory.weekdays import telling_days

# What each store adds to the chain's totals for an item and day. "Short" is a partial stockout.
VOTES = ("stores", "zeros", "empty", "usual_empty", "short", "sales_ratio", "audits", "audits_short")

# The other stores. No data overrules any number in this file, though a learned model corrects the result.

# Chosen: most stockouts begin with the supplier or depot, and so show in other stores too.
SHARED_STOCKOUTS = 0.7
# Chosen: the share of days with sales on which a shelf runs out. It is 2% in the simulator and 13% in the
# FreshRetailNet stores, so it flatters the simulated figures.
USUAL_SHORT = 0.03
# Chosen: the usual rate counts as this many stores, so that one other store does not decide alone.
PRIOR_STORES = 2.0
# Chosen: bounds on the other stores' usual share of empty days, which keep its log-odds moderate.
MIN_USUAL_EMPTY, MAX_USUAL_EMPTY = 0.01, 0.5
# Chosen: a poor day here and in the other stores at once is a shared shortage far more often than bad luck.
SHARED_SHORTFALL = 0.8
# Chosen, so that no extreme day decides alone: the highest sales over expected that a store votes, and the
# lowest that the other stores together count for.
MAX_VOTED_RATIO, MIN_OTHERS_RATIO = 3, 0.1

# Partial stockouts.

# Chosen, to span the day: a shelf that runs out meets one of these shares of its demand, or, at the chance
# SHORT_UNSEEN, so nearly all that its sales look ordinary.
SHARES_MET, SHORT_UNSEEN = (0.02, 0.15, 0.35, 0.55, 0.75), 0.25
# Chosen: Student's t with tails a little heavier than the Normal's allows for a wrong expectation.
DEGREES_OF_FREEDOM = 15
# Chosen: the odds of running out on a day that the stock figures do not point to. They are far lower for a
# tracked item, which is one with entries, since its balance points to most such days.
SHORT_UNTRACKED, SHORT_TRACKED = 0.05, 0.002
# Chosen: goods that end a stockout often reach the shelf after opening time. Known entries are taken to come
# before it, as they always do in the simulator.
SHORT_AFTER_UNTRACKED, SHORT_AFTER_TRACKED = 0.2, 0.02
# Chosen: the last day with sales counts as between a third of an ordinary one and three of them.
MIN_LAST_RATIO, MAX_LAST_RATIO = 0.3, 3
# Chosen: demand is taken as logistic where its tail matters, with the scale that makes it near the Normal,
# and as no more than this many deviations above sales.
_LOGISTIC_SCALE, MAX_SHORTFALL = 0.6, 3.0
# Chosen: a small part of a unit, added to sales before their root is taken.
_ROOT_OFFSET_UNITS = 1 / 8
# Chosen: however much was sold, the odds that someone wanted more are at least these.
MIN_WANTED_MORE = 0.1
# Chosen: no chance comes closer than this to 0 or 1, so that other evidence can still move it.
_LEAST_DOUBT = 1e-4


@dataclass(frozen=True)
class ChainTotals:
    """Each of VOTES summed over stores, as a sku-by-day grid from `start`. Stores add to it in place."""

    start: date
    skus: np.ndarray
    sums: np.ndarray

    @classmethod
    def blank(cls, skus: np.ndarray, first: date, last: date) -> "ChainTotals":
        return cls(first, skus, np.zeros((len(VOTES), len(skus), (last - first).days + 1), np.float32))

    @classmethod
    def from_frame(cls, rows: pd.DataFrame, first: date, last: date) -> "ChainTotals":
        totals = cls.blank(rows["sku"].unique().to_numpy(object), first, last)
        item, day = positions(totals.skus, rows["sku"]), day_numbers(rows["date"], first)
        totals.sums[:, item, day] = rows[list(VOTES)].to_numpy().T
        return totals

    def to_frame(self) -> pd.DataFrame:
        item, day = np.nonzero(self.sums[VOTES.index("stores")])
        dates = (np.datetime64(self.start, "D") + day).astype("datetime64[s]")
        sums = dict(zip(VOTES, self.sums[:, item, day], strict=True))
        return pd.DataFrame({"sku": pd.array(self.skus, dtype="str").take(item), "date": dates, **sums})

    def add_store(self, panel: Panel, store_traffic: np.ndarray) -> None:
        for part in grids.parts(panel):
            where = grids.trading_days(part) & (np.arange(part.n_days) >= part.column(self.start))
            cells = follow(part, store_traffic).cells(where)
            row, column, known = self._locate(cells)
            self.sums[:, row, column] += cells.votes[:, known]

    def of_others(self, cells: "Cells") -> np.ndarray:
        row, column, known = self._locate(cells)
        others = np.zeros(cells.votes.shape)
        others[:, known] = (self.sums[:, row, column] - cells.votes[:, known]).clip(0)
        return others

    def share_elsewhere(self, panel: Panel, first: date) -> np.ndarray:
        """Item by day from `first`: the share of the other stores that have an item which this lacks."""
        row = self._rows.get_indexer(pd.Index(panel.skus, dtype=object))
        column = np.arange(max(panel.column(first), 0), panel.n_days) - panel.column(self.start)
        stores, empty = np.zeros((2, len(row), len(column)))
        is_known = (row >= 0), (column >= 0) & (column < self.sums.shape[2])
        for grid, vote in ((stores, "stores"), (empty, "empty")):
            grid[np.ix_(*is_known)] = self.sums[VOTES.index(vote)][
                np.ix_(row[is_known[0]], column[is_known[1]])
            ]
        return ((stores - empty) / np.where(stores > 1, stores - 1, np.nan)).clip(0, 1)

    @cached_property
    def _rows(self) -> pd.Index:
        return pd.Index(self.skus, dtype=object)

    def _locate(self, cells: "Cells") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        panel = cells.evidence.panel
        row = self._rows.get_indexer(pd.Index(panel.skus, dtype=object))[cells.item]
        column = cells.day - panel.column(self.start)
        known = (row >= 0) & (column >= 0) & (column < self.sums.shape[2])
        return row[known], column[known], known


@dataclass(frozen=True)
class Evidence:
    """Some of a store's items, followed through the whole panel."""

    panel: Panel
    is_telling: np.ndarray  # As `telling_days`.
    traffic: np.ndarray
    track: Track
    chain: ChainTotals | None
    hours: HourlyAccount | None

    def cells(self, where: np.ndarray) -> "Cells":
        item, day = np.nonzero(where)
        track = Track._make(grid[item, day].astype(float) for grid in self.track)
        return Cells(self, item, day, self.panel.sales[item, day], track)


def follow(
    part: Panel,
    store_traffic: np.ndarray,
    chain: ChainTotals | None = None,
    hours: HourlyAccount | None = None,
) -> Evidence:
    is_telling, traffic = telling_days(part), traffic_for_items(part, store_traffic)
    track = track_items(part, is_telling, traffic, promo_lift(store_traffic))
    return Evidence(part, is_telling, traffic, track, chain, hours)


@dataclass(frozen=True)
class Cells:
    """Chosen item-days as flat arrays. Odds are log-odds of a stockout: with sales, a partial one."""

    evidence: Evidence
    item: np.ndarray
    day: np.ndarray
    sales: np.ndarray
    track: Track

    @cached_property
    def odds(self) -> np.ndarray:
        return self.own_odds + self.chain_odds

    @cached_property
    def hours(self) -> Reading:
        """NaN on a day without sales or without times."""
        if self.evidence.hours is None:
            return Reading._make([np.full(len(self.item), np.nan)] * len(Reading._fields))
        reading = self.evidence.hours.at(self.item, self.day)
        return Reading._make(np.where(self.sales > 0, reading, np.nan))

    @cached_property
    def is_timed(self) -> np.ndarray:
        return ~np.isnan(self.hours.long)

    @cached_property
    def best_odds(self) -> np.ndarray:
        """By the hours where the day has them, which tell far more than its total does."""
        return np.where(self.is_timed, log_odds(self.hours.chance), self.odds)

    @cached_property
    def own_odds(self) -> np.ndarray:
        odds = np.where(self.sales > 0, self._running_out_odds(), log_odds(self.track.empty))
        # An item that has never sold gives no sign either way.
        return np.nan_to_num(odds, nan=logit(USUAL_SHORT))

    @cached_property
    def shortfall_odds(self) -> np.ndarray:
        """What the size of a day's sales adds: how well a shelf that ran out explains it, over a full one."""
        if_full = student_t_weight(self.shortfall(), DEGREES_OF_FREEDOM)
        if_short = [student_t_weight(self.shortfall(share), DEGREES_OF_FREEDOM) for share in SHARES_MET]
        return np.log(SHORT_UNSEEN + (1 - SHORT_UNSEEN) * sum(if_short) / len(if_short) / if_full)

    @cached_property
    def chain_odds(self) -> np.ndarray:
        """What the other stores add. Nothing when there are none."""
        others, has_sales = self.others, self.sales > 0
        stores = others["stores"]
        # Are more of them out than usual? On a day with sales, those that ran out during it count too.
        usual_rate = (others["usual_empty"] / stores.clip(1)).clip(MIN_USUAL_EMPTY, MAX_USUAL_EMPTY)
        usual_rate += np.where(has_sales, USUAL_SHORT, 0)
        stores_out = others["empty"] + np.where(has_sales, others["short"], 0)
        excess = stores_out - usual_rate * stores
        todays_rate = usual_rate + SHARED_STOCKOUTS * excess / (stores + PRIOR_STORES)
        # Did both they and this store sell poorly? Each factor is negative if so, and otherwise zero.
        others_ratio = (others["sales_ratio"] + PRIOR_STORES) / (stores + PRIOR_STORES)
        own_shortfall = np.nan_to_num(self.shortfall()).clip(-MAX_SHORTFALL, 0)
        both_poor = np.log(others_ratio.clip(MIN_OTHERS_RATIO, 1)) * own_shortfall
        shared_shortage = np.where(has_sales, SHARED_SHORTFALL * both_poor, 0)
        return log_odds(todays_rate) - log_odds(usual_rate) + shared_shortage

    @cached_property
    def votes(self) -> np.ndarray:
        """A row for each of VOTES. An item that has never sold has no vote."""
        audit, chance, is_zero = self.evidence.panel.audit, expit(self.own_odds), self.sales <= 0
        ratio = (self.sales / self.track.expected).clip(0, MAX_VOTED_RATIO)
        votes = {
            "stores": np.ones(len(ratio)),
            "zeros": is_zero,
            "empty": np.where(is_zero, chance, 0),
            "usual_empty": self.track.usual_empty,
            "short": np.where(is_zero, 0, chance),
            "sales_ratio": ratio,
            "audits": self._count_earlier(audit != NOT_AUDITED),
            "audits_short": self._count_earlier(audit > 0),
        }
        return np.where(np.isnan(ratio), 0, grids.summable(np.array([votes[name] for name in VOTES])))

    @cached_property
    def others(self) -> dict[str, np.ndarray]:
        chain = self.evidence.chain
        sums = chain.of_others(self) if chain else np.zeros((len(VOTES), len(self.item)))
        return dict(zip(VOTES, sums, strict=True))

    def shortfall(self, share: float = 1) -> np.ndarray:
        """Standard deviations from that share of demand, on a root scale where noise is near symmetric."""
        variance_ratio = self.track.variance / self.track.expected
        # The mean of a root lies below the root of the mean, and the offset steadies the root near zero.
        offset = self.track.unit * _ROOT_OFFSET_UNITS
        centre = np.sqrt((self.track.expected - variance_ratio / 4).clip(0) * share + offset)
        return 2 * (np.sqrt(self.sales + offset) - centre) / np.sqrt(variance_ratio)

    def _count_earlier(self, happens: np.ndarray) -> np.ndarray:
        """For each cell, the item's days before it on which this happened."""
        return happens.cumsum(axis=1, dtype=np.int16)[self.item, self.day] - happens[self.item, self.day]

    def _running_out_odds(self) -> np.ndarray:
        """Either the stock figures point to today's last sale, or the shelf ran out unforeseen."""
        track, is_tracked = self.track, ~np.isnan(self.track.stock)
        # Shelves are filled for an ordinary day, so a busy one, or the day after one, empties more of them.
        last_ratio = np.nan_to_num(track.last_ratio, nan=1).clip(MIN_LAST_RATIO, MAX_LAST_RATIO)
        pressure = self.evidence.traffic[self.item, self.day] * np.sqrt(last_ratio)
        unforeseen = np.where(
            is_tracked,
            SHORT_TRACKED * pressure + SHORT_AFTER_TRACKED * track.was_empty,
            SHORT_UNTRACKED * pressure + SHORT_AFTER_UNTRACKED * track.was_empty,
        )
        # The chance that more was wanted than was sold, over the chance that exactly that much was.
        units_per_deviation = np.sqrt(track.variance / track.expected * self.sales) / track.unit
        tail = _LOGISTIC_SCALE / expit(self.shortfall().clip(-MAX_SHORTFALL) / _LOGISTIC_SCALE)
        wanted_more = (tail * units_per_deviation - 0.5).clip(MIN_WANTED_MORE)  # Less the last half unit.
        return np.log(unforeseen * np.exp(self.shortfall_odds) + track.last_unit * wanted_more)


def student_t_weight(deviations: np.ndarray, degrees_of_freedom: int) -> np.ndarray:
    """Student's t density, scaled to be 1 at the centre."""
    return (1 + deviations**2 / degrees_of_freedom) ** (-(degrees_of_freedom + 1) / 2)


def log_odds(chance: np.ndarray) -> np.ndarray:
    return logit(chance.clip(_LEAST_DOUBT, 1 - _LEAST_DOUBT))
