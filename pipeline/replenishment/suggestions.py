"""Order suggestions, each with the terms behind it, its cover and its expected run-out date."""

import numpy as np
import pandas as pd

from pipeline.inventory.status.names import is_expected_to_sell
from pipeline.replenishment.budget import within_budget
from pipeline.replenishment.minimums import reach_minimums
from pipeline.replenishment.policies import BATCH, POLICIES, ROUNDING, Situation, suggested_minimum
from pipeline.replenishment.shelves import largest_delivery, within_limits

# Chosen: a run-out date more than a quarter away calls for no action, and is left blank.
RUN_OUT_HORIZON_DAYS = 91
# Chosen: a forecast fades but never reaches zero, and less than this until the next order can arrive rounds
# to no sale.
NEGLIGIBLE_DEMAND_QTY = 0.5
_SHOWN_TERMS = (
    "supplier",
    "policy",
    "lead_time_days",
    "review_days",
    "case_pack",
    "min_order_qty",
    "defaults_used",
    "learned_terms",
    "lead_time_sd_days",
    "min_order_value",
    "order_weekdays",
    "is_from_depot",
    "price",
)
_POLICY_TERMS = ("order_qty", "need_qty", "target_qty", "safety_qty", "arrival_stock_qty", "service_level")


def decide(now: Situation) -> dict[str, np.ndarray]:
    """Each series' order under its own policy. Real suggestions and replays both come from here.

    `wanted_qty` is the order within the shelf's limits, and `shaped_by` the last rule that changed it.
    """
    decided = {name: np.full(len(now.terms), np.nan) for name in _POLICY_TERMS}
    for name in ("order_qty", "need_qty", "target_qty"):  # A series that is not ordered keeps these zeros.
        decided[name] = np.zeros(len(now.terms))
    is_ordered = is_stocked_up(now)
    for name, policy in (POLICIES | {"budget": within_budget}).items():
        rows = np.flatnonzero((now["policy"] == name) & is_ordered)
        for begin in range(0, len(rows), BATCH):
            batch = rows[begin : begin + BATCH]
            for term, values in policy(now.take(batch)).items():
                decided[term][batch] = values
    wanted, shaped_by = within_limits(now, decided["order_qty"])
    is_waiting = (now["days_to_order"] > 0) & (wanted > 0)
    shaped_by = np.select(
        [now["is_kit"], now["is_approved"], is_waiting], ["components", "approved", "order_day"], shaped_by
    )
    takes_orders = is_ordered & (now["days_to_order"] == 0) & ~now["is_approved"]
    order = reach_minimums(now, np.where(takes_orders, wanted, 0.0), takes_orders)
    shaped_by = np.select(
        [order > wanted, takes_orders & (order < wanted)], ["minimum", "below_minimum"], shaped_by
    )
    return decided | {"order_qty": order, "wanted_qty": wanted, "shaped_by": shaped_by}


def is_stocked_up(now: Situation) -> np.ndarray:
    """Whether each series is ordered at all."""
    return now["is_active"] & ~now["is_kit"] & _is_wanted(now)


def _is_wanted(now: Situation) -> np.ndarray:
    """By its status. An item out of season is wanted again once its season is within this order's reach."""
    status = now.terms["status"]
    is_wanted = is_expected_to_sell(status)
    is_resting = (status == "off_season").to_numpy()
    if is_resting.any():
        return is_wanted | (is_resting & (now.demand(now.horizon).mean >= NEGLIGIBLE_DEMAND_QTY))
    return is_wanted


def suggest_orders(now: Situation) -> pd.DataFrame:
    """A row for each active series, also where the order is nothing."""
    today = np.datetime64(now.day, "s")
    decided, position = decide(now), now.position
    demand = now.demand(now.horizon).mean

    # With nothing on order or to order today, the next review brings the next delivery.
    next_order = np.where(now["days_to_order"] > 0, now["days_to_order"], now["review_days"])
    next_delivery = now["lead_time_days"] + np.where(decided["order_qty"] > 0, 0, next_order)
    np.minimum.at(next_delivery, position.series, position.due_in_days)
    on_order = position.due_before(now.horizon)
    supply = position.on_hand + on_order + decided["order_qty"]
    is_idle = ((supply == 0) & (demand < NEGLIGIBLE_DEMAND_QTY)) | now["is_kit"]
    run_out = np.where(is_idle, np.nan, _days_to_run_out(now))
    minimum, _ = suggested_minimum(now)
    suggestions = dict(
        **{name: now.terms[name].array for name in ("store", "sku", *_SHOWN_TERMS)},
        **decided | {"shaped_by": pd.array(decided["shaped_by"], "str")},
        largest_delivery_qty=largest_delivery(now, decided["target_qty"]),
        expiring_qty=position.expiring,
        next_order_date=today + _days(next_order),
        is_order_day=now["days_to_order"] == 0,
        order_value=decided["order_qty"] * now["known_unit_cost"],
        unit_cost=now["known_unit_cost"],
        forecast_qty=demand,
        on_hand_qty=position.on_hand,
        on_order_qty=on_order,
        suggested_min_qty=minimum,
        cover_days=position.on_hand * now.horizon / np.where(demand > ROUNDING, demand, np.nan),
        order_date=today,
        due_date=today + _days(now["lead_time_days"]),
        next_delivery_date=today + _days(next_delivery),
        run_out_date=today + _days(run_out),
        is_running_out=run_out < next_delivery,
    )
    return pd.DataFrame(suggestions)[now["is_active"]].reset_index(drop=True)


def _days_to_run_out(now: Situation) -> np.ndarray:
    """Days until expected demand first outruns stock and open orders, without today's order; else NaN."""
    position = now.position
    change = -now.forecast.daily_means(now.after + RUN_OUT_HORIZON_DAYS)[:, now.after :]
    soon = position.due_in_days < RUN_OUT_HORIZON_DAYS
    np.add.at(change, (position.series[soon], position.due_in_days[soon]), position.quantity[soon])
    is_short = position.on_hand[:, None] + change.cumsum(axis=1) < -ROUNDING
    return np.where(is_short.any(axis=1), is_short.argmax(axis=1), np.nan)


def _days(count: np.ndarray) -> np.ndarray:
    return count.astype("timedelta64[D]")
