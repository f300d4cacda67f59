"""The terms that a store's own history gives: lead times, their spread, and packs."""

import numpy as np
import pandas as pd

from pipeline.settings.replenishment import MAX_TERM_DAYS

# Chosen: a median of fewer orders is one late lorry away from wrong.
MIN_ORDERS = 3
# Chosen: a delivery later than this is an outage, which no usual safety stock covers.
MAX_LATENESS_DAYS = 7
# Chosen: a pack must divide this share of an item's receipts, which leaves room for broken cases.
MIN_RECEIPTS, PACKED_SHARE = 4, 0.9
# Chosen: among several sizes of receipt, a common divisor is believed if chance gives it once in 200 times.
PACK_ODDS = 200
# An item that nearly always comes in one quantity has that for its pack, if packs are of such a size.
USUAL_PACKS = (4, 6, 8, 10, 12, 15, 16, 18, 20, 24, 25, 30, 36, 40, 48)
LARGEST_PACK = 1000


def learn_terms(items: pd.DataFrame, lines: pd.DataFrame, receipts: pd.DataFrame) -> dict[str, np.ndarray]:
    """`lead_time_days`, `lead_time_sd_days` and `case_pack` for each of `items` (`sku`, `supplier`), or NaN.

    `lines` are those of `follow_orders`. Items of one supplier learn together, and any other by itself.
    """
    suppliers = items["supplier"].astype("str")
    group = ("supplier " + suppliers).fillna("item " + items["sku"].astype("str"))
    lines = lines.assign(group=lines["sku"].map(group.set_axis(items["sku"]))).dropna(subset="group")
    taken = (lines["received_on"] - lines["ordered_on"]).dt.days
    promised = (lines["due_date"] - lines["ordered_on"]).dt.days.mask(lines["is_undated"])
    orders = pd.DataFrame({"taken": taken, "promised": promised.where(promised.between(0, MAX_TERM_DAYS))})
    # The lines of one order come on one lorry, and so count once.
    by_group = orders.groupby([lines["group"], lines["ordered_on"]]).median().groupby(level="group")
    has_enough = by_group["taken"].count() >= MIN_ORDERS
    lead = by_group["taken"].median().where(has_enough).fillna(by_group["promised"].median())
    lateness = (taken - lines["group"].map(lead).astype(float)).clip(-MAX_LATENESS_DAYS, MAX_LATENESS_DAYS)
    spread = np.sqrt((lateness.astype(float) ** 2).groupby(lines["group"]).mean()).where(has_enough)
    learned = {
        "lead_time_days": group.map(lead),
        "lead_time_sd_days": group.map(spread),
        "case_pack": items["sku"].map(_packs(receipts[receipts["sku"].isin(_unpacked(items))])),
    }
    return {name: values.to_numpy(float) for name, values in learned.items()}


def _unpacked(items: pd.DataFrame) -> pd.Series:
    return items["sku"][~(pd.to_numeric(items["case_pack"], errors="coerce") > 0)]


def _packs(receipts: pd.DataFrame) -> dict[str, float]:
    quantities = receipts["quantity"].to_numpy()
    return {sku: _pack(quantities[rows]) for sku, rows in receipts.groupby("sku").indices.items()}


def _pack(quantities: np.ndarray) -> float:
    """The largest whole number that nearly all the receipts are multiples of."""
    if len(quantities) < MIN_RECEIPTS:
        return np.nan
    packs = np.arange(2, min(np.median(quantities), LARGEST_PACK) + 1)
    fitting = packs[(quantities[:, None] % packs == 0).mean(axis=0) >= PACKED_SHARE]
    if not len(fitting):
        return np.nan
    pack = fitting[-1]
    sizes = len(np.unique(quantities[quantities % pack == 0]))
    is_sure = sizes > 2 and (sizes - 1) * np.log(pack) >= np.log(PACK_ODDS)
    is_usual = pack in USUAL_PACKS and np.median(quantities) == pack
    return pack if is_sure or is_usual else np.nan
