"""Replays VN2's rules on eight-week windows: our default against the organiser's benchmark."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.forecasting.correction import store_demand
from pipeline.forecasting.demand import combine
from pipeline.forecasting.engine import make_forecast
from pipeline.forecasting.forecast import Forecast
from pipeline.movements import daily_movements
from pipeline.panel import build_panel
from pipeline.replenishment.policies import Situation
from pipeline.replenishment.position import Position
from pipeline.replenishment.replay import History, replay, suggested
from pipeline.replenishment.scorecard import scorecard, with_rates
from pipeline.replenishment.terms import order_terms
from pipeline.settings.forecasting import ForecastSettings
from pipeline.settings.replenishment import ReplenishmentSettings

DATA = Path(__file__).resolve().parents[2] / "shared/data/vn2"
WINDOW_WEEKS = 8
ORDERS = 6


@dataclass(frozen=True)
class Challenge:
    """The inputs, and their sales as a row per `store` and `sku` and a column per week."""

    inputs: dict[str, pd.DataFrame]
    sales: pd.DataFrame
    is_out: pd.DataFrame

    def organisers_forecast(self, day: date) -> np.ndarray:
        """Four weeks from `day`: a 13-week mean without stockout weeks, times pooled week-of-year factors."""
        past = self.sales.mask(self.is_out).loc[:, self.sales.columns < pd.Timestamp(day)]
        weeks = past.columns.isocalendar()["week"].to_numpy()
        season = past.mean().groupby(weeks).mean()
        season /= season.mean()
        level = (past / season[weeks].to_numpy()).iloc[:, -13:].mean(axis=1).fillna(0).to_numpy()
        ahead = pd.date_range(day, periods=4, freq="7D").isocalendar()["week"]
        return np.outer(level, season.reindex(ahead).fillna(1))

    def organisers_orders(self, day: date, owned: np.ndarray) -> np.ndarray:
        return (self.organisers_forecast(day).sum(axis=1) - owned).clip(0).round()

    def window(self, first: int) -> History:
        """It opens as lean as the challenge did: a week's demand on hand, and one due in the second week."""
        weeks = self.sales.iloc[:, first : first + WINDOW_WEEKS]
        starts = weeks.columns.to_numpy("datetime64[D]")
        rate = self.organisers_forecast(starts[0].item()).mean(axis=1)
        opening = Position(np.ceil(rate).clip(1), np.arange(len(rate)), np.full(len(rate), 7), np.floor(rate))
        return History(np.append(starts, starts[-1] + 7), weeks.to_numpy(), opening)


def read_challenge(folder: Path) -> Challenge:
    inputs = {
        name: pd.read_csv(folder / f"{name}.csv", dtype={"store": "str", "sku": "str"}, parse_dates=dates)
        for name, dates in (("ledger", ["date"]), ("audits", ["date"]), ("products", []))
    }
    sales = inputs["ledger"].pivot_table("quantity", ["store", "sku"], "date", "sum", fill_value=0)
    audits = inputs["audits"].pivot_table("finding", ["store", "sku"], "date", "count")
    return Challenge(inputs, sales, audits.reindex_like(sales).notna())


def our_forecasts(challenge: Challenge) -> Callable[[date], Forecast]:
    """The default forecast as of any morning, from the weeks before it."""
    ledger, audits = challenge.inputs["ledger"], challenge.inputs["audits"]
    weeks = challenge.sales.columns
    panels = [
        build_panel(
            store,
            daily_movements(rows),
            weeks[0].date(),
            weeks[-1].date(),
            audits=audits[audits["store"] == store],
        )
        for store, rows in ledger.groupby("store")
    ]
    demand = combine([store_demand(panel, "week") for panel in panels], challenge.inputs["products"])
    return cache(lambda day: make_forecast(demand.head(weeks.get_loc(pd.Timestamp(day))), ForecastSettings()))


def window_costs(challenge: Challenge, first: int, forecasts: Callable[[date], Forecast]) -> dict[str, float]:
    history = challenge.window(first)
    items = challenge.sales.index.to_frame(index=False)
    terms = order_terms(items, challenge.inputs["products"], ReplenishmentSettings(), "week")
    # Later orders arrive after the window, so they need no forecast of their own.
    last_order = history.starts[ORDERS - 1].item()

    def organiser(now: Situation) -> np.ndarray:
        return challenge.organisers_orders(
            now.day, now.position.on_hand + now.position.due_before(now.horizon)
        )

    def cost(policy: Callable[[Situation], np.ndarray], terms: pd.DataFrame) -> float:
        trace = replay(history, terms, lambda day: forecasts(min(day, last_order)), policy)
        return float(with_rates(scorecard(history, trace, terms))["total_cost"].sum())

    critical_ratio = terms["lost_sale_cost"] / (terms["lost_sale_cost"] + terms["holding_cost_per_week"])
    return {
        "organiser": cost(organiser, terms),
        "critical ratio": cost(suggested, terms.assign(policy="service_level", service_level=critical_ratio)),
        "default": cost(suggested, terms),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--windows", type=int, default=9, help="how many, back to back up to the last week")
    arguments = parser.parse_args()
    challenge = read_challenge(arguments.data)
    forecasts, weeks = our_forecasts(challenge), challenge.sales.columns
    firsts = len(weeks) - WINDOW_WEEKS * np.arange(arguments.windows, 0, -1)
    costs = pd.DataFrame([window_costs(challenge, first, forecasts) for first in firsts], weeks[firsts].date)
    costs["saving %"] = 100 * (1 - costs["default"] / costs["organiser"])
    costs.loc["mean"] = costs.mean()
    print(costs.round(1).to_string())


if __name__ == "__main__":
    main()
