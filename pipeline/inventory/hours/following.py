"""Follows a store's shelves through its days: each is judged hour by hour, and then learned from."""

import numpy as np

from pipeline.inventory.hours.day import Day, has_sold_earlier, is_last_sale
from pipeline.inventory.hours.habits import Demand, Supply
from pipeline.inventory.hours.learning import Silent, learn_demand, learn_supply
from pipeline.inventory.hours.opening import Opening, StoreDay
from pipeline.inventory.hours.sales import HourlySales
from pipeline.inventory.hours.shelf import Odds, look_back, silent_day_chances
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
# Chosen, so that no single hour settles anything: bounds on its customers, and on its chance of running out.
MIN_VISITS, MAX_VISITS, MAX_RUN_OUT = 1e-4, 15, 0.95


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

        day = self._judge(column, selling[is_known], quantities[is_known], store, profile)
        others, opened_empty, closed_empty = self._pass_silent_day(column, silent, traffic, day.hours)
        self._pass_night(
            column,
            np.append(day.items, silent),
            np.append(day.hindsight.opened_empty, opened_empty),
            np.append(day.hindsight.closed_empty, closed_empty),
        )
        learn_demand(self._demand, day, store, others)
        learn_supply(self._supply, day, others)
        self._start(selling[~is_known], quantities[~is_known], traffic)
        return day if self._opening.days > WARM_UP_DAYS else None

    def _judge(
        self, column: int, items: np.ndarray, quantities: np.ndarray, store: StoreDay, profile: np.ndarray
    ) -> Day:
        demand, supply, hours = self._demand, self._supply, np.flatnonzero(store.is_trading)
        profiles, lift = demand.profiles(items, profile), self._lift(column, items)
        is_wanted = profiles >= MIN_WANTED * profile
        quantities = quantities.take(hours, axis=1)
        exposure = profiles.take(hours, axis=1) * store.traffic[hours] * lift[:, None]

        sold, has_stock_left = quantities > 0, self._signs.has_stock_left[items, column]
        stage, rate = supply.run_out_rates(quantities / demand.holding(items)[:, None], has_stock_left)
        proneness = supply.proneness.value(items) * supply.store_factors()[has_stock_left.astype(int)]
        run_out = -np.expm1(-proneness[:, None] * np.where(sold, rate, UNSOLD_RUN_OUT))
        # A shelf that a sign shows to have run out at the last sale did not do so at an earlier one.
        last_unit = self._signs.last_unit[items, column]
        run_out += last_unit[:, None] * (is_last_sale(sold) - run_out)

        refill = supply.refill_by_hour()[:, hours]
        odds = Odds(
            visits=(exposure * demand.visits(items)[:, None]).clip(MIN_VISITS, MAX_VISITS),
            run_out=run_out.clip(max=MAX_RUN_OUT),
            refill=np.where(has_sold_earlier(sold), refill[1], refill[0]),
            opens_empty=self._opens_empty(column, items),
            day_chances=demand.day_chances(items),
        )
        return Day(
            column,
            items,
            hours,
            quantities,
            is_wanted=is_wanted.take(hours, axis=1),
            usual_hours=(is_wanted & store.is_usual).sum(axis=1),
            exposure=exposure,
            odds=odds,
            hindsight=look_back(sold, odds),
            stage=stage,
            lift=lift,
            usual_quantity=demand.sold.plain(items),
            full_quantity=demand.pace.plain(items) * exposure.sum(axis=1),
            basket=demand.basket.plain(items),
            day_variance=demand.day_variance(items),
            usual_lost_share=demand.lost.towards(0, 1, items),
            proneness=proneness,
            was_empty=self._closed_empty[items],
            nightly_refill=supply.refill_overnight(items),
            has_stock_left=has_stock_left,
            is_used_up=self._signs.is_used_up[items, column],
            has_sign=last_unit > 0,
        )

    def _lift(self, column: int, items: np.ndarray) -> np.ndarray:
        return np.where(self._panel.is_promo[items, column], PROMO_LIFT, 1)

    def _refill(self, column: int, items: np.ndarray) -> np.ndarray:
        least = REFILL_ON_DELIVERY * self._signs.has_delivery[items, column]
        return np.maximum(self._supply.refill_overnight(items), least)

    def _opens_empty(self, column: int, items: np.ndarray) -> np.ndarray:
        stayed_empty = self._closed_empty[items] * (1 - self._refill(column, items))
        return stayed_empty + (1 - stayed_empty) * UNSOLD_OVERNIGHT

    def _pass_silent_day(
        self, column: int, items: np.ndarray, traffic: float, hours: np.ndarray
    ) -> tuple[Silent, np.ndarray, np.ndarray]:
        """Most items sell nothing on most days, and such a day needs no hours: a refill comes halfway.

        Also returns the chances that each opened empty, and that it closed so.
        """
        exposure, opens_empty = traffic * self._lift(column, items), self._opens_empty(column, items)
        visits = exposure * self._demand.visits(items)
        no_refill = np.prod(1 - self._supply.refill_by_hour()[0, hours])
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
        met = exposure * (stocked + refilled / 2)
        self._demand.learn_level(items, 0, met, 0, met)
        kinds = if_stocked * (stocked / if_stocked.sum(axis=1))[:, None]
        self._demand.days.add(kinds, stocked[:, None], items)
        sums = Silent(
            kinds.sum(axis=0), refills=refilled.sum() / len(hours), empty=(empty + refilled / 2).sum()
        )
        return sums, empty + refilled, empty

    def _pass_night(
        self, column: int, items: np.ndarray, opened_empty: np.ndarray, closed_empty: np.ndarray
    ) -> None:
        """Learn from the night before the day, and note how the next one starts."""
        was_empty, refill = self._closed_empty[items], self._refill(column, items)
        opens_empty = self._opens_empty(column, items)
        refilled = was_empty * refill * (1 - opened_empty) / (1 - opens_empty)
        nights = refilled + was_empty * (1 - refill) * opened_empty / opens_empty
        self._supply.nights.add(refilled, nights, items)
        self._supply.store_nights.add(refilled.sum(), nights.sum())
        self._closed_empty[items] = closed_empty

    def _start(self, items: np.ndarray, quantities: np.ndarray, traffic: float) -> None:
        visits, quantity = (quantities > 0).sum(axis=1), quantities.sum(axis=1)
        exposure = np.full(len(items), traffic)
        self._demand.learn_level(items, visits, exposure, quantity, exposure)
        self._demand.basket.add(quantity, visits, items)
        self._has_sold[items] = True
