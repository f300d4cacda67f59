"""What the shelf's size and the goods' life do to an order."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.inventory.panel import day_numbers, positions
from pipeline.replenishment.policies import ROUNDING, Situation, in_cases
from pipeline.replenishment.position import Position

# Chosen: the share of shoppers who reach past older goods for the newest. The others take the oldest.
NEWEST_FIRST_SHARE = 0.4
# Chosen: this many smaller orders are weighed against the policy's, which resolves it to 2%.
CANDIDATES = 48


def within_limits(now: Situation, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The orders cut to what fits and is worth its waste, and the limit that cut each, or None."""
    fitting = np.minimum(order, _room(now))
    kept = fitting.copy()
    rows = np.flatnonzero(~np.isnan(now["shelf_life_days"]) & (fitting > 0))
    if len(rows):
        kept[rows] = _worth_its_waste(now.take(rows), fitting[rows])
    return kept, np.select([kept < fitting, fitting < order], ["shelf_life", "max_stock"], None)  # type: ignore[call-overload]


def largest_delivery(now: Situation, target: np.ndarray) -> np.ndarray:
    """What the limits allow on an empty shelf, where that is less than the target. Otherwise NaN."""
    empty = replace(now, position=Position.of(np.zeros(len(target))))
    allowed, limit = within_limits(empty, in_cases(target, now))
    return np.where(pd.isna(limit), np.nan, allowed)


def expiring(now: Situation, receipts: pd.DataFrame) -> np.ndarray:
    """Per series, the stock that should pass its date unsold before the next order can arrive.

    What is on hand is taken to be the newest of the `receipts` (`sku`, `date`, `quantity`). Stock that is
    past its date, or older than them all, gets one more day. Without any receipt it came yesterday.
    """
    on_hand, life = now.position.on_hand, now["shelf_life_days"]
    rows = np.flatnonzero(~np.isnan(life) & (on_hand > 0))
    wasted = np.zeros(len(on_hand))
    if not len(rows):
        return wasted
    now, on_hand, life = now.take(rows), on_hand[rows], life[rows]
    series, age = positions(now["sku"], receipts["sku"]), -day_numbers(receipts["date"], now.day)
    quantity, age, series = (
        receipts["quantity"].to_numpy()[series >= 0],
        age[series >= 0],
        series[series >= 0],
    )
    has_receipts = np.bincount(series, minlength=len(rows)) > 0
    for days in range(1, now.horizon.max() + 1):
        outlasts = life[series] - age > days
        newer = np.bincount(series[outlasts], quantity[outlasts], len(rows))
        newer = np.where(has_receipts, newer, on_hand * (life - 1 > days))
        sold = now.demand(_selling_days(days, until_newer=now["lead_time_days"])).mean
        unsold = np.where(days <= now.horizon, on_hand - newer - sold, 0)
        wasted[rows] = np.maximum(wasted[rows], unsold)
    return wasted


def _room(now: Situation) -> np.ndarray:
    """The whole cases that fit when the order arrives. `min_max` has a rule of its own for the maximum."""
    maximum = np.where(now["policy"] == "min_max", np.nan, now["max_stock"])
    if np.isnan(maximum).all():
        return np.full(len(maximum), np.inf)
    left = (now.supply - now.demand(now["lead_time_days"]).mean).clip(0)
    room = np.floor((maximum - left).clip(0) / now["case_pack"] + ROUNDING) * now["case_pack"]
    room = np.where(room < now.least_order, 0, room)
    # A case that could never fit is still ordered, but only when the shelf would otherwise run out.
    is_unavoidable = (now.least_order > maximum) & (now.supply < now.demand(now.horizon).mean)
    return np.select([np.isnan(maximum), is_unavoidable], [np.inf, now.least_order], room).round(6)


def _worth_its_waste(now: Situation, order: np.ndarray) -> np.ndarray:
    """The quantity, up to `order`, with the most margin saved less the cost of what passes its date."""
    lead, review, life, pack = (
        now[name] for name in ("lead_time_days", "review_days", "shelf_life_days", "case_pack")
    )
    quantities = np.ceil(np.linspace(0, 1, CANDIDATES + 1)[:, None] * order / pack - ROUNDING) * pack
    quantities = np.where(quantities > 0, np.maximum(quantities, now.least_order), 0)
    # Sales that are lost before the order arrives take none of it.
    stock = np.maximum(now.supply, now.demand(lead).mean) + quantities
    in_cycle = now.demand(lead + np.minimum(life, review))
    in_life = now.demand(lead + _selling_days(life, until_newer=review))
    short = in_cycle.shortage(stock)
    unsold = stock + in_life.shortage(stock)
    sold, wasted = short[0] - short, unsold - unsold[0]
    # An order that lasts for several review periods earns its margin in each, and wastes only once.
    cycle_demand = in_cycle.mean - now.demand(lead).mean
    cycle_share = np.maximum(review / life, cycle_demand / quantities.clip(ROUNDING)).clip(max=1)
    gain = now["lost_sale_cost"] * sold - now["unit_cost"] * wasted * cycle_share
    # Of equally good quantities the largest is taken, which is the policy's where nothing would be wasted.
    is_best = gain >= gain.max(axis=0) - ROUNDING * now["unit_cost"]
    return np.where(is_best, quantities, 0).max(axis=0).round(6)


def _selling_days(life: np.ndarray | int, until_newer: np.ndarray) -> np.ndarray:
    """The days of demand that goods get in their life. Once newer ones have come, they get only a share."""
    return np.minimum(life, until_newer) + (life - until_newer).clip(0) * (1 - NEWEST_FIRST_SHARE)
