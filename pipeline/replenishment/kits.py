"""A kit is not ordered: its forecast is added to those of its components."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.forecasting.forecast import Forecast
from pipeline.inventory.panel import positions


def with_demand_of_kits(forecast: Forecast, kits: pd.DataFrame) -> Forecast:
    """One store's forecast, with a series for each component even if it is never sold by itself.

    `kits` is flattened. The kits keep their own forecasts.
    """
    kits = kits[kits["sku"].isin(forecast.items["sku"])]
    if kits.empty:
        return forecast
    skus = pd.Index(forecast.items["sku"]).union(pd.Index(kits["component_sku"].unique()))
    rows = positions(forecast.items["sku"].to_numpy(), pd.Series(skus))
    wider, is_own = forecast.take(rows.clip(0)), (rows >= 0)[:, None]
    kit, component = (positions(skus.to_numpy(), kits[name]) for name in ("sku", "component_sku"))
    quantity = kits["quantity"].to_numpy()[:, None]

    def summed(grid: np.ndarray, factor: np.ndarray) -> np.ndarray:
        total = grid * is_own
        np.add.at(total, component, grid[kit] * factor)
        return total

    # Each series' days are weighed by what it sells. A trace of the old weights serves an idle one.
    weights = summed(wider.day_weights * wider.mean.sum(axis=1, keepdims=True), quantity)
    is_whole = wider.is_whole | ~is_own[:, 0]
    is_whole[component[(quantity[:, 0] % 1 > 0) | ~wider.is_whole[kit]]] = False
    return replace(
        wider,
        items=wider.items.assign(sku=skus.array),
        mean=summed(wider.mean, quantity),
        noise_sd=np.sqrt(summed(wider.noise_sd**2, quantity**2)),
        level_sd=summed(wider.level_sd, quantity),
        is_whole=is_whole,
        day_weights=weights + 1e-6 * wider.day_weights,
    )
