"""The chain's history by week or month: what sold, and how much of the time it could."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.forecasting.periods import period_starts
from pipeline.language import tr

PRODUCT_COLUMNS = ["category_1", "category_2", "price", "substitute_sku", "parent_sku"]
STORE_COLUMNS = ["cluster", "is_reference", "revenue_band"]
# As in `item_status`. They are missing where no night has given the item a status.
STATUS_COLUMNS = ["status", "successor_sku", "back_on"]
PAST_GRIDS = ("sales", "exposure", "empty", "idle_days", "bulk", "price")
PLAN_GRIDS = ("promo", "planned")


@dataclass(frozen=True)
class Demand:
    """A row per store and item, and a column per period up to the eve of `origin`.

    Sales divided by exposure estimate a full period's demand, so a period before the launch, closed or out
    of stock counts for nothing rather than as a zero.
    """

    # `store`, `sku`, `is_whole`, `is_active`, `sold_price`, PRODUCT_COLUMNS, STORE_COLUMNS, STATUS_COLUMNS.
    items: pd.DataFrame
    period: str  # `week` or `month`.
    origin: date  # The first day to forecast.
    sales: np.ndarray  # Without reversed sales and `bulk`.
    exposure: np.ndarray  # The share of a normal period's demand that found the item on an open shelf.
    empty: np.ndarray  # The share that found the shelf empty.
    idle_days: np.ndarray  # Days of trade since the last sale, at the period's end. Zero without daily data.
    bulk: np.ndarray  # What was sold in bulk, which is no part of the item's rate.
    price: np.ndarray  # The mean price paid outside promotions, or zero.
    promo: np.ndarray  # The share of days on promotion. Runs on past `origin` as far as is planned.
    planned: np.ndarray  # The planner's forecast, or NaN. Runs on past `origin` too.
    weekday_shares: np.ndarray  # Per series, Monday to Sunday.
    closed: pd.DataFrame  # `store`, `date`: declared closures from `origin` on.
    holidays: str | None = None  # As the setting.

    @property
    def n_series(self) -> int:
        return self.sales.shape[0]

    @property
    def n_periods(self) -> int:
        return self.sales.shape[1]

    def dates(self, ahead: int = 0) -> np.ndarray:
        """The first day of each period of the history, and of `ahead` more."""
        return period_starts(self.origin, self.period, -self.n_periods, ahead)

    def plan(self, name: str, ahead: int) -> np.ndarray:
        """`promo` or `planned` over the history and exactly `ahead` more periods."""
        return _align(getattr(self, name), 0, self.n_periods + ahead, _blank(name))

    def head(self, periods: int) -> Self:
        """The history as it stood after its first `periods` periods. Today's statuses did not hold then."""
        grids = {name: getattr(self, name)[:, :periods] for name in PAST_GRIDS}
        items = self.items.assign(**dict.fromkeys(STATUS_COLUMNS)) if periods < self.n_periods else self.items
        return replace(self, items=items, origin=self.dates(1)[periods].item(), **grids)

    def take(self, rows: np.ndarray) -> Self:
        grids = {name: getattr(self, name)[rows] for name in (*PAST_GRIDS, *PLAN_GRIDS, "weekday_shares")}
        return replace(self, items=self.items.iloc[rows].reset_index(drop=True), **grids)

    def groups(self, *columns: str) -> np.ndarray:
        """A number from 0 for each series' values in the given columns of `items`."""
        groups = np.zeros(self.n_series, int)
        for column in columns:
            codes, values = pd.factorize(self.items[column])
            pairs = groups * (len(values) + 1) + codes  # A missing value has the code -1, hence the 1 more.
            groups, _ = pd.factorize(pairs)
        return groups

    def blocks(self, size: int) -> list[np.ndarray]:
        """The rows dealt into random blocks of about `size`, with all the stores of a product in one."""
        products = self.groups("sku")
        n_products = products.max() + 1
        n_blocks = min(math.ceil(self.n_series / size), n_products)
        block = np.random.default_rng(0).permutation(n_products)[products] % n_blocks
        return [np.flatnonzero(block == number) for number in range(n_blocks)]


def combine(
    parts: Sequence[Demand], products: pd.DataFrame | None = None, stores: pd.DataFrame | None = None
) -> Demand:
    """The stores' series as one chain, in the order given, described by the `products` and `stores` inputs.

    A product's row for one store comes before its row for all of them.
    """
    if len({(part.period, part.origin) for part in parts}) > 1:
        origins = sorted(
            {
                tr("store {store} on {day}", store=s, day=p.origin)
                for p in parts
                for s in p.items["store"].head(1)
            }
        )
        raise InputError(
            tr("The stores' next periods start on different days: {days}.", days=", ".join(origins))
        )
    n_periods = max(part.n_periods for part in parts)

    def stack(name: str) -> np.ndarray:
        # Each part's grid, and how many periods later than the oldest part it starts.
        grids = [(getattr(part, name), n_periods - part.n_periods) for part in parts]
        width = max(grid.shape[1] + late for grid, late in grids)
        if name == "planned" and all(np.isnan(grid).all() for grid, _ in grids):
            return np.empty((sum(part.n_series for part in parts), 0), np.float32)
        return np.concatenate([_align(grid, late, width, _blank(name)) for grid, late in grids])

    items = pd.concat([part.items for part in parts], ignore_index=True)
    items = _describe(items, products, PRODUCT_COLUMNS)
    items = _describe(items, stores, STORE_COLUMNS)
    return replace(
        parts[0],
        items=items,
        weekday_shares=np.concatenate([part.weekday_shares for part in parts]),
        closed=pd.concat([part.closed for part in parts]).drop_duplicates(),
        **{name: stack(name) for name in (*PAST_GRIDS, *PLAN_GRIDS)},  # type: ignore[arg-type]
    )


def _describe(items: pd.DataFrame, rows: pd.DataFrame | None, columns: list[str]) -> pd.DataFrame:
    """The items with `columns` filled from `rows`. A row that names both store and sku has the last word."""
    if rows is None or rows.empty:
        return items
    rows = rows.reindex(columns=["store", "sku", *columns]).astype({"store": "str", "sku": "str"})
    found = items[columns].astype(object)
    for keys in (["store"], ["sku"], ["store", "sku"]):
        names_store = rows["store"].notna() == ("store" in keys)
        names_sku = rows["sku"].notna() == ("sku" in keys)
        with_these_keys = rows[names_store & names_sku].drop_duplicates(keys, keep="last")
        values = items[keys].merge(with_these_keys, how="left", on=keys)
        found = found.mask(values[columns].notna(), values[columns].astype(object))
    return items.assign(**found)


def _blank(name: str) -> float:
    return np.nan if name == "planned" else 0.0


def _align(grid: np.ndarray, late: int, width: int, blank: float) -> np.ndarray:
    """The grid moved `late` columns to the right, then cut or padded to `width`."""
    grid = grid[:, : width - late]
    return np.pad(grid, ((0, 0), (late, width - late - grid.shape[1])), constant_values=blank)
