"""A budget for stock, spent where it saves the most.

Money is given a price, the `holding_rate`: what a unit of it must earn in a week on the shelf. Each item then
gets the stock that pays at that price. A dear price frees capital and a cheap one fills shelves, so trying
many prices draws the curve of capital against lost margin, and a budget picks its price from the curve.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.replenishment.policies import BATCH, ROUNDING, Situation, in_cases

# Chosen to run from shelves that are nearly never empty to ones that often are.
HOLDING_RATES = np.geomspace(0.001, 0.512, 19).round(6)
# An empty shelf costs more than its own sales: shoppers see a gap. So each item is given this share of the
# store's mean daily margin of an item on top of its own. Fitted on simulated chains; without it, a budget
# empties the shelves of slow items for good.
GAP_SHARE = 1 / 3
# Chosen: the share of what a depot lacks that ends as lost sales. The rest is only late.
DEPOT_LOSS_SHARE = 0.3
# Chosen: stock above an item's usual level, and stock that no longer sells, count for what is left of them
# on average over eight weeks.
SETTLING_DAYS = 56
MOST_GROWTH = 2  # Chosen: in those weeks, an item's stock is taken to double at most.
# Fitted on simulated chains: stock runs this much above its usual level, since forecasts move from week to
# week and what has been ordered for a higher one stays.
OVERSHOOT = 1.18
# Chosen: what is left after the next delivery is held for as long as the four weeks after it suggest, and up
# to this many times the usual. So the end of a season is ordered leanly.
AFTERWARDS_DAYS, LONGEST_STAY = 28, 8
# Chosen: the positions that are weighed, from three standard deviations under the mean demand to five over.
LEVELS, SDS_UNDER, SDS_OVER = 48, 3, 5
# After an order, the position is anywhere from the target to a case above it. These points stand for that.
_IN_A_CASE = np.array([1, 3, 5, 7]) / 8


@dataclass(frozen=True)
class _Choices:
    """What each target leads to in the long run. Grids have a row per target and a column per series."""

    target: np.ndarray
    lost: np.ndarray  # Units a week.
    held: np.ndarray  # Units on an average day.

    def best(self, shortage_cost: np.ndarray, holding_cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cost = shortage_cost * self.lost + holding_cost * self.held
        return cost.argmin(axis=0), np.arange(cost.shape[1])

    def nearest(self, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return abs(self.target - target).argmin(axis=0), np.arange(len(target))


def under_budget(now: Situation, holding_rate: float) -> Situation:
    """The situation with the policy `budget` for the items that have no terms of their own."""
    shortage_cost, holding_cost = _costs(now)
    terms = now.terms.assign(
        policy=np.where(now["follows_budget"], "budget", now["policy"]),
        budget_shortage_cost=shortage_cost,
        budget_holding_cost=holding_cost * holding_rate + _spoilage_cost(now),
    )
    return replace(now, terms=terms)


def within_budget(now: Situation) -> dict[str, np.ndarray]:
    """Order whole cases up to the target with the lowest cost of lost sales and of the money tied up."""
    choices = _choices(now)
    target = choices.target[choices.best(now["budget_shortage_cost"], now["budget_holding_cost"])]
    demand = now.demand_until_delivery(now.horizon)
    # A sale that is lost before the order arrives needs no stock. What a shop lacks, it asks for again.
    lost_first = np.where(
        now["is_for_shops"], 0, (now.demand(now["lead_time_days"]).mean - now.supply).clip(0)
    )
    need = np.where(target > now.supply, np.maximum(target - now.supply - lost_first, 2 * ROUNDING), 0)
    order = in_cases(need, now)
    return {
        "order_qty": order,
        "need_qty": need,
        "target_qty": target,
        "safety_qty": target - demand.mean,
        "service_level": demand.cdf(now.supply + lost_first + order),
    }


def trade_off(now: Situation, is_ordered: np.ndarray, target: np.ndarray) -> pd.DataFrame:
    """For each `holding_rate`: the store's `capital_value`, and its `lost_margin` and `lost_value` a week.

    `target` is the position that each series is ordered up to, and serves those with terms of their own.
    """
    shortage_cost, holding_cost = _costs(now)
    totals = np.zeros((len(HOLDING_RATES), 3))
    for begin in range(0, len(target), BATCH):
        rows = np.arange(begin, min(begin + BATCH, len(target)))
        part = now.take(rows)
        choices, left = _choices(part), _left_each_week(part)
        own, _ = choices.nearest(target[rows])
        growth = _growth(part)
        counted = is_ordered[rows] * np.where(part["is_for_shops"], DEPOT_LOSS_SHARE, 1)
        price = part["unit_cost"] + part["lost_sale_cost"]
        for number, rate in enumerate(HOLDING_RATES):
            best, series = choices.best(shortage_cost[rows], holding_cost[rows] * rate + _spoilage_cost(part))
            chosen = np.where(part["follows_budget"], best, own), series
            usual = choices.held[chosen] * is_ordered[rows] * growth
            surplus = (left - usual).clip(0).mean(axis=0)
            lost = choices.lost[chosen] * counted
            capital = (OVERSHOOT * usual + surplus) @ part["unit_cost"]
            totals[number] += capital, lost @ part["lost_sale_cost"], lost @ price
    curve = pd.DataFrame(totals.round(2), columns=["capital_value", "lost_margin", "lost_value"])
    return curve.assign(holding_rate=HOLDING_RATES)


def rate_for(budget: float, curves: pd.DataFrame) -> float:
    """The holding rate at which the stores' curves add up to the budget, or the nearest that they reach."""
    capital = curves.groupby("holding_rate")["capital_value"].sum().iloc[::-1]
    return float(np.exp(np.interp(budget, capital.to_numpy(), np.log(capital.index.to_numpy()))))


def _costs(now: Situation) -> tuple[np.ndarray, np.ndarray]:
    """Of a unit that is lacking, and of holding one for a week at a rate of 1."""
    daily = now.daily_demand
    margin, sells = now["lost_sale_cost"], (daily > ROUNDING) & now["is_active"] & ~now["is_kit"]
    gap_cost = GAP_SHARE * (margin * daily)[sells].mean() if sells.any() else 0.0
    # The share of days with an empty shelf is about the share of demand lost, so a gap is a cost per unit.
    is_dormant = now.is_dormant(now.demand(now.horizon))
    shortage_cost = margin + np.where(is_dormant, 0, gap_cost / daily.clip(ROUNDING))
    afterwards = now.forecast.total(AFTERWARDS_DAYS, now.after + now.horizon).mean / AFTERWARDS_DAYS
    stay = (daily / afterwards.clip(ROUNDING)).clip(1, LONGEST_STAY)
    return shortage_cost * np.where(now["is_for_shops"], DEPOT_LOSS_SHARE, 1), now["unit_cost"] * stay


def _spoilage_cost(now: Situation) -> np.ndarray:
    """Of a unit held for a week."""
    return now["unit_cost"] * now["spoilage_rate"]


def _choices(now: Situation) -> _Choices:
    until_arrival = now.demand_until_delivery(now["lead_time_days"])
    until_next = now.demand_until_delivery(now.horizon)
    case, sd = now.least_order, np.sqrt(until_next.variance)
    unit = np.where(until_next.is_whole, 1, np.minimum(now["case_pack"], 1) / 10)
    lowest = np.floor((until_next.mean - SDS_UNDER * sd - case).clip(0))
    step = np.maximum((until_next.mean + SDS_OVER * sd + case - lowest) / (LEVELS - 1), unit)
    levels = lowest + step * np.arange(LEVELS)[:, None]
    short_first, short_last = until_arrival.shortage(levels), until_next.shortage(levels)
    lost = (short_last - short_first).clip(0) * 7 / now["review_days"]
    held = levels + (short_first - until_arrival.mean + short_last - until_next.mean) / 2

    def over_a_case(grid: np.ndarray) -> np.ndarray:
        places = np.arange(LEVELS)[:, None] + _IN_A_CASE[:, None, None] * (case - unit).clip(0) / step
        below, series = np.minimum(places.astype(int), LEVELS - 2), np.arange(grid.shape[1])
        slope = grid[below + 1, series] - grid[below, series]
        mean = (grid[below, series] + (places - below) * slope).clip(0).mean(axis=0)
        return np.where(levels > 0, mean, grid.clip(0))  # A target of nothing orders no case.

    return _Choices(levels, over_a_case(lost), over_a_case(held))


def _growth(now: Situation) -> np.ndarray:
    """Demand in the coming weeks over today's. A season that ends in them needs less stock than now."""
    daily = now.daily_demand
    coming = now.demand(SETTLING_DAYS).mean / SETTLING_DAYS
    return np.where(daily > ROUNDING, coming / daily.clip(ROUNDING), 1).clip(max=MOST_GROWTH)


def _left_each_week(now: Situation) -> np.ndarray:
    """Week by series: what remains of today's stock in the middle of each week."""
    days = np.arange(3.5, SETTLING_DAYS, 7)
    return np.array([now.position.expected_on_hand - now.demand(day).mean for day in days])
