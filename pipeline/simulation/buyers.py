"""The simulated stores' own habit of ordering, which any other policy is measured against."""

import numpy as np

from pipeline.simulation.whole_range import SEASONAL_KINDS
from pipeline.simulation.world import Stream, World

# The stores reorder when stock would not cover the lead time and this share of the review period. Fitted,
# with catalogue.MEDIAN_UNITS_A_DAY, to the zero-sale days and stockouts of Verzeletti's supermarket (2024).
REORDER_REVIEW_SHARE = 0.65
# Chosen: the days of sales that an order buys. Most entries in that supermarket were 22-56 days apart.
DAYS_BOUGHT = (24, 48)
# Chosen: the stores judge demand by about six weeks of sales, and that for fresh goods by two.
SALES_MEMORY_DAYS, FRESH_MEMORY_DAYS = 42, 14
# Chosen: fresh goods are topped up every day to this many days of sales, the order on its way included.
FRESH_COVER_DAYS = (4.5, 6)
# Chosen: seasonal goods are bought for two to four weeks at a time, and the spread of how far a store
# misjudges such an item at first.
SEASONAL_DAYS_BOUGHT, MISJUDGEMENT_SPREAD = (14, 28), 0.25


class Buyers:
    """They trust the book, and take recent sales for demand even if the shelf was empty.

    They do know the shape of each season, and on which weekdays an item is offered.
    """

    def __init__(self, world: World, lead: np.ndarray, rng: np.random.Generator) -> None:
        catalogue, kind, own_rng = world.catalogue, world.habits.kind, world.rng(Stream.BUYERS)
        is_seasonal, self._is_fresh = np.isin(kind, SEASONAL_KINDS), kind == "fresh"
        self._pack = catalogue["case_pack"]
        self._days_needed = lead + REORDER_REVIEW_SHARE * catalogue["review_days"]
        self._days_needed = self._days_needed + 7 * (
            kind == "weekday_only"
        )  # Its week sells in a day or two.
        self._days_bought = np.select(
            [self._is_fresh, is_seasonal],
            [
                own_rng.uniform(*FRESH_COVER_DAYS, len(kind)),
                own_rng.uniform(*SEASONAL_DAYS_BOUGHT, len(kind)),
            ],
            rng.uniform(*DAYS_BOUGHT, len(kind)),
        )
        # Sales on a day of full appeal, store by item.
        self._rate = catalogue.units_a_day * world.store_size[:, None]
        self._rate *= np.where(is_seasonal, own_rng.lognormal(0, MISJUDGEMENT_SPREAD, self._rate.shape), 1)
        self._planned = np.flatnonzero(is_seasonal | (kind == "weekday_only"))
        self._appeal = world.habits.appeal[:, self._planned]

    def usual_purchase(self, row: int) -> np.ndarray:
        return self.expected_sales(row, self._days_bought)

    def expected_sales(self, row: int, days: np.ndarray) -> np.ndarray:
        return self._rate * self._selling_days(row, days)

    def orders(self, row: int, position: np.ndarray) -> np.ndarray:
        """When stock and open orders will not last until a delivery, buy some weeks of sales."""
        need = self.expected_sales(row, self._days_needed)
        is_low = position <= need
        is_low[:, self._planned] &= need[:, self._planned] > 0
        cases = np.where(is_low, np.ceil(self.usual_purchase(row) / self._pack).clip(1), 0)
        fresh_cases = np.ceil((self.usual_purchase(row) - position) / self._pack).clip(0)
        return np.where(self._is_fresh, fresh_cases, cases) * self._pack

    def note_sales(self, row: int, sales: np.ndarray, is_carried: np.ndarray) -> None:
        expected = self._rate.copy()
        expected[:, self._planned] *= self._appeal[row]
        # Fresh goods are looked at daily, so their buyers know that an empty day says nothing of demand.
        is_telling = is_carried & ~(self._is_fresh & (sales == 0))
        memory_days = np.where(self._is_fresh, FRESH_MEMORY_DAYS, SALES_MEMORY_DAYS)
        self._rate += np.where(is_telling, (sales - expected) / memory_days, 0)

    def _selling_days(self, row: int, days: np.ndarray) -> np.ndarray:
        """What each item's next `days` days are worth in days of full appeal."""
        worth, wanted = days.astype(float), days[self._planned]
        coming = self._appeal[row : row + DAYS_BOUGHT[1]]
        worth[self._planned] = (coming * (np.arange(len(coming))[:, None] < wanted)).sum(axis=0)
        return worth
