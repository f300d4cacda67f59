"""What is really on hand: the book or the ledger, overruled by alerts and doubted between counts."""

import numpy as np
import pandas as pd

from pipeline.panel import FINDINGS, Panel
from pipeline.settings.replenishment import ReplenishmentSettings

IN_STOCK = FINDINGS.index("in_stock")
# An item's own counts weigh as much as its store's once it has had this many.
PRIOR_COUNTS = 6


def stock_on_hand(panel: Panel, alerts: pd.DataFrame | None, settings: ReplenishmentSettings) -> pd.DataFrame:
    """Per item at the panel's end: `on_hand_qty`, the `stock_basis` that it rests on, `book_qty`, and
    `shrinkage_qty`, the loss to be expected since it was last counted.

    `alerts` has `sku`, `date` and `probability` for total stockouts.
    """
    chunks = list(panel.chunks()) or [panel]
    stock = pd.concat([_estimate(chunk, alerts, settings) for chunk in chunks], ignore_index=True)
    counts, share_lost, unchecked = (stock.pop(name) for name in ("counts", "share_lost", "unchecked_qty"))
    if counts.sum() < settings.shrinkage_min_counts:
        return stock.assign(shrinkage_qty=0.0)
    usual = np.average(share_lost, weights=counts)
    rate = (counts * share_lost + PRIOR_COUNTS * usual) / (counts + PRIOR_COUNTS)
    return stock.assign(shrinkage_qty=(rate.clip(0, settings.max_shrinkage_rate) * unchecked).round(6))


def _estimate(panel: Panel, alerts: pd.DataFrame | None, settings: ReplenishmentSettings) -> pd.DataFrame:
    items, columns = np.arange(panel.n_items), np.arange(panel.n_days)
    balance = (panel.entries - panel.exits + panel.adjustments).cumsum(axis=1).round(6)

    # The newest book figure, carried forward by the movements after it.
    booked = _last(~np.isnan(panel.on_hand))
    book = panel.on_hand[items, booked] + balance[:, -1] - balance[items, booked]
    # The ledger opens on unknown stock: the least that explains it is a shelf that once ran empty.
    from_ledger = balance[:, -1] - balance.min(axis=1, initial=0)
    recorded = np.where(booked >= 0, book.clip(0), from_ledger)

    is_adjusted = panel.adjustments != 0
    is_alerted = panel.spread(alerts, "probability", 0.0, float) >= settings.trusted_alert_probability
    last_entry = np.maximum.accumulate(np.where(panel.entries > 0, columns, -np.inf), axis=1)
    emptied = _last(is_alerted & (panel.audit != IN_STOCK) & (columns - last_entry >= settings.shelving_days))
    since_empty = (balance - balance[items, emptied][:, None]).round(6)
    # The book stays wrong after the next delivery too, so an old alert holds until somebody counts the item
    # or it sells goods that it should not have had.
    is_overtaken = ((columns > emptied[:, None]) & ((since_empty < 0) | is_adjusted)).any(axis=1)
    is_overruled = (emptied >= 0) & ~is_overtaken & (since_empty[:, -1] < recorded)

    # Adjustments before the first sale are opening balances, and the first after it settles an unknown past.
    sold = panel.sales.cumsum(axis=1)
    is_count = is_adjusted & (sold > 0)
    first, last = is_count.argmax(axis=1), _last(is_count)
    sold_between = (sold[items, last] - sold[items, first]) * (last >= 0)
    lost = -(panel.adjustments * (columns > first[:, None])).sum(axis=1)
    checked = np.where(is_overruled, emptied, _last(is_adjusted))
    unchecked = sold[:, -1] - sold[items, checked] * (checked >= 0)
    return pd.DataFrame(
        {
            "store": panel.store,
            "sku": pd.array(panel.skus, dtype="str"),
            "on_hand_qty": np.where(is_overruled, since_empty[:, -1], recorded).round(6),
            "stock_basis": np.select([is_overruled, booked >= 0], ["alert", "book"], "ledger"),
            "book_qty": book.round(6),
            "counts": (is_count.sum(axis=1) - 1) * (sold_between > 0),
            "share_lost": (lost / np.where(sold_between > 0, sold_between, np.inf)).clip(-0.5, 0.5),
            # A count that finds the book right leaves no row, so a long silence is not all loss.
            "unchecked_qty": np.minimum(unchecked, panel.sales[:, -settings.stocktake_days :].sum(axis=1)),
        }
    )


def _last(holds: np.ndarray) -> np.ndarray:
    """Per row, the last column where `holds`, or -1."""
    return np.where(holds.any(axis=1), holds.shape[1] - 1 - holds[:, ::-1].argmax(axis=1), -1)
