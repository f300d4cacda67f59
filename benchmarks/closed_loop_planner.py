"""Our nights, run on a simulated chain without a warehouse: alerts, a weekly forecast and the orders."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.detection.statistical.evidence import follow
from pipeline.detection.statistical.traffic import store_traffic
from pipeline.detection.verdicts import judge
from pipeline.forecasting.censoring.correction import store_demand
from pipeline.forecasting.demand import combine
from pipeline.forecasting.engine import Forecaster, fit
from pipeline.forecasting.forecast import Forecast
from pipeline.inventory.closing_stock import stock_on_hand
from pipeline.inventory.grids import scored_days
from pipeline.inventory.panel import Panel, positions
from pipeline.inventory.status.account import item_statuses
from pipeline.inventory.status.names import Listing
from pipeline.replenishment.budget import rate_for
from pipeline.replenishment.deliveries import HISTORY_DAYS, OrderHistory, follow_orders
from pipeline.replenishment.depots import Depot, Shop, in_transit, share_out
from pipeline.replenishment.planning import RECEIPT_DAYS, Plan, Records, plan_depot, plan_store
from pipeline.settings import Settings
from pipeline.simulation import depot_records
from pipeline.simulation.chain import SimulatedChain
from pipeline.simulation.depot import DEPOT
from pipeline.simulation.world import RUN_IN_DAYS

# Production refits for every forecast, and draws the budget's curve every night. Here that would take most
# of the time, so the model is refitted quarterly and the curve is drawn weekly.
REFIT_DAYS = 91


@dataclass
class Planner:
    settings: Settings
    budget: float | None = None
    alerts: dict[str, pd.DataFrame] = field(default_factory=dict)
    statuses: dict[str, pd.DataFrame] = field(default_factory=dict)
    readings: list[date] = field(default_factory=list)
    listed: pd.DataFrame = field(default_factory=pd.DataFrame)  # As in `OrderHistory`, for all stores.
    suppliers: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["store", "supplier"]))
    forecaster: Forecaster = field(init=False)
    forecast: Forecast = field(init=False)
    holding_rate: float | None = None
    nights: int = 0

    def __call__(self, chain: SimulatedChain) -> np.ndarray:
        self._read(chain)
        panels = [chain.panel(store) for store in chain.stores]
        for panel in panels:
            self._alert(chain, panel)
        if self.nights % 7 == 0:
            self._forecast(chain, panels)
            if self.budget:
                plans, _ = self._plan(chain, panels)
                self.holding_rate = rate_for(self.budget, pd.concat(plan.trade_off() for plan in plans))
        self.nights += 1
        _, suggestions = self._plan(chain, panels)
        # An item that has never moved in a store has no forecast here, and is left to the store's own buyer.
        orders = chain.trading.own_orders()
        for of_store, rows in zip(orders, suggestions, strict=True):
            of_store[positions(chain.skus, rows["sku"])] = rows["order_qty"]
        return orders

    def _read(self, chain: SimulatedChain) -> None:
        if chain.spec.has_depot and not self.readings:
            self.suppliers = depot_records.suppliers(chain.trading)
        self.readings.append(chain.end)
        tonight = pd.Timestamp(chain.end)
        listed = pd.concat([self.listed, chain.open_orders.assign(first_seen=tonight, last_seen=tonight)])
        listed = listed[listed["last_seen"] > pd.Timestamp(chain.end - timedelta(HISTORY_DAYS))]
        by_line = listed.groupby(["store", "sku", "due_date", "quantity"], as_index=False)
        self.listed = by_line.agg({"first_seen": "min", "last_seen": "max"})

    def _plan(self, chain: SimulatedChain, panels: list[Panel]) -> tuple[list[Plan], list[pd.DataFrame]]:
        plans, arrivals, depot = [], [], None
        if chain.spec.has_depot:
            handled = pd.Index(chain.skus[chain.trading.world.catalogue.via_depot], dtype="str")
            depot = Depot(DEPOT, chain.products, handled)
        for panel in panels:
            forecast = self.forecast.take(np.flatnonzero(self.forecast.items["store"] == panel.store))
            receipts = panel.to_frame(panel.entries > 0, quantity=panel.entries)
            is_sent = receipts["sku"].isin(depot.skus if depot else [])
            receipts = receipts.assign(transfer_in=receipts["quantity"] * is_sent)
            stock = stock_on_hand(panel, self.alerts[panel.store], self.settings)
            records = self._records(chain, panel.store, stock, receipts, depot)
            plans.append(plan_store(forecast, records, self.settings))
            arrivals.append(records.receipts[is_sent[records.receipts.index]])
        suggestions = [plan.rows for plan in plans]
        if not depot:
            return plans, suggestions

        shops = [Shop(plan.now.forecast, plan.rows[plan.rows["is_from_depot"]]) for plan in plans]
        records, sent = self._depot_records(chain, shops)
        plan, free = plan_depot(None, shops, in_transit(sent, arrivals, shops), records, self.settings)
        refilled_on = plan.rows.set_index("sku")["next_delivery_date"]
        for rows, shares in zip(suggestions, share_out(shops, free, refilled_on, records.today), strict=True):
            rows.loc[rows["is_from_depot"], "order_qty"] = shares
        return [*plans, plan], [*suggestions, plan.rows]

    def _depot_records(self, chain: SimulatedChain, shops: list[Shop]) -> tuple[Records, pd.DataFrame]:
        depot = chain.trading.depot
        assert depot
        skus = (
            pd.concat([shop.rows["sku"] for shop in shops]).drop_duplicates().sort_values(ignore_index=True)
        )
        book = depot.closing_stock[RUN_IN_DAYS + chain.days - 1, positions(chain.skus, skus)]
        stock = pd.DataFrame({"store": DEPOT, "sku": skus, "on_hand_qty": book, "book_qty": book}).assign(
            stock_basis="book",
            shrinkage_qty=0.0,
            yearly_sales_qty=0.0,
            mean_stock_qty=0.0,
            price=np.nan,
            spoilage_rate=0.0,
        )
        moved = depot_records.ledger(depot, chain.days)
        moved = moved[moved["date"] > pd.Timestamp(chain.end - timedelta(HISTORY_DAYS))]
        is_bought = moved["operation"] == "purchase"
        receipts = moved.loc[is_bought, ["sku", "date", "quantity"]].assign(transfer_in=0.0)
        return self._records(chain, DEPOT, stock, receipts, None), moved[~is_bought]

    def _records(
        self,
        chain: SimulatedChain,
        store: str,
        stock: pd.DataFrame,
        receipts: pd.DataFrame,
        depot: Depot | None,
    ) -> Records:
        today = chain.end + timedelta(1)
        receipts = receipts[receipts["date"] > pd.Timestamp(chain.end - timedelta(RECEIPT_DAYS))]
        recent = receipts[receipts["date"] > pd.Timestamp(chain.end - timedelta(HISTORY_DAYS))]
        receipts = receipts.assign(purchase=receipts["quantity"] - receipts["transfer_in"])
        spans = self.listed[self.listed["store"] == store]
        spans = spans.assign(order_id=None, ordered_on=pd.NaT, is_undated=False)
        history = OrderHistory(
            spans, np.array(self.readings[-HISTORY_DAYS:], "M8[s]"), pd.DataFrame(), recent
        )
        statuses = self.statuses[store]["status"] if store in self.statuses else pd.Series(dtype="str")
        return Records(
            store,
            today,
            stock,
            statuses,
            chain.products,
            self.suppliers[self.suppliers["store"] == store],
            receipts,
            follow_orders(history, today, self.settings),
            depot=depot,
            holding_rate=self.holding_rate,
        )

    def _alert(self, chain: SimulatedChain, panel: Panel) -> None:
        """By the statistical detector, store by store: the least that an installation has."""
        today, orders = pd.Timestamp(chain.end), chain.open_orders
        spans = orders[orders["store"] == panel.store].assign(start_date=today, end_date=today)
        where = scored_days(panel, panel.end, self.settings) & (panel.sales <= 0)
        statuses = item_statuses(panel, panel.end, Listing(chain.products, orders=spans))
        if panel.is_open[-1] or panel.store not in self.statuses:
            self.statuses[panel.store] = statuses.changes().set_index("sku")
        verdicts = judge(follow(panel, store_traffic(panel)).cells(where), {}, statuses)
        scores = panel.to_frame(where).assign(probability=verdicts.probability)
        tonight = scores[(verdicts.probability > self.settings.alert_probability) & verdicts.may_alert]
        self.alerts[panel.store] = pd.concat([self.alerts.get(panel.store), tonight])

    def _forecast(self, chain: SimulatedChain, panels: list[Panel]) -> None:
        closed = chain.closed_days
        parts = [
            store_demand(
                panel,
                alerts=self.alerts[panel.store],
                promotions=chain.promotions,
                closed_days=closed[closed["store"] == panel.store],
                statuses=self.statuses[panel.store],
            )
            for panel in panels
        ]
        demand = combine(parts, chain.products)
        if self.nights % REFIT_DAYS == 0:
            self.forecaster = fit(demand, self.settings)
        self.forecast = self.forecaster.forecast(demand)
