"""Sales summed by the hour, where their times are believable, and their compact form in a panel."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from pipeline.inventory.movements import DECIMALS

HOURS = 24
# Chosen: customers come all day, and tills are closed or copied to the ERP a few times. A day's times are
# not those of its sales if this many hours hold this share of them, or if under half of the hours from the
# first to the last have any.
FEW_HOURS, CROWDED_SHARE, MIN_FILLED_SHARE = 3, 0.9, 0.5
# Chosen: fewer sales than this may fall so by chance. Their times are then left out without remark.
SALES_TO_JUDGE = 10
_BITS = np.arange(HOURS, dtype=np.uint32)


class Timed(NamedTuple):
    rows: pd.DataFrame  # `sku`, `date`, `hour` and `quantity`, sorted in that order.
    false_dates: pd.DatetimeIndex  # The days whose times are not times of sale. They have no rows.


def sum_by_hour(sales: pd.DataFrame) -> Timed:
    """`sales` has one store's `sku`, `date`, `time` and `quantity`. Each day is judged by its own rows.

    An item's day is left out if any of its sales has no time, since a silent hour would then mean nothing.
    """
    item, skus = pd.factorize(sales["sku"].astype("str"), sort=True)
    day, dates = pd.factorize(sales["date"], sort=True)
    quantity = sales["quantity"].to_numpy(float, na_value=0.0)
    seconds = sales["time"].to_numpy() / np.timedelta64(1, "s")
    hour = np.nan_to_num(seconds // 3600).astype(np.int64)
    has_time = ~np.isnan(seconds) & (quantity > 0)

    def per_hour(where: np.ndarray) -> np.ndarray:
        return np.bincount(day[where] * HOURS + hour[where], minlength=len(dates) * HOURS).reshape(-1, HOURS)

    counts = per_hour(has_time)
    # Midnight to the second is a date without a time, unless the store trades through the night.
    trades_at_night = counts[:, 1] + counts[:, -1] > 0
    is_blank = np.isnan(seconds) | ((seconds == 0) & ~trades_at_night[day])
    is_false = _is_batched(per_hour(has_time & ~is_blank))
    item_day = item.astype(np.int64) * len(dates) + day
    is_used = ~is_blank & ~is_false[day] & ~np.isin(item_day, item_day[is_blank & (quantity > 0)])

    cells, cell = np.unique((item_day * HOURS + hour)[is_used], return_inverse=True)
    totals = np.bincount(cell, quantity[is_used], len(cells)).round(DECIMALS)
    item_day, hour = np.divmod(cells[totals > 0], HOURS)
    item, day = np.divmod(item_day, max(len(dates), 1))
    dates = pd.DatetimeIndex(dates).as_unit("s")
    rows = {
        "sku": pd.Categorical.from_codes(item, skus),
        "date": dates.take(day),
        "hour": hour.astype(np.int8),
        "quantity": totals[totals > 0].astype(np.float32),
    }
    return Timed(pd.DataFrame(rows), dates[is_false & (counts.sum(axis=1) >= SALES_TO_JUDGE)])


def _is_batched(counts: np.ndarray) -> np.ndarray:
    """Per day, from its sales in each hour. A day without any counts too."""
    total, is_filled = counts.sum(axis=1), counts > 0
    is_crowded = np.sort(counts, axis=1)[:, -FEW_HOURS:].sum(axis=1) >= CROWDED_SHARE * total
    span = HOURS - is_filled.argmax(axis=1) - is_filled[:, ::-1].argmax(axis=1)
    is_gappy = (is_filled.sum(axis=1) < MIN_FILLED_SHARE * span) & (total >= SALES_TO_JUDGE * span)
    return is_crowded | is_gappy


@dataclass(frozen=True)
class HourlySales:
    """An item-by-day grid with a day's hours in each cell. It is sliced like the panel's other grids.

    Most items sell in few hours, so a cell has a bit per hour and points to those hours' quantities.
    """

    sold_hours: np.ndarray  # Bit 9 is set if the item sold from 9:00 to 9:59.
    starts: np.ndarray  # Where the cell's first quantity stands in `quantities`.
    quantities: np.ndarray
    ndim: ClassVar[int] = 2

    @classmethod
    def lay_out(
        cls, shape: tuple[int, ...], parts: Iterable[tuple[np.ndarray, np.ndarray, pd.DataFrame]]
    ) -> "HourlySales | None":
        """Each part has the item and day positions of some of `Timed.rows`, and those. None without any."""
        sold_hours, starts = np.zeros(shape, np.uint32), np.zeros(shape, np.int32)
        quantities: list[np.ndarray] = []
        for item, day, rows in parts:
            if rows.empty:
                continue
            first = np.flatnonzero(np.diff(item * shape[1] + day, prepend=-1))
            cells = item[first], day[first]
            sold_hours[cells] = np.add.reduceat(1 << rows["hour"].to_numpy(np.uint32), first)
            starts[cells] = first + sum(map(len, quantities))
            quantities.append(rows["quantity"].to_numpy(np.float32))
        return cls(sold_hours, starts, np.concatenate(quantities)) if quantities else None

    def __getitem__(self, cells: Any) -> "HourlySales":
        return HourlySales(self.sold_hours[cells], self.starts[cells], self.quantities)

    def held_quantities(self) -> np.ndarray:
        """Those of this slice's cells alone, item by item."""
        has_sales = self.sold_hours > 0
        counts = np.bitwise_count(self.sold_hours[has_sales]).astype(int)
        return self.quantities[
            np.repeat(self.starts[has_sales] - counts.cumsum() + counts, counts) + np.arange(counts.sum())
        ]

    def by_hour(self, item: np.ndarray, day: np.ndarray | int) -> np.ndarray:
        """A row per given cell, with the quantity of each of the 24 hours."""
        sold = (self.sold_hours[item, day][:, None] >> _BITS & 1).astype(bool)
        position = self.starts[item, day][:, None] + sold.cumsum(axis=1, dtype=np.int32) - 1
        quantities = np.zeros(sold.shape)
        quantities[sold] = self.quantities[position[sold]]
        return quantities
