"""A day's trade hour by hour: when customers come, what fits on display, and refills from the back room."""

import calendar

import numpy as np

from pipeline.simulation.world import Stream, World

# Every number here was chosen to be plausible for a supermarket, and none was measured in one.

# Chosen: stores trade from 7:00 to 22:00 with a peak before lunch and one after work, and shut early on
# Sundays.
OPENING_HOUR, SUNDAY_CLOSING_HOUR = 7, 15
HOURLY_TRAFFIC = np.array([2, 4, 6, 8, 9, 8, 6, 5, 6, 7, 9, 10, 8, 5, 3], float)
# Chosen: the spread of an item's lean to the morning or the evening, and of a store's busy and quiet hours.
LEAN_SPREAD, HOUR_SPREAD = 0.6, 0.12
# Chosen: the share of items that are wanted only until noon.
MORNING_ONLY_SHARE, NOON = 0.03, 12
# Chosen: the daily chance that a store's tills are down, and for how many hours. Its customers then leave.
TILLS_DOWN_CHANCE, TILLS_DOWN_HOURS = 0.01, 3
# Chosen: of the items that sell this many a day, this share has a display that holds only so many days'
# sales.
FAST_UNITS, SMALL_DISPLAY_SHARE, DISPLAY_DAYS = 6, 0.3, (0.5, 1.5)
# Chosen: displays are filled before opening, and with this chance again at this hour.
MIDDAY_REFILL_CHANCE, MIDDAY_REFILL_HOUR = 0.4, 14


class ShopFloor:
    """State is store by item. Each day has its own random numbers, so policies meet the same luck."""

    def __init__(self, world: World) -> None:
        self._world, rng = world, world.rng(Stream.HOURS)
        stores, items = world.spec.stores, world.spec.items
        self._hours = OPENING_HOUR + np.arange(len(HOURLY_TRAFFIC))
        lean = rng.normal(0, LEAN_SPREAD, (items, 1)) * np.linspace(-1, 1, len(self._hours))
        self.is_morning_only = rng.random(items) < MORNING_ONLY_SHARE
        self._appeal = (
            HOURLY_TRAFFIC * np.exp(lean) * ~(self.is_morning_only[:, None] & (self._hours >= NOON))
        )
        usual = world.catalogue.units_a_day * world.store_size[:, None]
        is_small = (usual >= FAST_UNITS) & (rng.random((stores, items)) < SMALL_DISPLAY_SHARE)
        self.display = np.where(is_small, np.ceil(usual * rng.uniform(*DISPLAY_DAYS, usual.shape)), np.inf)

        self.empty_hours = np.zeros((len(world.dates), stores, items), np.int8)
        self.is_empty_at_close = np.zeros(self.empty_hours.shape, bool)
        self._sales: list[tuple[np.ndarray, ...]] = []

    def sell(self, row: int, demand: np.ndarray, stock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The day's demand and sales. `stock` is what can be put on display."""
        rng = np.random.default_rng([self._world.spec.seed, Stream.HOURS, row])
        is_open, is_serving = self._open_hours(row, rng)
        is_refilled = rng.random(demand.shape) < MIDDAY_REFILL_CHANCE
        traffic = is_open * rng.lognormal(0, HOUR_SPREAD, is_serving.shape)
        wanted = _spread(demand, self._appeal * traffic[:, None], rng) * is_serving[:, None]

        sold, on_display = np.zeros(wanted.shape), np.minimum(stock, self.display)
        for column, hour in enumerate(self._hours):
            if hour == MIDDAY_REFILL_HOUR:
                left = (stock - sold.sum(axis=2)).round(3)
                on_display = np.where(is_refilled, np.minimum(left, self.display), on_display)
            is_wanted = is_serving[:, column, None] & (self._appeal[:, column] > 0)
            self.empty_hours[row] += is_wanted & (on_display <= 0)
            sold[..., column] = np.minimum(wanted[..., column], on_display)
            on_display = (on_display - sold[..., column]).round(3)
        self.is_empty_at_close[row] = on_display <= 0

        store, item, when = np.nonzero(sold)
        cells = (np.full(len(item), row), store, item, self._hours[when])
        self._sales.append((*(one.astype(np.int32) for one in cells), sold[store, item, when].round(3)))
        return wanted.sum(axis=2).round(3), sold.sum(axis=2).round(3)

    def sales_in(self, rows: slice) -> list[np.ndarray]:
        """The row, store, item, hour and quantity of each hour's sales on those days."""
        return [np.concatenate(column) for column in zip(*self._sales[rows], strict=True)]

    def _open_hours(self, row: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The hours with open doors, and store by hour, those in which the tills work too."""
        is_sunday, stores = self._world.dates[row].day_of_week == calendar.SUNDAY, self._world.spec.stores
        is_open = ~(is_sunday & (self._hours >= SUNDAY_CLOSING_HOUR))
        since_failure = self._hours - rng.choice(self._hours, (stores, 1))
        has_failure = rng.random((stores, 1)) < TILLS_DOWN_CHANCE
        return is_open, is_open & ~(has_failure & (since_failure >= 0) & (since_failure < TILLS_DOWN_HOURS))


def _spread(demand: np.ndarray, appeal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The day's demand by the hour. A customer takes one unit, or about a kilogram."""
    is_wanted, wanted = demand > 0, np.zeros(appeal.shape)
    customers, shares = np.rint(demand[is_wanted]).clip(1).astype(int), appeal[is_wanted]
    visits = rng.multinomial(customers, shares / shares.sum(axis=1, keepdims=True))
    wanted[is_wanted] = (visits * (demand[is_wanted] / customers)[:, None]).round(3)
    return wanted
