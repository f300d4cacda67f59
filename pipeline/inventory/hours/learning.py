"""Adds a judged day to a store's habits, each hour as far as its shelf was judged stocked."""

from typing import NamedTuple

import numpy as np

from pipeline.inventory.hours.day import Day, has_sold_earlier
from pipeline.inventory.hours.habits import OWN_HOURS_EVIDENCE, STAGES, Demand, Supply
from pipeline.inventory.hours.opening import StoreDay
from pipeline.inventory.hours.sales import HOURS

# Chosen, so that a bulk sale or a slip settles nothing: a day counts as at most this many usual ones.
MAX_QUANTITY = 4
# Chosen: an item's plain record starts at even chances for each hour, which count as half a day.
PLAIN_PRIOR_DAYS = 0.5
_NOTHING = 1e-9


class Silent(NamedTuple):
    """Sums over the items that sold nothing."""

    kinds_of_day: np.ndarray
    refills: float  # In each hour.
    empty: float


def learn_demand(demand: Demand, day: Day, store: StoreDay, silent: Silent) -> None:
    items, hindsight = day.items, day.hindsight
    customers, usual = day.customers(day.empty_share)
    customers = np.minimum(customers, MAX_QUANTITY * (usual + 1))
    _learn_hours(demand, day, store, customers)

    # An hour that sold had at least one customer, and more where many were expected.
    expected = day.odds.visits * hindsight.day_factor[:, None]
    visits = (day.sold * expected / -np.expm1(-expected)).sum(axis=1)
    quantity = np.minimum(day.quantity, MAX_QUANTITY * demand.holding(items))
    exposure = (day.exposure * (1 - hindsight.empty)).sum(axis=1)
    demand.learn_level(items, visits, exposure, quantity, met=day.total_exposure * (1 - day.empty_share))
    demand.basket.add(quantity, visits, items)
    demand.unsteadiness.add((customers - usual) ** 2 - usual, usual**2, items)
    demand.lost.add(day.lost_share, 1, items)
    demand.days.add(hindsight.day_chances, 1, items)
    kinds = hindsight.day_chances.sum(axis=0) + silent.kinds_of_day
    demand.store_days.add(kinds, kinds.sum())


def learn_supply(supply: Supply, day: Day, silent: Silent) -> None:
    hindsight = day.hindsight
    # A run-out that a sign foretold says nothing of those that come without one.
    is_unexplained = ~day.has_sign[:, None]
    ran_out = hindsight.ran_out * is_unexplained
    foretold = day.odds.run_out * (1 - hindsight.empty) * is_unexplained

    def by_stage(values: np.ndarray) -> np.ndarray:
        return np.bincount(day.stage.ravel(), (values * day.sold).ravel(), 2 * STAGES).reshape(2, STAGES)

    supply.stages.add(by_stage(ran_out), by_stage(foretold) / supply.stage_factors())
    in_the_day = foretold.sum(axis=1)
    surplus = ran_out.sum(axis=1) - in_the_day
    supply.store.add(
        np.bincount(day.has_stock_left, surplus, 2), np.bincount(day.has_stock_left, surplus**2, 2)
    )
    supply.proneness.add(surplus, np.minimum(surplus**2, in_the_day), day.items)

    is_later = has_sold_earlier(day.sold)

    def before_and_after_a_sale(values: np.ndarray, of_silent: float) -> np.ndarray:
        return np.array([(values * ~is_later).sum(axis=0) + of_silent, (values * is_later).sum(axis=0)])

    refills = before_and_after_a_sale(hindsight.refilled, silent.refills)
    empty = before_and_after_a_sale(hindsight.empty, silent.empty)
    supply.hourly_refill.add(refills, refills + empty, (..., day.hours))


def _learn_hours(demand: Demand, day: Day, store: StoreDay, customers: np.ndarray) -> None:
    """When in the day each item's customers, and the store's, come."""
    items = day.items

    def all_day(values: np.ndarray) -> np.ndarray:
        spread = np.zeros((len(items), HOURS))
        spread[:, day.hours] = values
        return spread

    came = all_day(day.quantities * (customers / day.quantity.clip(_NOTHING))[:, None])
    daily = demand.pace.plain(items) / day.basket * day.pace(day.empty_share) * day.lift
    if_stocked = daily[:, None] * (store.traffic * store.is_trading)
    occasions = all_day(1 - day.unmet) * if_stocked
    advantage = _plain_advantage(demand, day, store)
    demand.store_hours.add(came.sum(axis=0), occasions.sum(axis=0))
    demand.hours.add(came, occasions, items)
    demand.plain_hours.add(came, if_stocked, items)
    demand.selling_hours.add(came > 0, store.is_trading, items)
    demand.weigh_own_hours(items, advantage)


def _plain_advantage(demand: Demand, day: Day, store: StoreDay) -> np.ndarray:
    """How much better than the model the item's plain record foretold which hours would sell."""
    sells = demand.selling_hours.towards(0.5, PLAIN_PRIOR_DAYS, day.items)[:, day.hours]
    silent = np.exp(np.log1p(-sells) * store.traffic[day.hours])
    plain = np.where(day.sold, 1 - silent, silent).clip(_NOTHING).prod(axis=1)
    return np.where(day.has_sign, -OWN_HOURS_EVIDENCE, np.log(plain / day.hindsight.likelihood))
