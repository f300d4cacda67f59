"""Each item's pattern of demand (Syntetos, Boylan and Croston 2005) and its ABC class."""

import numpy as np
import pandas as pd

from pipeline.forecasting.history import MIN_SEEN_EXPOSURE, History
from pipeline.forecasting.smoothing import ratio

INTERVAL_CUT, SQUARED_CV_CUT = 1.32, 0.49
PATTERNS = np.array(["smooth", "erratic", "intermittent", "lumpy"], object)
# A store's A items make the first 80% of its last year's revenue, and its B items the next 15%.
ABC_CUTS = (0.8, 0.95)


def classify(history: History) -> pd.DataFrame:
    """A row per series. One that has never sold has no `pattern`."""
    demand = history.demand
    is_seen = demand.exposure >= MIN_SEEN_EXPOSURE
    sizes = np.where(is_seen, ratio(demand.sales, demand.exposure), 0).astype(float)
    count = (sizes > 0).sum(axis=1)
    interval, size = ratio(is_seen.sum(axis=1), count, np.nan), ratio(sizes.sum(axis=1), count, np.nan)
    squared_cv = ((sizes - size[:, None]) ** 2 * (sizes > 0)).sum(axis=1) / (count - 1).clip(1) / size**2
    pattern = PATTERNS[2 * (interval > INTERVAL_CUT) + (squared_cv > SQUARED_CV_CUT)]
    return demand.items[["store", "sku"]].assign(
        pattern=np.where(count > 0, pattern, None),
        mean_interval=interval,
        squared_cv=squared_cv,
        abc=_abc(history),
    )


def _abc(history: History) -> np.ndarray:
    """By restored demand at the price it sold for, else its list price, else the store's median price."""
    demand, year = history.demand, slice(-history.year, None)
    stores = demand.groups("store")
    price = demand.items["sold_price"].astype(float).fillna(demand.items["price"].astype(float))
    price = price.fillna(price.groupby(stores).transform("median")).fillna(1)
    revenue = (price * (demand.sales + history.lost)[:, year].sum(axis=1)).sort_values(
        ascending=False, kind="stable"
    )
    by_store = revenue.groupby(stores[revenue.index])
    ahead = ((by_store.cumsum() - revenue) / by_store.transform("sum")).fillna(1).sort_index()
    return np.array(list("ABC"), object)[np.digitize(ahead.round(9), ABC_CUTS)]
