"""Each item's terms of supply: the product's own, then its supplier's, then learned ones, then defaults."""

import itertools
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.replenishment.order_days import ANY_DAY, read_weekdays, wait_for_order_day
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
    "shelf_life_days",
]
_SUPPLIER_NUMBERS = ["lead_time_days", "min_order_value"]
_COSTS = ["holding_cost_per_week", "lost_sale_cost"]
# False until a plan says otherwise: the item comes from the store's depot; it is a depot's, for its shops; it
# is made of components; its supplier's order for today is approved.
ROLES = ["is_from_depot", "is_for_shops", "is_kit", "is_approved"]
_LEARNABLE = ["lead_time_days", "case_pack"]
# A monthly source cannot be reviewed more often than this by default.
MONTH_DAYS = 30


def order_terms(
    items: pd.DataFrame,
    products: pd.DataFrame | None,
    settings: ReplenishmentSettings,
    period: str = "day",
    suppliers: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """`settled_terms` for `items` (`store`, `sku`), where there is no history to learn from."""
    return settled_terms(given_terms(items, products), settings, period, suppliers)


def given_terms(items: pd.DataFrame, products: pd.DataFrame | None) -> pd.DataFrame:
    """The products' columns for each item, where a store's own row fills in before the chain's."""
    stores, skus = (items[name].astype("str").array for name in ("store", "sku"))
    rows = pd.DataFrame(columns=["sku"]) if products is None else products
    keys = rows.reindex(columns=["store", "sku"]).astype("str").fillna({"store": ""})
    row_of = {
        key: row for row, key in enumerate(zip(keys["store"].tolist(), keys["sku"].tolist(), strict=True))
    }
    wanted = list(zip(stores.tolist(), skus.tolist(), strict=True))
    own, shared = [row_of.get(key, -1) for key in wanted], [row_of.get(("", sku), -1) for _, sku in wanted]

    def column(name: str) -> np.ndarray:
        if name not in rows:
            return np.full(len(items), np.nan)
        values = np.append(rows[name].to_numpy(), np.nan)  # So that the row -1 is blank.
        return np.where(pd.isna(values[own]), values[shared], values[own])

    found = {name: column(name) for name in NUMBERS}
    is_active = pd.array(column("active"), "boolean").fillna(True).to_numpy(bool)
    supplier = pd.array(column("supplier"), "str")
    return pd.DataFrame({"store": stores, "sku": skus, "supplier": supplier, "is_active": is_active, **found})


def settled_terms(
    given: pd.DataFrame,
    settings: ReplenishmentSettings,
    period: str = "day",
    suppliers: pd.DataFrame | None = None,
    learned: Mapping[str, np.ndarray] | None = None,
) -> pd.DataFrame:
    """`given_terms`, checked and filled in. `suppliers` has a row per `store` and `supplier`.

    Of NUMBERS, only the limits and the shelf life may still be missing. `defaults_used` names the guesses
    that shape the order, and `known_unit_cost` is the cost as given. `status` is for the caller to fill.
    """
    own, agreed = _checked(given), _suppliers_terms(given, suppliers)
    blank = np.full(len(given), np.nan)
    learned = dict.fromkeys([*_LEARNABLE, "lead_time_sd_days", "price", "spoilage_rate"], blank) | dict(
        learned or {}
    )
    # ERPs write 0 where nobody has filled in a pack, a price or a cost.
    for name in ("case_pack", "price", "unit_cost", "max_stock", "shelf_life_days"):
        own[name] = np.where(own[name] > 0, own[name], np.nan)
    # Both costs at 0 are blanks too. Taken at their word, the item would never be ordered.
    is_costless = (own["holding_cost_per_week"] == 0) & (own["lost_sale_cost"] == 0)
    own |= {name: np.where(is_costless, np.nan, own[name]) for name in _COSTS}

    has_costs = ~np.isnan(own["holding_cost_per_week"] + own["lost_sale_cost"])
    lacks_level = np.isnan(own["service_level"])
    has_limits = (own["min_stock"] > 0) & lacks_level
    policy = np.select([has_costs, has_limits], ["cost", "min_max"], "service_level")
    if settings.order_policy != "auto":
        policy = np.full(len(given), settings.order_policy)

    # A week's or a month's plan stands for all its days.
    weekdays = _first(agreed["order_weekdays"], ANY_DAY).astype(int) * (period == "day")
    orders_a_week = np.where(weekdays == ANY_DAY, np.nan, np.bitwise_count(weekdays))
    stated = own | {
        "lead_time_days": _first(own["lead_time_days"], agreed["lead_time_days"]),
        "review_days": _first(own["review_days"], 7 / orders_a_week),
    }
    known = stated | {name: _first(stated[name], learned[name]) for name in (*_LEARNABLE, "price")}
    margin = settings.default_margin
    unit_cost = _first(known["unit_cost"], known["price"] * (1 - margin), settings.default_unit_cost)
    profit = known["price"] - unit_cost
    defaults = {
        "lead_time_days": settings.default_lead_time_days,
        "review_days": max(settings.default_review_days, MONTH_DAYS if period == "month" else 1),
        "case_pack": 1,
        "min_order_qty": 0,
        "service_level": settings.default_service_level,
        "unit_cost": unit_cost,
        "holding_cost_per_week": unit_cost * settings.default_holding_rate,
        "lost_sale_cost": np.where(profit > 0, profit, unit_cost * margin / (1 - margin)),
    }
    terms = known | {name: _first(known[name], default) for name, default in defaults.items()}
    is_guessed = {name: np.isnan(known[name]) for name in ("lead_time_days", "review_days", "case_pack")}
    is_guessed |= {name: np.isnan(known[name]) & (policy == "cost") for name in _COSTS}
    is_learned = {name: np.isnan(stated[name]) & ~np.isnan(learned[name]) for name in _LEARNABLE}
    settled = {
        "lead_time_days": np.ceil(terms["lead_time_days"]).astype(int),
        "review_days": np.ceil(terms["review_days"]).clip(1).astype(int),
        "policy": policy,
        "status": None,
        "known_unit_cost": own["unit_cost"],
        "defaults_used": _names_of(is_guessed),
        "learned_terms": _names_of(is_learned),
        "lead_time_sd_days": _first(learned["lead_time_sd_days"], 0),
        "spoilage_rate": _first(learned["spoilage_rate"], 0),
        "order_weekdays": weekdays,
        "has_own_review": ~np.isnan(own["review_days"]),
        "days_to_order": 0,
        "min_order_value": _first(agreed["min_order_value"], 0),
        "has_money_value": ~np.isnan(_first(known["unit_cost"], known["price"])),
        "follows_budget": ~has_costs & ~has_limits & lacks_level & (settings.order_policy == "auto"),
    }
    names = {name: given[name].array for name in ("store", "sku", "supplier", "is_active")}
    return pd.DataFrame(names | terms | settled | dict.fromkeys(ROLES, False))


def on_calendar(terms: pd.DataFrame, today: date) -> pd.DataFrame:
    """With the days to each supplier's first order day, and from that one to the next.

    A product's own review period is stretched to end on an order day.
    """
    weekdays, review = terms["order_weekdays"].to_numpy(), terms["review_days"].to_numpy()
    first = wait_for_order_day(weekdays, today)
    least_gap = np.where(terms["has_own_review"] | (weekdays == ANY_DAY), review, 1)
    second = wait_for_order_day(weekdays, today, first + least_gap)
    return terms.assign(days_to_order=first, review_days=second - first)


def _first(values: np.ndarray, *fallbacks: Any) -> np.ndarray:
    """For each item, the first value that is not missing."""
    for fallback in fallbacks:
        values = np.where(np.isnan(values), fallback, values)
    return values


def _suppliers_terms(given: pd.DataFrame, suppliers: pd.DataFrame | None) -> dict[str, np.ndarray]:
    """For each item. Only the rows of suppliers that have active items are checked."""
    names = ["order_weekdays", *_SUPPLIER_NUMBERS]
    keys = list(zip(given["store"].tolist(), given["supplier"].tolist(), strict=True))
    in_use = set(itertools.compress(keys, given["is_active"]))
    terms = {}
    for row in [] if suppliers is None else suppliers.to_dict("records"):
        if (key := (row["store"], row["supplier"])) in in_use:
            row = dict.fromkeys(names, np.nan) | row
            terms[key] = _checked_weekdays(row), *(row[name] for name in _SUPPLIER_NUMBERS)
    found = np.array([terms.get(key, (np.nan,) * len(names)) for key in keys], float)
    return dict(zip(names, found.reshape(-1, len(names)).T, strict=True))


def _checked_weekdays(supplier: dict) -> int:
    """Checks the supplier's numbers too."""

    def refusal(column: str, fault: str) -> InputError:
        value = supplier[column]
        return InputError(
            tr(
                "suppliers: {supplier} in store {store} has {column} {value!r}, {fault}. Correct it, or "
                "leave it blank.",
                supplier=supplier["supplier"],
                store=supplier["store"],
                column=column,
                value=value,
                fault=fault,
            )
        )

    for column in _SUPPLIER_NUMBERS:
        if supplier[column] < 0:
            raise refusal(column, tr("which cannot be negative"))
    if supplier["lead_time_days"] > MAX_TERM_DAYS:
        raise refusal(
            "lead_time_days", tr("which cannot be more than {max_term_days}", max_term_days=MAX_TERM_DAYS)
        )
    if pd.isna(supplier["order_weekdays"]):
        return ANY_DAY
    try:
        return read_weekdays(supplier["order_weekdays"])
    except ValueError as error:
        word = str(error)
        fault = tr("in which {word!r} is no weekday, such as Mon,Thu or seg,qui", word=word)
        raise refusal("order_weekdays", fault) from None


def _names_of(flags: dict[str, np.ndarray]) -> pd.api.extensions.ExtensionArray:
    """For each item, the names whose flag is true, parted by spaces."""
    rows = zip(*(flag.tolist() for flag in flags.values()), strict=True)
    return pd.array([" ".join(itertools.compress(flags, row)) for row in rows], "str")


def _checked(given: pd.DataFrame) -> dict[str, np.ndarray]:
    """NUMBERS as floats. Those of an inactive item are not read."""
    is_active = given["is_active"].to_numpy()
    written = {name: given[name].to_numpy() for name in NUMBERS}
    numbers = {
        name: np.where(is_active, pd.to_numeric(values, errors="coerce").astype(float), np.nan)
        for name, values in written.items()
    }
    level, maximum = numbers["service_level"], numbers["max_stock"]
    faults = {
        tr("is not a number"): {
            name: is_active & pd.notna(written[name]) & ~np.isfinite(numbers[name]) for name in NUMBERS
        },
        tr("cannot be negative"): {name: numbers[name] < 0 for name in NUMBERS},
        tr("cannot be more than {max_term_days}", max_term_days=MAX_TERM_DAYS): {
            name: numbers[name] > MAX_TERM_DAYS for name in ("lead_time_days", "review_days")
        },
        tr("must lie between 0 and 1, such as 0.95"): {"service_level": (level == 0) | (level >= 1)},
        tr("is below its min_stock"): {"max_stock": (maximum > 0) & (maximum < numbers["min_stock"])},
    }
    for fault, is_wrong in faults.items():
        rows, columns = np.nonzero(np.column_stack(list(is_wrong.values())))
        if len(rows):
            item, column = given.iloc[rows[0]], list(is_wrong)[columns[0]]
            others = (
                tr(" {count} more values have the same fault.", count=len(rows) - 1) if len(rows) > 1 else ""
            )
            value = str(item[column])
            raise InputError(
                tr(
                    "products: item {sku} in store {store} has {column} {value}, which {fault}. Correct it, "
                    "or leave it blank for the default.{others}",
                    sku=item["sku"],
                    store=item["store"],
                    column=column,
                    value=value,
                    fault=fault,
                    others=others,
                )
            )
    return numbers
