"""Follows a store's shelves through its days: each is judged hour by hour, and then learned from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.inventory.hours import habits
from pipeline.inventory.hours.habits import Demand, Supply
from pipeline.inventory.hours.opening import Opening, StoreDay
from pipeline.inventory.hours.sales import HourlySales
from pipeline.inventory.hours.shelf import Hindsight, Odds, look_back, silent_day_chances, worst_silence
from pipeline.inventory.hours.signs import stock_signs
from pipeline.inventory.panel import Panel
from pipeline.inventory.weekdays import telling_days

# Chosen: a store's hours are used once it has had two of each weekday with times.
WARM_UP_DAYS = 14
# Chosen: a modest lift. The level follows what the item's promotion really adds.
PROMO_LIFT = 1.3
# Fitted with the numbers in habits.py: the rate at which a shelf empties in an hour without a sale, before
# the store's factor, and the chance that it does overnight.
UNSOLD_RUN_OUT, UNSOLD_OVERNIGHT = 0.025, 0.005
# Chosen: goods that have come are on the shelf at opening at least this often.
REFILL_ON_DELIVERY = 0.7
# Chosen: an hour in which an item has under this much of the store's share is not one of its hours.
MIN_WANTED = 0.2
# Chosen, so that no single hour or day settles anything: bounds on the customers expected in an hour, on the
# chance of running out in it, and on a day's quantity as a multiple of what its shelf is taken to hold.
MIN_VISITS, MAX_VISITS, MAX_RUN_OUT, MAX_QUANTITY = 1e-4, 15, 0.95, 4
# Chosen: the days of an item's plain record that its first day counts as, for each hour selling or not.
PLAIN_PRIOR_DAYS = 0.5
# Chosen: bounds on how much busier than usual a day is taken to be, and on the share of demand that it loses.
MAX_PACE, MAX_LOST_SHARE = 2, 0.9
_NOTHING = 1e-9


class Silence(NamedTuple):
    """Per item: the run of hours without a sale that lost most. It is empty if every hour sold."""

    first: np.ndarray  # Hours of the day, as 14 for 14:00.
    stop: np.ndarray
    demand_share: np.ndarray  # Of the day's.
    chance: np.ndarray  # That the shelf was empty in it, on average over that demand.
    is_after_sale: np.ndarray
    is_until_close: np.ndarray


@dataclass(frozen=True)
class Day:
    """The items that sold on one day. Wide arrays have a column for each of `hours`."""

    column: int
    items: np.ndarray
    hours: np.ndarray  # In which the store traded.
    quantities: np.ndarray
    is_wanted: np.ndarray  # False outside the item's own hours.
    usual_hours: np.ndarray  # How many of those it has on this weekday.
    exposure: np.ndarray  # Demand, in days of average traffic.
    odds: Odds
    hindsight: Hindsight
    usual_quantity: np.ndarray
    full_quantity: np.ndarray  # What a stocked shelf would usually sell on such a day.
    basket: np.ndarray  # What one customer takes.
    day_variance: np.ndarray
    usual_lost_share: np.ndarray
    proneness: np.ndarray
    was_empty: np.ndarray  # At the last closing.
    nightly_refill: np.ndarray
    has_stock_left: np.ndarray  # By the records, at closing.
    is_used_up: np.ndarray
    has_sign: np.ndarray  # That the last sale took the last unit.

    @cached_property
    def sold(self) -> np.ndarray:
        return self.quantities > 0

    @cached_property
    def unmet(self) -> np.ndarray:
        """The share of each hour that was empty. A shelf runs out halfway through one, on average."""
        return self.hindsight.empty + self.hindsight.ran_out / 2

    @cached_property
    def demand_shares(self) -> np.ndarray:
        return self.exposure / self.exposure.sum(axis=1, keepdims=True)

    @cached_property
    def empty_share(self) -> np.ndarray:
        return (self.demand_shares * self.unmet).sum(axis=1)

    @cached_property
    def lost_share(self) -> np.ndarray:
        return self._as_loss(self.empty_share)

    @cached_property
    def lost_share_if_sold_out(self) -> np.ndarray:
        return self._as_loss(self.share_after_last_sale)

    def customers(self, empty_share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those who came, by the quantity sold, and those expected while the shelf was stocked."""
        return self.quantities.sum(axis=1) / self.basket, self.full_quantity * (1 - empty_share) / self.basket

    def pace(self, empty_share: np.ndarray) -> np.ndarray:
        """The day's demand over the usual. A steady item's early run-out is luck, and no busy day."""
        customers, expected = self.customers(empty_share)
        return ((1 + self.day_variance * customers) / (1 + self.day_variance * expected)).clip(max=MAX_PACE)

    def _as_loss(self, empty_share: np.ndarray) -> np.ndarray:
        """As a share of a usual day's demand. Shelves run out on busy days, whose empty hours lose more."""
        return (empty_share * self.pace(empty_share)).clip(max=MAX_LOST_SHARE)

    @cached_property
    def share_after_last_sale(self) -> np.ndarray:
        sales_to_come = self.sold[:, ::-1].cumsum(axis=1)[:, ::-1]
        part_after = np.where(self.sold & (sales_to_come == 1), 0.5, sales_to_come == 0)
        return (self.demand_shares * part_after).sum(axis=1)

    @cached_property
    def silence(self) -> Silence:
        lost = self.demand_shares * self.hindsight.empty
        first, stop = worst_silence(self.sold, lost)
        position = np.arange(len(self.hours))
        is_inside = (position >= first[:, None]) & (position < stop[:, None])
        share = (self.demand_shares * is_inside).sum(axis=1)
        return Silence(
            first=np.where(first > 0, self.hours[first - 1] + 1, self.hours[0]),
            stop=np.where(stop > 0, self.hours[stop - 1] + 1, self.hours[0]),
            demand_share=share,
            chance=(lost * is_inside).sum(axis=1) / share.clip(_NOTHING),
            is_after_sale=first > 0,
            is_until_close=stop == len(self.hours),
        )


class _Silent(NamedTuple):
    """Sums over the items that sold nothing."""

    nights: np.ndarray  # As `_learn_night`.
    kinds_of_day: np.ndarray
    refills: float  # In each hour.
    empty: float


class Follower:
    """Items take part from their first sale, so a later launch changes nothing before it."""

    def __init__(self, panel: Panel, sales: HourlySales) -> None:
        self._panel, self._sales, self._weekdays = panel, sales, panel.weekdays
        self._signs, self._is_telling = stock_signs(panel, sales), telling_days(panel)
        self._opening = Opening()
        self._demand, self._supply = Demand.blank(panel.n_items), Supply.blank(panel.n_items)
        self._has_sold, self._closed_empty = np.zeros(panel.n_items, bool), np.zeros(panel.n_items)

    def step(self, column: int) -> Day | None:
        """None for a day without times, and while the store's hours are still being learned."""
        has_hours = self._sales.sold_hours[:, column] > 0
        if not (self._panel.is_open[column] and has_hours.any()):
            return None
        selling = np.flatnonzero(has_hours)
        quantities = self._sales.by_hour(selling, column)
        store = self._opening.observe(self._weekdays[column], (quantities > 0).sum(axis=0))
        if not store.is_trading.any():
            return None
        profile = self._demand.store_profile(self._opening.usual)
        traffic = (profile * store.traffic)[store.is_trading].sum()
        is_known, is_silent = self._has_sold[selling], ~has_hours & (self._panel.sales[:, column] <= 0)
        silent = np.flatnonzero(is_silent & self._has_sold & self._is_telling[:, column])

        day, stage = self._judge(column, selling[is_known], quantities[is_known], store, profile)
        others = self._pass_silent_day(column, silent, traffic, day.hours)
        self._learn_demand(day, store, others)
        self._learn_supply(day, stage, others)
        self._start(selling[~is_known], quantities[~is_known], traffic)
        return day if self._opening.days > WARM_UP_DAYS else None

    def _judge(
        self, column: int, items: np.ndarray, quantities: np.ndarray, store: StoreDay, profile: np.ndarray
    ) -> tuple[Day, np.ndarray]:
        """Also returns each hour's position among the flattened `Supply.stages`."""
        demand, supply, hours = self._demand, self._supply, np.flatnonzero(store.is_trading)
        quantities, profiles = np.ascontiguousarray(quantities[:, hours]), demand.profiles(items, profile)
        is_wanted = profiles >= MIN_WANTED * profile
        exposure = (
            np.ascontiguousarray((profiles * store.traffic)[:, hours]) * self._lift(column, items)[:, None]
        )

        sold, usual_quantity = quantities > 0, demand.sold.plain(items)
        amount = quantities / self._holding(items)[:, None]
        stage = (habits.STAGES_A_DAY * (amount.cumsum(axis=1) - amount / 2)).clip(max=habits.STAGES - 1)
        last_unit = self._signs.last_unit[items, column][:, None]
        has_stock_left = self._signs.has_stock_left[items, column][:, None]
        stage = stage.astype(int)
        rate = habits.RUN_OUT_RATE * np.exp(
            habits.RUN_OUT_GROWTH * np.arange(habits.STAGES) / habits.STAGES_A_DAY
        )
        rate = (rate * supply.stage_factors()).ravel()
        stage += habits.STAGES * has_stock_left
        proneness = supply.proneness.value(items) * supply.store_factors()[has_stock_left[:, 0].astype(int)]
        run_out = -np.expm1(
            -proneness[:, None] * np.where(sold, rate[stage] * amount.clip(max=1), UNSOLD_RUN_OUT)
        )
        # A shelf that the records see run out at the last sale did not do so at an earlier one.
        is_last_sale = sold & (sold[:, ::-1].cumsum(axis=1)[:, ::-1] == 1)
        run_out += last_unit * (is_last_sale - run_out)

        odds = Odds(
            visits=(exposure * demand.visits(items)[:, None]).clip(MIN_VISITS, MAX_VISITS),
            run_out=run_out.clip(max=MAX_RUN_OUT),
            refill=np.where(_has_sold_earlier(sold), *supply.refill_by_hour()[::-1, hours]),
            opens_empty=self._opens_empty(column, items),
            day_chances=demand.day_chances(items),
        )
        day = Day(
            column,
            items,
            hours,
            quantities,
            is_wanted=np.ascontiguousarray(is_wanted[:, hours]),
            usual_hours=(is_wanted & store.is_usual).sum(axis=1),
            exposure=exposure,
            odds=odds,
            hindsight=look_back(sold, odds),
            usual_quantity=usual_quantity,
            full_quantity=demand.pace.plain(items) * exposure.sum(axis=1),
            basket=demand.basket.plain(items),
            day_variance=demand.day_variance(items),
            usual_lost_share=demand.lost.towards(0, 1, items),
            proneness=proneness,
            was_empty=self._closed_empty[items],
            nightly_refill=supply.refill_overnight(items),
            has_stock_left=has_stock_left[:, 0],
            is_used_up=self._signs.is_used_up[items, column],
            has_sign=last_unit[:, 0] > 0,
        )
        return day, stage

    def _lift(self, column: int, items: np.ndarray) -> np.ndarray:
        return np.where(self._panel.is_promo[items, column], PROMO_LIFT, 1)

    def _holding(self, items: np.ndarray) -> np.ndarray:
        return self._demand.sold.plain(items) + habits.SPARE_BASKETS * self._demand.basket.plain(items)

    def _refill(self, column: int, items: np.ndarray) -> np.ndarray:
        least = REFILL_ON_DELIVERY * self._signs.has_delivery[items, column]
        return np.maximum(self._supply.refill_overnight(items), least)

    def _opens_empty(self, column: int, items: np.ndarray) -> np.ndarray:
        stayed_empty = self._closed_empty[items] * (1 - self._refill(column, items))
        return stayed_empty + (1 - stayed_empty) * UNSOLD_OVERNIGHT

    def _pass_silent_day(self, column: int, items: np.ndarray, traffic: float, hours: np.ndarray) -> _Silent:
        """Most items sell nothing on most days, and such a day needs no hours: a refill comes halfway."""
        exposure, opens_empty = traffic * self._lift(column, items), self._opens_empty(column, items)
        visits, no_refill = (
            exposure * self._demand.visits(items),
            np.prod(1 - self._supply.refill_by_hour()[0, hours]),
        )
        day_chances = self._demand.day_chances(items)
        if_stocked = silent_day_chances(visits, day_chances)
        chances = np.array(
            [
                opens_empty * no_refill,
                opens_empty * (1 - no_refill) * silent_day_chances(visits / 2, day_chances).sum(axis=1),
                (1 - opens_empty) * if_stocked.sum(axis=1),
            ]
        )
        empty, refilled, stocked = chances / chances.sum(axis=0)
        nights = self._learn_night(column, items, empty + refilled)
        met = exposure * (stocked + refilled / 2)
        self._demand.learn_level(items, 0, met, 0, met)
        kinds = if_stocked * (stocked / if_stocked.sum(axis=1))[:, None]
        self._demand.days.add(kinds, stocked[:, None], items)
        self._closed_empty[items] = empty
        return _Silent(
            nights, kinds.sum(axis=0), refills=refilled.sum() / len(hours), empty=(empty + refilled / 2).sum()
        )

    def _learn_night(self, column: int, items: np.ndarray, opened_empty: np.ndarray) -> np.ndarray:
        """Returns the refills and the empty nights of all the items together."""
        was_empty, refill = self._closed_empty[items], self._refill(column, items)
        opens_empty = self._opens_empty(column, items)
        refilled = was_empty * refill * (1 - opened_empty) / (1 - opens_empty)
        nights = refilled + was_empty * (1 - refill) * opened_empty / opens_empty
        self._supply.nights.add(refilled, nights, items)
        return np.array([refilled.sum(), nights.sum()])

    def _learn_demand(self, day: Day, store: StoreDay, others: _Silent) -> None:
        demand, items, hindsight = self._demand, day.items, day.hindsight

        def all_day(values: np.ndarray) -> np.ndarray:
            spread = np.zeros((len(items), len(store.traffic)))
            spread[:, day.hours] = values
            return spread

        # An hour that sold had at least one customer, and more where many were expected.
        expected = day.odds.visits * hindsight.day_factor[:, None]
        visits = (day.sold * expected / -np.expm1(-expected)).sum(axis=1)
        quantity = day.quantities.sum(axis=1)
        exposure = (day.exposure * (1 - hindsight.empty)).sum(axis=1)
        met = (day.exposure * (1 - day.unmet)).sum(axis=1)
        customers, usual = day.customers(day.empty_share)
        believed = np.minimum(customers, MAX_QUANTITY * (usual + 1))
        by_hour = all_day(day.quantities * (believed / quantity.clip(_NOTHING))[:, None])
        daily = (
            demand.pace.plain(items) / day.basket * day.pace(day.empty_share) * self._lift(day.column, items)
        )
        if_stocked = daily[:, None] * store.traffic[day.hours]
        occasions = all_day(if_stocked * (1 - day.unmet))
        advantage = self._plain_advantage(day, store)

        quantity = np.minimum(quantity, MAX_QUANTITY * self._holding(items))
        demand.learn_level(items, visits, exposure, quantity, met)
        demand.unsteadiness.add((believed - usual) ** 2 - usual, usual**2, items)
        demand.basket.add(quantity, visits, items)
        demand.days.add(hindsight.day_chances, 1, items)
        kinds = hindsight.day_chances.sum(axis=0) + others.kinds_of_day
        demand.store_days.add(kinds, kinds.sum())
        demand.lost.add(day.lost_share, 1, items)
        demand.store_hours.add(by_hour.sum(axis=0), occasions.sum(axis=0))
        demand.hours.add(by_hour, occasions, items)
        demand.plain_hours.add(by_hour, all_day(if_stocked), items)
        demand.selling_hours.add(all_day(day.sold), store.is_trading, items)
        demand.weigh_own_hours(items, advantage)

    def _plain_advantage(self, day: Day, store: StoreDay) -> np.ndarray:
        """How much better than the model the item's plain record foretold which hours would sell."""
        sells = self._demand.selling_hours.towards(0.5, PLAIN_PRIOR_DAYS, day.items)[:, day.hours]
        silent = (1 - sells) ** store.traffic[day.hours]
        plain = np.log(np.where(day.sold, 1 - silent, silent).clip(_NOTHING)).sum(axis=1)
        return np.where(day.has_sign, -habits.OWN_HOURS_EVIDENCE, plain - np.log(day.hindsight.likelihood))

    def _learn_supply(self, day: Day, stage: np.ndarray, others: _Silent) -> None:
        supply, hindsight = self._supply, day.hindsight
        is_unexplained = ~day.has_sign[:, None]
        ran_out = hindsight.ran_out * is_unexplained
        foretold = day.odds.run_out * (1 - hindsight.empty) * is_unexplained

        def by_stage(values: np.ndarray) -> np.ndarray:
            return np.bincount(stage[day.sold], values[day.sold], 2 * habits.STAGES).reshape(2, -1)

        supply.stages.add(by_stage(ran_out), by_stage(foretold) / supply.stage_factors())
        surplus = (ran_out - foretold).sum(axis=1)
        supply.store.add(*(np.bincount(day.has_stock_left, values, 2) for values in (surplus, surplus**2)))
        supply.proneness.add(surplus, np.minimum(surplus**2, foretold.sum(axis=1)), day.items)
        is_later = _has_sold_earlier(day.sold)
        refills, empty = (
            np.array([(values * ~is_later).sum(axis=0) + of_others, (values * is_later).sum(axis=0)])
            for values, of_others in ((hindsight.refilled, others.refills), (hindsight.empty, others.empty))
        )
        supply.hourly_refill.add(refills, refills + empty, (..., day.hours))
        supply.store_nights.add(
            *others.nights + self._learn_night(day.column, day.items, hindsight.opened_empty)
        )
        self._closed_empty[day.items] = hindsight.closed_empty

    def _start(self, items: np.ndarray, quantities: np.ndarray, traffic: float) -> None:
        visits, quantity = (quantities > 0).sum(axis=1), quantities.sum(axis=1)
        exposure = np.full(len(items), traffic)
        self._demand.learn_level(items, visits, exposure, quantity, exposure)
        self._demand.basket.add(quantity, visits, items)
        self._has_sold[items] = True


def _has_sold_earlier(sold: np.ndarray) -> np.ndarray:
    return sold.cumsum(axis=1) > sold
