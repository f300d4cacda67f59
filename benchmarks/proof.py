"""Whether the interval of `emptyshelf proof` holds the sales that a simulated team truly recovers.

python -m benchmarks.proof [--seed 5000] [--runs 100] [--items 400] [--share 0.2] [--teams idle fetching]

Each run is a chain of one store. Every night the statistical detector scores it, the hold-back draws, and
the team works through the lines that are left. The truth is the same chain's sales without the team.
"""

import argparse
import time
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.detection.causes import last_paid
from pipeline.detection.statistical.evidence import follow
from pipeline.detection.statistical.traffic import store_traffic
from pipeline.detection.verdicts import judge
from pipeline.evaluation.holdback.draws import draw, held_items
from pipeline.evaluation.holdback.recovery import recovery
from pipeline.evaluation.holdback.windows import windows
from pipeline.inventory import grids
from pipeline.inventory.panel import Panel, positions
from pipeline.inventory.status.account import item_statuses
from pipeline.inventory.status.names import Listing
from pipeline.inventory.weekdays import silent_days
from pipeline.settings import Settings
from pipeline.simulation.chain import ChainSpec, SimulatedChain, simulate_chain
from pipeline.simulation.team import Team

STORE = "1"
HISTORY_DAYS = 70  # Before the first list.
TEAMS = ("idle", "ordering", "fetching")
SETTINGS = Settings()
NO_DRAWS = pd.DataFrame(columns=["sku", "ends_on"])


def alerts_of(panel: Panel, first: date) -> pd.DataFrame:
    """For the days without a sale, by the statistical detector: the least that an installation has."""
    where = grids.scored_days(panel, first, SETTINGS) & (panel.sales <= 0)
    cells = follow(panel, store_traffic(panel)).cells(where)
    verdicts = judge(cells, {}, item_statuses(panel, first, Listing()))
    scores = panel.to_frame(where, price=last_paid(panel)).assign(
        first_date=grids.dates_of(panel, grids.run_start(panel, silent_days(panel))[where]),
        kind="total",
        probability=verdicts.probability,
        expected_qty=verdicts.expected,
    )
    return scores[(verdicts.probability > SETTINGS.alert_probability) & verdicts.may_alert]


@dataclass
class Nights:
    """A policy that leaves ordering to the stores' own buyers, once the team has been round."""

    team: Team
    share: float
    draws: pd.DataFrame | None = None

    def __call__(self, chain: SimulatedChain) -> np.ndarray:
        alerts = alerts_of(chain.panel(STORE), chain.end)
        drawn = draw(STORE, alerts, NO_DRAWS if self.draws is None else self.draws, self.share)
        self.draws = pd.concat([self.draws, drawn], ignore_index=True)
        lines = alerts[~alerts["sku"].isin(held_items(self.draws, chain.end))]
        daily_loss = (lines["probability"] * lines["expected_qty"] * lines["price"]).to_numpy()
        self.team.work(chain.trading, 0, positions(chain.skus, lines["sku"])[np.argsort(-daily_loss)])
        return chain.trading.own_orders()


def run(alone: SimulatedChain, team: str, share: float, lines_a_day: int) -> dict[str, float]:
    """`alone` is the chain without a team."""
    first_morning = alone.spec.start + timedelta(HISTORY_DAYS)
    if team == "idle":  # Nothing that it sees changes the chain, so all nights can be scored at once.
        chain = alone
        draws = draw(STORE, alerts_of(alone.panel(STORE), first_morning - timedelta(1)), NO_DRAWS, share)
    else:
        nights = Nights(Team(lines_a_day, fetches=team == "fetching"), share)
        chain = simulate_chain(alone.spec, nights, first_morning)
        assert nights.draws is not None
        draws = nights.draws
    draws = draws.assign(seen_on=draws["date"])
    panel, panel_alone = chain.panel(STORE), alone.panel(STORE)
    found = windows(draws, panel)
    result = recovery(found)
    if result.recovered is None:
        return {"held": result.held}
    # The same estimate from the sales that the team added has almost no noise, and so shows its bias.
    added = found["sold_qty"] - windows(draws, panel_alone)["sold_qty"].reindex(found.index, fill_value=0)
    noiseless = recovery(found.assign(sold_qty=added)).recovered
    assert noiseless
    return {
        "held": result.held,
        "sales": _takings(alone, first_morning),
        "truth": _takings(chain, first_morning) - _takings(alone, first_morning),
        "estimate": result.recovered.value,
        "low": result.recovered.low,
        "high": result.recovered.high,
        "noiseless": noiseless.value,
    }


def _takings(chain: SimulatedChain, first: date) -> float:
    days = chain.truth[chain.truth["date"] >= pd.Timestamp(first)]
    return (days["sales_qty"] * days["price"]).sum()


def summary(runs: pd.DataFrame) -> dict[str, str]:
    told = runs.reindex(columns=["sales", "truth", "estimate", "low", "high", "noiseless"]).dropna()
    of_sales = told.div(told["sales"], axis=0)
    truth = told["truth"].sum()
    return {
        "runs with an interval": f"{len(told)} of {len(runs)}",
        "stockouts held back, mean": f"{runs['held'].mean():.0f}",
        "interval holds the truth": f"{told['truth'].between(told['low'], told['high']).mean():.1%}",
        "interval is above zero": f"{(told['low'] > 0).mean():.1%}",
        "truth, of sales": f"{of_sales['truth'].mean():.2%}",
        "estimate, of sales": f"{of_sales['estimate'].mean():.2%}",
        "its standard error over the runs": f"{of_sales['estimate'].sem():.2%}",
        "median half-width, of sales": f"{((of_sales['high'] - of_sales['low']) / 2).median():.2%}",
        "share of the truth that it measures": f"{told['noiseless'].sum() / truth:.0%}" if truth else "",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--seed", type=int, default=5000, help="The first. Those below 100 served development."
    )
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--items", type=int, default=400)
    parser.add_argument("--days", type=int, default=56, help="Of the trial.")
    parser.add_argument("--share", type=float, default=0.2)
    parser.add_argument(
        "--lines", type=int, default=SETTINGS.top_lines, help="The most that a team does a day."
    )
    parser.add_argument("--teams", nargs="+", choices=TEAMS, default=["idle", "fetching"])
    arguments = parser.parse_args()
    runs: dict[str, list[dict[str, float]]] = {team: [] for team in arguments.teams}
    for seed in range(arguments.seed, arguments.seed + arguments.runs):
        spec = ChainSpec(
            1, arguments.items, days=HISTORY_DAYS + arguments.days, seed=seed, assortment="whole"
        )
        alone = simulate_chain(spec)
        for team, results in runs.items():
            results.append(run(alone, team, arguments.share, arguments.lines))
    print(pd.DataFrame({team: summary(pd.DataFrame(results)) for team, results in runs.items()}).to_string())
    print(f"{time.process_time():.0f} s of one core")


if __name__ == "__main__":
    main()
