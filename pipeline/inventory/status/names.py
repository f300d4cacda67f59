"""The statuses, and the grounds on which an item can have one."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
import pandas as pd

CATEGORY_COLUMNS = ["category_1", "category_2", "category_3", "category_4"]
PRODUCT_COLUMNS = ["description", *CATEGORY_COLUMNS, "is_stocked", "replaces_sku"]


class Ground(IntEnum):
    """Why an item has its status. `item_status.basis` has the name in lower case.

    Where several hold, the one that comes later here stands.
    """

    SALES = 0
    FEW_SALES = 1
    LAUNCH = 2
    SILENCE = 3
    OWN_SEASON = 4
    CATEGORY_SEASON = 5
    CATEGORY_REST = 6
    CHRISTMAS = 7
    EASTER = 8
    NAMESAKE = 9
    SAID_IN_RANGE = 10
    SAID_OFF_SEASON = 11
    SAID_DISCONTINUED = 12
    SAID_NOT_STOCKED = 13
    INACTIVE = 14
    REPLACES_SKU = 15
    LEFT_OUT = 16
    IS_STOCKED = 17


GROUNDS_OF = {
    "selling": (Ground.SALES, Ground.SAID_IN_RANGE),
    "new": (Ground.LAUNCH,),
    "rare": (Ground.FEW_SALES,),
    "off_season": (
        Ground.OWN_SEASON,
        Ground.CATEGORY_SEASON,
        Ground.CATEGORY_REST,
        Ground.CHRISTMAS,
        Ground.EASTER,
        Ground.SAID_OFF_SEASON,
    ),
    "gone_quiet": (Ground.SILENCE,),
    "replaced": (Ground.NAMESAKE, Ground.REPLACES_SKU),
    "discontinued": (Ground.SAID_DISCONTINUED, Ground.INACTIVE),
    "not_stocked": (Ground.SAID_NOT_STOCKED, Ground.LEFT_OUT, Ground.IS_STOCKED),
}
STATUS_OF = {ground: status for status, grounds in GROUNDS_OF.items() for ground in grounds}
EXPECTED_TO_SELL = ("selling", "new", "rare")
# The outcomes with which people overrule a status.
SAID = {
    "in_range": Ground.SAID_IN_RANGE,
    "off_season": Ground.SAID_OFF_SEASON,
    "discontinued": Ground.SAID_DISCONTINUED,
    "not_stocked": Ground.SAID_NOT_STOCKED,
}


def _no_rows(*columns: str) -> pd.DataFrame:
    return pd.DataFrame(columns=list(columns))


@dataclass(frozen=True)
class Listing:
    """What a store's ERP and people have said about its items. Any of it may be empty."""

    products: pd.DataFrame = field(default_factory=lambda: _no_rows("sku"))  # With any of PRODUCT_COLUMNS.
    # The outcomes of SAID that stand, by date.
    outcomes: pd.DataFrame = field(default_factory=lambda: _no_rows("sku", "date", "outcome"))
    # The spans of days on which something was known to be on order.
    orders: pd.DataFrame = field(default_factory=lambda: _no_rows("sku", "start_date", "end_date"))
    left_out: tuple[str, ...] = ()  # Categories, at any level.

    def described(self, skus: np.ndarray | pd.Series) -> pd.DataFrame:
        """PRODUCT_COLUMNS for the given items, in their order."""
        return self.products.set_index("sku").reindex(pd.Index(skus, dtype="str"), columns=PRODUCT_COLUMNS)

    def unstocked(self, skus: np.ndarray | pd.Series) -> np.ndarray:
        """Per item: IS_STOCKED or LEFT_OUT where one of them holds, and otherwise 0."""
        products, left_out = self.described(skus), [name.strip().casefold() for name in self.left_out]
        is_left_out = np.zeros(len(products), bool)
        for level in CATEGORY_COLUMNS if left_out else []:
            is_left_out |= products[level].astype("str").str.casefold().isin(left_out).to_numpy()
        is_service = ~products["is_stocked"].astype("boolean").fillna(True).to_numpy(bool)
        return np.select([is_service, is_left_out], [Ground.IS_STOCKED, Ground.LEFT_OUT])


def has_status(grounds: np.ndarray, *statuses: str) -> np.ndarray:
    return np.array([STATUS_OF[ground] in statuses for ground in Ground])[grounds]


def is_expected_to_sell(statuses: pd.Series) -> np.ndarray:
    """For statuses by name. An item that has none yet is expected to."""
    return (statuses.isna() | statuses.isin(EXPECTED_TO_SELL)).to_numpy()
