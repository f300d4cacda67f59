"""Everything that no ordering policy can change: the calendar, promotions, outages and demand."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.simulation.catalogue import Catalogue, draw_catalogue

# The stores trade unrecorded for this long first, so that the ledger opens mid-life, as a real extract does.
RUN_IN_DAYS = 120
# Promotions and closed days are announced, and orders fall due, up to this far past the last day.
NOTICE_DAYS = 28

_HOLIDAYS = ("01-01", "05-01", "12-25")
_WEEKDAY_TRAFFIC = np.array([0.85, 0.88, 0.95, 0.97, 1.15, 1.4, 0.8])
_DRIFT_MEMORY = 0.995  # A half-life of 138 days.


@dataclass(frozen=True)
class ChainSpec:
    """The same spec always gives the same chain."""

    stores: int = 3
    items: int = 300
    start: date = date(2023, 1, 2)
    days: int = 730
    seed: int = 0

    @property
    def end(self) -> date:
        return self.start + timedelta(self.days - 1)


@dataclass(frozen=True)
class World:
    """Grids have a row per day, from RUN_IN_DAYS before the spec's start to NOTICE_DAYS after its end."""

    spec: ChainSpec
    catalogue: Catalogue
    dates: pd.DatetimeIndex
    store_size: np.ndarray
    is_open: np.ndarray  # Day by store.
    is_promo: np.ndarray  # Day by item.
    promo_discount: np.ndarray  # Per item.
    is_outage: np.ndarray  # Day by item: the supplier delivers to no store.

    def rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.spec.seed, stream])


def draw_world(spec: ChainSpec) -> World:
    rng = np.random.default_rng([spec.seed, 0])
    catalogue = draw_catalogue(spec.items, spec.days, rng)
    days = RUN_IN_DAYS + spec.days + NOTICE_DAYS
    dates = pd.date_range(spec.start - timedelta(RUN_IN_DAYS), periods=days, unit="s")
    shuts_on_sundays = np.arange(spec.stores) % 3 == 2
    is_closed = dates.strftime("%m-%d").isin(_HOLIDAYS)[:, None] | np.outer(
        dates.day_of_week == 6, shuts_on_sundays
    )
    whole_supplier = _spells(rng, days, catalogue.supplier.max() + 1, a_year=0.4, median_days=10, spread=0.5)
    one_item = _spells(rng, days, spec.items, a_year=0.7, median_days=18, spread=0.8)
    return World(
        spec,
        catalogue,
        dates,
        store_size=np.append(1.0, rng.lognormal(0, 0.3, spec.stores - 1)),
        is_open=~is_closed,
        is_promo=_spells(rng, days, spec.items, a_year=3, median_days=8, spread=0.35),
        promo_discount=rng.choice([0.1, 0.15, 0.2, 0.3], spec.items),
        is_outage=one_item | whole_supplier[:, catalogue.supplier],
    )


def daily_demand(world: World) -> Iterator[np.ndarray]:
    """What customers want on each day in turn, store by item, whether or not the shelf has it."""
    rng, catalogue = world.rng(1), world.catalogue
    stores, items = shape = (world.spec.stores, world.spec.items)
    categories = catalogue.category.max() + 1

    usual = catalogue.units_a_day * world.store_size[:, None] * rng.lognormal(-0.03, 0.25, shape)
    weekday = _WEEKDAY_TRAFFIC[:, None] ** rng.uniform(0.4, 1.6, items) * rng.lognormal(0, 0.06, (7, items))
    weekday /= weekday.mean(axis=0)
    payday_lift = rng.uniform(0.05, 0.35, items)
    season_size = rng.uniform(0.03, 0.3, categories)[catalogue.category] * rng.uniform(0.5, 1.5, items)
    season_peak = rng.uniform(0, 365, categories)[catalogue.category] + rng.normal(0, 15, items)
    christmas_lift = rng.uniform(0, 0.6, categories)[catalogue.category]
    promo_lift = 4 * world.promo_discount * rng.lognormal(0, 0.5, items)
    steadiness = rng.lognormal(np.log(4), 0.6, items)  # The gamma shape: lower is more over-dispersed.
    # The first row is the drift that all stores share; the others are each store's own.
    drift_size = np.append(0.25, np.full(stores, 0.12))[:, None]
    drift = drift_size * rng.normal(size=(stores + 1, items))

    for row, day in enumerate(world.dates):
        drift = _DRIFT_MEMORY * drift + drift_size * np.sqrt(1 - _DRIFT_MEMORY**2) * rng.normal(
            size=drift.shape
        )
        calendar = (
            weekday[day.day_of_week]
            * (1 + payday_lift * (np.exp(-((day.day - 5) % 31) / 4) - 0.15))
            * (1 + season_size * np.cos(2 * np.pi * (day.day_of_year - season_peak) / 365))
            * (1 + christmas_lift * (day.month == 12 and 15 <= day.day <= 24))
            * (1 + promo_lift * world.is_promo[row])
        )
        traffic = world.is_open[row] * rng.lognormal(0, 0.06) * rng.lognormal(0, 0.07, stores)
        expected = usual * np.exp(drift[0] + drift[1:]) * calendar * traffic[:, None]
        units = rng.poisson(expected * rng.gamma(steadiness, 1 / steadiness, shape)).astype(float)
        weighed = units[:, catalogue.is_weighed]
        units[:, catalogue.is_weighed] = rng.gamma(6 * weighed, 1 / 6).round(3)
        yield units


def _spells(
    rng: np.random.Generator, days: int, series: int, a_year: float, median_days: float, spread: float
) -> np.ndarray:
    """Day by series: True during spells that start at random and last a log-normal time."""
    count = rng.poisson(a_year * series * days / 365)
    first, owner = rng.integers(days, size=count), rng.integers(series, size=count)
    length = np.ceil(rng.lognormal(np.log(median_days), spread, count)).astype(int).clip(max=120)
    steps = np.zeros((days + 1, series), np.int8)
    np.add.at(steps, (first, owner), 1)
    np.add.at(steps, (np.minimum(first + length, days), owner), -1)
    return steps.cumsum(axis=0, dtype=np.int8)[:-1] > 0
