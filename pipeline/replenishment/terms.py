"""Each item's terms of supply: the product's own values, checked, and the defaults where it has none."""

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.settings.replenishment import MAX_TERM_DAYS, ReplenishmentSettings

NUMBERS = [
    "lead_time_days",
    "review_days",
    "case_pack",
    "min_order_qty",
    "service_level",
    "min_stock",
    "max_stock",
    "price",
    "unit_cost",
    "holding_cost_per_week",
    "lost_sale_cost",
]
# A monthly source cannot be reviewed more often than this by default.
MONTH_DAYS = 30


def order_terms(
    items: pd.DataFrame, products: pd.DataFrame | None, settings: ReplenishmentSettings, period: str = "day"
) -> pd.DataFrame:
    """A row for each of `items` (`store`, `sku`) with NUMBERS, `policy`, `supplier` and `is_active`.

    Only `min_stock`, `max_stock` and `supplier` may be missing. `defaults_used` names the guesses that
    shape the order, and `known_unit_cost` is the cost as given. `status` is blank, for the caller to fill.
    """
    given = _given(items, products)
    is_active = given["active"].astype("boolean").fillna(True).astype(bool)
    numbers = _checked(given[is_active]).reindex(given.index)
    # ERPs write 0 where nobody has filled in a pack, a price or a cost.
    for name in ("case_pack", "price", "unit_cost", "max_stock"):
        numbers[name] = numbers[name].where(numbers[name] > 0)
    # Both costs at 0 are blanks too. Taken at their word, the item would never be ordered.
    costs = ["holding_cost_per_week", "lost_sale_cost"]
    numbers.loc[(numbers[costs] == 0).all(axis=1), costs] = np.nan

    has_costs = numbers[costs].notna().all(axis=1)
    has_limits = (numbers["min_stock"] > 0) & numbers["service_level"].isna()
    policy = np.select([has_costs, has_limits], ["cost", "min_max"], "service_level")
    if settings.order_policy != "auto":
        policy = np.full(len(items), settings.order_policy)

    margin = settings.default_margin
    unit_cost = (
        numbers["unit_cost"].fillna(numbers["price"] * (1 - margin)).fillna(settings.default_unit_cost)
    )
    profit = numbers["price"] - unit_cost
    terms = numbers.assign(unit_cost=unit_cost).fillna(
        {
            "lead_time_days": settings.default_lead_time_days,
            "review_days": max(settings.default_review_days, MONTH_DAYS if period == "month" else 1),
            "case_pack": 1,
            "min_order_qty": 0,
            "service_level": settings.default_service_level,
            "holding_cost_per_week": unit_cost * settings.default_holding_rate,
            "lost_sale_cost": profit.where(profit > 0, unit_cost * margin / (1 - margin)),
        }
    )
    guessed = numbers[["lead_time_days", "review_days", "case_pack"]].isna()
    guessed[costs] = numbers[costs].isna().to_numpy() & (policy == "cost")[:, None]
    defaults_used = np.full(len(guessed), "", object)
    for name in guessed.columns:
        defaults_used[guessed[name].to_numpy(bool)] += f"{name} "
    return terms.assign(
        store=given["store"],
        sku=given["sku"],
        lead_time_days=np.ceil(terms["lead_time_days"]).astype(int),
        review_days=np.ceil(terms["review_days"]).clip(lower=1).astype(int),
        policy=policy,
        supplier=given["supplier"],
        is_active=is_active,
        status=None,
        known_unit_cost=numbers["unit_cost"],
        defaults_used=pd.Series(defaults_used, dtype="str").str.strip(),
    )


def _given(items: pd.DataFrame, products: pd.DataFrame | None) -> pd.DataFrame:
    """The products' columns for each item, where a store's own row fills in before the chain's."""
    keys, columns = ["store", "sku"], [*NUMBERS, "supplier", "active"]
    text = dict.fromkeys(keys, "str")
    items = items[keys].astype(text).reset_index(drop=True)
    rows = (pd.DataFrame() if products is None else products).reindex(columns=keys + columns).astype(text)
    rows = rows.drop_duplicates(keys, keep="last")
    own = items.merge(rows, how="left", on=keys)[columns]
    shared = items.merge(rows[rows["store"].isna()].drop(columns="store"), how="left", on="sku")[columns]
    return items.join(own.where(own.notna(), shared))


def _checked(given: pd.DataFrame) -> pd.DataFrame:
    numbers = given[NUMBERS].apply(pd.to_numeric, errors="coerce").astype(float)
    level, days = numbers[["service_level"]], numbers[["lead_time_days", "review_days"]]
    faults = {
        "is not a number": given[NUMBERS].notna() & ~np.isfinite(numbers),
        "cannot be negative": numbers < 0,
        f"cannot be more than {MAX_TERM_DAYS}": days > MAX_TERM_DAYS,
        "must lie between 0 and 1, such as 0.95": (level == 0) | (level >= 1),
        "is below its min_stock": numbers[["max_stock"]].replace(0, np.nan).lt(numbers["min_stock"], axis=0),
    }
    for fault, is_wrong in faults.items():
        rows, columns = np.nonzero(is_wrong.to_numpy(bool))
        if len(rows):
            item, column = given.iloc[rows[0]], is_wrong.columns[columns[0]]
            others = f" {len(rows) - 1} more values have the same fault." if len(rows) > 1 else ""
            raise InputError(
                f"products: item {item['sku']} in store {item['store']} has {column} {item[column]}, "
                f"which {fault}. Correct it, or leave it blank for the default.{others}"
            )
    return numbers
