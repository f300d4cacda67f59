"""Gives a new code the history of the one that it replaces."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.forecasting.demand import Demand
from pipeline.inventory import grids


def with_predecessors(demand: Demand) -> tuple[Demand, np.ndarray]:
    """The demand with each replaced series' past moved to its successor, and the rows that gained one."""
    items = demand.items
    named = pd.MultiIndex.from_arrays([items["store"], items["successor_sku"].astype("str")])
    successor = pd.MultiIndex.from_frame(items[["store", "sku"]]).get_indexer(named)
    old_rows = np.flatnonzero(successor >= 0).tolist()
    if not old_rows:
        return demand, np.empty(0, int)
    sales, exposure, empty = demand.sales.copy(), demand.exposure.copy(), demand.empty.copy()
    promo = demand.plan("promo", max(demand.promo.shape[1] - demand.n_periods, 0))
    idle_days, heirs = demand.idle_days.copy(), []
    for old in old_rows:
        new = _last_successor(successor, old)
        if new is None:
            continue
        heirs.append(new)
        # After its last sale, the old code's empty shelf and its zeros both say nothing of demand.
        was_selling = np.arange(demand.n_periods) <= grids.latest(sales[old : old + 1] > 0)[0, -1]
        is_before_launch = np.flatnonzero(was_selling & (exposure[new] + empty[new] == 0))
        for grid in (empty, promo, idle_days):
            grid[new, is_before_launch] = grid[old, is_before_launch]
        sales[new] += sales[old]
        exposure[new] = (exposure[new] + exposure[old] * was_selling).clip(max=1)
        sales[old] = exposure[old] = empty[old] = 0
    merged = replace(demand, sales=sales, exposure=exposure, empty=empty, promo=promo, idle_days=idle_days)
    return merged, np.array(heirs, int)


def _last_successor(successor: np.ndarray, row: int) -> int | None:
    """None where the codes name each other in a circle."""
    passed = {row}
    while successor[row] >= 0:
        row = successor[row]
        if row in passed:
            return None
        passed.add(row)
    return row
