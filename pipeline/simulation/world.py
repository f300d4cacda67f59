"""Everything that no ordering policy can change: the calendar, promotions, outages and demand."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from enum import IntEnum
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.simulation.catalogue import DAYS_A_YEAR, Catalogue, draw_catalogue
from pipeline.simulation.whole_range import Habits, draw_whole_range

Assortment = Literal["whole", "thesis"]

# Chosen: the stores trade unrecorded for a few order cycles first, so that the ledger opens mid-life, as a
# real extract does.
RUN_IN_DAYS = 120
# Chosen: promotions and closed days are announced, and orders fall due, up to four weeks past the last day.
NOTICE_DAYS = 28

# Every number from here on was chosen to be plausible for a supermarket, and none was measured in one.
# A spread is the standard deviation of a logarithm, and a pair is the range of a uniform draw.

# Chosen: the days on which all stores shut, and that every third store also shuts on Sundays.
HOLIDAYS = ("01-01", "05-01", "12-25")
ONE_STORE_SHUT_ON_SUNDAYS_IN = 3
# Chosen: how stores differ in size, and an item's sales from store to store. The offset keeps their mean.
STORE_SIZE_SPREAD = 0.3
LOCAL_TASTE_SPREAD, LOCAL_TASTE_OFFSET = 0.25, -0.03
# Chosen: traffic from Monday to Sunday, the power to which an item follows it, and the item's own quirks.
WEEKDAY_TRAFFIC = np.array([0.85, 0.88, 0.95, 0.97, 1.15, 1.4, 0.8])
WEEKDAY_POWER, WEEKDAY_QUIRK_SPREAD = (0.4, 1.6), 0.06
# Chosen: wages come on the 5th, and their lift fades over some days. Less its mean, it adds nothing a month.
PAYDAY, PAYDAY_LIFT, PAYDAY_FADE_DAYS, PAYDAY_MEAN = 5, (0.05, 0.35), 4, 0.15
# Chosen: a category's yearly swing, an item's multiple of it, and the deviation of the item's peak from its.
SEASON_SWING, SEASON_ITEM_FACTOR, SEASON_PEAK_DAYS = (0.03, 0.3), (0.5, 1.5), 15
# Chosen: a category's lift, and the days of December that have it.
CHRISTMAS_LIFT, CHRISTMAS_DAYS = (0, 0.6), range(15, 25)
# Chosen: a discount of 10% typically lifts demand by 40%.
PROMO_DISCOUNTS, PROMO_ELASTICITY, PROMO_LIFT_SPREAD = (0.1, 0.15, 0.2, 0.3), 4, 0.5
# Chosen: the gamma shape of an item's daily rate. Lower is more over-dispersed.
MEDIAN_STEADINESS, STEADINESS_SPREAD = 4, 0.6
# Chosen: the spread of the slow drift that all stores share, which the statistical detector's LEVEL_SPREAD
# equals, and of each store's own. What a day keeps of it gives a half-life of 138 days.
SHARED_DRIFT, STORE_DRIFT, DRIFT_MEMORY = 0.25, 0.12, 0.995
# Chosen: good and bad days, for the whole chain and for one store.
CHAIN_DAY_SPREAD, STORE_DAY_SPREAD = 0.06, 0.07
# Chosen: the gamma shape of what one customer takes of a weighed item, which averages 1 kg.
BASKET_STEADINESS = 6


@dataclass(frozen=True)
class Spells:
    """Stretches of days that start at random and last a log-normal time."""

    a_year: float
    median_days: float
    spread: float


# Chosen: one item is missing more often, and for longer, than a whole supplier. No spell outlasts 4 months.
SUPPLIER_OUTAGES = Spells(a_year=0.4, median_days=10, spread=0.5)
ITEM_OUTAGES = Spells(a_year=0.7, median_days=18, spread=0.8)
PROMOTIONS = Spells(a_year=3, median_days=8, spread=0.35)
MAX_SPELL_DAYS = 120


class Stream(IntEnum):
    """Separate streams of random numbers, so that one more draw in one leaves the others as they were."""

    WORLD = 0
    DEMAND = 1
    TRADING = 2
    TICKETS = 3
    RANGE = 4
    ODD_SALES = 5
    BUYERS = 6
    HOURS = 7
    CLOCK = 8
    DEPOT = 9


@dataclass(frozen=True)
class ChainSpec:
    """The same spec always gives the same chain."""

    stores: int = 3
    items: int = 300
    start: date = date(2023, 1, 2)
    days: int = 730
    seed: int = 0
    # `thesis` is the steady range that Verzeletti studied. The demo and the commands ask for `whole`.
    assortment: Assortment = "thesis"
    # Whether goods sell hour by hour, and the ledger has the times. The demo and the commands ask for it.
    has_times: bool = False
    # Whether transfers come from a depot with a stock of its own, which can run out.
    has_depot: bool = False

    @property
    def end(self) -> date:
        return self.start + timedelta(self.days - 1)


@dataclass(frozen=True)
class World:
    """Grids have a row per day, from RUN_IN_DAYS before the spec's start to NOTICE_DAYS after its end."""

    spec: ChainSpec
    catalogue: Catalogue
    habits: Habits
    dates: pd.DatetimeIndex
    store_size: np.ndarray
    is_open: np.ndarray  # Day by store.
    is_promo: np.ndarray  # Day by item.
    promo_discount: np.ndarray  # Per item.
    is_outage: np.ndarray  # Day by item: the supplier delivers to no store.

    def rng(self, stream: Stream) -> np.random.Generator:
        return np.random.default_rng([self.spec.seed, stream])


def draw_world(spec: ChainSpec) -> World:
    rng = np.random.default_rng([spec.seed, Stream.WORLD])
    catalogue = draw_catalogue(spec.items, spec.days, rng)
    days = RUN_IN_DAYS + spec.days + NOTICE_DAYS
    dates = pd.date_range(spec.start - timedelta(RUN_IN_DAYS), periods=days, unit="s")
    habits = Habits.steady(days, spec.items)
    if spec.assortment == "whole":
        range_rng = np.random.default_rng([spec.seed, Stream.RANGE])
        catalogue, habits = draw_whole_range(catalogue, dates, RUN_IN_DAYS, spec.days, range_rng)
    if spec.has_depot:  # Fresh goods go straight to the shops.
        is_fresh = np.isin(habits.kind, ("fresh", "weekday_only"))
        catalogue = replace(catalogue, via_depot=catalogue.via_depot & ~is_fresh)
    shuts_on_sundays = np.arange(1, spec.stores + 1) % ONE_STORE_SHUT_ON_SUNDAYS_IN == 0
    is_holiday = dates.strftime("%m-%d").isin(HOLIDAYS)
    is_closed = is_holiday[:, None] | np.outer(dates.day_of_week == calendar.SUNDAY, shuts_on_sundays)
    whole_supplier = _draw_spells(rng, SUPPLIER_OUTAGES, days, catalogue.supplier.max() + 1)
    one_item = _draw_spells(rng, ITEM_OUTAGES, days, spec.items)
    return World(
        spec,
        catalogue,
        habits,
        dates,
        store_size=np.append(1.0, rng.lognormal(0, STORE_SIZE_SPREAD, spec.stores - 1)),
        is_open=~is_closed,
        is_promo=_draw_spells(rng, PROMOTIONS, days, spec.items),
        promo_discount=rng.choice(PROMO_DISCOUNTS, spec.items),
        is_outage=one_item | whole_supplier[:, catalogue.supplier],
    )


def daily_demand(world: World) -> Iterator[np.ndarray]:
    """What customers want on each day in turn, store by item, whether or not the shelf has it."""
    rng, catalogue = world.rng(Stream.DEMAND), world.catalogue
    stores, items = world.spec.stores, world.spec.items
    shape = (stores, items)

    def by_category(bounds: tuple[float, float]) -> np.ndarray:
        return rng.uniform(*bounds, catalogue.category.max() + 1)[catalogue.category]

    local_taste = rng.lognormal(LOCAL_TASTE_OFFSET, LOCAL_TASTE_SPREAD, shape)
    usual = catalogue.units_a_day * world.store_size[:, None] * local_taste
    weekday = WEEKDAY_TRAFFIC[:, None] ** rng.uniform(*WEEKDAY_POWER, items)
    weekday *= rng.lognormal(0, WEEKDAY_QUIRK_SPREAD, (7, items))
    weekday /= weekday.mean(axis=0)
    payday_lift = rng.uniform(*PAYDAY_LIFT, items)
    season_swing = by_category(SEASON_SWING) * rng.uniform(*SEASON_ITEM_FACTOR, items)
    season_peak = by_category((0, DAYS_A_YEAR)) + rng.normal(0, SEASON_PEAK_DAYS, items)
    christmas_lift = by_category(CHRISTMAS_LIFT)
    promo_lift = PROMO_ELASTICITY * world.promo_discount * rng.lognormal(0, PROMO_LIFT_SPREAD, items)
    steadiness = rng.lognormal(np.log(MEDIAN_STEADINESS), STEADINESS_SPREAD, items)
    # The first row is the drift that all stores share; the others are each store's own.
    drift_size = np.append(SHARED_DRIFT, np.full(stores, STORE_DRIFT))[:, None]
    drift = drift_size * rng.normal(size=(stores + 1, items))
    drift_step = drift_size * np.sqrt(1 - DRIFT_MEMORY**2)

    for row, day in enumerate(world.dates):
        drift = DRIFT_MEMORY * drift + drift_step * rng.normal(size=drift.shape)
        since_payday = (day.day - PAYDAY) % 31
        payday = 1 + payday_lift * (np.exp(-since_payday / PAYDAY_FADE_DAYS) - PAYDAY_MEAN)
        season = 1 + season_swing * np.cos(2 * np.pi * (day.day_of_year - season_peak) / DAYS_A_YEAR)
        christmas = 1 + christmas_lift if day.month == 12 and day.day in CHRISTMAS_DAYS else 1
        promotion = np.where(world.is_promo[row], 1 + promo_lift, 1)
        day_factor = weekday[day.day_of_week] * payday * season * christmas * promotion
        day_factor *= world.habits.appeal[row]
        if_open = rng.lognormal(0, CHAIN_DAY_SPREAD) * rng.lognormal(0, STORE_DAY_SPREAD, stores)
        traffic = np.where(world.is_open[row], if_open, 0)

        expected = usual * np.exp(drift[0] + drift[1:]) * day_factor * traffic[:, None]
        units = rng.poisson(expected * rng.gamma(steadiness, 1 / steadiness, shape)).astype(float)
        baskets = units[:, catalogue.is_weighed]
        units[:, catalogue.is_weighed] = rng.gamma(BASKET_STEADINESS * baskets, 1 / BASKET_STEADINESS).round(
            3
        )
        yield units


def _draw_spells(rng: np.random.Generator, spells: Spells, days: int, series: int) -> np.ndarray:
    """Day by series: True during a spell."""
    count = rng.poisson(spells.a_year * series * days / DAYS_A_YEAR)
    first, owner = rng.integers(days, size=count), rng.integers(series, size=count)
    length = rng.lognormal(np.log(spells.median_days), spells.spread, count)
    length = np.ceil(length).astype(int).clip(max=MAX_SPELL_DAYS)
    # A step up where a spell starts and down where it ends: the running sum counts the spells under way.
    steps = np.zeros((days + 1, series), np.int8)
    np.add.at(steps, (first, owner), 1)
    np.add.at(steps, (np.minimum(first + length, days), owner), -1)
    return steps.cumsum(axis=0, dtype=np.int8)[:-1] > 0
