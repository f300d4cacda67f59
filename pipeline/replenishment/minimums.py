"""A supplier's minimum value: reached with the units most worth having, or else not ordered today."""

import numpy as np

from pipeline.replenishment.policies import ROUNDING, Situation
from pipeline.replenishment.shelves import within_limits

# Chosen: to reach a minimum, no item is bought further ahead than a quarter of a year.
FURTHEST_DAYS = 91
# Chosen: an item can be raised in this many steps, each a whole number of cases.
STEPS = 64


def reach_minimums(now: Situation, order: np.ndarray, takes_orders: np.ndarray) -> np.ndarray:
    """The orders, with each supplier's that falls short either raised to its minimum or dropped."""
    order = order.copy()
    bound = now.terms[["store", "supplier"]].reset_index(drop=True)[
        takes_orders & (now["min_order_value"] > 0)
    ]
    for _, group in bound.groupby(["store", "supplier"]):
        rows = group.index.to_numpy()
        if not now["has_money_value"][rows[order[rows] > 0]].all():
            continue  # The order's value is not known.
        rows = rows[now["has_money_value"][rows]]
        value = order[rows] @ now["unit_cost"][rows]
        if value > 0 and (lacking := now["min_order_value"][rows[0]] - value) > ROUNDING:
            order[rows] = _raised_or_dropped(now.take(rows), order[rows], lacking)
    return order


def _raised_or_dropped(now: Situation, order: np.ndarray, lacking: float) -> np.ndarray:
    pack, cost = now["case_pack"], now["unit_cost"]
    furthest = (now.demand(now.horizon + FURTHEST_DAYS).mean - now.supply).clip(0)
    most = np.minimum(furthest, np.maximum(order, now.least_order) + lacking / cost + pack)
    most = np.floor(most / pack + ROUNDING) * pack
    most, _ = within_limits(now, np.where(most >= now.least_order, most, 0))
    most = np.maximum(most, order)
    # A row for each step, from today's order up to the most.
    shares = np.linspace(0, 1, STEPS + 1)[:, None]
    ladder = order + np.ceil(shares * (most - order) / pack - ROUNDING) * pack
    ladder = np.where(ladder > 0, np.maximum(ladder, now.least_order), 0)
    spent, gained = np.diff(ladder, axis=0) * cost, np.diff(_worth(now, ladder), axis=0)
    # An item's steps are taken in their order, so none may rank above the one before.
    rank = np.minimum.accumulate(np.where(spent > 0, gained / spent.clip(ROUNDING), np.inf), axis=0)
    best_first = np.argsort(-rank.ravel(), kind="stable")
    is_enough = spent.ravel()[best_first].cumsum() >= lacking - ROUNDING
    if not is_enough.any():
        return np.zeros(len(order))
    steps = np.bincount(best_first[: is_enough.argmax() + 1] % len(order), minlength=len(order))
    raised = ladder[steps, np.arange(len(order))].round(6)
    return raised if _worth(now, raised).sum() > 0 else np.zeros(len(order))


def _worth(now: Situation, order: np.ndarray) -> np.ndarray:
    """Against waiting for the next order day: the margin saved, less the cost of holding what is early."""
    until_arrival, until_next = now.demand(now["lead_time_days"]), now.demand_until_delivery(now.horizon)
    supply = np.maximum(now.supply, until_arrival.mean)
    saved = until_next.shortage(supply) - until_next.shortage(supply + order)
    weekly_demand = now.demand(now.horizon + FURTHEST_DAYS).mean / (now.horizon + FURTHEST_DAYS) * 7

    def unit_weeks(stock: np.ndarray) -> np.ndarray:
        return (stock - until_next.mean).clip(0) ** 2 / (2 * weekly_demand.clip(ROUNDING))

    held = unit_weeks(supply + order) - unit_weeks(supply)
    return (
        now["lost_sale_cost"] * saved
        - (now["holding_cost_per_week"] + now["unit_cost"] * now["spoilage_rate"]) * held
    )
