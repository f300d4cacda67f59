"""What a simulated chain sells: items with their descriptions, suppliers, prices and habits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

# Department, category, product, usual price, and sizes; None is sold by weight.
_LINES = (
    ("Grocery", "Staples", "White rice", 2.4, ("500 g", "1 kg", "2 kg")),
    ("Grocery", "Staples", "Black beans", 2.1, ("500 g", "1 kg", "2 kg")),
    ("Grocery", "Staples", "Wheat flour", 1.4, ("500 g", "1 kg", "2 kg")),
    ("Grocery", "Staples", "Cane sugar", 1.3, ("500 g", "1 kg", "2 kg")),
    ("Grocery", "Pasta and sauces", "Spaghetti", 1.5, ("250 g", "500 g", "1 kg")),
    ("Grocery", "Pasta and sauces", "Tomato sauce", 1.2, ("200 g", "340 g", "680 g")),
    ("Grocery", "Pasta and sauces", "Olive oil", 7.5, ("250 ml", "500 ml", "1 l")),
    ("Grocery", "Tins", "Sweetcorn", 1.1, ("170 g", "280 g", "400 g")),
    ("Grocery", "Tins", "Tuna in oil", 2.3, ("80 g", "170 g", "320 g")),
    ("Grocery", "Breakfast", "Ground coffee", 5.2, ("250 g", "500 g", "1 kg")),
    ("Grocery", "Breakfast", "Rolled oats", 1.9, ("200 g", "450 g", "900 g")),
    ("Grocery", "Breakfast", "Strawberry jam", 2.8, ("230 g", "320 g", "600 g")),
    ("Grocery", "Snacks", "Cream crackers", 1.3, ("100 g", "200 g", "400 g")),
    ("Grocery", "Snacks", "Milk chocolate", 1.9, ("45 g", "90 g", "170 g")),
    ("Grocery", "Snacks", "Potato crisps", 2.0, ("45 g", "100 g", "200 g")),
    ("Grocery", "Loose goods", "Cashew nuts", 14.0, None),
    ("Drinks", "Soft drinks", "Lemonade", 1.4, ("350 ml", "1 l", "2 l")),
    ("Drinks", "Soft drinks", "Sparkling water", 0.8, ("500 ml", "1 l", "1.5 l")),
    ("Drinks", "Soft drinks", "Grape juice", 3.1, ("300 ml", "1 l", "1.5 l")),
    ("Drinks", "Beer and wine", "Lager", 1.3, ("330 ml", "473 ml", "600 ml")),
    ("Drinks", "Beer and wine", "Red wine", 8.0, ("375 ml", "750 ml", "1.5 l")),
    ("Household", "Laundry", "Washing powder", 4.6, ("400 g", "800 g", "1.6 kg")),
    ("Household", "Laundry", "Fabric softener", 3.4, ("500 ml", "1 l", "2 l")),
    ("Household", "Cleaning", "Washing-up liquid", 1.0, ("300 ml", "500 ml", "1 l")),
    ("Household", "Cleaning", "Bin bags", 2.6, ("x10", "x30", "x50")),
    ("Household", "Paper", "Toilet paper", 4.2, ("x4", "x8", "x12")),
    ("Household", "Pets", "Dry dog food", 6.5, ("500 g", "1 kg", "3 kg")),
    ("Personal care", "Hair and body", "Shampoo", 3.8, ("200 ml", "350 ml", "650 ml")),
    ("Personal care", "Hair and body", "Bar soap", 0.8, ("85 g", "125 g", "200 g")),
    ("Personal care", "Oral care", "Toothpaste", 1.9, ("50 g", "90 g", "180 g")),
    ("Personal care", "Baby", "Nappies", 9.5, ("x16", "x32", "x60")),
)
BRANDS = (
    *("Alder", "Bluebay", "Cedar Hill", "Dunmore", "Eastfield", "Fairwind", "Goldcrest", "Harbour"),
    *("Ivywood", "Juniper", "Kingfisher", "Larkspur", "Millbrook", "Northgate", "Oakvale", "Pinecrest"),
)
_RANGES = ("", "classic ", "premium ", "value ", "select ", "original ")
_SIZES_A_LINE = 3

DAYS_A_YEAR = 365
# The launch day of the range that the chain starts with.
LONG_AGO = -10_000

# Fitted, with buyers.REORDER_REVIEW_SHARE, to the supermarket of Verzeletti (2024): 41% of its item-days had
# no sales, and 42% of those were labelled stockouts.
MEDIAN_UNITS_A_DAY = 1.75

# Every number from here on was chosen to be plausible for a supermarket, and none was measured in one.
# A spread is the standard deviation of a logarithm.

# Chosen: the smallest size's share of the line's usual price, the step to each larger, and brands' spread.
SMALLEST_SIZE_PRICE, PRICE_STEP, PRICE_SPREAD = 0.6, 1.65, 0.2
# Chosen: the lowest price, and the range of an item's cost as a share of its price.
MIN_PRICE, COST_SHARE = 0.3, (0.62, 0.8)
# Chosen: items dearer than the typical one sell more slowly, by this power of their price.
TYPICAL_PRICE, PRICE_ELASTICITY, DEMAND_SPREAD = 2.3, -0.3, 0.85
# Chosen: slow items come in smaller cases. One that sells a unit a day wants a case of about 9.
CASE_PACKS = np.array([4, 6, 10, 12, 20, 24, 36, 48])
PACK_FOR_ONE_A_DAY, PACK_SPREAD = 9, 0.4
# Chosen: suppliers' terms, and the share of them that deliver through the depot.
LEAD_TIME_DAYS = (2, 3, 4, 5, 7, 10)
REVIEW_DAYS, REVIEW_SHARES = (7, 14), (0.7, 0.3)
DEPOT_SHARE = 0.35
# Chosen: a steady range, as the thesis studied. However long the run, most items are there from the start.
LAUNCHES_A_YEAR, MAX_LAUNCHED_SHARE = 0.04, 0.3
DELISTINGS_A_YEAR, MIN_LISTED_DAYS = 0.03, 60


@dataclass(frozen=True)
class Catalogue:
    """`products` is the input as an ERP would give it; the arrays, per item, are the world's secrets."""

    products: pd.DataFrame
    category: np.ndarray
    supplier: np.ndarray
    units_a_day: np.ndarray
    is_weighed: np.ndarray
    via_depot: np.ndarray  # Arrives as a transfer, not as a purchase.
    launch_day: np.ndarray  # Negative for the range that the chain starts with.
    delisting_day: np.ndarray

    def __getitem__(self, column: str) -> np.ndarray:
        return self.products[column].to_numpy()


def draw_catalogue(items: int, days: int, rng: np.random.Generator) -> Catalogue:
    lines = pd.DataFrame(_LINES, columns=["department", "category", "name", "price", "sizes"])
    line = lines.iloc[rng.integers(len(lines), size=items)].reset_index(drop=True)
    brand, size = rng.integers(len(BRANDS), size=items), rng.integers(_SIZES_A_LINE, size=items)
    is_weighed = line["sizes"].isna().to_numpy()
    ranges = rng.choice(_RANGES, items)
    descriptions = []
    for item, (name, sizes) in enumerate(zip(line["name"], line["sizes"], strict=True)):
        amount = sizes[size[item]] if sizes else "per kg"
        descriptions.append(f"{BRANDS[brand[item]]} {ranges[item]}{name.lower()} {amount}")
    # Each brand has a supplier for each department.
    department, departments = pd.factorize(line["department"], sort=True)
    supplier = brand * len(departments) + department
    suppliers = len(BRANDS) * len(departments)

    size_factor = np.where(is_weighed, 1, SMALLEST_SIZE_PRICE * PRICE_STEP**size)
    price = line["price"].to_numpy() * size_factor * rng.lognormal(0, PRICE_SPREAD, items)
    price = price.round(1).clip(MIN_PRICE) - 0.01  # Prices end in 9.
    price_factor = (price / TYPICAL_PRICE) ** PRICE_ELASTICITY
    units_a_day = MEDIAN_UNITS_A_DAY * price_factor * rng.lognormal(0, DEMAND_SPREAD, items)
    wanted_pack = PACK_FOR_ONE_A_DAY * units_a_day**0.5 * rng.lognormal(0, PACK_SPREAD, items)
    case_pack = CASE_PACKS[np.abs(np.log(CASE_PACKS / wanted_pack[:, None])).argmin(axis=1)]

    is_launched_later = rng.random(items) < min(LAUNCHES_A_YEAR * days / DAYS_A_YEAR, MAX_LAUNCHED_SHARE)
    launch_day = np.where(is_launched_later, rng.integers(days, size=items), LONG_AGO)
    products = pd.DataFrame(
        {
            "sku": pd.array([f"{number:06d}" for number in range(1001, 1001 + items)], dtype="str"),
            "description": descriptions,
            "barcode": [f"20{number:011d}" for number in rng.choice(10**11, items, replace=False)],
            "category_1": line["department"],
            "category_2": line["category"],
            "category_3": line["name"],
            "price": price.round(2),
            "unit_cost": (price * rng.uniform(*COST_SHARE, items)).round(2),
            "supplier": [f"{BRANDS[b]} {name}" for b, name in zip(brand, line["department"], strict=True)],
            "case_pack": case_pack,
            "lead_time_days": rng.choice(LEAD_TIME_DAYS, suppliers)[supplier],
            "review_days": rng.choice(REVIEW_DAYS, suppliers, p=REVIEW_SHARES)[supplier],
        }
    )
    via_depot = (rng.random(suppliers) < DEPOT_SHARE)[supplier]
    listed_days = MIN_LISTED_DAYS + rng.exponential(DAYS_A_YEAR / DELISTINGS_A_YEAR, items).astype(int)
    return Catalogue(
        products,
        category=pd.factorize(line["category"], sort=True)[0],
        supplier=supplier,
        units_a_day=units_a_day,
        is_weighed=is_weighed,
        via_depot=via_depot,
        launch_day=launch_day,
        delisting_day=launch_day.clip(0) + listed_days,
    )
