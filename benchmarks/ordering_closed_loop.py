"""Hands a simulated chain's ordering over to our suggestions, and compares it with the stores' own rule.

Both meet the same demand, theft and outages. We see only what the ERP records, so our own stockouts hide
demand from our forecast.
"""

import argparse
from datetime import date, timedelta

import numpy as np
import pandas as pd

from benchmarks.closed_loop_planner import Planner
from pipeline.settings import Settings
from pipeline.simulation.chain import ChainSpec, SimulatedChain, simulate_chain
from pipeline.simulation.world import RUN_IN_DAYS

HISTORY_DAYS = 546
# Stock bought under the old rule takes this long to sell through, and is left out of the comparison.
HANDOVER_DAYS = 42


def outcome(chain: SimulatedChain, first: date) -> pd.Series:
    """Measured on the true shelves. A day on which the shelf ran out counts, however late in the day.

    Capital is all the stock of the shops and the depot, at cost, also of items that no longer sell.
    """
    trading, truth = chain.trading, chain.truth[chain.truth["date"] >= pd.Timestamp(first)]
    cost = trading.world.catalogue["unit_cost"]
    days = slice(RUN_IN_DAYS + (first - chain.spec.start).days, RUN_IN_DAYS + chain.days)
    stock = trading.closing_stock[days].sum(axis=1) + (
        trading.depot.closing_stock[days] if trading.depot else 0
    )
    margin = truth["price"] - truth["sku"].map(pd.Series(cost, chain.skus))
    return pd.Series(
        {
            "capital": (stock @ cost).mean(),
            "stockout days": (truth["finding"] != "in_stock").sum(),
            "of them in outages": (truth["cause"] == "supplier").sum(),
            "lost units": truth["lost_qty"].sum(),
            "lost sales": truth["lost_qty"] @ truth["price"],
            "lost margin": truth["lost_qty"] @ margin,
            "waste": (trading.spoiled[days] @ cost).sum(),
            "fill rate %": 100 * truth["sales_qty"].sum() / truth["demand_qty"].sum(),
        }
    )


def at_capital(by_level: pd.DataFrame, capital: float) -> pd.Series:
    """What one service level would give for that capital, on a log-log line through the two nearest runs."""
    nearest = by_level[(by_level.loc["capital"] - capital).abs().nsmallest(2).index]
    logs = np.log(nearest.clip(lower=1e-9))
    one, other = logs.iloc[:, 0], logs.iloc[:, 1]
    return np.exp(one + (other - one) * (np.log(capital) - one["capital"]) / (other - one)["capital"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--stores", type=int, default=3)
    parser.add_argument("--items", type=int, default=250)
    parser.add_argument("--days", type=int, default=182, help="how many are measured")
    parser.add_argument("--assortment", choices=("whole", "thesis"), default="whole")
    parser.add_argument("--no-depot", action="store_true")
    parser.add_argument("--seed", type=int, default=2000)
    parser.add_argument(
        "--budgets", type=float, nargs="*", default=[0.81], help="shares of the rule's capital"
    )
    parser.add_argument("--service-levels", type=float, nargs="*", default=[0.72, 0.8])
    parser.add_argument("--method", default="auto", help="the forecast method")
    arguments = parser.parse_args()
    spec = ChainSpec(
        arguments.stores,
        arguments.items,
        days=HISTORY_DAYS + HANDOVER_DAYS + arguments.days,
        seed=arguments.seed,
        assortment=arguments.assortment,
        has_depot=not arguments.no_depot,
    )
    takeover = spec.start + timedelta(HISTORY_DAYS)
    first = takeover + timedelta(HANDOVER_DAYS)

    def played(level: float = 0.95, budget: float | None = None) -> pd.Series:
        settings = Settings(default_service_level=level, forecast_method=arguments.method)
        return outcome(simulate_chain(spec, Planner(settings, budget), takeover), first)

    own = outcome(simulate_chain(spec), first)
    by_level = pd.DataFrame({f"level {level:.0%}": played(level) for level in arguments.service_levels})
    columns = {"own rule": own, **by_level}
    for share in arguments.budgets:
        ours = columns[f"budget {share:.0%}"] = played(budget=share * own["capital"])
        columns[f"{share:.0%} against own, %"] = 100 * (ours / own - 1)
        if by_level.shape[1] > 1:
            columns[f"{share:.0%} against level, %"] = 100 * (
                ours / at_capital(by_level, ours["capital"]) - 1
            )
    print(pd.DataFrame(columns).round(1).to_string())


if __name__ == "__main__":
    main()
