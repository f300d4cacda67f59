"""What a store has on hand and on order on the morning of an order."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from pipeline.inventory.panel import day_numbers
from pipeline.settings.replenishment import ReplenishmentSettings


@dataclass(frozen=True)
class Position:
    """`on_hand` and `shrinkage` have a value per series; the other arrays have one per open order."""

    on_hand: np.ndarray
    series: np.ndarray  # The row of the series that the order is for.
    due_in_days: np.ndarray  # 0 for an order that can be sold today.
    quantity: np.ndarray
    shrinkage: np.ndarray | float = 0.0  # How much of `on_hand` a count would be expected not to find.
    expiring: np.ndarray | float = 0.0  # How much of it should pass its date unsold.

    @classmethod
    def of(cls, on_hand: np.ndarray, shrinkage: np.ndarray | float = 0.0) -> Self:
        """A position with nothing on order."""
        return cls(
            on_hand,
            series=np.empty(0, int),
            due_in_days=np.empty(0, int),
            quantity=np.empty(0),
            shrinkage=shrinkage,
        )

    @property
    def sellable(self) -> np.ndarray:
        return (self.on_hand - self.expiring).clip(0.0)

    @property
    def expected_on_hand(self) -> np.ndarray:
        return (self.sellable - self.shrinkage).clip(0.0)

    def due_before(self, days: np.ndarray) -> np.ndarray:
        """Per series, what arrives in time to be sold within its next `days` days."""
        in_time = self.due_in_days < days[self.series]
        return np.bincount(self.series[in_time], self.quantity[in_time], len(self.on_hand)).astype(float)

    def take(self, rows: np.ndarray) -> Self:
        renumbered = np.full(len(self.on_hand), -1)
        renumbered[rows] = np.arange(len(rows))
        kept = renumbered[self.series] >= 0
        return type(self)(
            self.on_hand[rows],
            renumbered[self.series[kept]],
            self.due_in_days[kept],
            self.quantity[kept],
            np.broadcast_to(self.shrinkage, self.on_hand.shape)[rows],
            np.broadcast_to(self.expiring, self.on_hand.shape)[rows],
        )


def position_on(
    day: date, stock: pd.DataFrame, open_orders: pd.DataFrame | None, settings: ReplenishmentSettings
) -> Position:
    """The morning of `day` for the rows of `stock_on_hand`. An undated order is due today."""
    on_hand, shrinkage = (stock[name].fillna(0).to_numpy(float) for name in ("on_hand_qty", "shrinkage_qty"))
    if open_orders is None or open_orders.empty:
        return Position.of(on_hand, shrinkage)
    keys = ["store", "sku"]
    series = pd.MultiIndex.from_frame(stock[keys]).get_indexer(pd.MultiIndex.from_frame(open_orders[keys]))
    due = day_numbers(pd.to_datetime(open_orders["due_date"]).fillna(pd.Timestamp(day)), day)
    orders = pd.DataFrame(
        {"series": series, "due": due.clip(0), "quantity": open_orders["quantity"].to_numpy(float)}
    )
    is_expected = (series >= 0) & (due >= -settings.lapsed_order_days)
    # A negative line cancels part of an order due on the same day.
    orders = orders[is_expected].groupby(["series", "due"], as_index=False).sum().query("quantity > 0")
    return Position(
        on_hand,
        orders["series"].to_numpy(),
        orders["due"].to_numpy(),
        orders["quantity"].to_numpy(),
        shrinkage,
    )
