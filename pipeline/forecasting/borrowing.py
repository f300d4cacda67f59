"""Forecasts for new and thin items from other stores and substitutes, and for variants from their family."""

import numpy as np
import pandas as pd

from pipeline.forecasting.demand import Demand
from pipeline.forecasting.smoothing import group_sums, ratio
from pipeline.forecasting.uncertainty import USUAL_SQUARED_NOISE

# The franchise study's rule: a series is thin with under 12 observations. We look for them in the last 24
# periods, so that one which a long stockout or closure has stopped is thin too.
MIN_OBSERVATIONS, OBSERVATION_WINDOW = 12, 24
# The squared relative error of a borrowed forecast, against which a series' own few sales are weighed.
DONOR_ERROR = 0.25
# A store with fewer established items than this takes the size of its revenue band.
MIN_ITEMS_FOR_SIZE = 5


def borrow(demand: Demand, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The forecast with thin series leaning on their first available donor, and each series' basis."""
    items = demand.items
    observed = demand.exposure[:, -OBSERVATION_WINDOW:].sum(axis=1)
    is_thin = observed < MIN_OBSERVATIONS
    # In a young chain everything is thin, and a series with half the longest record is good enough to lend.
    lends = (
        (observed >= min(MIN_OBSERVATIONS, observed.max() / 2))
        & (observed > 0)
        & items["is_active"].to_numpy(bool)
    )
    size = _store_sizes(demand, mean.mean(axis=1), lends)[:, None]
    is_reference = items["is_reference"].eq(True).to_numpy()
    sources = {
        "reference_stores": (["cluster", "sku"], "sku", lends & is_reference),
        "other_stores": (["sku"], "sku", lends),
        "substitute": (["store", "sku"], "substitute_sku", lends),
        "substitute_elsewhere": (["sku"], "substitute_sku", lends),
    }
    basis = np.where(demand.exposure.any(axis=1), "own", "none").astype(object)
    seen, result, wants = demand.exposure.sum(axis=1), mean.copy(), is_thin & ~lends
    for name, (keys, wanted, donors) in sources.items():
        if not (wants.any() and donors.any()):
            continue
        lent = pd.DataFrame(mean[donors] / size[donors]).groupby(_keys(items[donors], keys)).mean()
        rows = np.flatnonzero(wants & items[wanted].notna().to_numpy())
        found = lent.index.get_indexer(_keys(items.assign(sku=items[wanted]).iloc[rows], keys))
        rows, offer = rows[found >= 0], lent.to_numpy()[found[found >= 0]]
        offer = offer * size[rows]
        worth = (ratio(1.0, offer.mean(axis=1)) + USUAL_SQUARED_NOISE) / DONOR_ERROR
        result[rows] += (offer - mean[rows]) * (worth / (worth + seen[rows]))[:, None]
        basis[rows], wants[rows] = name, False
    return _split_families(demand, result, basis)


def _keys(items: pd.DataFrame, columns: list[str]) -> np.ndarray:
    return pd.util.hash_pandas_object(items[columns].astype("str").fillna(""), index=False).to_numpy()


def _store_sizes(demand: Demand, rate: np.ndarray, is_established: np.ndarray) -> np.ndarray:
    """Per series, how much its store sells of the same products as the others, or else its band does."""
    stores, products = demand.groups("store"), demand.groups("sku")
    counts = is_established & (rate > 0)
    counts &= np.bincount(products, counts)[products] > 1
    size = np.ones(stores.max() + 1)
    for _ in range(5):
        usual = ratio(np.bincount(products, rate * counts), np.bincount(products, size[stores] * counts))[
            products
        ]
        weight = counts * ratio(1.0, np.sqrt(usual))
        size = ratio(np.bincount(stores, rate * weight), np.bincount(stores, usual * weight), 1.0)
    measured = np.bincount(stores, counts)
    bands = demand.groups("revenue_band")[np.unique(stores, return_index=True)[1]]
    band_size = ratio(np.bincount(bands, size * measured), np.bincount(bands, measured), 1.0)[bands]
    own = np.minimum(measured / MIN_ITEMS_FOR_SIZE, 1)
    return (own * size + (1 - own) * band_size)[stores]


def _split_families(demand: Demand, mean: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A store's forecast for a parent goes to its variants in the shares that they have across the cluster.

    The parent's forecast is the sum of its variants', or its own where only the parent has sold.
    """
    items = demand.items
    rows = np.flatnonzero(items["parent_sku"].notna() & items["is_active"])
    if not len(rows):
        return mean, basis
    variants = demand.take(rows)
    family, peers = variants.groups("store", "parent_sku"), variants.groups("cluster", "sku")
    total = group_sums(mean[rows], family)[family]
    parents = pd.Index(_keys(items, ["store", "sku"])).get_indexer(
        _keys(variants.items.assign(sku=variants.items["parent_sku"]), ["store", "sku"])
    )
    is_unsold = np.bincount(family, basis[rows] != "none")[family] == 0
    # A variant counts against its family only where it is carried, so a rare one is not diluted.
    popularity = ratio(np.bincount(peers, mean[rows].sum(axis=1)), np.bincount(peers, total.sum(axis=1)))[
        peers
    ]
    total = np.where((is_unsold & (parents >= 0))[:, None], mean[parents], total)
    share = ratio(popularity, np.bincount(family, popularity)[family], 1 / np.bincount(family)[family])
    mean[rows] = total * share[:, None]
    basis[rows[total.any(axis=1)]] = "parent"
    return mean, basis
