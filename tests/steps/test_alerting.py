from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from pipeline.detection.causes import likeliest_cause
from pipeline.records.panels import read_panel
from pipeline.settings import Settings
from pipeline.steps.publish.alerting import describe_alerts
from pipeline.warehouse.schema.inputs import input_snapshot, open_order
from tests.worklist_cases import END, GAP_START, START, scored_warehouse

TODAY = pd.Timestamp(END)
SOLD_OUT = {
    "date": TODAY,
    "last_entry_date": TODAY - pd.Timedelta(days=20),
    "sold_since_qty": 24,
    "on_hand_qty": 0,
    "recorded_qty": 0,
    "is_in_back_room": False,
    "is_refilled": False,
    "has_count": False,
    "on_order_qty": 0,
    "due_date": None,
    "other_stores": 5,
    "other_stores_out": 0,
}
IN_STORE = {"on_hand_qty": 24, "recorded_qty": 24}
JUST_CAME = IN_STORE | {
    "last_entry_date": TODAY - pd.Timedelta(days=1),
    "sold_since_qty": 0,
    "is_in_back_room": True,
}
OVERDUE = {"on_order_qty": 24, "due_date": TODAY - pd.Timedelta(days=1)}
LEDGER_ONLY = {"on_hand_qty": np.nan, "on_order_qty": np.nan, "other_stores": np.nan}


@pytest.mark.parametrize(
    ("signs", "cause"),
    [
        ({}, "not_ordered"),
        ({"on_hand_qty": -3}, "not_ordered"),
        (LEDGER_ONLY | {"last_entry_date": None, "has_count": True}, "not_ordered"),
        ({"on_order_qty": 24}, "awaiting_delivery"),
        (IN_STORE, "phantom_stock"),
        (JUST_CAME, "not_shelved"),
        (IN_STORE | {"is_refilled": True}, "not_refilled"),
        ({"is_refilled": True}, "not_ordered"),
        (JUST_CAME | {"sold_since_qty": 3}, "phantom_stock"),
        (JUST_CAME | {"other_stores_out": 5, "on_order_qty": 24}, "not_shelved"),
        # Goods that have lain unsold for weeks are not in the back room.
        (
            IN_STORE | {"sold_since_qty": 0},
            "phantom_stock",
        ),
        ({"other_stores_out": 4, "on_order_qty": 24}, "supplier"),
        ({"other_stores_out": 2}, "not_ordered"),
        ({"other_stores_out": 2} | OVERDUE, "supplier"),
        ({"other_stores_out": 1} | OVERDUE, "awaiting_delivery"),
        ({"other_stores": 1, "other_stores_out": 1}, "not_ordered"),
        (LEDGER_ONLY, "not_ordered"),
        (LEDGER_ONLY | {"recorded_qty": 14}, "phantom_stock"),
        (LEDGER_ONLY | {"last_entry_date": None}, "unknown"),
    ],
)
def test_the_cause_follows_from_its_signs(signs, cause):
    alerts = pd.DataFrame([SOLD_OUT | signs]).astype(dict.fromkeys(["last_entry_date", "due_date"], "M8[s]"))
    assert likeliest_cause({name: alerts[name].to_numpy() for name in alerts}).tolist() == [cause]


def described(engine, sku, day=END, last=END, **changes):
    found = {
        "kind": "total",
        "probability": 0.8,
        "expected_qty": 10.0,
        "variance": 10.0,
        "other_stores": 2,
        "other_stores_out": 0,
        "unmet_qty": np.nan,
        "is_refilled": False,
        "is_recurring": None,
    }
    dates = {"date": np.datetime64(day, "s"), "first_date": np.datetime64(GAP_START, "s")}
    alerts = pd.DataFrame([found | dates | changes | {"sku": sku}])
    with engine.connect() as connection:
        return describe_alerts(connection, Settings(), read_panel(connection, "1", START, last), alerts).iloc[
            0
        ]


@pytest.fixture
def engine():
    return scored_warehouse("emptyshelf.db")


def test_the_loss_is_the_shortfall_weighted_by_its_chance(engine):
    assert described(engine, "late")[["lost_qty", "lost_value"]].tolist() == [8, 8 * 9]
    assert np.isnan(described(engine, "free")["lost_value"])


@pytest.mark.parametrize("expected", [2, 5, 40])
def test_a_shelf_that_ran_out_lost_the_demand_beyond_its_sales(engine, expected):
    demand = np.random.default_rng(0).normal(expected, expected**0.5, 400_000)
    alert = described(engine, "fine", kind="partial", expected_qty=expected, variance=expected)
    assert alert["sales_qty"] == 5
    assert alert["lost_qty"] == pytest.approx(0.8 * (demand[demand > 5] - 5).mean(), rel=0.03)


def test_two_stores_that_are_almost_surely_out_count_as_two(engine):
    assert described(engine, "chain", other_stores_out=1.99)["cause"] == "supplier"


def test_later_days_change_nothing_that_is_said_of_an_alert(engine):
    for sku in ("late", "a/b"):
        then, now = (described(engine, sku, GAP_START, last=last) for last in (GAP_START, END))
        pd.testing.assert_series_equal(then, now)
        assert then["cause"] == "not_ordered"


@pytest.mark.parametrize(("sku", "age", "on_order"), [("late", 7, 96), ("late", 8, None), ("a/b", 2, None)])
def test_open_orders_are_forgotten_after_a_week_or_an_entry(engine, sku, age, on_order):
    with engine.begin() as connection:
        connection.execute(open_order.update().values(sku=sku, as_of=END - timedelta(age)))
        connection.execute(input_snapshot.update().values(as_of=END - timedelta(age)))
    assert described(engine, sku).replace(np.nan, None)["on_order_qty"] == on_order
