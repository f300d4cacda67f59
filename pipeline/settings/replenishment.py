"""Settings for suggesting orders. A product's own value, where it has one, comes before any default here."""

from typing import Literal

from pydantic import Field

from pipeline.settings.base import SettingsGroup

OrderPolicy = Literal["auto", "service_level", "min_max", "cost"]
# Longer than any real lead time or review period, so a value above it is a mistake.
MAX_TERM_DAYS = 730
LONGEST_SHELVING_DAYS = 3  # Chosen: the day of a delivery, and a weekend after it.


class ReplenishmentSettings(SettingsGroup):
    order_policy: OrderPolicy = "auto"
    """`auto` follows each product's terms: `cost` with both a holding and a lost-sale cost, `min_max` with a
    minimum stock and no service level, and otherwise `service_level`."""

    default_service_level: float = Field(default=0.95, gt=0, lt=1)
    """The chance of getting through a review period without a stockout: the usual aim for groceries."""

    default_lead_time_days: int = Field(default=7, ge=0, le=MAX_TERM_DAYS)
    """Days from the morning of an order until it can be sold. A week errs towards a full shelf."""

    default_review_days: int = Field(default=7, ge=1, le=MAX_TERM_DAYS)
    """Days between two orders of an item; most are bought weekly. A monthly source takes at least 30."""

    default_unit_cost: float = Field(default=1.0, gt=0, allow_inf_nan=False)
    """The cost of an item with neither cost nor price. At 1, its capital is a count of units."""

    default_margin: float = Field(default=0.3, gt=0, lt=1)
    """A typical gross margin. It gives a missing cost from the price, and the cost of a lost sale."""

    default_holding_rate: float = Field(default=0.005, gt=0, allow_inf_nan=False)
    """The share of its cost that holding a unit takes each week: 26% a year for capital, space and waste."""

    trusted_alert_probability: float = Field(default=0.8, gt=0, le=1)
    """From this probability an alert overrules book stock. A wrong one costs only an early order."""

    shelving_days: int = Field(default=LONGEST_SHELVING_DAYS, ge=0)
    """For this many days, counting that of a delivery, an empty shelf means goods in the back room: the line
    says to fill the shelf, and the order counts on the goods. Later, the line says to count them."""

    lapsed_order_days: int = Field(default=60, ge=0)
    """An open order this long overdue is no longer expected; after two weeks, if its item has had another
    delivery. One less overdue is expected today."""

    shrinkage_min_counts: int = Field(default=100, ge=1)
    """Stock adjustments that a store needs before orders allow for its unrecorded losses. Fewer are noise."""

    max_shrinkage_rate: float = Field(default=0.1, ge=0, le=1)
    """The most unrecorded loss allowed for, per unit sold; more calls for a count. 0 trusts the book."""

    stocktake_days: int = Field(default=182, ge=1)
    """Every item is taken to be counted at least this often: twice a year is the usual practice."""

    forecast_max_age_days: int = Field(default=7, ge=0)
    """A night whose forecast is older than this makes a new one before it orders: the weekly one is late."""
