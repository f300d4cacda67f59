"""One day of the items that sold, as the model judged it, and what follows from that."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.inventory.hours.shelf import Hindsight, Odds, worst_silence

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
    stage: np.ndarray  # Each hour's position among the flattened `Supply.stages`.
    lift: np.ndarray  # Of a promotion. This and the rest have one value per item.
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
    def quantity(self) -> np.ndarray:
        return self.quantities.sum(axis=1)

    @cached_property
    def total_exposure(self) -> np.ndarray:
        return self.exposure.sum(axis=1)

    @cached_property
    def unmet(self) -> np.ndarray:
        """The share of each hour that was empty. A shelf runs out halfway through one, on average."""
        return self.hindsight.empty + self.hindsight.ran_out / 2

    @cached_property
    def demand_shares(self) -> np.ndarray:
        return self.exposure / self.total_exposure[:, None]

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
        return self.quantity / self.basket, self.full_quantity * (1 - empty_share) / self.basket

    def pace(self, empty_share: np.ndarray) -> np.ndarray:
        """The day's demand over the usual. A steady item's early run-out is luck, and no busy day."""
        customers, expected = self.customers(empty_share)
        return ((1 + self.day_variance * customers) / (1 + self.day_variance * expected)).clip(max=MAX_PACE)

    def _as_loss(self, empty_share: np.ndarray) -> np.ndarray:
        """As a share of a usual day's demand. Shelves run out on busy days, whose empty hours lose more."""
        return (empty_share * self.pace(empty_share)).clip(max=MAX_LOST_SHARE)

    @cached_property
    def share_after_last_sale(self) -> np.ndarray:
        part_after = np.where(is_last_sale(self.sold), 0.5, _sales_to_come(self.sold) == 0)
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


def is_last_sale(sold: np.ndarray) -> np.ndarray:
    return sold & (_sales_to_come(sold) == 1)


def has_sold_earlier(sold: np.ndarray) -> np.ndarray:
    return sold.cumsum(axis=1, dtype=np.int8) > sold


def _sales_to_come(sold: np.ndarray) -> np.ndarray:
    """The selling hours from each hour on."""
    return sold[:, ::-1].cumsum(axis=1, dtype=np.int8)[:, ::-1]
