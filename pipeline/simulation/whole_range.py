"""Turns a steady catalogue into a whole store's range: rare, fresh, seasonal, new, dying and repriced items.

Every number here was chosen to be plausible for a supermarket, and none was measured in one. A spread is the
standard deviation of a logarithm, and a pair is the range of a uniform draw.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.inventory import feasts
from pipeline.simulation.catalogue import BRANDS, LONG_AGO, Catalogue

# Each kind's share of the items. A successor is the new code of a replaced item.
KINDS = {
    "staple": 0.28,
    "rare": 0.25,
    "fresh": 0.08,
    "christmas": 0.04,
    "easter": 0.02,
    "summer": 0.04,
    "weekday_only": 0.02,
    "launched": 0.08,
    "delisted": 0.09,
    "replaced": 0.025,
    "successor": 0.025,
    "repriced": 0.05,
}
SEASONAL_KINDS = ("christmas", "easter", "summer")
NEVER = 100_000

# The kinds that have goods of their own: department, category, and each product with its usual price.
_GOODS = {
    "fresh": ("Fresh", "Fruit and salad", {"Strawberries": 3.2, "Lettuce": 1.1, "Mushrooms": 1.9}),
    "weekday_only": ("Fresh", "Counter", {"Salmon fillet": 7.5, "Roast chicken": 6.8, "Paella": 5.5}),
    "christmas": ("Seasonal", "Christmas", {"Panettone": 6.5, "Mince pies": 2.8, "Fruit cake": 7.9}),
    "easter": ("Seasonal", "Easter", {"Chocolate egg": 6.9, "Hot cross buns": 1.9, "Salt cod": 9.5}),
    "summer": ("Seasonal", "Summer", {"Sun cream": 7.2, "Ice lollies": 2.6, "Charcoal": 4.9}),
}
_STYLES = ("", "classic ", "luxury ", "family ", "mini ", "organic ")
# Units a day of a median item, on a day when it sells best, and their spread.
UNITS_A_DAY = {"rare": 0.05, "fresh": 6, "weekday_only": 8, "christmas": 7, "easter": 8, "summer": 3}
DEMAND_SPREAD, PRICE_SPREAD = 0.7, 0.2
RARE_PACKS, FRESH_PACKS = (2, 3, 4, 6), (2, 4, 6)
# Monday is 0.
OFFERED_WEEKDAYS = ((4,), (5, 6), (1, 4), (4, 5))

# A feast's goods go on sale this many days before it. Their demand grows to its eve from this share of its
# peak, and lingers at that share for a few days.
DAYS_BEFORE_FEAST = {"christmas": (35, 70), "easter": (25, 45)}
OPENING_SHARE, LINGERING_DAYS = (0.15, 0.35), (0, 8)
# Summer's peak as a day of the year, and the days from it to either end of the season.
MIDSUMMER, SUMMER_HALF_DAYS = (185, 215), (60, 95)
# The deviation, in days, of one year's season from the item's usual one.
SEASON_SHIFT_DAYS = 6
# The shares of seasonal items that first appear, and that are dropped, in the course of a run.
NEW_SEASONAL_SHARE, DROPPED_SEASONAL_SHARE = 0.25, 0.15

# A lasting change of price, of which three in four are rises, and the power by which demand answers it.
PRICE_RISE, PRICE_CUT, RISE_SHARE, ELASTICITY = (1.15, 1.7), (0.65, 0.85), 0.75, (0.7, 2.3)
# The share of successors whose `replaces_sku` the ERP has filled in.
DECLARED_SHARE = 1 / 3


@dataclass(frozen=True)
class Habits:
    """What sets the kinds apart. Grids have a row for each of the world's dates, and a column per item."""

    kind: np.ndarray
    appeal: np.ndarray  # A factor on demand. At zero nobody wants the item, and an empty shelf is no loss.
    price_factor: np.ndarray

    @classmethod
    def steady(cls, n_days: int, n_items: int) -> "Habits":
        ones = np.broadcast_to(np.float32(1), (n_days, n_items))
        return cls(np.full(n_items, "staple", object), appeal=ones, price_factor=ones)


def draw_whole_range(
    catalogue: Catalogue, dates: pd.DatetimeIndex, first_row: int, days: int, rng: np.random.Generator
) -> tuple[Catalogue, Habits]:
    """`first_row` is the position in `dates` of the first of the `days` that are recorded."""
    kind = _draw_kinds(len(catalogue.products), rng)
    day = np.arange(len(dates))[:, None] - first_row
    event_day = rng.integers(days, size=len(kind))  # Of a launch, a delisting, a new code or a new price.
    old, new = np.flatnonzero(kind == "replaced"), np.flatnonzero(kind == "successor")
    event_day[new] = event_day[old]
    catalogue = _with_successors(_with_own_goods(catalogue, kind, rng), old, new, rng)

    appeal = _seasons(kind, dates.to_numpy("datetime64[D]"), rng)
    for item in np.flatnonzero(kind == "weekday_only"):
        appeal[:, item] = dates.day_of_week.isin(OFFERED_WEEKDAYS[rng.integers(len(OFFERED_WEEKDAYS))])
    appeal[:, old] = day < event_day[old]

    is_rise = rng.random(len(kind)) < RISE_SHARE
    change = np.where(is_rise, rng.uniform(*PRICE_RISE, len(kind)), rng.uniform(*PRICE_CUT, len(kind)))
    price_factor = np.where((kind == "repriced") & (day >= event_day), change, 1)
    appeal *= price_factor ** -rng.uniform(*ELASTICITY, len(kind))

    # A seasonal item joins or leaves the range between two seasons.
    is_seasonal, luck = np.isin(kind, SEASONAL_KINDS), rng.random(len(kind))
    next_rest = ((appeal == 0) & (day >= event_day)).argmax(axis=0) - first_row
    event_day = np.where(is_seasonal, np.maximum(next_rest, event_day), event_day)
    is_new = np.isin(kind, ("launched", "successor")) | (is_seasonal & (luck < NEW_SEASONAL_SHARE))
    is_dropped = np.isin(kind, ("delisted", "replaced")) | (is_seasonal & (luck > 1 - DROPPED_SEASONAL_SHARE))
    catalogue = replace(
        catalogue,
        launch_day=np.where(is_new, event_day, LONG_AGO),
        delisting_day=np.where(is_dropped, event_day, NEVER),
    )
    return catalogue, Habits(kind, appeal.astype(np.float32), price_factor.astype(np.float32))


def _draw_kinds(n_items: int, rng: np.random.Generator) -> np.ndarray:
    """Each kind gets its share, rounded down, and staples the rest."""
    kinds = [name for name, share in KINDS.items() for _ in range(int(share * n_items))]
    return rng.permutation(np.array(kinds + ["staple"] * (n_items - len(kinds)), object))


def _with_own_goods(catalogue: Catalogue, kind: np.ndarray, rng: np.random.Generator) -> Catalogue:
    products, units_a_day = catalogue.products.copy(), catalogue.units_a_day.copy()
    for name, median in UNITS_A_DAY.items():
        units_a_day[kind == name] = median * rng.lognormal(0, DEMAND_SPREAD, (kind == name).sum())
    for name, (department, category, prices) in _GOODS.items():
        for item in np.flatnonzero(kind == name):
            product = str(rng.choice(list(prices)))
            brand = next(name for name in BRANDS if products.at[item, "supplier"].startswith(name))
            price = round(prices[product] * rng.lognormal(0, PRICE_SPREAD), 1) - 0.01
            cost_share = products.at[item, "unit_cost"] / products.at[item, "price"]
            described = {
                "description": f"{brand} {rng.choice(_STYLES)}{product.lower()}",
                "category_1": department,
                "category_2": category,
                "category_3": product,
                "supplier": f"{brand} {category}",
                "price": round(price, 2),
                "unit_cost": round(price * cost_share, 2),
            }
            for column, value in described.items():
                products.at[item, column] = value
    is_rare, is_fresh = kind == "rare", kind == "fresh"
    products.loc[is_rare, "case_pack"] = rng.choice(RARE_PACKS, is_rare.sum())
    products.loc[is_fresh, "case_pack"] = rng.choice(FRESH_PACKS, is_fresh.sum())
    # A supplier that these goods have added takes its terms from its first item.
    supplier = pd.factorize(products["supplier"])[0]
    first_item = np.unique(supplier, return_index=True)[1][supplier]
    terms = ["lead_time_days", "review_days"]
    products[terms] = np.where(is_fresh[:, None], 1, products[terms].to_numpy()[first_item])
    is_weighed = catalogue.is_weighed & ~np.isin(kind, list(_GOODS))
    category = pd.factorize(products["category_2"], sort=True)[0]
    return replace(
        catalogue,
        products=products,
        category=category,
        supplier=supplier,
        units_a_day=units_a_day,
        is_weighed=is_weighed,
        via_depot=catalogue.via_depot[first_item],
    )


def _with_successors(
    catalogue: Catalogue, old: np.ndarray, new: np.ndarray, rng: np.random.Generator
) -> Catalogue:
    """The same goods under a new code, in a pack that is a tenth smaller."""
    source = np.arange(len(catalogue.products))
    source[new] = old
    own = catalogue.products[["sku", "barcode"]]
    products = catalogue.products.iloc[source].reset_index(drop=True).assign(**own)
    products.loc[new, "description"] = products.loc[new, "description"].str.replace(
        r"\d+(?= (g|ml)$)", lambda size: str(round(0.9 * int(size[0]))), regex=True
    )
    is_declared = rng.random(len(new)) < DECLARED_SHARE
    products["replaces_sku"] = pd.Series(own["sku"].to_numpy()[old], new, "str")[is_declared]
    return replace(
        catalogue,
        products=products,
        category=catalogue.category[source],
        supplier=catalogue.supplier[source],
        units_a_day=catalogue.units_a_day[source],
        is_weighed=catalogue.is_weighed[source],
        via_depot=catalogue.via_depot[source],
    )


def _seasons(kind: np.ndarray, dates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Day by item: demand as a share of its peak, which is 1 all year for the kinds without a season."""
    appeal = np.ones((len(dates), len(kind)))
    year = feasts.years_of(dates)
    after = {"christmas": feasts.days_after_christmas(dates), "easter": feasts.days_after_easter(dates)}
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int)
    for item in np.flatnonzero(np.isin(kind, SEASONAL_KINDS)):
        shift = rng.normal(0, SEASON_SHIFT_DAYS, year[-1] - year[0] + 1)[year - year[0]]
        if kind[item] == "summer":
            from_peak = (day_of_year - rng.uniform(*MIDSUMMER) - shift) / rng.uniform(*SUMMER_HALF_DAYS)
            appeal[:, item] = np.where(abs(from_peak) < 1, 1 - 0.85 * from_peak**2, 0)
            continue
        since_feast, length = after[kind[item]], rng.uniform(*DAYS_BEFORE_FEAST[kind[item]]) + shift
        opening_share, lingering_days = rng.uniform(*OPENING_SHARE), rng.uniform(*LINGERING_DAYS)
        appeal[:, item] = np.select(
            [since_feast < -length, since_feast < 0, since_feast < lingering_days],
            [0, opening_share ** (-since_feast / length), opening_share],
        )
    return appeal
