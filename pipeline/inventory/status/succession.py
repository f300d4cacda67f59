"""Finds the code that has taken over an item's demand: as the ERP says, or else by its name and its dates."""

import itertools
import re
import unicodedata
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.inventory import grids
from pipeline.inventory.panel import Panel, positions
from pipeline.inventory.status.names import Listing

# Every number here is chosen.

# A name that more products than this share is a placeholder, and tells nothing.
MAX_NAMESAKES = 8
# A code starts with its first sale after this many days without one.
QUIET_DAYS = 28
# The old code's last sale lies within this many days before or after that start.
GAP_DAYS, OVERLAP_DAYS = 21, 14
# The old code's pace is taken from four weeks, and it must have sold on this many of their days.
PACE_DAYS, MIN_SELLING_DAYS = 28, 4
# It must have missed this many days with sales, and the new code have had this many and this share of them.
MIN_MISSED_DAYS, MIN_NEW_DAYS, MIN_SHARE_TAKEN = 2, 2, 0.4
# Codes that take turns have sold together on at most this share of the days of the one that sold less.
MAX_SHARED_DAYS = 0.2

_ASIDES = re.compile(r"\([^)]*\)|\b(new|old|nov[oa]|antig[oa]|pack|emb|embalagem|v\d)\b")
_SIZES = re.compile(r"\bx ?\d+\b|\d+([.,]\d+)? ?(kg|gr?|mg|ml|cl|lt?|oz|lb|un|und|pcs?|x)\b")
_NUMBERS = re.compile(r"\d+")


def declared_successors(panel: Panel, listing: Listing) -> tuple[np.ndarray, np.ndarray]:
    """Per item: the row of the code whose `replaces_sku` names it or -1, and the column when that began."""
    replaced = positions(panel.skus, listing.described(panel.skus)["replaces_sku"])
    successor = np.full(panel.n_items, -1)
    for new in np.argsort(-panel.first_day, kind="stable"):  # Of several, the first to come stands.
        if replaced[new] not in (-1, new) and panel.first_day[new] >= panel.first_day[replaced[new]]:
            successor[replaced[new]] = new
    return successor, np.where(successor >= 0, panel.first_day[successor], panel.n_days)


def inferred_successors(panel: Panel, listing: Listing) -> np.ndarray:
    """Item by day: the row of a namesake that started to sell when the item stopped, or -1."""
    successors = np.full(panel.sales.shape, -1, np.int32)
    pairs = list(_namesakes(panel, listing))
    starts = {new: _starts(panel, new) for new in {new for _, new, _ in pairs}}
    for old, new, is_same_name in pairs:
        # Another size of the same goods is a successor only when it is a new code, not when it comes back.
        is_new_code = starts[new] <= panel.first_day[new] + QUIET_DAYS
        for start in starts[new][is_same_name | is_new_code]:
            if not _sold_side_by_side(panel.sales[[old, new], :start] > 0):
                is_taken_over = _is_taken_over(panel.take(np.array([old, new])), start)
                successors[old, is_taken_over & (successors[old] < 0)] = new
    return successors


def _namesakes(panel: Panel, listing: Listing) -> Iterator[tuple[int, int, bool]]:
    """Rows of two items of a department whose names differ at most in size, and whether that is the same."""
    products = listing.described(listing.products["sku"]).dropna(subset="description")
    if products.empty:
        return
    name = products["description"].map(_plain)
    family = name.map(lambda text: _without(_SIZES, text))
    broad_family = family.map(lambda text: _without(_NUMBERS, text))
    family = broad_family.where(broad_family.map(broad_family.value_counts()) <= MAX_NAMESAKES, family)
    rows = pd.Series(positions(panel.skus, products.index.to_series()), products.index)
    key = (products["category_1"].astype("str").fillna("") + "\n" + family)[family != ""]
    key = key[key.map(key.value_counts()).between(2, MAX_NAMESAKES) & (rows[key.index] >= 0)].sort_index()
    families: dict[str, list[tuple[int, str]]] = {}
    for shared, row, own in zip(key, rows[key.index], name[key.index], strict=True):
        families.setdefault(shared, []).append((row, own))
    for members in families.values():
        for (old, old_name), (new, new_name) in itertools.permutations(members, 2):
            yield old, new, old_name == new_name


def _plain(description: str) -> str:
    letters = unicodedata.normalize("NFKD", description.casefold())
    return _without(_ASIDES, "".join(letter for letter in letters if not unicodedata.combining(letter)))


def _without(pattern: re.Pattern, text: str) -> str:
    return " ".join(re.findall(r"\w+(?:[.,]\d+\w*)?", pattern.sub(" ", text)))


def _starts(panel: Panel, item: int) -> np.ndarray:
    days = np.flatnonzero(panel.is_open & (panel.sales[item] > 0))
    return days[np.diff(days, prepend=panel.is_open.argmax()) > QUIET_DAYS]


def _sold_side_by_side(sold: np.ndarray) -> bool:
    """Two codes that have both been on the shelf for long are two products, whatever their names."""
    return bool(sold.all(axis=0).sum() > MAX_SHARED_DAYS * sold.sum(axis=1).min())


def _is_taken_over(pair: Panel, start: int) -> np.ndarray:
    """Per day, for a panel of the old code and the new. It holds until the old sells or is delivered."""
    sold = grids.selling_days(pair)
    last_sale, last_entry = grids.latest(np.array([sold[0], pair.entries[0] > 0]))
    old_days, new_days = sold.cumsum(axis=1)
    pace = (old_days[last_sale] - old_days[(last_sale - PACE_DAYS).clip(0)]) / PACE_DAYS
    day, handover = np.arange(pair.n_days), np.maximum(last_sale, start - 1)
    new_sales = new_days - new_days[handover.clip(max=pair.n_days - 1)]
    is_dated_right = (last_sale >= max(start - GAP_DAYS, 0)) & (last_sale <= start + OVERLAP_DAYS)
    has_stopped = is_dated_right & (day > handover) & (last_entry <= handover)
    is_clear = (
        (pace * PACE_DAYS >= MIN_SELLING_DAYS)
        & (pace * (day - last_sale) >= MIN_MISSED_DAYS)
        & (new_sales >= np.maximum(MIN_NEW_DAYS, MIN_SHARE_TAKEN * pace * (day - handover)))
    )
    return has_stopped & (grids.latest((has_stopped & is_clear)[None])[0] > last_sale)
