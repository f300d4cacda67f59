"""Sets a simulated store's statistics beside the thesis's real one, and runs the Monte Carlo shelves."""

import argparse
import time
from datetime import timedelta

import numpy as np
import pandas as pd

from pipeline.detection.labels import hindsight_labels
from pipeline.simulation.chain import ChainSpec, SimulatedChain, simulate_chain
from pipeline.simulation.monte_carlo import PUBLISHED_SHELVES, run_shelf


def statistics(chain: SimulatedChain) -> pd.DataFrame:
    """Of the first store's last year, as the thesis scored one year of one store."""
    whole = chain.panel(chain.stores[0])
    year = whole.between(chain.end - timedelta(364), chain.end)
    labels = hindsight_labels(whole)
    is_labelled = year.spread(labels, "is_stockout", False, bool)
    is_settled = year.spread(labels.assign(is_settled=True), "is_settled", False, bool)
    truth = chain.truth[chain.truth["store"] == whole.store]
    is_empty = year.spread(truth.assign(is_empty=truth["finding"] == "out_of_stock"), "is_empty", False, bool)

    edges = np.diff(is_labelled[:, year.is_open].astype(int), prepend=0, append=0)
    episode_days = np.nonzero(edges < 0)[1] - np.nonzero(edges > 0)[1]
    entry_days = whole.to_frame(whole.entries > 0).groupby("sku")["date"]
    intervals = ((entry_days.max() - entry_days.min()).dt.days / (entry_days.size() - 1)).dropna()
    rows = {
        "zero-sale days %": (100 * is_settled.sum() / (is_settled | (year.sales > 0)).sum(), 41),
        "of them labelled stockouts %": (100 * is_labelled.sum() / is_settled.sum(), 42),
        "items with entries 22-56 days apart %": (100 * intervals.between(22, 56).mean(), None),
        "labelled episodes per item": (len(episode_days) / year.n_items, 18_877 / 2022),
        "episodes of a week or less %": (100 * (episode_days <= 7).mean(), 61),
        "labelled stockouts truly empty %": (100 * is_empty[is_labelled].mean(), None),
        "demand lost %": (100 * truth["lost_qty"].sum() / truth["demand_qty"].sum(), None),
    }
    return pd.DataFrame(rows, index=["simulated", "thesis"]).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=2022)
    parser.add_argument("--days", type=int, default=730)
    parser.add_argument("--seed", type=int, default=1000)
    arguments = parser.parse_args()
    began = time.process_time()
    chain = simulate_chain(ChainSpec(1, arguments.items, days=arguments.days, seed=arguments.seed))
    rows = len(chain.inputs["ledger"])
    print(f"{rows:,} ledger rows in {time.process_time() - began:.1f} s of CPU\n")
    print(statistics(chain).round(1).to_string(na_rep=""), end="\n\n")
    print(chain.truth["cause"].value_counts(normalize=True).round(2).to_string(), end="\n\n")
    print(pd.DataFrame([run_shelf(shelf) for shelf in PUBLISHED_SHELVES]).T.round(4).to_string())


if __name__ == "__main__":
    main()
