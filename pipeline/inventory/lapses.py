"""When an overdue order is no longer expected. Alerts' causes and orders both ask this."""

from typing import Any

from pipeline.settings.replenishment import ReplenishmentSettings

# Chosen: two weeks leave time for a back order to come, or for the paperwork of a delivery to be closed.
OVERTAKEN_DAYS = 14


def has_lapsed(overdue_days: Any, is_overtaken: Any, settings: ReplenishmentSettings) -> Any:
    """For numbers or arrays. An order is overtaken if the item has had a delivery since it fell due."""
    return (overdue_days > settings.lapsed_order_days) | (is_overtaken & (overdue_days > OVERTAKEN_DAYS))
