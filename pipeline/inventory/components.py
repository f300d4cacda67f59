"""Six-packs and recipes, called kits here: selling one uses up other items, its components."""

import graphlib
from collections import defaultdict

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.inventory.movements import DECIMALS, MEASURES
from pipeline.language import tr

_COLUMNS = {"sku": "str", "component_sku": "str", "quantity": float}


def flattened(components: pd.DataFrame) -> pd.DataFrame:
    """Each kit with the items that it comes down to, through any kits inside it. Bad rows raise."""
    recipes: dict[str, dict[str, float]] = defaultdict(dict)
    for kit, component, quantity in components[list(_COLUMNS)].itertuples(index=False):
        if not quantity > 0:
            given = (
                tr("no quantity")
                if pd.isna(quantity)
                else tr("a quantity of {quantity:g}", quantity=quantity)
            )
            raise InputError(
                tr(
                    "components: item {kit} has {given} of {component}. It must be above 0.",
                    kit=kit,
                    given=given,
                    component=component,
                )
            )
        recipes[kit][component] = quantity
    try:
        inner_first = list(graphlib.TopologicalSorter(recipes).static_order())
    except graphlib.CycleError as error:
        circle = f" {tr('uses')} ".join(reversed(error.args[1]))
        raise InputError(
            tr("components: these go in a circle: {circle}. Remove one of those rows.", circle=circle)
        ) from None
    flat: dict[str, dict[str, float]] = {}
    for kit in filter(recipes.__contains__, inner_first):
        flat[kit] = defaultdict(float)
        for component, quantity in recipes[kit].items():
            for item, each in flat.get(component, {component: 1}).items():
                flat[kit][item] += quantity * each
    rows = [(kit, item, quantity) for kit, items in flat.items() for item, quantity in items.items()]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def with_components_used(movements: pd.DataFrame, kits: pd.DataFrame) -> pd.DataFrame:
    """`daily_movements` with a kit's sales as internal use of its components, unless booked so already."""
    sold = movements.loc[movements["sku"].isin(kits["sku"]), ["sku", "date", "sale"]]
    if sold.empty:
        return movements
    uses = sold.astype({"sku": "str"}).merge(kits)
    used = (
        (uses["sale"] * uses["quantity"]).groupby([uses["component_sku"].rename("sku"), uses["date"]]).sum()
    )
    rows = movements.astype({"sku": "str"}).merge(used.rename("used").reset_index(), how="outer")
    rows = rows.fillna(dict.fromkeys([*MEASURES, "used"], 0.0))
    used, booked = rows.pop("used").round(DECIMALS), rows["internal_use"]
    return rows.assign(
        internal_use=np.where(booked == 0, used, np.maximum(booked, used)), is_promo=rows["is_promo"].eq(True)
    )
