"""The ordering policies. Each returns, per series, the order and the terms that led to it."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from pipeline.forecasting.distribution import Distribution
from pipeline.forecasting.forecast import Forecast
from pipeline.replenishment.position import Position
from pipeline.replenishment.projection import FUTURES, project

# Sums of fractions miss a whole number by less than this, and must not cost another case.
ROUNDING = 1e-6
# Chosen to bound the memory of futures and of a budget's choices: the series weighed at once.
BATCH = 2000
# What `lowest_cost` adds to the cost of a leftover, as a share, when the lead time is one review period.
# Fitted by replaying demand of a known law, for lead times of 0 to 5 review periods; the optimum is flat.
BLIND_ORDER_MARKUP = 0.25


@dataclass(frozen=True)
class Situation:
    """All that is known on the morning of an order, which is `after` days from the forecast's start."""

    forecast: Forecast
    terms: pd.DataFrame
    position: Position
    after: int = 0

    def __getitem__(self, term: str) -> np.ndarray:
        """A column of `terms`, as in `now["case_pack"]`."""
        if term not in self._columns:
            self._columns[term] = self.terms[term].to_numpy()
        return self._columns[term]

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        """Taking a column out of a frame costs more than most of what is done with it."""
        return {}

    @property
    def day(self) -> date:
        return self.forecast.start + timedelta(self.after)

    @property
    def horizon(self) -> np.ndarray:
        """Days that today's order has to cover: until the next order can arrive."""
        return self["lead_time_days"] + self["review_days"]

    def demand(self, days: np.ndarray | float) -> Distribution:
        return self.forecast.total(days, self.after)

    @cached_property
    def daily_demand(self) -> np.ndarray:
        """The mean over the horizon."""
        return self.demand(self.horizon).mean / self.horizon

    @cached_property
    def lateness_variance(self) -> np.ndarray:
        """What the spread of the lead time adds to the variance of demand until a delivery."""
        spread = self["lead_time_sd_days"]
        if not spread.any():
            return spread
        return (spread * self.demand(self.horizon).mean / self.horizon) ** 2

    def demand_until_delivery(self, days: np.ndarray) -> Distribution:
        """Until a delivery that is due in `days` days, and may be late."""
        demand = self.demand(days)
        return Distribution(demand.mean, demand.variance + self.lateness_variance, demand.is_whole)

    @property
    def supply(self) -> np.ndarray:
        """What there is to sell until the next order can arrive, without today's."""
        return self.position.expected_on_hand + self.position.due_before(self.horizon)

    @property
    def least_order(self) -> np.ndarray:
        return np.ceil(self["min_order_qty"] / self["case_pack"] - ROUNDING).clip(1) * self["case_pack"]

    def is_dormant(self, demand: Distribution) -> np.ndarray:
        """Whether the service level is met without stock, taking a sale to be a unit or a smaller case.

        A forecast of weighed goods fades without reaching zero, and its trace would round up to a case.
        """
        return demand.mean < (1 - self["service_level"]) * np.minimum(self["case_pack"], 1)

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(
            self.forecast.take(rows), self.terms.iloc[rows], self.position.take(rows), self.after
        )


def to_service_level(now: Situation) -> dict[str, np.ndarray]:
    """Periodic review: order up to the quantile of demand over the lead time and the review period."""
    demand = now.demand_until_delivery(now.horizon)
    # Unrecorded losses drain stock as demand does. They come in lumps, so they are as uncertain as large.
    shrinkage = np.where(demand.mean > 0, now.position.shrinkage, 0.0)
    drain = Distribution(demand.mean + shrinkage, demand.variance + shrinkage + shrinkage**2, demand.is_whole)
    # No more can be missing than the book shows.
    for_demand_alone = np.where(now.is_dormant(demand), 0.0, demand.quantile(now["service_level"]))
    target = np.minimum(drain.quantile(now["service_level"]), for_demand_alone + now.position.sellable)
    need = target - now.position.sellable - now.position.due_before(now.horizon)
    return {
        "order_qty": in_cases(need, now),
        "need_qty": need.clip(0),
        "target_qty": target,
        "safety_qty": target - demand.mean,
        "service_level": now["service_level"],
    }


def min_max(now: Situation) -> dict[str, np.ndarray]:
    """When stock projected to the lead time is below the minimum, order up to the midpoint."""
    minimum, maximum = stock_limits(now)
    lead = now["lead_time_days"]
    projected = (now.supply - now.demand(lead).mean).clip(0)
    midpoint = (minimum + maximum) / 2
    is_below_minimum = projected < minimum - ROUNDING
    need = (midpoint - projected) * is_below_minimum
    return {
        "order_qty": in_cases(need, now),
        "need_qty": need,
        "target_qty": midpoint,
        "arrival_stock_qty": projected,
    }


def stock_limits(now: Situation) -> tuple[np.ndarray, np.ndarray]:
    """The product's minimum and maximum, or else suggested ones."""
    suggested, cycle = suggested_minimum(now)
    minimum = np.where(np.isnan(now["min_stock"]), np.fmin(suggested, now["max_stock"]), now["min_stock"])
    # With this maximum, the midpoint is one review period's demand above the minimum.
    maximum = np.where(np.isnan(now["max_stock"]), minimum + 2 * cycle, now["max_stock"])
    return minimum, maximum


def suggested_minimum(now: Situation) -> tuple[np.ndarray, np.ndarray]:
    """One standard deviation of the forecast's error on top of a review period's demand, and that demand."""
    demand = now.demand(now.horizon)
    cycle = demand.mean - now.demand(now["lead_time_days"]).mean
    minimum = np.where(now.is_dormant(demand), 0.0, cycle + np.sqrt(demand.variance))
    return minimum, cycle


def lowest_cost(now: Situation) -> dict[str, np.ndarray]:
    """The allowed quantity with the lowest expected cost of lost sales and leftovers."""
    lead, review = now["lead_time_days"], now["review_days"]
    left, need = project(now.forecast, now.position, lead, review, now.after, now.lateness_variance)
    shortage_cost = now["lost_sale_cost"]
    # The orders placed while this one is on its way must guess whether its last unit will sell, so that unit
    # costs more than its own holding. This is why the textbook critical ratio orders too much.
    markup = 1 + BLIND_ORDER_MARKUP * np.sqrt(lead / review)
    leftover_cost = now["holding_cost_per_week"] * review / 7 * markup
    critical_ratio = np.divide(
        shortage_cost, shortage_cost + leftover_cost, out=np.zeros(len(need)), where=shortage_cost > 0
    )
    # The ideal order meets the need in that share of the futures.
    rank = np.ceil(critical_ratio * FUTURES).astype(int).clip(1, FUTURES) - 1
    need_at_rank = np.sort(need, axis=1)[np.arange(len(need)), rank]
    ideal = np.where(shortage_cost > 0, need_at_rank.clip(0), 0.0)

    # Cost is convex in the quantity, so the best allowed one is next to the ideal.
    above = in_cases(ideal, now)
    case_less = above - now["case_pack"]
    is_allowed = case_less >= np.maximum(now["min_order_qty"] - ROUNDING, 0)
    below = np.where(is_allowed, case_less, 0.0)

    def cost(order: np.ndarray) -> np.ndarray:
        gap = need - order[:, None]
        lost = gap.clip(min=0).mean(axis=1)
        left_over = -gap.clip(max=0).mean(axis=1)
        return shortage_cost * lost + leftover_cost * left_over

    order = np.where(cost(above) < cost(below) - ROUNDING * shortage_cost, above, below)
    return {
        "order_qty": order,
        "need_qty": ideal,
        "target_qty": ideal + left.mean(axis=1),
        "arrival_stock_qty": left.mean(axis=1),
        "service_level": (need <= order[:, None] + ROUNDING).mean(axis=1),
    }


def target_position(suggestions: pd.DataFrame, lead_demand: np.ndarray) -> np.ndarray:
    """What each row orders up to. `cost` and `min_max` give their target on arrival, after `lead_demand`."""
    is_on_arrival = suggestions["policy"].isin(["cost", "min_max"]).to_numpy()
    return suggestions["target_qty"].fillna(0).to_numpy() + is_on_arrival * lead_demand


def in_cases(need: np.ndarray, now: Situation) -> np.ndarray:
    """The least whole number of cases that meets both the need and the supplier's minimum."""
    cases = np.ceil(np.maximum(need, now["min_order_qty"]) / now["case_pack"] - ROUNDING)
    return np.where(need > ROUNDING, cases * now["case_pack"], 0.0).round(6)


POLICIES = {"service_level": to_service_level, "min_max": min_max, "cost": lowest_cost}
