"""The day loop: goods are ordered, delivered, shelved, sold and lost, and the book hears only part of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.inventory.movements import ENTRY_SIGNS, OPERATIONS
from pipeline.inventory.panel import IN_STOCK, OUT_OF_STOCK, PARTIAL
from pipeline.simulation.buyers import Buyers
from pipeline.simulation.catalogue import DAYS_A_YEAR, REVIEW_DAYS
from pipeline.simulation.depot import DEPOT_LEAD_DAYS, Depot
from pipeline.simulation.shop_floor import ShopFloor
from pipeline.simulation.world import RUN_IN_DAYS, Stream, World, daily_demand

CAUSES = ("not_shelved", "supplier", "awaiting_delivery", "phantom_stock", "not_ordered", "not_refilled")
NOT_CARRIED = -1
CODES = {name: code for code, name in enumerate(OPERATIONS)}
# The code of a sale rung up and voided at the till: two ledger rows that move nothing.
CANCELLATION = len(OPERATIONS)

# Every number from here on was chosen to be plausible for a supermarket, and none was measured in one.
# Several have a twin among the statistical detector's priors: see docs/detection.md before changing them.

# Chosen: the chance that a lorry that is due stays away for the day, and that a purchase brings a free case.
LATE_LORRY_CHANCE, FREE_CASE_CHANCE = 0.15, 0.04
# Chosen: a wrong delivery is 10-40% short two times in three, and otherwise 10-40% over.
WRONG_DELIVERY_SHARE = 0.15
SHORT_DELIVERY_SHARE = WRONG_DELIVERY_SHARE * 2 / 3
MIN_MISCOUNT, MISCOUNT_RANGE = 0.1, 0.3
# Chosen: the chance that goods leave the back room on the day that they arrive, and on each later day.
SHELVED_ON_ARRIVAL_CHANCE, SHELVED_LATER_CHANCE = 0.6, 0.75
# Chosen: losses that the book never hears of. Theft is a share of demand, and a large loss takes 30-100% of
# the shelf.
MAX_THEFT_SHARE = 0.06
LARGE_LOSSES_A_YEAR, MIN_LARGE_LOSS, LARGE_LOSS_RANGE = 0.4, 0.3, 0.7
# Chosen: the daily chances of exits that the book does hear of. The first two take one unit, and the others
# up to MAX_SENT_SHARE of the shelf.
INTERNAL_USE_CHANCE, BREAKAGE_CHANCE = 0.003, 0.003
TRANSFER_OUT_CHANCE, PURCHASE_RETURN_CHANCE, MAX_SENT_SHARE = 0.002, 0.001, 0.4
# Chosen: the chances that a day with sales has a unit brought back, or one voided at the till.
SALE_RETURN_CHANCE, CANCELLATION_CHANCE = 0.004, 0.01
# Chosen: a stocktake twice a year, and the daily chance that staff count an item that the store has none of.
STOCKTAKE_DAYS, GAP_COUNT_CHANCE = 182, 0.06
# The rest happens only in a whole range.
# Chosen: the share of a fresh item's closing shelf that spoils, and the chance that this is written down.
SPOILED_SHARE, SPOILAGE_BOOKED_CHANCE = 0.05, 0.9
# Chosen: fresh goods are counted weekly.
FRESH_STOCKTAKE_DAYS = 7
# Chosen: a caterer's order of 10-40 days of an item's sales, which is fetched for them and spares the shelf.
BULK_SALES_A_YEAR, BULK_DAYS, MIN_BULK_UNITS = 0.3, (10, 40), 24
# Chosen: a quantity typed by mistake, and reversed on one of the next few days.
MISTAKES_A_YEAR, MISTAKEN_UNITS, DAILY_REVERSAL_CHANCE = 0.1, (100, 1000), 0.6


@dataclass(frozen=True)
class Postings:
    """Ledger rows as columns. `store` and `item` are positions, and `code` is in CODES or is CANCELLATION."""

    day: np.ndarray  # From the spec's start, so negative during the run-in.
    store: np.ndarray
    item: np.ndarray
    code: np.ndarray
    quantity: np.ndarray

    @classmethod
    def joined(cls, batches: Sequence["Postings"]) -> "Postings":
        return cls(
            day=np.concatenate([batch.day for batch in batches], dtype=np.int32),
            store=np.concatenate([batch.store for batch in batches], dtype=np.int32),
            item=np.concatenate([batch.item for batch in batches], dtype=np.int32),
            code=np.concatenate([batch.code for batch in batches], dtype=np.int32),
            quantity=np.concatenate([batch.quantity for batch in batches], dtype=float),
        )

    def take(self, rows: np.ndarray) -> "Postings":
        return Postings(
            self.day[rows], self.store[rows], self.item[rows], self.code[rows], self.quantity[rows]
        )


class Trading:
    """All the stores, advanced a day at a time. State is store by item; records add a leading day axis.

    Each day takes the same random numbers whatever is ordered, so policies meet the same luck.
    """

    def __init__(self, world: World) -> None:
        self.world, self.row = world, 0
        self._rng, self._demand = world.rng(Stream.TRADING), daily_demand(world)
        rng, catalogue = self._rng, world.catalogue
        stores, items = world.spec.stores, world.spec.items
        shape = self._shape = (stores, items)
        self._pack = catalogue["case_pack"]
        self.depot = Depot(world, LATE_LORRY_CHANCE) if world.spec.has_depot else None
        self._from_depot = catalogue.via_depot & world.spec.has_depot
        self._lead = np.where(self._from_depot, DEPOT_LEAD_DAYS, catalogue["lead_time_days"])
        self._review = catalogue["review_days"]
        # A store reviews a supplier's items on one day, and counts a category's on one day.
        review_phase = rng.integers(max(REVIEW_DAYS), size=(stores, catalogue.supplier.max() + 1))
        self.review_phase = review_phase[:, catalogue.supplier]
        if self.depot:
            self.review_phase = np.where(self._from_depot, self.depot.shop_phase, self.review_phase)
        stocktake_phase = rng.integers(STOCKTAKE_DAYS, size=(stores, catalogue.category.max() + 1))
        self._stocktake_phase = stocktake_phase[:, catalogue.category]
        self._theft_share = rng.uniform(0, MAX_THEFT_SHARE, items)
        self._buyers = Buyers(world, self._lead, rng)
        self._is_fresh = world.habits.kind == "fresh"
        # A gap is as likely to be noticed in a week, on however few of its days the item is offered.
        is_on_some_weekdays = world.habits.kind == "weekday_only"
        offered_share = np.where(is_on_some_weekdays, (world.habits.appeal > 0).mean(axis=0), 1)
        self._gap_count_chance = GAP_COUNT_CHANCE / offered_share
        self._odd_rng = world.rng(Stream.ODD_SALES)
        self.floor = ShopFloor(world) if world.spec.has_times else None
        self._mistyped = np.zeros(shape)  # Sales that never happened, and are yet to be reversed.

        opening = np.ceil(self._buyers.usual_purchase(self.row) * rng.random(shape))
        self.shelf = np.where(catalogue.launch_day < 0, opening, 0)
        self.book = self.shelf.copy()
        self.back_room = np.zeros(shape)
        self.on_order = np.zeros(shape)
        self._awaited = np.zeros(shape)  # The part of it that is due or overdue.
        self.last_delivery_row = np.full(shape, -1)

        grid = (len(world.dates), *shape)
        self.due = np.zeros(grid, np.float32)
        self.demand = np.zeros(grid, np.float32)
        self.sales = np.zeros(grid, np.float32)
        self.closing_book = np.zeros(grid, np.float32)
        self.closing_stock = np.zeros(grid, np.float32)
        self.spoiled = np.zeros(grid, np.float32)
        self.finding = np.full(grid, NOT_CARRIED, np.int8)
        self.cause = np.full(grid, NOT_CARRIED, np.int8)
        self.postings: list[Postings] = []  # Every ledger row but the sales from the shelf.

    @property
    def may_order(self) -> np.ndarray:
        """True where the supplier takes an order this morning."""
        return self._is_listed & ((self.row + self.review_phase) % self._review == 0)

    @property
    def _is_listed(self) -> np.ndarray:
        day, catalogue = self.row - RUN_IN_DAYS, self.world.catalogue
        return (day > catalogue.launch_day) & (day < catalogue.delisting_day)

    def cycle(self, row: np.ndarray, store: np.ndarray, item: np.ndarray) -> np.ndarray:
        """A number that goes up by one on each day that a review's order would be due."""
        shifted_row = row + self.review_phase[store, item] - self._lead[item]
        return (shifted_row // self._review[item]).astype(np.int16)

    def own_orders(self) -> np.ndarray:
        """What the stores' own buyers would order this morning. A depot's orders are the last row."""
        orders = self._buyers.orders(self.row, self.book.clip(0) + self.on_order)
        if not self.depot:
            return orders
        need = self._buyers.expected_sales(self.row, self.world.catalogue["lead_time_days"] + self._review)
        return np.vstack([orders, self.depot.own_orders(need, self._buyers.usual_purchase(self.row))])

    def trade(self, orders: np.ndarray) -> None:
        """Place this morning's orders where suppliers take them, and play the day out."""
        row, catalogue = self.row, self.world.catalogue
        day = row - RUN_IN_DAYS
        is_open = np.broadcast_to(self.world.is_open[row, :, None], self._shape)
        placed = np.where(self.may_order, orders[: self._shape[0]], 0)
        if self.depot:
            self.depot.buy(row, orders[-1], self._is_listed)
            placed = np.where(self._from_depot, self.depot.send(row, placed * self._from_depot), placed)
        self._order(placed, self._lead)
        is_new = catalogue.launch_day == day
        if is_new.any():
            first_goods = np.where(is_new, self.own_orders()[: self._shape[0]], 0)
            self._order(first_goods, lead=0)
            if self.depot:
                self.depot.pass_through(row, first_goods.sum(axis=0) * self._from_depot)
        self._receive(is_open)

        is_carried = (self.last_delivery_row >= 0) | (catalogue.launch_day < 0)
        is_carried &= (day < catalogue.delisting_day) | (self.shelf > 0)
        is_carried &= self.world.habits.appeal[row] > 0
        demand = np.where(is_carried, next(self._demand), 0)
        sales = np.minimum(demand, self.shelf)
        if self.floor:
            demand, sales = self.floor.sell(row, demand, self.shelf)
        self._record_shelf(is_open & is_carried, demand, sales)
        self.shelf, self.book = self.shelf - sales, self.book - sales
        self._buyers.note_sales(row, sales, is_carried)
        self._leak(is_open, demand, sales)
        if self.world.spec.assortment == "whole":
            self._spoil(is_open)
            self._ring_up_odd_sales(is_open, sales)
        self._count(is_open & is_carried)

        self.shelf, self.book = self.shelf.round(3), self.book.round(3)
        self.demand[row], self.sales[row] = demand, sales
        self.closing_book[row], self.closing_stock[row] = self.book, self.shelf + self.back_room
        self.row += 1

    def put_right(self, is_visited: np.ndarray) -> None:
        """Before opening, shelve and count these items, and order those that are gone, review day or not."""
        shelved = np.where(is_visited, self.back_room, 0)
        self.shelf += shelved
        self.back_room -= shelved
        is_counted = is_visited & (self._mistyped == 0)
        self._post("adjustment", np.where(is_counted, self.shelf - self.book, 0).round(3))
        is_gone = is_visited & (self.shelf <= 0) & (self.on_order <= 0) & self._is_listed & ~self._from_depot
        self._order(np.where(is_gone, self.own_orders()[: self._shape[0]], 0), self._lead)

    def fetch(self, is_visited: np.ndarray, days: int) -> None:
        """Buy some days of the missing items from a wholesaler, who has none in a supplier's outage."""
        is_gone = is_visited & (self.shelf + self.back_room <= 0) & self._is_listed
        wanted = np.ceil(self._buyers.expected_sales(self.row, np.full(self._shape[1], days)))
        fetched = np.where(is_gone & ~self.world.is_outage[self.row], wanted, 0)
        self.shelf += fetched
        self._post("purchase", fetched)

    def _order(self, quantity: np.ndarray, lead: np.ndarray | int) -> None:
        self.due[self.row + lead, :, np.arange(self._shape[1])] += quantity.T
        self.on_order += quantity

    def _receive(self, is_open: np.ndarray) -> None:
        catalogue = self.world.catalogue
        wrong_luck, miscount_luck, bonus_luck, shelving_luck = self._rng.random((4, *self._shape))
        lorry_luck = self._rng.random((self.world.spec.stores, catalogue.supplier.max() + 1))
        is_held_up = self.world.is_outage[self.row] & ~self._from_depot
        lorry_comes = (lorry_luck[:, catalogue.supplier] > LATE_LORRY_CHANCE) & ~is_held_up
        self._awaited += self.due[self.row]
        arrives = is_open & (self._awaited > 0) & lorry_comes
        invoiced = np.where(arrives, self._awaited, 0)
        self._awaited -= invoiced
        self.on_order -= invoiced
        self.last_delivery_row[arrives] = self.row

        free = np.where(arrives & ~catalogue.via_depot & (bonus_luck < FREE_CASE_CHANCE), self._pack, 0)
        self._post("purchase", np.where(catalogue.via_depot, 0, invoiced))
        self._post("transfer_in", np.where(catalogue.via_depot, invoiced, 0))
        self._post("bonus", free)
        gap = np.ceil(invoiced * (MIN_MISCOUNT + MISCOUNT_RANGE * miscount_luck))
        miscount = np.where(wrong_luck < SHORT_DELIVERY_SHARE, -gap, gap)
        self.back_room += invoiced + free + np.where(wrong_luck < WRONG_DELIVERY_SHARE, miscount, 0)

        shelving_chance = np.where(arrives, SHELVED_ON_ARRIVAL_CHANCE, SHELVED_LATER_CHANCE)
        is_shelved = (shelving_luck < shelving_chance) | self._is_fresh  # Fresh goods cannot wait.
        shelved = np.where(is_open & is_shelved, self.back_room, 0)
        self.shelf += shelved
        self.back_room -= shelved

    def _record_shelf(self, is_trading: np.ndarray, demand: np.ndarray, sales: np.ndarray) -> None:
        is_empty, runs_out = self.shelf <= 0, demand > sales
        finding = np.select(
            [is_empty, runs_out],
            [OUT_OF_STOCK, PARTIAL],
            IN_STOCK,
        )
        signs = {  # The first that holds is the cause.
            "not_refilled": sales < self.shelf.round(3),  # Only a day by the hour can lose sales so.
            "not_shelved": self.back_room > 0,
            "supplier": np.broadcast_to(self.world.is_outage[self.row], self._shape),
            "awaiting_delivery": self.on_order > 0,
            "phantom_stock": self.book - self.shelf >= 1,
        }
        cause = np.select(
            list(signs.values()), [CAUSES.index(name) for name in signs], CAUSES.index("not_ordered")
        )
        self.finding[self.row] = np.where(is_trading, finding, NOT_CARRIED)
        self.cause[self.row] = np.where(is_trading & (is_empty | runs_out), cause, NOT_CARRIED)

    def _leak(self, is_open: np.ndarray, demand: np.ndarray, sales: np.ndarray) -> None:
        """Everything but sales that takes goods off the shelf, and the tills' corrections."""
        theft_luck, loss_luck, size_luck, exit_luck, till_luck = self._rng.random((5, *self._shape))
        stolen = np.floor(self._theft_share * demand + theft_luck)  # Rounded up or down at random.
        self.shelf -= np.minimum(stolen, self.shelf)
        large_loss = np.floor(self.shelf * (MIN_LARGE_LOSS + LARGE_LOSS_RANGE * size_luck))
        self.shelf -= np.where(is_open & (loss_luck < LARGE_LOSSES_A_YEAR / DAYS_A_YEAR), large_loss, 0)

        one, some = np.minimum(np.floor(self.shelf), 1), np.floor(self.shelf * MAX_SENT_SHARE * size_luck)
        # Each kind of exit has its own band of one draw, so a day has at most one.
        band_start = 0.0
        for operation, chance, quantity in (
            ("internal_use", INTERNAL_USE_CHANCE, one),
            ("adjustment", BREAKAGE_CHANCE, one),
            ("transfer_out", TRANSFER_OUT_CHANCE, some),
            ("purchase_return", PURCHASE_RETURN_CHANCE, some),
        ):
            happens = is_open & (exit_luck >= band_start) & (exit_luck < band_start + chance)
            taken = np.where(happens, quantity, 0)
            self.shelf -= taken
            self._post(operation, -taken if operation == "adjustment" else taken)
            band_start += chance

        returned = np.where((sales >= 1) & (till_luck < SALE_RETURN_CHANCE), 1.0, 0.0)
        self.shelf += returned
        self._post("sale_return", returned)
        self._append(CANCELLATION, np.where((sales > 0) & (till_luck > 1 - CANCELLATION_CHANCE), 1.0, 0.0))

    def _spoil(self, is_open: np.ndarray) -> None:
        rounding_luck, booking_luck = self._odd_rng.random((2, *self._shape))
        spoiled = np.where(is_open & self._is_fresh, np.floor(SPOILED_SHARE * self.shelf + rounding_luck), 0)
        self.shelf -= spoiled
        self.spoiled[self.row] = spoiled
        self._post("adjustment", np.where(booking_luck < SPOILAGE_BOOKED_CHANCE, -spoiled, 0))

    def _ring_up_odd_sales(self, is_open: np.ndarray, sales: np.ndarray) -> None:
        """Bulk orders and typing mistakes: sales in the ledger that are no customer's at the shelf."""
        bulk_luck, mistake_luck, reversal_luck, size_luck = self._odd_rng.random((4, *self._shape))
        bulk_days = np.interp(size_luck, (0, 1), BULK_DAYS)
        bulk = np.ceil(self.world.catalogue.units_a_day * bulk_days).clip(MIN_BULK_UNITS)
        bulk = np.where((sales > 0) & (bulk_luck < BULK_SALES_A_YEAR / DAYS_A_YEAR), bulk, 0)
        self._post("purchase", bulk)
        self._post("sale", bulk)

        reversal = np.where(is_open & (reversal_luck < DAILY_REVERSAL_CHANCE), self._mistyped, 0)
        is_mistake = (sales > 0) & (mistake_luck < MISTAKES_A_YEAR / DAYS_A_YEAR)
        mistake = np.where(is_mistake, np.interp(size_luck, (0, 1), MISTAKEN_UNITS).round(), 0)
        self._post("sale", -reversal)
        self._post("sale", mistake)
        self._mistyped += mistake - reversal

    def _count(self, is_trading: np.ndarray) -> None:
        stock = self.shelf + self.back_room
        is_noticed = (stock <= 0) & (self._rng.random(self._shape) < self._gap_count_chance)
        days_between = np.where(self._is_fresh, FRESH_STOCKTAKE_DAYS, STOCKTAKE_DAYS)
        is_stocktake = (self.row + self._stocktake_phase) % days_between == 0
        is_counted = is_trading & (is_noticed | is_stocktake) & (self._mistyped == 0)
        self._post("adjustment", np.where(is_counted, stock - self.book, 0).round(3))

    def _post(self, operation: str, quantity: np.ndarray) -> None:
        adds = operation in ENTRY_SIGNS or operation in ("sale_return", "adjustment")
        self.book += quantity if adds else -quantity
        self._append(CODES[operation], quantity)

    def _append(self, code: int, quantity: np.ndarray) -> None:
        store, item = np.nonzero(quantity)
        day = self.row - RUN_IN_DAYS
        self.postings.append(
            Postings(np.full(len(item), day), store, item, np.full(len(item), code), quantity[store, item])
        )
