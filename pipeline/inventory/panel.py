"""One store's history as dense arrays, the form in which all the mathematics takes it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from pipeline.inventory.hours.sales import HourlySales
from pipeline.inventory.movements import entries, exits

# `Panel.audit` holds the position of a finding here, or NOT_AUDITED.
FINDINGS = ("in_stock", "partial", "out_of_stock")
IN_STOCK, PARTIAL, OUT_OF_STOCK = range(len(FINDINGS))
NOT_AUDITED = -1

# Reversals are rare and only ever compared with sales, so single precision saves memory at no cost.
_QUANTITIES = dict.fromkeys(("sales", "sales_value", "entries", "exits", "adjustments"), np.float64) | {
    "cancelled": np.float32,
    "returned": np.float32,
}

Rows: TypeAlias = pd.DataFrame | Iterable[pd.DataFrame]  # One frame, or the same in parts to save memory.


@dataclass(frozen=True)
class Panel:
    """A row per item, sorted by sku, and a column per calendar day from `start`.

    A weekly or monthly source has its totals on the first day of each period. Treat the arrays as
    read-only: slices share them, and an absent input is one value broadcast.
    """

    store: str
    start: date
    skus: np.ndarray
    first_day: np.ndarray  # Per item: the column of its first movement, negative if before `start`.
    is_open: np.ndarray  # Per day: False when the store was closed or its data is missing.
    sales: np.ndarray  # Gross of returns, net of the same day's cancellations, never negative.
    sales_value: np.ndarray  # Zero where the source gives none.
    entries: np.ndarray
    exits: np.ndarray
    adjustments: np.ndarray
    cancelled: np.ndarray  # What the day's cancellations came to beyond its sales: they reverse earlier ones.
    returned: np.ndarray  # What customers brought back.
    moved: np.ndarray  # True on a day with any movement.
    is_promo: np.ndarray
    is_active: np.ndarray  # The product's flag as known on that day; True before its first snapshot.
    on_hand: np.ndarray  # Book stock at the end of the day, NaN where not given.
    audit: np.ndarray
    hours: HourlySales | None = None  # None without times of sale.
    # What staff did about the day's worklist. Both are None where nobody has counted or refilled anything.
    counted: np.ndarray | None = None  # Units found in the store, NaN where not counted.
    is_refilled: np.ndarray | None = None

    @property
    def n_items(self) -> int:
        return len(self.skus)

    @property
    def n_days(self) -> int:
        return len(self.is_open)

    @property
    def end(self) -> date:
        return self.start + timedelta(self.n_days - 1)

    @property
    def dates(self) -> np.ndarray:
        return np.datetime64(self.start, "D") + np.arange(self.n_days)

    @property
    def weekdays(self) -> np.ndarray:
        """Per day: 0 for Monday to 6 for Sunday."""
        return (self.start.weekday() + np.arange(self.n_days)) % 7

    @property
    def is_launched(self) -> np.ndarray:
        """True from an item's first movement on: earlier days are not zeros."""
        return np.arange(self.n_days) >= self.first_day[:, None]

    def column(self, day: date) -> int:
        return (day - self.start).days

    def between(self, first: date, last: date) -> Self:
        """The days `first..last`, as far as the panel has them."""
        begin = max(self.column(first), 0)
        days = slice(begin, max(self.column(last) + 1, begin))
        return replace(
            self,
            start=self.start + timedelta(begin),
            first_day=self.first_day - begin,
            is_open=self.is_open[days],
            **{name: grid[:, days] for name, grid in self._grids().items()},
        )

    def take(self, items: slice | np.ndarray) -> Self:
        return replace(
            self,
            skus=self.skus[items],
            first_day=self.first_day[items],
            **{name: grid[items] for name, grid in self._grids().items()},
        )

    def chunks(self, size: int = 1000) -> Iterator[Self]:
        """The panel a few items at a time, which bounds the memory of whatever is computed from it."""
        for begin in range(0, self.n_items, size):
            yield self.take(slice(begin, begin + size))

    def locate(self, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The item and day positions of the rows (`sku`, `date`) inside the panel, and a mask of those."""
        item = positions(self.skus, rows["sku"])
        day = day_numbers(rows["date"], self.start)
        inside = (item >= 0) & (day >= 0) & (day < self.n_days)
        return item[inside], day[inside], inside

    def spread(self, rows: Rows | None, column: str, missing: Any, dtype: type) -> np.ndarray:
        """A column of rows (`sku`, `date`) as a grid of the panel's shape."""
        grid: np.ndarray = np.broadcast_to(np.array(missing, dtype), self.sales.shape)
        for part in _parts(rows):
            item, day, inside = self.locate(part)
            grid = grid if grid.flags.writeable else grid.copy()
            grid[item, day] = part[column].to_numpy(dtype)[inside]
        return grid

    def to_frame(self, where: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
        """Rows (`sku`, `date`) for the cells where `where` holds, with those cells of each given grid."""
        item, day = np.nonzero(where)
        return pd.DataFrame(
            {
                "sku": pd.array(self.skus, dtype="str").take(item),
                "date": self.dates.astype("datetime64[s]")[day],
                **{name: grid[item, day] for name, grid in columns.items()},
            }
        )

    def _grids(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if np.ndim(value) == 2}


def build_panel(
    store: str,
    movements: Rows,
    start: date,
    end: date,
    *,
    first_dates: pd.Series | None = None,
    is_open: np.ndarray | None = None,
    promotions: pd.DataFrame | None = None,
    inactive: pd.DataFrame | None = None,
    stock: Rows | None = None,
    audits: pd.DataFrame | None = None,
    floor_work: pd.DataFrame | None = None,
    hours: Rows | None = None,
) -> Panel:
    """Lay one store's `daily_movements` and other inputs out over `start..end`.

    `first_dates`, indexed by sku, names the items and is needed when `movements` is not their whole
    history in one frame. `promotions` and `inactive` are spans: `sku`, `start_date`, `end_date`.
    `floor_work` has `sku`, `date`, `counted` and `is_refilled`.
    """
    if first_dates is None:
        movements = pd.DataFrame(movements)
        first_dates = movements.groupby("sku")["date"].min()
    first_dates = first_dates.sort_index()
    first_day = day_numbers(first_dates, start)
    n_days = (end - start).days + 1
    launched = first_day < n_days
    blank = np.broadcast_to(0.0, (int(launched.sum()), n_days))
    outline = Panel(
        store,
        start,
        first_dates.index.to_numpy(object)[launched],
        first_day[launched],
        np.ones(n_days, bool) if is_open is None else is_open,
        *[blank] * 12,  # type: ignore[arg-type]
    )
    grids: dict[str, Any] = {name: np.zeros(blank.shape, kind) for name, kind in _QUANTITIES.items()}
    grids |= {"moved": np.zeros(blank.shape, bool), "is_promo": covered(outline, promotions)}
    for rows in _parts(movements):
        item, day, inside = outline.locate(rows)
        net_sales = rows["sale"].to_numpy()
        columns = {
            "sales": net_sales.clip(0),
            "sales_value": rows["sales_value"],
            "entries": entries(rows),
            "exits": exits(rows),
            "adjustments": rows["adjustment"],
            "cancelled": (-net_sales).clip(0),
            "returned": rows["sale_return"],
        }
        for name, column in columns.items():
            grids[name][item, day] = np.asarray(column)[inside]
        grids["moved"][item, day] = True
        grids["is_promo"][item, day] |= rows["is_promo"].to_numpy(bool)[inside]
    if audits is not None:
        audits = audits.assign(finding=pd.Index(FINDINGS).get_indexer(audits["finding"]))
    if floor_work is not None and len(floor_work):
        grids["counted"] = outline.spread(floor_work, "counted", np.nan, float)
        grids["is_refilled"] = outline.spread(floor_work, "is_refilled", False, bool)
    return replace(
        outline,
        **grids,
        is_active=~covered(outline, inactive),
        on_hand=outline.spread(stock, "on_hand", np.nan, float),
        audit=outline.spread(audits, "finding", NOT_AUDITED, np.int8),
        hours=lay_out_hours(outline, hours),
    )


def lay_out_hours(panel: Panel, hours: Rows | None) -> HourlySales | None:
    """From the rows of `sum_by_hour`."""
    located = ((*panel.locate(rows), rows) for rows in _parts(hours))
    return HourlySales.lay_out(
        panel.sales.shape, ((item, day, rows[inside]) for item, day, inside, rows in located)
    )


def day_numbers(dates: pd.Series, origin: date) -> np.ndarray:
    """Whole days from `origin` to each date."""
    return (dates.to_numpy("datetime64[D]") - np.datetime64(origin, "D")).astype(np.int64)


def positions(skus: np.ndarray, wanted: pd.Series) -> np.ndarray:
    """Where each wanted sku stands in `skus`, or -1. Each distinct sku is looked up once."""
    codes, distinct = pd.factorize(wanted, use_na_sentinel=False)
    return pd.Index(skus, dtype="str").get_indexer(distinct.astype("str"))[codes]


def _parts(rows: Rows | None) -> Iterator[pd.DataFrame]:
    return filter(len, [rows] if isinstance(rows, pd.DataFrame) else rows or [])


def covered(panel: Panel, spans: pd.DataFrame | None) -> np.ndarray:
    """True on the days that any of an item's spans covers, both ends included."""
    if spans is None or spans.empty:
        return np.zeros(panel.sales.shape, bool)
    item = positions(panel.skus, spans["sku"])
    begin = day_numbers(spans["start_date"], panel.start).clip(0, panel.n_days)
    stop = (day_numbers(spans["end_date"], panel.start) + 1).clip(0, panel.n_days)
    valid = (item >= 0) & (begin < stop)
    steps = np.zeros((panel.n_items, panel.n_days + 1), np.int16)
    np.add.at(steps, (item[valid], begin[valid]), 1)
    np.add.at(steps, (item[valid], stop[valid]), -1)
    return steps.cumsum(axis=1, dtype=np.int16)[:, :-1] > 0
