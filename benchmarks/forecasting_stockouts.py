"""Sets the next four weeks' forecast beside the simulator's true demand, by each treatment of stockouts."""

import argparse
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from pipeline.evaluation.forecast_errors import covered
from pipeline.forecasting.censoring.correction import store_demand
from pipeline.forecasting.demand import Demand, combine
from pipeline.forecasting.engine import make_forecast
from pipeline.inventory.panel import Panel
from pipeline.inventory.status.account import item_statuses
from pipeline.inventory.status.names import Listing
from pipeline.settings.forecasting import ForecastSettings
from pipeline.simulation.chain import ChainSpec, SimulatedChain, simulate_chain

AHEAD_DAYS = 28
ORIGINS_APART_DAYS = 119
# The setting `stockout_fill`, and whether book stock is given.
TREATMENTS = {
    "expected": ("expected", True),
    "expected, no book stock": ("expected", False),
    "third quartile": ("third_quartile", True),
    "raw sales": ("none", True),
}


def _statuses(panel: Panel, listing: Listing) -> pd.DataFrame:
    """As of the last open day."""
    changes = item_statuses(panel, panel.end - timedelta(6), listing).changes()
    return changes.drop_duplicates("sku", keep="last").set_index("sku")


def demand_of(chain: SimulatedChain, has_stock: bool) -> Demand:
    panels, promotions, closed = map(chain.panel, chain.stores), chain.promotions, chain.closed_days
    parts = [
        store_demand(
            panel if has_stock else replace(panel, on_hand=np.full(panel.sales.shape, np.nan)),
            promotions=promotions,
            closed_days=closed[closed["store"] == panel.store],
            statuses=_statuses(panel, Listing(chain.products)),
        )
        for panel in panels
    ]
    return combine(parts, chain.products, chain.inputs["stores"])


def scores(chain: SimulatedChain, days_known: int) -> pd.DataFrame:
    """Over the items that a store had launched by the origin. A delisted one has no demand."""
    past = replace(chain, days=days_known)
    window = pd.date_range(past.end + timedelta(1), periods=AHEAD_DAYS)
    wanted = chain.truth[chain.truth["date"].isin(window)].groupby(["store", "sku"])["demand_qty"].sum()
    demands, rows = {has_stock: demand_of(past, has_stock) for has_stock in (True, False)}, {}
    for name, (fill, has_stock) in TREATMENTS.items():
        forecast = make_forecast(demands[has_stock], ForecastSettings.model_validate({"stockout_fill": fill}))
        actual = wanted.reindex(
            pd.MultiIndex.from_frame(forecast.items[["store", "sku"]]), fill_value=0
        ).to_numpy()
        law = forecast.total(AHEAD_DAYS)
        rows[name] = {
            "total error %": 100 * (law.mean.sum() / actual.sum() - 1),
            "item error %": 100 * np.abs(law.mean - actual).sum() / actual.sum(),
            **{f"within {level}": 100 * covered(law, actual, level / 100).mean() for level in (80, 95)},
        }
    return pd.DataFrame(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stores", type=int, default=3)
    parser.add_argument("--items", type=int, default=300)
    parser.add_argument("--days", type=int, default=730, help="the history at the last origin")
    parser.add_argument("--origins", type=int, default=3)
    parser.add_argument("--assortment", choices=("whole", "thesis"), default="whole")
    parser.add_argument("--seed", type=int, default=1000)
    arguments = parser.parse_args()
    spec = ChainSpec(
        arguments.stores,
        arguments.items,
        days=arguments.days + AHEAD_DAYS,
        seed=arguments.seed,
        assortment=arguments.assortment,
    )
    chain, known = (
        simulate_chain(spec),
        arguments.days - ORIGINS_APART_DAYS * np.arange(arguments.origins)[::-1],
    )
    table = pd.concat({days: scores(chain, int(days)) for days in known}, names=["days known", "treatment"])
    print(table.groupby("treatment", sort=False).mean().round(1).to_string(), end="\n\n")
    print("Total error % at each origin", table["total error %"].unstack().round(1).to_string(), sep="\n")


if __name__ == "__main__":
    main()
