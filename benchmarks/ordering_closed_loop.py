"""Hands a simulated chain's ordering over to our suggestions, and compares it with the stores' own rule.

Both meet the same demand, theft and outages. We see only what the ERP records, so our own stockouts hide
demand from our forecast.
"""

import argparse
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
from pipeline.replenishment.policies import Situation
from pipeline.replenishment.position import position_on
from pipeline.replenishment.suggestions import decide
from pipeline.replenishment.terms import order_terms
from pipeline.settings import Settings
from pipeline.simulation.chain import ChainSpec, SimulatedChain, simulate_chain

HISTORY_DAYS = 546
# Stock bought under the old rule takes this long to sell through, and is left out of the comparison.
HANDOVER_DAYS = 42
# Production refits for every forecast, which would take most of this benchmark's time.
REFIT_DAYS = 91


@dataclass
class Planner:
    """Alerts and orders each night and forecasts each week, as the DAGs do, but without a warehouse."""

    settings: Settings
    alerts: dict[str, pd.DataFrame] = field(default_factory=dict)
    statuses: dict[str, pd.DataFrame] = field(default_factory=dict)
    forecaster: Forecaster = field(init=False)
    forecast: Forecast = field(init=False)
    terms: pd.DataFrame = field(init=False)
    nights: int = 0

    def __call__(self, chain: SimulatedChain) -> np.ndarray:
        today = chain.end + timedelta(1)
        panels = [chain.panel(store) for store in chain.stores]
        for panel in panels:
            self._alert(panel, _listing(chain, panel.store))
        if self.nights % 7 == 0:
            self._forecast(chain, panels)
        self.nights += 1
        items = self.forecast.items[["store", "sku"]]
        stocks = [stock_on_hand(panel, self.alerts[panel.store], self.settings) for panel in panels]
        status = pd.concat(self.statuses)["status"].reindex(pd.MultiIndex.from_frame(items))
        now = Situation(
            self.forecast,
            self.terms.assign(status=status.to_numpy()),
            position_on(today, items.merge(pd.concat(stocks)), chain.open_orders, self.settings),
            (today - self.forecast.start).days,
        )
        orders = np.zeros((len(panels), len(chain.skus)))
        cells = positions(np.array(chain.stores), items["store"]), positions(chain.skus, items["sku"])
        orders[cells] = decide(now)["order_qty"]
        return orders

    def _alert(self, panel: Panel, listing: Listing) -> None:
        """By the statistical detector, store by store: the least that an installation has."""
        where = scored_days(panel, panel.end, self.settings) & (panel.sales <= 0)
        statuses = item_statuses(panel, panel.end, listing)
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
        self.terms = order_terms(self.forecast.items, chain.products, self.settings)


def _listing(chain: SimulatedChain, store: str) -> Listing:
    today, orders = pd.Timestamp(chain.end), chain.open_orders
    return Listing(
        chain.products, orders=orders[orders["store"] == store].assign(start_date=today, end_date=today)
    )


def outcome(chain: SimulatedChain, first: date) -> dict[str, float]:
    """Measured on the true shelves. A day on which the shelf ran out counts, however late in the day."""
    truth = chain.truth[chain.truth["date"] >= pd.Timestamp(first)].merge(
        chain.products[["sku", "unit_cost"]]
    )
    is_out, by_supplier = truth["finding"] != "in_stock", truth["cause"] == "supplier"
    cycles = truth.assign(is_short=truth["lost_qty"] > 0).groupby(["store", "sku", "cycle"])
    is_complete = cycles["date"].min().gt(truth["date"].min()) & cycles["date"].max().lt(truth["date"].max())
    cycles = cycles[["is_short", "is_supplier_outage"]].any()[is_complete]
    return {
        "stockout days": (is_out & ~by_supplier).sum(),
        "supplier outage days": by_supplier.sum(),
        "capital": (truth["stock_qty"] * truth["unit_cost"])
        .groupby([truth["store"], truth["date"]])
        .sum()
        .mean(),
        "fill rate %": 100 * truth["sales_qty"].sum() / truth["demand_qty"].sum(),
        "cycle service %": 100 * (1 - cycles["is_short"].mean()),
        "cycle service % without outages": 100
        * (1 - cycles["is_short"][~cycles["is_supplier_outage"]].mean()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--stores", type=int, default=2)
    parser.add_argument("--items", type=int, default=250)
    parser.add_argument("--days", type=int, default=182, help="how many are measured")
    parser.add_argument("--assortment", choices=("whole", "thesis"), default="whole")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--service-levels", type=float, nargs="+", default=[0.8, 0.95])
    parser.add_argument("--method", default="auto", help="the forecast method")
    arguments = parser.parse_args()
    days = HISTORY_DAYS + HANDOVER_DAYS + arguments.days
    spec = ChainSpec(
        arguments.stores, arguments.items, days=days, seed=arguments.seed, assortment=arguments.assortment
    )
    takeover = spec.start + timedelta(HISTORY_DAYS)
    first = takeover + timedelta(HANDOVER_DAYS)
    table = pd.DataFrame({"own rule": outcome(simulate_chain(spec), first)})
    for level in arguments.service_levels:
        planner = Planner(Settings(default_service_level=level, forecast_method=arguments.method))
        ours = pd.Series(outcome(simulate_chain(spec, planner, takeover), first))
        table[f"at {level:.0%}"], table[f"change % at {level:.0%}"] = (
            ours,
            100 * (ours / table["own rule"] - 1),
        )
    print(table.round(1).to_string())


if __name__ == "__main__":
    main()
