"""Hands a simulated chain's ordering over to our suggestions, and compares it with the stores' own rule.

Both meet the same demand, theft and outages. We see only what the ERP records, so our own stockouts hide
demand from our forecast.
"""

import argparse
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.forecasting.correction import store_demand
from pipeline.forecasting.demand import combine
from pipeline.forecasting.engine import make_forecast
from pipeline.forecasting.forecast import Forecast
from pipeline.panel import positions
from pipeline.replenishment.policies import Situation
from pipeline.replenishment.position import position_on
from pipeline.replenishment.stock import stock_on_hand
from pipeline.replenishment.suggestions import decide
from pipeline.replenishment.terms import order_terms
from pipeline.settings.forecasting import ForecastSettings
from pipeline.settings.replenishment import ReplenishmentSettings
from pipeline.simulation.chain import ChainSpec, SimulatedChain, simulate_chain

HISTORY_DAYS = 546
# Stock bought under the old rule takes this long to sell through, and is left out of the comparison.
HANDOVER_DAYS = 42


@dataclass
class Planner:
    """Forecasts weekly and suggests orders nightly, as the DAGs do."""

    settings: ReplenishmentSettings
    forecast: Forecast | None = None

    def __call__(self, chain: SimulatedChain) -> np.ndarray:
        today, products = chain.end + timedelta(1), chain.products
        panels = [chain.panel(store) for store in chain.stores]
        if self.forecast is None or (today - self.forecast.start).days >= 7:
            promotions, closed = chain.promotions, chain.closed_days
            parts = [
                store_demand(panel, promotions=promotions, closed_days=closed[closed["store"] == panel.store])
                for panel in panels
            ]
            self.forecast = make_forecast(combine(parts, products), ForecastSettings())
        items = self.forecast.items[["store", "sku"]]
        stock = items.merge(pd.concat([stock_on_hand(panel, None, self.settings) for panel in panels]))
        now = Situation(
            self.forecast,
            order_terms(items, products, self.settings),
            position_on(today, stock, chain.open_orders, self.settings),
            (today - self.forecast.start).days,
        )
        orders = np.zeros((len(panels), len(chain.skus)))
        cells = positions(np.array(chain.stores), items["store"]), positions(chain.skus, items["sku"])
        orders[cells] = decide(now)["order_qty"]
        return orders


def outcome(chain: SimulatedChain, first: date) -> dict[str, float]:
    """Measured on the true shelves. A day on which the shelf ran out counts, however late in the day."""
    truth = chain.truth[chain.truth["date"] >= pd.Timestamp(first)].merge(chain.products, on="sku")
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
    parser.add_argument("--stores", type=int, default=3)
    parser.add_argument("--items", type=int, default=300)
    parser.add_argument("--days", type=int, default=182, help="how many are measured")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--service-level", type=float, default=0.95)
    arguments = parser.parse_args()
    days = HISTORY_DAYS + HANDOVER_DAYS + arguments.days
    spec = ChainSpec(arguments.stores, arguments.items, days=days, seed=arguments.seed)
    takeover = spec.start + timedelta(HISTORY_DAYS)
    planner = Planner(ReplenishmentSettings(default_service_level=arguments.service_level))
    chains = {"own rule": simulate_chain(spec), "suggestions": simulate_chain(spec, planner, takeover)}
    table = pd.DataFrame(
        {name: outcome(chain, takeover + timedelta(HANDOVER_DAYS)) for name, chain in chains.items()}
    )
    table["change %"] = 100 * (table["suggestions"] / table["own rule"] - 1)
    print(table.round(1).to_string())


if __name__ == "__main__":
    main()
