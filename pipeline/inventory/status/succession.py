"""Finds the code that has taken over an item's demand: as the ERP says, or else by its name and its dates."""

import itertools
import re
import unicodedata
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.compiling import compiled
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
    sold, entered = (np.array(grid, order="C") for grid in (grids.selling_days(panel), panel.entries > 0))
    opened = int(panel.is_open.argmax())
    for old, new, is_same_name in _namesakes(panel, listing):
        # Another size of the same goods is a successor only when it is a new code, not when it comes back.
        last_start = panel.n_days if is_same_name else int(panel.first_day[new]) + QUIET_DAYS
        is_taken_over = _taken_over(sold[old], entered[old], sold[new], opened, last_start)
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


@compiled
def _taken_over(
    old_sold: np.ndarray, old_entered: np.ndarray, new_sold: np.ndarray, opened: int, last_start: int
) -> np.ndarray:
    """Per day, whether the new code has taken over. That holds until the old one sells or is delivered."""
    taken_over = np.zeros(len(old_sold), np.bool_)
    old_days = new_days = shared_days = new_sales = 0
    last_old = last_entry = start = -1
    last_new, pace, holds = opened, 0.0, False
    for day in range(len(old_sold)):
        # Two codes that have both been on the shelf for long are two products, whatever their names.
        is_apart = shared_days <= MAX_SHARED_DAYS * min(old_days, new_days)
        if new_sold[day] and day - last_new > QUIET_DAYS and day <= last_start and is_apart:
            start, new_sales = day, 0
        if new_sold[day]:
            last_new, new_days, new_sales = day, new_days + 1, new_sales + 1
        if old_sold[day]:
            last_old, old_days, new_sales, holds = day, old_days + 1, 0, False
            shared_days += new_sold[day]
        if old_entered[day]:
            last_entry, holds = day, False
        handover = max(last_old, start - 1)
        is_dated_right = start >= 0 and max(start - GAP_DAYS, 0) <= last_old <= start + OVERLAP_DAYS
        if not holds and is_dated_right and last_entry <= handover:
            pace = old_sold[max(last_old + 1 - PACE_DAYS, 0) : last_old + 1].sum() / PACE_DAYS
            holds = (
                pace * PACE_DAYS >= MIN_SELLING_DAYS
                and pace * (day - last_old) >= MIN_MISSED_DAYS
                and new_sales >= max(MIN_NEW_DAYS, MIN_SHARE_TAKEN * pace * (day - handover))
            )
        taken_over[day] = holds
    return taken_over
