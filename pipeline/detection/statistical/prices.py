"""What a change of an item's regular price is expected to do to its demand, before its sales can tell."""

from math import log

import numpy as np

from pipeline.compiling import compiled
from pipeline.inventory.panel import Panel

# Chosen: a tenth more in price takes about a tenth off demand. The level then learns the item's own answer.
USUAL_ELASTICITY = 1.2
# Chosen, as logarithms: prices this near are the same, and a change counts from this size.
SAME_PRICE, MIN_STEP = 0.02, 0.1
# Chosen: where the price paid differs from one sale to the next more often than this, it follows the size of
# the order or the day's market, and is no guide. The memory is in days with sales.
MAX_UNSTEADY_SHARE, MEMORY_DAYS = 0.3, 20
# Chosen: a step counts as at most a factor of three, since a larger one is a change of unit or a slip.
MAX_STEP = log(3)


def price_lift(panel: Panel) -> np.ndarray:
    """Item by day: a factor on demand that steps on each day when the price paid does, promotions apart."""
    is_priced = (panel.sales > 0) & (panel.sales_value > 0) & ~panel.is_promo
    return _follow(np.where(is_priced, panel.sales_value / np.where(is_priced, panel.sales, 1), 0).copy("C"))


@compiled
def _follow(prices: np.ndarray) -> np.ndarray:
    lifts = np.ones(prices.shape)
    for item in range(len(prices)):
        lift, last_price, unsteady_share = 1.0, 0.0, 2 * MAX_UNSTEADY_SHARE
        for day, price in enumerate(prices[item]):
            if price > 0 and last_price > 0:
                step = 0.0 if price == last_price else log(price / last_price)
                if MIN_STEP <= abs(step) <= MAX_STEP and unsteady_share <= MAX_UNSTEADY_SHARE:
                    lift *= (price / last_price) ** -USUAL_ELASTICITY
                unsteady_share += ((abs(step) > SAME_PRICE) - unsteady_share) / MEMORY_DAYS
            if price > 0:
                last_price = price
            lifts[item, day] = lift
    return lifts
