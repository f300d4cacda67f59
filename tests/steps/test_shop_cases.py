"""The small shops that are kept beside the checkout, each with one awkward item."""

from datetime import timedelta

import pandas as pd
import pytest

from tests.helpers import emptyshelf
from tests.steps.conftest import Site

pytestmark = pytest.mark.slow

# For each shop: what must hold of the item's alerts, its weekly forecast and the orders.
RIGHT = {
    "season_over": lambda alerts, weeks, orders: (alerts > "2025-01-08").sum() <= 2 and orders["item"] == 0,
    "season_ahead": lambda alerts, weeks, orders: 140 < sum(weeks[1:5]) < 200 and orders["item"] > 0,
    "weekday_only": lambda alerts, weeks, orders: (
        set(alerts.dt.day_of_week) == {4} and "2025-06-27" in str(alerts.max())
    ),
    "sold_once": lambda alerts, weeks, orders: alerts.empty,
    "discontinued": lambda alerts, weeks, orders: orders["item"] == 0,
    "code_replaced": lambda alerts, weeks, orders: (
        (alerts <= "2025-06-15").all() and orders["successor"] > 0 == orders["item"]
    ),
    "voided_sale": lambda alerts, weeks, orders: 0 < orders["item"] < 60,
    "price_rise": lambda alerts, weeks, orders: alerts.empty and 45 < weeks[0] < 67,
    "gift_card": lambda alerts, weeks, orders: alerts.empty and orders["item"] == 0,
    "case_and_unit": lambda alerts, weeks, orders: 425 < orders["item"] < 600 and orders["sixpack"] == 0,
    "depot": lambda alerts, weeks, orders: 800 <= orders["item"] <= 2100,
    "stale_order": lambda alerts, weeks, orders: 130 < orders["item"] < 185,
    "max_stock": lambda alerts, weeks, orders: 50 <= orders["item"] <= 70,
    "shelf_life": lambda alerts, weeks, orders: 20 <= orders["item"] <= 45,
    "order_days": lambda alerts, weeks, orders: 80 <= orders["item"] <= 125 and orders["other"] == 0,
}


@pytest.mark.parametrize("shop", RIGHT)
def test_the_awkward_item_is_treated_rightly(shared, shop):
    site = Site(str(shared / "cases" / "shops" / shop), "warehouse.db")
    last = pd.read_csv(f"{site.source}/ledger.csv", parse_dates=["date"])["date"].max().date()
    site.backfill(last - timedelta(59), last)
    if shop == "discontinued":
        emptyshelf("feedback", "discontinued", "--sku", "item", "--warehouse", site.warehouse)
    emptyshelf(*site.arguments("plan"))
    alerts = site.rows("stockout_alert", sku="item")["date"]
    weeks = site.rows("demand_forecast", sku="item")["mean_qty"].tolist()
    orders = site.rows("order_suggestion", store="DC" if shop == "depot" else "1").set_index("sku")[
        "order_qty"
    ]
    assert len(site.rows("stale_order")) == (2 if shop == "stale_order" else 0)
    assert RIGHT[shop](alerts, weeks, orders), (alerts, weeks, orders)
