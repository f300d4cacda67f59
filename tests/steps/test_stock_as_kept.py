"""Lots, kits, old orders and a run at noon."""

from datetime import UTC, datetime

import pandas as pd
import pytest

from tests.helpers import emptyshelf
from tests.steps.order_cases import LAST, QUICK, daily, day, due, orders, plan, sales, stock, suggested

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_learning")]


@pytest.mark.parametrize(
    ("column", "values", "on_hand"),
    [("location", ["shelf", "back room"], 50), ("lote", [1, 2], 50), ("exported_at", ["06:00", "07:00"], 30)],
)
def test_lots_add_up_and_a_repeated_figure_does_not(site, erp_url, new_site, column, values, on_hand):
    from_erp = new_site()
    from_erp.source = erp_url
    for each in (site, from_erp):
        rows = pd.concat([stock(A=20), stock(A=30)]).assign(**{column: values})
        said = plan(each.hold(daily(A=2), stock=rows), *QUICK, "--date", LAST.date()).err
        assert (suggested(each).loc["A", "on_hand_qty"], "one stock figure" in said) == (
            on_hand,
            on_hand == 30,
        )


@pytest.mark.parametrize("is_booked", [False, True])
def test_a_kits_sales_use_its_components_once_and_only_they_are_ordered(site, is_booked):
    used = daily(can=12).assign(operation="internal_use")
    bought = sales([day(-90)], can=2000).assign(operation="purchase")
    site.hold(
        pd.concat([daily(can=3, sixpack=2), bought, used if is_booked else None]),
        components=pd.DataFrame({"sku": "sixpack", "component_sku": ["can", "wrap"], "quantity": [6, 0.5]}),
        products=pd.DataFrame({"sku": ["sixpack"], "is_stocked": False}),
        stock=stock(day(-10), can=200),
    )
    plan(site, *QUICK)
    rows = suggested(site)
    assert rows.loc["can", "on_hand_qty"] == 200 - 10 * 15
    assert rows["forecast_qty"].to_dict() == pytest.approx(
        {"can": 14 * 15, "sixpack": 28, "wrap": 14}, rel=0.01
    )
    assert (rows["order_qty"] > 0).tolist() == [True, False, True]


def test_a_circle_of_kits_stops_the_orders_and_not_the_alerts(site):
    site.hold(
        daily(A=2, B=2),
        components=pd.DataFrame({"sku": ["A", "B"], "component_sku": ["B", "A"], "quantity": 1}),
    )
    assert "A uses B uses A" in plan(site, *QUICK, status=2).err
    assert site.rows("scored_day")["date"].tolist() == [LAST]


def test_an_overtaken_order_is_not_chased_or_counted_and_is_listed_to_be_closed(site):
    bought = sales([day(-12)], A=180).assign(operation="purchase")
    stuck = due(("A", 500, day(-30))).assign(order_id="PO 77")
    site.hold(
        pd.concat([daily(B=20), daily(last=day(-4), A=20), bought]), open_orders=stuck, stock=stock(A=0)
    )
    assert "--to-close" in plan(site, *QUICK).err
    assert site.rows("stockout_alert", sku="A")["cause"].tolist() == ["not_ordered"]
    assert suggested(site).loc["A", "on_order_qty"] == 0
    assert "PO 77" in orders(site, "--to-close").out


def test_an_undated_order_lapses_by_when_it_was_first_seen(site):
    for number in (0, 2, 4):
        site.hold(daily(last=day(number), A=2), open_orders=due(("A", 50, None)))
        plan(site, *QUICK, "--set", "lapsed_order_days=3")
    assert suggested(site)["on_order_qty"].tolist() == [50, 50, 0]


@pytest.mark.parametrize(
    ("is_erp", "lists_orders"), [(True, False), (True, True), (False, False), (False, True)]
)
def test_a_plan_at_noon_counts_that_mornings_delivery_once(site, erp_url, is_erp, lists_orders):
    site.source = erp_url if is_erp else site.source
    today = pd.Timestamp(datetime.now(UTC).date())
    *past, _ = pd.date_range(end=today, periods=60)
    ledger = pd.concat([sales(past, A=10), sales([today], A=100).assign(operation="purchase")])
    listed = {"open_orders": due(("A", 7, today + pd.Timedelta(days=2)))} if lists_orders else {}
    plan(site.hold(ledger, stock=stock(past[-1], A=5), **listed), *QUICK, "--date", past[-1].date())
    row = suggested(site).loc["A"]
    assert (row["on_hand_qty"], row["on_order_qty"]) == (5, 107 if lists_orders else 100)


def test_a_list_of_suppliers_that_is_not_our_input_is_left_out_with_a_warning(site, erp_url, new_site):
    from_erp = new_site()
    from_erp.source = erp_url
    for each in (site, from_erp):
        each.hold(daily(A=2), suppliers=pd.DataFrame([{"id": 7, "phone": "555 0100"}]))
        assert "has no column for supplier" in each.run(LAST.date()).err


def test_an_approved_order_that_came_this_morning_and_is_still_listed_counts_once(hosted):
    today = pd.Timestamp(datetime.now(UTC).date())
    *past, _ = pd.date_range(end=today, periods=60)
    plan(
        hosted.hold(sales(past[:-1], A=10), open_orders=due(("A", 1, today))[:0]),
        *QUICK,
        "--date",
        past[-2].date(),
    )
    emptyshelf("approve", "--quantity", "A=100", "--warehouse", hosted.warehouse)
    ledger = pd.concat([sales(past, A=10), sales([today], A=100).assign(operation="purchase")])
    for listed in (due(("A", 100, today)), due(("A", 100, today))[:0]):
        plan(hosted.hold(ledger, open_orders=listed), *QUICK, "--accept-deletions")
        assert suggested(hosted, made_on=past[-1].date()).loc["A", "on_order_qty"] == 100


def test_the_locations_of_an_only_store_add_up(site):
    rows = pd.concat([stock(A=20), stock(A=30)]).drop(columns="store").assign(location=["shelf", "back room"])
    plan(site.hold(daily(A=2), stock=rows), *QUICK)
    assert suggested(site).loc["A", "on_hand_qty"] == 50
