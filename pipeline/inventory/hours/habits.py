"""What a store's earlier days have taught: how each item sells by the hour, runs out and is refilled.

There are no labels. Each day is judged by what is known on its morning, and then counts towards that as far
as its shelf was judged stocked. An item's own record is drawn towards its store's.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.inventory.hours.sales import HOURS

# "Fitted" here means to FreshRetailNet's days before 23 May 2024, together with a made-up store whose shelves
# are never empty. Each store's own days overrule the starting values within a few weeks.

# Fitted: an item's level follows its last ten days, joined by three days at its level of eight weeks.
RECENT_DAYS, LONG_DAYS, LONG_WEIGHT = 10, 56, 3
# Fitted: the days with sales that an item's hours and run-outs are remembered for, and the store's days.
ITEM_MEMORY_DAYS, STORE_MEMORY_DAYS = 42, 20
# Fitted: the chance of each of `shelf.DAY_FACTORS`, and the days that this counts as for the store, and the
# store's for an item.
DAY_CHANCES, STORE_PRIOR_DAYS, ITEM_PRIOR_DAYS = np.array([0.04, 0.25, 0.55, 0.15, 0.01]), 200, 6
# Chosen: an item's days start as varying by a third, which counts as ten days of three customers.
UNSTEADINESS, UNSTEADINESS_WEIGHT = 1 / 3**2, 10 * 3**2
# Fitted: in each of a usual day's hours, the store's profile counts as this many customers of the item's own.
PROFILE_PRIOR_VISITS, USUAL_HOURS = 2.0, 16
# Chosen: the same for an item that has shown hours of its own, such as breakfast rolls.
OWN_HOURS_PRIOR_VISITS = 0.2
# Chosen: it has shown them when its plain record by the hour has foretold its last two weeks this much better
# (in log-likelihood) than run-outs have. Slower items than this have too thin a record.
OWN_HOURS_EVIDENCE, OWN_HOURS_MEMORY_DAYS, OWN_HOURS_MIN_VISITS = 5.0, 14, 3.0
# Fitted: selling a usual day's quantity empties a shelf at this rate, which grows by this exponent for each
# such quantity sold so far. The store learns its own for every quarter of one, up to two.
RUN_OUT_RATE, RUN_OUT_GROWTH, STAGES_A_DAY, STAGES = 0.7, 2.8, 4, 8
# Chosen: where the records show stock left at closing, a shelf starts as running out a tenth as often.
WITH_STOCK_LEFT = 0.1
# Fitted: how far a store's rate is expected to lie from that, and an item's from its store's, as standard
# deviations of the logarithm. A stage starts with this many run-outs at its store's rate.
STORE_SPREAD, ITEM_SPREAD, STAGE_PRIOR_RUN_OUTS = 1.0, 0.7, 20
MAX_LOG_FACTOR = 4  # Chosen: a store that never runs out must still be able to.
# Fitted: a slow item's shelf is taken to hold this many baskets beyond a usual day's sales.
SPARE_BASKETS = 2
# Fitted: the chance that an empty shelf is refilled in a trading hour, and the empty hours that it counts as.
HOURLY_REFILL, PRIOR_EMPTY_HOURS = 0.01, 200
# Chosen: the same overnight, with the nights that it counts as for the store, and the store's for an item.
NIGHTLY_REFILL, STORE_PRIOR_NIGHTS, ITEM_PRIOR_NIGHTS = 0.7, 20, 2


class Ratio:
    """A fading sum of what happened, over one of the occasions for it."""

    def __init__(self, *shape: int, memory: float) -> None:
        self.events, self.occasions, self._kept = np.zeros(shape), np.zeros(shape), 1 - 1 / memory

    def add(self, events: Any, occasions: Any, at: Any = ...) -> None:
        self.events[at] = self._kept * self.events[at] + events
        self.occasions[at] = self._kept * self.occasions[at] + occasions

    def plain(self, at: Any = ...) -> np.ndarray:
        return self.events[at] / self.occasions[at]

    def towards(self, prior: Any, occasions: Any, at: Any = ...) -> np.ndarray:
        """As if there had been so many more occasions, with the ratio `prior`."""
        return (self.events[at] + prior * occasions) / (self.occasions[at] + occasions)


class Factor:
    """A factor on a rate, moved by a Newton step each day.

    Counting run-outs would take months to leave a wrong start, since most silences are judged as expected.
    """

    def __init__(self, *shape: int, memory: float, spread: float) -> None:
        self._logs, self._precision = Ratio(*shape, memory=memory), spread**-2

    def value(self, at: Any = ...) -> np.ndarray:
        return np.exp(self._logs.towards(0, self._precision, at).clip(-MAX_LOG_FACTOR, MAX_LOG_FACTOR))

    def add(self, surplus: np.ndarray, information: np.ndarray, at: Any = ...) -> None:
        """`surplus` is the run-outs beyond those foretold, and `information` its variance."""
        self._logs.add(information * np.log(self.value(at)) + surplus, information, at)


@dataclass(frozen=True)
class Demand:
    """How many customers come for each item, when, and how much they take."""

    recent: Ratio  # Customers over stocked days of average traffic.
    long: Ratio
    sold: Ratio  # Quantity over days, stocked or not.
    basket: Ratio  # Quantity over customers.
    pace: Ratio  # Quantity over stocked days.
    unsteadiness: Ratio  # The variance of a day's pace beyond chance, over the square of the usual one.
    lost: Ratio  # The share of demand that days with sales lose.
    store_days: Ratio  # How often each kind of day comes.
    days: Ratio
    store_hours: Ratio  # Customers in each hour, over the day's customers while that hour was stocked.
    hours: Ratio
    plain_hours: Ratio  # The same, as if every hour were stocked.
    selling_hours: Ratio  # How often each hour sells, on days with sales.
    own_hours_evidence: np.ndarray
    has_own_hours: np.ndarray

    @classmethod
    def blank(cls, n_items: int) -> "Demand":
        return cls(
            recent=Ratio(n_items, memory=RECENT_DAYS),
            long=Ratio(n_items, memory=LONG_DAYS),
            sold=Ratio(n_items, memory=RECENT_DAYS),
            basket=Ratio(n_items, memory=RECENT_DAYS),
            pace=Ratio(n_items, memory=RECENT_DAYS),
            unsteadiness=Ratio(n_items, memory=ITEM_MEMORY_DAYS),
            lost=Ratio(n_items, memory=ITEM_MEMORY_DAYS),
            store_days=Ratio(len(DAY_CHANCES), memory=RECENT_DAYS),
            days=Ratio(n_items, len(DAY_CHANCES), memory=ITEM_MEMORY_DAYS),
            store_hours=Ratio(HOURS, memory=STORE_MEMORY_DAYS),
            hours=Ratio(n_items, HOURS, memory=ITEM_MEMORY_DAYS),
            plain_hours=Ratio(n_items, HOURS, memory=ITEM_MEMORY_DAYS),
            selling_hours=Ratio(n_items, HOURS, memory=ITEM_MEMORY_DAYS),
            own_hours_evidence=np.zeros(n_items),
            has_own_hours=np.zeros(n_items, bool),
        )

    def visits(self, items: np.ndarray) -> np.ndarray:
        return self.recent.towards(self.long.plain(items), LONG_WEIGHT, items)

    def holding(self, items: np.ndarray) -> np.ndarray:
        """What each item's shelf is taken to hold, as the measure of its sales so far in a day."""
        return self.sold.plain(items) + SPARE_BASKETS * self.basket.plain(items)

    def day_variance(self, items: np.ndarray) -> np.ndarray:
        return self.unsteadiness.towards(UNSTEADINESS, UNSTEADINESS_WEIGHT, items).clip(0, 1)

    def day_chances(self, items: np.ndarray) -> np.ndarray:
        return self.days.towards(
            self.store_days.towards(DAY_CHANCES, STORE_PRIOR_DAYS), ITEM_PRIOR_DAYS, items
        )

    def store_profile(self, selling: np.ndarray) -> np.ndarray:
        """Each hour's share of demand. It starts from how many items are `selling` in each."""
        share = selling / selling.sum()
        profile = self.store_hours.towards(share, PROFILE_PRIOR_VISITS / share)
        return profile / profile.sum()

    def profiles(self, items: np.ndarray, store_profile: np.ndarray) -> np.ndarray:
        weight = np.where(self.has_own_hours[items], OWN_HOURS_PRIOR_VISITS, PROFILE_PRIOR_VISITS)[:, None]
        # Half of the weight follows the profile and half is even, or a quiet hour would rest on a sale or
        # two.
        profiles = self.hours.towards(store_profile, weight * (USUAL_HOURS + 1 / store_profile) / 2, items)
        return profiles / profiles.sum(axis=1, keepdims=True)

    def learn_level(
        self, items: np.ndarray, visits: Any, exposure: np.ndarray, quantity: Any, met: np.ndarray
    ) -> None:
        """An hour that ran out counts whole in `exposure`, as its customer came, and by half in `met`."""
        self.recent.add(visits, exposure, items)
        self.long.add(visits, exposure, items)
        self.sold.add(quantity, 1, items)
        self.pace.add(quantity, met, items)

    def weigh_own_hours(self, items: np.ndarray, advantage: np.ndarray) -> None:
        """A run-out explains a silent afternoon so well that the afternoon's demand would never be doubted.

        But run-outs come at varying times. An item whose sales keep to the same hours learns them anew.
        """
        evidence = self.own_hours_evidence[items] * (1 - 1 / OWN_HOURS_MEMORY_DAYS) + advantage
        self.own_hours_evidence[items] = evidence.clip(-OWN_HOURS_EVIDENCE)
        is_shown = (evidence > OWN_HOURS_EVIDENCE) & (self.visits(items) >= OWN_HOURS_MIN_VISITS)
        shown = items[is_shown]
        self.has_own_hours[shown], self.own_hours_evidence[shown] = True, 0
        self.hours.occasions[shown] = self.plain_hours.occasions[shown]


@dataclass(frozen=True)
class Supply:
    """How readily shelves run out as the day's sales mount, and how soon they are refilled."""

    store: Factor  # On days without, and then with, stock left in the records.
    stages: Ratio  # A row for each of those: run-outs over those that the store's factor foretold.
    proneness: Factor  # Per item.
    hourly_refill: Ratio  # A row for shelves that opened empty, and one for those that have sold today.
    store_nights: Ratio  # Refills over the nights on which a shelf was empty.
    nights: Ratio

    @classmethod
    def blank(cls, n_items: int) -> "Supply":
        return cls(
            store=Factor(2, memory=STORE_MEMORY_DAYS, spread=STORE_SPREAD),
            stages=Ratio(2, STAGES, memory=STORE_MEMORY_DAYS),
            proneness=Factor(n_items, memory=ITEM_MEMORY_DAYS, spread=ITEM_SPREAD),
            hourly_refill=Ratio(2, HOURS, memory=STORE_MEMORY_DAYS),
            store_nights=Ratio(memory=STORE_MEMORY_DAYS),
            nights=Ratio(n_items, memory=LONG_DAYS),
        )

    def store_factors(self) -> np.ndarray:
        return self.store.value() * [1, WITH_STOCK_LEFT]

    def stage_factors(self) -> np.ndarray:
        return self.stages.towards(1, STAGE_PRIOR_RUN_OUTS)

    def run_out_rates(self, amount: np.ndarray, has_stock_left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each hour's stage, and its rate before the store's and item's factors. `amount` is in holdings."""
        halfway = amount.cumsum(axis=1) - amount / 2
        stage = (STAGES_A_DAY * halfway).clip(max=STAGES - 1).astype(int) + STAGES * has_stock_left[:, None]
        rates = (
            RUN_OUT_RATE * np.exp(RUN_OUT_GROWTH * np.arange(STAGES) / STAGES_A_DAY) * self.stage_factors()
        )
        return stage, rates.take(stage) * amount.clip(max=1)

    def refill_by_hour(self) -> np.ndarray:
        return self.hourly_refill.towards(HOURLY_REFILL, PRIOR_EMPTY_HOURS)

    def refill_overnight(self, items: np.ndarray) -> np.ndarray:
        usual = self.store_nights.towards(NIGHTLY_REFILL, STORE_PRIOR_NIGHTS)
        return self.nights.towards(usual, ITEM_PRIOR_NIGHTS, items)
