"""An item's alert and its order never rest on different stock."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.detection.causes import ledger_facts, likeliest_cause
from pipeline.inventory import grids
from pipeline.inventory.closing_stock import stock_on_hand
from pipeline.inventory.stock import stock_account
from pipeline.settings import Settings
from pipeline.simulation.chain import ChainSpec, simulate_chain
from pipeline.steps.demo.stand_in import write_folder
from tests.detection.panels import panel_of
from tests.helpers import emptyshelf, rows


def assert_same_stock(lines):
    """`lines` has an alert's `cause` and `on_hand_qty`, and its order's figures with the prefix `order_`."""
    np.testing.assert_array_equal(lines["on_hand_qty"], lines["order_book_qty"])
    assumed, is_overruled = lines["order_on_hand_qty"], lines["order_stock_basis"] == "alert"
    assert (assumed > 0)[lines["cause"] == "not_shelved"].all(), "fill the shelf, with nothing"
    assert (assumed == 0)[lines["cause"] == "not_ordered"].all(), "sold out, with stock"
    assert ((assumed > 0) | is_overruled)[lines["cause"] == "phantom_stock"].all(), "count it, with no stock"


def messy_store(rng, items=60, days=70):
    """Ledgers with and without entries, counts, and books that are daily, rare, absent or negative."""

    def sometimes(chances):
        return rng.random((items, days)) < rng.choice(chances, (items, 1))

    sales = rng.poisson(3, (items, days)) * sometimes([0.3, 0.9])
    sales[np.arange(days) >= days - rng.integers(1, 12, (items, 1))] = 0
    entries = rng.integers(1, 40, (items, days)) * sometimes([0, 0.05, 0.3])
    adjustments = rng.integers(-9, 9, (items, days)) * sometimes([0, 0.05])
    book = (entries - sales + adjustments).cumsum(axis=1) + rng.integers(-20, 200, (items, 1))
    panel = panel_of(
        sales,
        entries=1.0 * entries,
        adjustments=1.0 * adjustments,
        on_hand=np.where(sometimes([0, 0.02, 1]), book, np.nan),
    )
    counted = np.where(sometimes([0, 0.05]), rng.integers(0, 30, (items, days)) * sometimes([0.5]), np.nan)
    panel = replace(panel, counted=counted, is_refilled=sometimes([0, 0.05]) & np.isnan(counted))
    is_alerted = (sales == 0) & (sometimes([0, 0.5]) | (np.arange(days) == days - 1))
    return panel, panel.to_frame(is_alerted, probability=rng.uniform(0.5, 1, (items, days)))


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.integers(0, 8))
def test_a_cause_never_contradicts_the_stock_that_is_ordered_from(seed, shelving_days):
    panel, alerts = messy_store(np.random.default_rng(seed))
    given_settings = Settings(shelving_days=shelving_days)
    item, day = np.arange(panel.n_items), np.full(panel.n_items, panel.n_days - 1)
    facts = ledger_facts(panel, item, day, given_settings) | {
        "date": grids.dates_of(panel, day),
        "due_date": np.full(len(item), np.datetime64("NaT", "s")),
        "is_refilled": np.zeros(len(item), bool),
        **dict.fromkeys(["on_order_qty", "other_stores", "other_stores_out"], np.zeros(len(item))),
    }
    order = stock_on_hand(panel, alerts, given_settings).add_prefix("order_")
    lines = order.assign(cause=likeliest_cause(facts), on_hand_qty=facts["on_hand_qty"])
    # A count that answers the day's list is newer than its cause, and the order goes by it.
    is_just_counted = ~np.isnan(panel.counted[:, -1])
    assert_same_stock(lines[~is_just_counted])
    np.testing.assert_array_equal(
        lines["order_on_hand_qty"][is_just_counted], panel.counted[is_just_counted, -1]
    )


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.integers(1, 60))
def test_later_days_change_nothing_in_the_account(seed, days):
    panel, alerts = messy_store(np.random.default_rng(seed))
    past = panel.between(panel.start, panel.start + timedelta(days - 1))
    then, now = (vars(stock_account(known, alerts, Settings())) for known in (past, panel))
    for name in then:
        np.testing.assert_array_equal(then[name], now[name][:, :days], name)


@pytest.mark.slow
@pytest.mark.parametrize("figures", ["daily", "one old", "none"])
def test_the_stored_alerts_and_orders_agree(figures):
    chain = simulate_chain(ChainSpec(stores=1, items=150, days=200, seed=7))
    # A night on which the true shelves have each cause.
    causes = chain.truth.query("finding == 'out_of_stock'").groupby("date")["cause"].value_counts().unstack()
    night = causes[["not_shelved", "not_ordered", "phantom_stock"]].tail(40).min(axis=1).idxmax().date()
    inputs = {name: chain.inputs[name] for name in ("ledger", "products")}
    stock = chain.inputs["stock"]
    if figures != "none":
        inputs["stock"] = stock if figures == "daily" else stock[stock["date"] == stock["date"].min()]
    write_folder(inputs, "inputs")
    flags = "--source", "inputs", "--set", "detector=statistical"
    emptyshelf("backfill", "--from", night - timedelta(20), "--to", night, *flags)
    emptyshelf("plan", "--date", night, "--method", "pooled", *flags)
    orders = rows("emptyshelf.db", "order_suggestion").set_index("sku").add_prefix("order_")
    lines = rows("emptyshelf.db", "stockout_alert", date=night).join(orders, on="sku", how="inner")
    assert {"not_shelved", "not_ordered", "phantom_stock"} <= set(lines["cause"])
    assert_same_stock(lines)

    emptyshelf("alerts", "--all", "--output", "list.csv")
    listed = pd.read_csv("list.csv")
    differs = listed["on_hand_qty"].clip(lower=0).sub(listed["assumed_qty"]).abs() > 0
    assert differs.any() == (figures != "none")
    assert listed["evidence"].str.contains("but orders count on").equals(differs)
