"""Plays an ordering policy against past demand, one period at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from pipeline.forecasting.forecast import Forecast
from pipeline.inventory.panel import Panel
from pipeline.replenishment.policies import Situation, stock_limits, suggested_minimum
from pipeline.replenishment.position import Position
from pipeline.replenishment.suggestions import decide


@dataclass(frozen=True)
class ReplayInput:
    """The opening stock, and the demand to play: a row per series and a column per day, week or month."""

    starts: np.ndarray  # Each period's first day, and the day after the last period.
    demand: np.ndarray
    opening: Position


@dataclass(frozen=True)
class Trace:
    """What happened, in the shape of the demand that was played."""

    ordered: np.ndarray
    received: np.ndarray
    sold: np.ndarray
    closing: np.ndarray
    minimum: np.ndarray
    maximum: np.ndarray
    cycle: np.ndarray  # Which of the series' reviews answers for the period; -1 before the first arrival.


def by_day(panel: Panel, lost_by_week: np.ndarray) -> np.ndarray:
    """Sales, with each week's lost demand put on its open days without a sale, or else on them all."""
    weeks = (panel.n_items, -1, 7)
    is_open = np.broadcast_to(panel.is_open, panel.sales.shape).reshape(weeks)
    is_blank = is_open & (panel.sales == 0).reshape(weeks)
    gets_share = np.where(is_blank.any(axis=2, keepdims=True), is_blank, is_open)
    lost = np.where(gets_share, lost_by_week[:, :, None], 0) / gets_share.sum(axis=2, keepdims=True).clip(1)
    return panel.sales + lost.reshape(panel.sales.shape)


def suggested(now: Situation) -> np.ndarray:
    return decide(now)["order_qty"]


def _as_suggested(now: Situation) -> np.ndarray:
    minimum, _ = suggested_minimum(now)
    return minimum


def _one_deviation(now: Situation) -> np.ndarray:
    """Published (Ganem 2020): the forecast error's standard deviation, without a review period's demand."""
    minimum, cycle_demand = suggested_minimum(now)
    return (minimum - cycle_demand).clip(0)


# What can stand in for the products' own minimums. Each is worked out anew at every review.
MINIMUMS = {"suggested": _as_suggested, "deviation": _one_deviation}


def _with_minimum(now: Situation, name: str) -> Situation:
    """A product's own maximum still holds, and the minimum stays within it."""
    minimum = np.fmin(MINIMUMS[name](now), now["max_stock"])
    return replace(now, terms=now.terms.assign(min_stock=minimum))


def replay(
    past: ReplayInput,
    terms: pd.DataFrame,
    forecast_on: Callable[[date], Forecast],
    policy: Callable[[Situation], np.ndarray] = suggested,
    minimum_rule: str | None = None,
) -> Trace:
    """Order on each review day from the forecast known that morning. Demand that finds no stock is lost.

    Goods arrive at the start of a period, so lead times and reviews are rounded up to whole periods.
    `minimum_rule` is one of MINIMUMS.
    """
    n_series, n_periods = past.demand.shape
    period_days = (past.starts[-1] - past.starts[0]).astype(int) / n_periods
    lead = _whole_periods(terms["lead_time_days"].to_numpy(), period_days)
    review = _whole_periods(terms["review_days"].to_numpy(), period_days).clip(1)

    def in_days(periods: np.ndarray) -> np.ndarray:
        return np.rint(periods * period_days).astype(int)

    terms = terms.assign(lead_time_days=in_days(lead), review_days=in_days(review))
    opening = past.opening
    longest_wait = max(lead.max(), opening.due_in_days.max(initial=0))
    due = np.zeros((n_series, n_periods + longest_wait + 1))
    np.add.at(due, (opening.series, _whole_periods(opening.due_in_days, period_days)), opening.quantity)
    ordered, sold, closing, minimum, maximum = (np.zeros(past.demand.shape) for _ in range(5))
    stock = opening.on_hand.astype(float)
    for period, day in enumerate(past.starts[:-1].tolist()):
        reviewed = np.flatnonzero(period % review == 0)
        if len(reviewed):
            series, wait = np.nonzero(due[:, period:])
            position = Position(stock, series, in_days(wait), due[series, period + wait])
            forecast = forecast_on(day)
            now = Situation(forecast, terms, position, (day - forecast.start).days).take(reviewed)
            if minimum_rule:
                now = _with_minimum(now, minimum_rule)
            ordered[reviewed, period] = policy(now)
            due[reviewed, period + lead[reviewed]] += ordered[reviewed, period]
            # The limits hold until the next review overwrites them.
            lower, upper = stock_limits(now)
            minimum[reviewed, period:] = lower[:, None]
            maximum[reviewed, period:] = upper[:, None]
        available = stock + due[:, period]
        sold[:, period] = np.minimum(available, past.demand[:, period])
        stock = (available - sold[:, period]).round(6)
        closing[:, period] = stock
    cycle = ((np.arange(n_periods) - lead[:, None]) // review[:, None]).clip(-1)
    return Trace(ordered, due[:, :n_periods], sold, closing, minimum, maximum, cycle)


def _whole_periods(days: np.ndarray, period_days: float) -> np.ndarray:
    """Days as whole periods, rounded up; 31 days are one month although the mean month is shorter."""
    is_monthly = period_days > 7
    return np.ceil(days / (31 if is_monthly else period_days)).astype(int)
