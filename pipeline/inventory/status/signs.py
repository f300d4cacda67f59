"""What an item's own records say of it, day by day: whether it has stock, and whether it sells rarely."""

from dataclasses import dataclass, fields

import numpy as np

from pipeline.inventory import grids
from pipeline.inventory.book import book_stock
from pipeline.inventory.panel import OUT_OF_STOCK, Panel
from pipeline.inventory.status.silence import PACE_DAYS

# Chosen: an item is rare from when it has sold on fewer than 7 days in a quarter, until it has on 10. The gap
# keeps its status from changing every week.
RARE_BELOW, RARE_UNTIL = 7, 10
# Chosen: an item with less than a quarter behind it is judged on what it has, but on four weeks at least.
MIN_JUDGED_DAYS = 28
# Chosen: an item that sold on 20 days of the last 400 is not rare in the first weeks after a rest.
BUSY_DAYS, BUSY_WITHIN_DAYS = 20, 400


@dataclass(frozen=True)
class Signs:
    """Grids of the panel's shape, for the end of each day."""

    has_records: np.ndarray  # It has had a delivery or some book stock. A book that never has is not kept.
    has_stock: np.ndarray  # By the book.
    is_known_empty: np.ndarray  # By the book, or else the last entry, or by an audit on an earlier day.
    is_rare: np.ndarray  # As at its last sale, so that an outage does not make it so.


def signs_of(panel: Panel, selling_days: np.ndarray) -> Signs:
    """`selling_days` is that of `Silences`."""
    parts = [_signs(panel.take(rows), selling_days[rows]) for rows in grids.part_rows(panel)]
    return Signs(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Signs)))


def _signs(panel: Panel, selling_days: np.ndarray) -> Signs:
    book = book_stock(panel)
    has_records = np.logical_or.accumulate((book > 0) | (panel.entries > 0), axis=1)
    is_used_up = np.where(np.isnan(book), grids.last_entry_balance(panel) <= 0, has_records & (book <= 0))
    seen_empty = grids.shifted(grids.latest(panel.audit == OUT_OF_STOCK), 1, -1)
    is_seen_empty = seen_empty > grids.latest((panel.sales > 0) | (panel.entries > 0))
    return Signs(has_records, book > 0, is_used_up | is_seen_empty, _is_rare(panel, selling_days))


def _is_rare(panel: Panel, selling_days: np.ndarray) -> np.ndarray:
    sold = grids.selling_days(panel)
    last_sale = grids.latest(sold)
    age = last_sale + 1 - panel.first_day[:, None].clip(panel.is_open.argmax())
    in_a_quarter = selling_days / age.clip(MIN_JUDGED_DAYS, PACE_DAYS) * PACE_DAYS
    has_rested = grids.trailing_sum(sold & (selling_days == 1), MIN_JUDGED_DAYS) > 0
    is_returning = has_rested & (grids.trailing_sum(sold, BUSY_WITHIN_DAYS) >= BUSY_DAYS)
    was_rare = grids.latest(sold & (in_a_quarter < RARE_BELOW) & ~is_returning)
    was_not = grids.latest(sold & ((in_a_quarter >= RARE_UNTIL) | is_returning))
    return (was_rare > was_not) | (last_sale < 0)
