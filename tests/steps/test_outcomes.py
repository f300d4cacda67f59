"""Outcomes move a line between the floor and the buyer, and reach the next night's stock and orders."""

import json
from datetime import timedelta

import pandas as pd
import pytest

from pipeline.presentation.lists import quantities_since_plan, worklist
from pipeline.queries.worklist import Selection
from pipeline.records.orders import read_order_lines
from pipeline.settings import Settings
from pipeline.steps.outcomes.feedback import Response, record
from pipeline.steps.purchase.approving import approve
from tests.helpers import assert_same, emptyshelf, rows, snapshot
from tests.steps.order_cases import QUICK, daily, day, due, plan, sales, stock, suggested
from tests.worklist_cases import END, GAP_START, scored_warehouse

ALDER = "Alder & Sons"


def say(engine, sku, outcome, on=END, **details):
    return record(engine, Settings(), [Response("1", sku, on, outcome, **details)], "someone")


def to_do(engine, desk, on=END):
    with engine.connect() as connection:
        return worklist(connection, Settings(), Selection(on, ["1"], "open", desk=desk)).set_index("sku")


def test_a_count_of_none_goes_to_the_buyer_and_each_can_undo_only_their_own_word(warehouse_url):
    engine = scored_warehouse(warehouse_url)

    def desks():
        return [desk for desk in ("floor", "buyer") if "ghost" in to_do(engine, desk).index]

    assert desks() == ["floor"]
    say(engine, "ghost", "counted", quantity=0)
    assert desks() == ["buyer"]
    assert to_do(engine, "buyer").loc["ghost", "evidence"].startswith("Staff counted none on 11 May;")
    say(engine, "ghost", "ordered", quantity=48)
    assert desks() == []
    say(engine, "ghost", "cleared")
    assert desks() == ["buyer"]
    say(engine, "ghost", "ordered", quantity=48)
    say(engine, "ghost", "cleared", desk="floor")
    assert rows(warehouse_url, "feedback")["outcome"].tolist()[-2:] == ["ordered", "cleared"]


def test_no_line_is_lost_to_the_buyer_because_a_clerk_confirmed_it():
    engine = scored_warehouse("emptyshelf.db")
    for sku in to_do(engine, None).index:
        say(engine, sku, "confirmed")
    assert to_do(engine, "floor").empty
    assert set(to_do(engine, "buyer").index) == {"late", "chain", "free", "0123", "ghost"}
    assert set(to_do(engine, None).index) == {"free", "0123"}


@pytest.mark.parametrize(
    ("outcome", "quantity", "told"),
    [
        ("refilled", None, "Refilled on 9 May, and still no sale;"),
        ("counted", 7, "7 counted on 9 May, and still"),
    ],
)
def test_a_line_whose_remedy_did_not_bring_sales_back_returns_and_says_so(outcome, quantity, told):
    engine, listed_on = scored_warehouse("emptyshelf.db"), GAP_START + timedelta(1)
    say(engine, "ghost", outcome, listed_on, quantity=quantity)
    assert "ghost" not in to_do(engine, "floor", listed_on).index
    line = to_do(engine, "floor").loc["ghost"]
    assert (line["evidence"].startswith(told), "price label" in line["action"]) == (True, True)


@pytest.mark.slow
def test_an_order_that_is_marked_twice_or_also_approved_counts_once():
    engine = scored_warehouse("emptyshelf.db", is_planned=True)
    suggestion = to_do(engine, "buyer").loc["free", "order_qty"]
    say(engine, "0123", "ordered", END - timedelta(2), quantity=30)
    say(engine, "0123", "ordered", END - timedelta(1), quantity=36)
    say(engine, "late", "ordered")  # The source lists 96 already.
    assert [say(engine, "free", "ordered") for _ in range(2)] == [1, 0]

    def on_order():
        no_goods = pd.DataFrame({"sku": ["free"], "date": pd.Timestamp(END), "quantity": 0.0}).head(0)
        with engine.connect() as connection:
            lines = read_order_lines(connection, Settings(), "1", END + timedelta(1), no_goods, END)
        return lines.groupby("sku")["open_qty"].sum()[["0123", "late", "free"]].tolist()

    assert on_order() == [36, 96, suggestion]
    say(engine, "ghost", "counted", quantity=500)  # The plan believed its alert, and counted on none.
    with engine.connect() as connection:
        assert quantities_since_plan(connection, Settings(), "1", END) == {"free": 0, "ghost": 0}
    approve(engine, "1", ALDER, {"0123": "0", "late": "0", "free": "50"}, "buyer")
    assert on_order() == [36, 96, 50]


@pytest.mark.slow
def test_the_next_nights_know_the_count_and_the_order_by_any_route(site):
    bought = sales([day(-12)], B=300).assign(operation="purchase")
    products = pd.DataFrame({"sku": ["B", "C"], "supplier": ALDER, "lead_time_days": 2})

    def night(number, **inputs):
        ledger = pd.concat([daily(last=day(number), C=20), daily(last=day(-4), B=20), bought])
        site.hold(ledger, products=products, stock=stock(day(number), B=120), **inputs)
        plan(site, *QUICK, "--date", day(number).date())
        (line,) = json.loads(command("alerts", "--format", "json").out)
        return line["cause"], line["action"], line["on_order_qty"]

    def command(*words):
        return emptyshelf(*words, "--warehouse", site.warehouse)

    assert night(0) == ("phantom_stock", "Count it", None)
    command("feedback", "counted", "--sku", "B", "--quantity", "0")
    command("feedback", "ordered", "--sku", "B", "--quantity", "48")
    assert night(1) == ("awaiting_delivery", "Await the order", 48)
    assert tuple(suggested(site, made_on=day(1).date()).loc["B", ["stock_basis", "on_hand_qty"]]) == (
        "count",
        0,
    )
    # The ERP now lists that order, and its goods are late.
    assert night(3, open_orders=due(("B", 48, day(3)))) == ("awaiting_delivery", "Chase it", 48)
    assert suggested(site, made_on=day(3).date()).loc["B", "on_order_qty"] == 48

    nightly = snapshot(site.warehouse, ["stockout_alert"])
    assert nightly["stockout_alert"]["cause"].tolist()[:2] == ["phantom_stock", "awaiting_delivery"]
    emptyshelf(*site.arguments("backfill", "--from", day(0).date(), "--to", day(3).date()))
    assert_same(snapshot(site.warehouse, ["stockout_alert"]), nightly)
