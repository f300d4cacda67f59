"""A simulated chain: what its ERP would tell us, and what really happened on its shelves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.inventory.hours.sales import sum_by_hour
from pipeline.inventory.movements import ENTRY_SIGNS, EXIT_SIGNS, OPERATIONS
from pipeline.inventory.panel import FINDINGS, NOT_AUDITED, Panel, lay_out_hours
from pipeline.language import tr
from pipeline.simulation import depot_records
from pipeline.simulation.depot import DEPOT
from pipeline.simulation.trading import CANCELLATION, CAUSES, CODES, NOT_CARRIED, Postings, Trading
from pipeline.simulation.world import RUN_IN_DAYS, ChainSpec, Stream, World, draw_world

__all__ = ["ChainSpec", "SimulatedChain", "simulate_chain"]

_DISTRICTS = ("Centre", "Riverside", "Old Town", "Station", "Hillside", "Harbour", "Airport", "Lakeside")
# Chosen: an item is registered a week before its launch, and the starting range over two years ago.
_REGISTERED_DAYS_AHEAD, _EARLIEST_REGISTERED_DAY = 7, -800
# Chosen: the chance that each unit after a day's first is on a ticket of its own.
_OWN_TICKET_CHANCE = 0.65
# Chosen: every row but a sale from the shelf is posted in this hour, when all stores are open.
_PAPERWORK_HOUR = 9
# Chosen, so that a small chain has some of each: its reference stores, and the sizes that divide its bands.
_REFERENCE_STORES, _SMALL_BELOW, _MEDIUM_BELOW = 2, 0.85, 1.2


@dataclass(frozen=True)
class SimulatedChain:
    """The chain after its first `days` days. Frames are built when first asked for."""

    trading: Trading
    days: int

    @property
    def spec(self) -> ChainSpec:
        return self._world.spec

    @property
    def end(self) -> date:
        return self.spec.start + timedelta(self.days - 1)

    @property
    def stores(self) -> list[str]:
        return [str(number + 1) for number in range(self.spec.stores)]

    @property
    def skus(self) -> np.ndarray:
        return self._world.catalogue["sku"]

    @cached_property
    def inputs(self) -> dict[str, pd.DataFrame]:
        row, store, item = np.nonzero(self._is_booked())
        inputs = {
            "ledger": self._ledger(),
            "products": self.products,
            "stores": self._store_list(),
            "stock": self._rows(
                row, store, item, on_hand=self._cells(self.trading.closing_book, row, store, item)
            ),
            "open_orders": self.open_orders,
            "promotions": self.promotions,
            "closed_days": self.closed_days,
        }
        return depot_records.with_depot(inputs, self.trading, self.days) if self.trading.depot else inputs

    @cached_property
    def truth(self) -> pd.DataFrame:
        """A row per open day on which a store carried an item and customers wanted it.

        So a delisted item's empty shelf has none, nor has an item out of its season or off its weekday.

        `out_of_stock` is a shelf empty all day, `partial` one that ran out with customers still to come.
        `stock_qty` is what the store really held at closing, back room included. `cycle` goes up by one
        on each day that a review's order would be due. A chain with times also has `empty_hours`, which
        counts the whole hours in which the item was wanted, and `is_empty_at_close`.
        """
        trading = self.trading
        cells = np.nonzero(trading.finding[self._recorded] != NOT_CARRIED)
        row, store, item = cells
        demand, sales = self._cells(trading.demand, *cells), self._cells(trading.sales, *cells)
        by_hour = {}
        if trading.floor:
            by_hour["empty_hours"] = trading.floor.empty_hours[self._recorded][cells]
            by_hour["is_empty_at_close"] = trading.floor.is_empty_at_close[self._recorded][cells]
        return self._rows(
            row,
            store,
            item,
            demand_qty=demand,
            sales_qty=sales,
            lost_qty=(demand - sales).round(3),
            price=self._price(item, row, self._world.is_promo[self._recorded][row, item]),
            stock_qty=self._cells(trading.closing_stock, *cells),
            finding=pd.Categorical.from_codes(trading.finding[self._recorded][cells], FINDINGS),
            cause=pd.Categorical.from_codes(trading.cause[self._recorded][cells], CAUSES),
            cycle=trading.cycle(RUN_IN_DAYS + row, store, item),
            is_supplier_outage=self._world.is_outage[self._recorded][row, item],
            **by_hour,
        )

    @property
    def kinds(self) -> pd.Series:
        """Each item's kind, such as `rare` or `christmas`, indexed by sku."""
        return pd.Series(self._world.habits.kind, pd.Index(self.skus, dtype="str", name="sku"), "str")

    @cached_property
    def products(self) -> pd.DataFrame:
        catalogue = self._world.catalogue
        registered_day = (catalogue.launch_day - _REGISTERED_DAYS_AHEAD).clip(_EARLIEST_REGISTERED_DAY)
        registered = np.datetime64(self.spec.start, "D") + registered_day
        products = catalogue.products.assign(
            price=self._price(np.arange(self.spec.items), self.days - 1, is_promo=False),
            active=catalogue.delisting_day >= self.days,
            registered_on=registered.astype("datetime64[s]"),
        )
        return products[catalogue.launch_day < self.days].reset_index(drop=True)

    @cached_property
    def open_orders(self) -> pd.DataFrame:
        """Orders not yet delivered, overdue ones included."""
        trading = self.trading
        stores, due, last_delivery_row = self.stores, trading.due, trading.last_delivery_row
        on_order = trading.on_order
        if depot := trading.depot:
            stores, due = [*stores, DEPOT], np.concatenate([due, depot.due[:, None]], axis=1)
            last_delivery_row = np.vstack([last_delivery_row, depot.last_delivery_row])
            on_order = np.vstack([on_order, depot.on_order])
        store, item = np.nonzero(on_order > 0)
        due = due[:, store, item]
        is_after_last_delivery = np.arange(len(due))[:, None] > last_delivery_row[store, item]
        row, order = np.nonzero((due > 0) & is_after_last_delivery)
        return pd.DataFrame(
            {
                "store": _text(stores, store[order]),
                "sku": _text(self.skus, item[order]),
                "quantity": due[row, order].astype(float),
                "due_date": self._world.dates[row],
            }
        )

    @property
    def promotions(self) -> pd.DataFrame:
        """Chain-wide, with those announced for the coming weeks."""
        edges = np.diff(self._world.is_promo[RUN_IN_DAYS:].T.astype(np.int8), prepend=0, append=0)
        item, first = np.nonzero(edges == 1)
        _, stop = np.nonzero(edges == -1)
        dates = self._world.dates[RUN_IN_DAYS:]
        spans = pd.DataFrame(
            {"sku": _text(self.skus, item), "start_date": dates[first], "end_date": dates[stop - 1]}
        )
        return spans[self._world.catalogue.launch_day[item] < self.days].reset_index(drop=True)

    @property
    def closed_days(self) -> pd.DataFrame:
        row, store = np.nonzero(~self._world.is_open[RUN_IN_DAYS:])
        return pd.DataFrame(
            {"date": self._world.dates[RUN_IN_DAYS + row], "store": _text(self.stores, store)}
        )

    def panel(self, store: str) -> Panel:
        """The store's panel as `build_panel` would make it from `inputs`, without building those."""
        number, world = self.stores.index(store), self._world
        postings = self._postings.take(self._postings.store == number)
        cells = postings.item, postings.day

        def by_item(grid: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(grid[self._recorded, number].T, float).round(3)

        sales, book = by_item(self.trading.sales), by_item(self.trading.closing_book)

        def total(signs: dict[str, int]) -> np.ndarray:
            grid = signs.get("sale", 0) * sales
            sign_by_code = np.array(
                [signs.get(name, 0) for name in OPERATIONS] + [0]
            )  # CANCELLATION is last.
            np.add.at(grid, cells, sign_by_code[postings.code] * postings.quantity)
            return grid.round(3)

        net_sales, moved = total({"sale": 1}), sales > 0
        moved[cells] = True
        is_promo = np.ascontiguousarray(world.is_promo[self._recorded].T)
        price = self._price(np.arange(self.spec.items)[:, None], np.arange(self.days), is_promo)
        panel = Panel(
            store,
            self.spec.start,
            self.skus,
            first_day=moved.argmax(axis=1),
            is_open=world.is_open[self._recorded, number],
            sales=net_sales.clip(0),
            sales_value=(net_sales * price).round(2),
            entries=total(ENTRY_SIGNS),
            exits=total(EXIT_SIGNS),
            adjustments=total({"adjustment": 1}),
            cancelled=(-net_sales).clip(0).astype(np.float32),
            returned=total({"sale_return": 1}).astype(np.float32),
            moved=moved,
            is_promo=is_promo,
            is_active=np.broadcast_to(True, sales.shape),
            on_hand=book,
            audit=np.broadcast_to(np.int8(NOT_AUDITED), sales.shape),
        )
        panel = replace(panel, on_hand=np.where(self._is_booked()[:, number].T, book, np.nan))
        if self.spec.has_times:
            ledger = self.inputs["ledger"]
            sold = ledger[(ledger["store"] == store) & (ledger["operation"] == "sale")]
            timed = sum_by_hour(sold.assign(time=pd.to_timedelta(sold["time"] + ":00")))
            panel = replace(panel, hours=lay_out_hours(panel, timed.rows))
        return panel.take(np.flatnonzero(moved.any(axis=1)))

    @property
    def _world(self) -> World:
        return self.trading.world

    @property
    def _recorded(self) -> slice:
        return slice(RUN_IN_DAYS, RUN_IN_DAYS + self.days)

    @cached_property
    def _postings(self) -> Postings:
        postings = Postings.joined(self.trading.postings)
        return postings.take((postings.day >= 0) & (postings.day < self.days))

    def _is_booked(self) -> np.ndarray:
        is_launched = np.arange(self.days)[:, None, None] >= self._world.catalogue.launch_day
        return np.broadcast_to(is_launched, (self.days, self.spec.stores, self.spec.items))

    def _cells(self, grid: np.ndarray, *cells: np.ndarray) -> np.ndarray:
        return grid[self._recorded][cells].astype(float).round(3)

    def _price(self, item: np.ndarray, day: np.ndarray | int, is_promo: np.ndarray | bool) -> np.ndarray:
        world = self._world
        discount = np.where(is_promo, world.promo_discount[item], 0)
        listed = world.catalogue["price"][item] * world.habits.price_factor[RUN_IN_DAYS + day, item]
        return (listed * (1 - discount)).round(2)

    def _rows(self, row: np.ndarray, store: np.ndarray, item: np.ndarray, **columns: object) -> pd.DataFrame:
        keys = {
            "date": self._world.dates[RUN_IN_DAYS + row],
            "store": _text(self.stores, store),
            "sku": _text(self.skus, item),
        }
        return pd.DataFrame(keys | columns, copy=False)

    def _shelf_sales(self) -> tuple[Postings, np.ndarray]:
        """With the hour of each. Without times there is one for a day, and its hour means nothing."""
        if self.trading.floor:
            row, store, item, hour, sold = self.trading.floor.sales_in(self._recorded)
            day = row - RUN_IN_DAYS
        else:
            day, store, item = np.nonzero(self.trading.sales[self._recorded])
            sold, hour = self._cells(self.trading.sales, day, store, item), np.zeros(len(day), np.int8)
        return Postings(day, store, item, np.full(len(day), CODES["sale"], np.int8), sold), hour

    def _all_postings(self) -> tuple[Postings, np.ndarray]:
        """With the sales, by day, and their hours. A cancellation is a sale, then one with a minus."""
        sales, hours = self._shelf_sales()
        cancelled = self._postings.take(self._postings.code == CANCELLATION)
        postings = Postings.joined([sales, self._postings, replace(cancelled, quantity=-cancelled.quantity)])
        postings.code[postings.code == CANCELLATION] = CODES["sale"]
        hours = np.append(hours, np.full(len(postings.day) - len(hours), _PAPERWORK_HOUR, np.int8))
        by_day = np.argsort(postings.day, kind="stable")
        return postings.take(by_day), hours[by_day]

    def _ledger(self) -> pd.DataFrame:
        postings, hours = self._all_postings()
        item, quantity = postings.item, postings.quantity
        is_sale = postings.code == CODES["sale"]
        is_at_till = is_sale | (postings.code == CODES["sale_return"])
        is_promo = is_sale & self._world.is_promo[self._recorded][postings.day, item]
        cost = self._world.catalogue["unit_cost"][item]
        price = np.where(is_at_till, self._price(item, postings.day, is_promo), cost)
        further_units = np.ceil(abs(quantity)).astype(int) - 1
        tickets = 1 + self._world.rng(Stream.TICKETS).binomial(further_units, _OWN_TICKET_CHANCE)
        ledger = self._rows(
            postings.day,
            postings.store,
            item,
            operation=_text(list(OPERATIONS), postings.code),
            quantity=quantity,
            value=(quantity * price).round(2),
            tickets=np.where(is_sale, np.sign(quantity).astype(int) * tickets, 0),
            promo=is_promo,
        )
        if self.spec.has_times:
            minutes = 60 * hours.astype(int) + self._world.rng(Stream.CLOCK).integers(60, size=len(hours))
            clock = [f"{minute // 60:02d}:{minute % 60:02d}" for minute in range(24 * 60)]
            ledger.insert(1, "time", _text(clock, minutes))
        return ledger

    def _store_list(self) -> pd.DataFrame:
        size = self._world.store_size
        numbers = np.arange(len(size))
        return pd.DataFrame(
            {
                "store": self.stores,
                "name": [_store_name(number) for number in range(len(size))],
                "cluster": np.where(numbers % 2 == 0, "town", "suburb"),
                "is_reference": numbers < _REFERENCE_STORES,
                "revenue_band": np.select(
                    [size < _SMALL_BELOW, size < _MEDIUM_BELOW], ["small", "medium"], "large"
                ),
            }
        )


def simulate_chain(
    spec: ChainSpec,
    policy: Callable[[SimulatedChain], np.ndarray] | None = None,
    takeover: date | None = None,
) -> SimulatedChain:
    """Run the chain on its own ordering rule, or on `policy` from the morning of `takeover`.

    The policy gets the chain as of the evening before, and returns orders as store by item. A depot
    is the last store.
    """
    if min(spec.stores, spec.items, spec.days) < 1:
        raise InputError(tr("A simulated chain needs at least one store, one item and one day."))
    trading = Trading(draw_world(spec))
    first_day = (takeover - spec.start).days if takeover else 1
    for day in range(-RUN_IN_DAYS, spec.days):
        if policy and day >= first_day:
            trading.trade(policy(SimulatedChain(trading, day)))
        else:
            trading.trade(trading.own_orders())
    return SimulatedChain(trading, spec.days)


def _store_name(number: int) -> str:
    """When the districts run out they come round again, as "Centre 2"."""
    lap, district = divmod(number, len(_DISTRICTS))
    return f"{_DISTRICTS[district]} {lap + 1}" if lap else _DISTRICTS[district]


def _text(names: np.ndarray | list[str], positions: np.ndarray) -> pd.api.extensions.ExtensionArray:
    return pd.array(names, dtype="str").take(positions)
