"""The chain's depot, which buys some of the range from suppliers and sends it on to the shops."""

import numpy as np

from pipeline.simulation.catalogue import REVIEW_DAYS
from pipeline.simulation.world import Stream, World

DEPOT = "DC"
# Chosen: the days from a shop's order to its delivery from the depot.
DEPOT_LEAD_DAYS = 2


class Depot:
    """State is per item, and records add a leading day axis. It loses nothing, so its book is right."""

    def __init__(self, world: World, late_lorry_chance: float) -> None:
        self.world, self._late_lorry_chance = world, late_lorry_chance
        self._rng, catalogue = world.rng(Stream.DEPOT), world.catalogue
        self.review_phase = self._rng.integers(max(REVIEW_DAYS), size=catalogue.supplier.max() + 1)
        self.review_phase = self.review_phase[catalogue.supplier]
        self.shop_phase = self._rng.integers(max(REVIEW_DAYS), size=(world.spec.stores, 1))
        self.stock = np.zeros(world.spec.items)
        self.on_order = np.zeros(world.spec.items)
        self.last_delivery_row = np.full(world.spec.items, -1)
        self._awaited = np.zeros(world.spec.items)
        self.due, self.bought, self.sent, self.closing_stock = np.zeros(
            (4, len(world.dates), world.spec.items)
        )

    def own_orders(self, shops_need: np.ndarray, shops_purchase: np.ndarray) -> np.ndarray:
        """Its buyer tops up to what the shops sell until the next delivery, and one shop's usual order."""
        pack = self.world.catalogue["case_pack"]
        target = shops_need.sum(axis=0) + shops_purchase.mean(axis=0)
        return np.ceil((target - self.stock - self.on_order) / pack).clip(0) * pack

    def buy(self, row: int, orders: np.ndarray, is_listed: np.ndarray) -> None:
        """Place the morning's orders where suppliers take them, and take in what comes."""
        catalogue = self.world.catalogue
        is_order_day = (row + self.review_phase) % catalogue["review_days"] == 0
        orders = np.where(catalogue.via_depot & is_listed & is_order_day, orders, 0)
        self.due[row + catalogue["lead_time_days"], np.arange(len(orders))] += orders
        self.on_order += orders
        self._awaited += self.due[row]
        lorry_luck = self._rng.random(catalogue.supplier.max() + 1)[catalogue.supplier]
        arrives = (lorry_luck > self._late_lorry_chance) & ~self.world.is_outage[row] & (self._awaited > 0)
        self.bought[row] = np.where(arrives, self._awaited, 0)
        self.last_delivery_row[arrives] = row
        self._awaited -= self.bought[row]
        self.on_order -= self.bought[row]
        self.stock += self.bought[row]

    def send(self, row: int, asked: np.ndarray) -> np.ndarray:
        """Store by item, what leaves. When it is short each gets its proportion, and the rest is dropped."""
        pack = self.world.catalogue["case_pack"]
        share = np.minimum(self.stock / asked.sum(axis=0).clip(1e-9), 1)
        # Rounding the running total gives whole cases without leaving any behind.
        so_far = np.floor(asked.cumsum(axis=0) * share / pack + 1e-9) * pack
        sent = np.diff(so_far, axis=0, prepend=0)
        self.stock -= sent.sum(axis=0)
        self.sent[row] += sent.sum(axis=0)
        self.closing_stock[row] = self.stock
        return sent

    def pass_through(self, row: int, quantity: np.ndarray) -> None:
        """A new item's first goods are bought and sent on the same day."""
        self.bought[row] += quantity
        self.sent[row] += quantity
