from dataclasses import fields, replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.inventory.movements import OPERATIONS, daily_movements
from pipeline.inventory.panel import build_panel
from pipeline.simulation.chain import ChainSpec, simulate_chain
from pipeline.simulation.whole_range import KINDS

SPEC = ChainSpec(stores=3, items=150, days=400, seed=5)


@pytest.fixture(scope="module")
def chain():
    return simulate_chain(SPEC)


def of_store(chain, name, store):
    return chain.inputs[name].query("store == @store", local_dict={"store": store})


def test_a_seed_fixes_the_chain():
    small = ChainSpec(stores=1, items=20, days=30)
    first, again, other = (simulate_chain(replace(small, seed=seed)).inputs["ledger"] for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.fixture(scope="module")
def whole():
    return simulate_chain(replace(SPEC, assortment="whole"))


def test_a_whole_range_has_each_kind_with_its_habit(whole):
    truth = whole.truth.assign(kind=whole.truth["sku"].map(whole.kinds))
    dates = {kind: rows["date"] for kind, rows in truth.groupby("kind")}
    assert set(dates) == set(KINDS)
    assert set(dates["christmas"].dt.month) <= {10, 11, 12, 1}
    assert dates["easter"].between("2023-02-01", "2023-04-18").all()
    assert (
        truth.query("kind == 'weekday_only'")
        .groupby("sku")["date"]
        .agg(lambda days: days.dt.day_of_week.nunique())
        .max()
        <= 2
    )
    sells = truth.assign(sells=truth["demand_qty"] > 0).groupby("kind")["sells"].mean()
    assert sells["rare"] < 0.1 < 0.6 < sells["staple"]
    last_days = truth.query("kind == 'replaced'").groupby("sku")["date"].max()
    first_days = truth.query("kind == 'successor'").groupby("sku")["date"].min()
    assert last_days.max() < first_days.max()


def test_a_whole_ranges_ledger_has_sales_that_no_shelf_saw_and_reverses_the_mistaken_ones(whole):
    sales = whole.inputs["ledger"].query("operation == 'sale'")
    assert (sales["quantity"] <= -100).any()
    in_bulk = sales["quantity"].sum() - whole.truth["sales_qty"].sum()
    assert 0 < in_bulk < 0.05 * whole.truth["sales_qty"].sum()


@pytest.mark.parametrize("assortment", ["chain", "whole"])
def test_the_quick_panel_is_the_one_that_the_inputs_give(request, assortment):
    chain = request.getfixturevalue(assortment)
    quick = chain.panel("3")
    closed = of_store(chain, "closed_days", "3")["date"]
    built = build_panel(
        "3",
        daily_movements(of_store(chain, "ledger", "3")),
        SPEC.start,
        SPEC.end,
        is_open=~pd.date_range(SPEC.start, SPEC.end).isin(closed),
        promotions=chain.inputs["promotions"],
        stock=of_store(chain, "stock", "3"),
    )
    for field in fields(quick):
        np.testing.assert_array_equal(getattr(quick, field.name), getattr(built, field.name), field.name)


def test_book_stock_follows_the_ledger_and_strays_from_the_shelf(chain):
    panel = chain.panel("1")
    change = np.diff(panel.on_hand)
    posted = (panel.entries - panel.exits + panel.adjustments)[:, 1:]
    known = ~np.isnan(change)
    np.testing.assert_allclose(change[known], posted[known], atol=1e-6)
    both = chain.truth.merge(chain.inputs["stock"])
    assert (both["on_hand"] > both["stock_qty"]).mean() > 0.3
    assert (both["on_hand"] < 0).any()


def test_the_ledger_has_every_operation_cancellations_and_weights(chain):
    ledger = chain.inputs["ledger"]
    sales = ledger[ledger["operation"] == "sale"]
    assert set(ledger["operation"]) == set(OPERATIONS)
    assert (sales["quantity"] < 0).any()
    assert (sales["quantity"] % 1 != 0).any()
    assert sales["quantity"].sum() == pytest.approx(chain.truth["sales_qty"].sum())


def test_nothing_moves_on_a_closed_day(chain):
    closed = chain.inputs["closed_days"]
    assert len(closed) > 50
    assert chain.inputs["ledger"].merge(closed).empty
    assert chain.truth.merge(closed).empty


def test_findings_and_causes_agree_with_sales(chain):
    truth = chain.truth
    empty, partial, full = (
        truth[truth["finding"] == name] for name in ("out_of_stock", "partial", "in_stock")
    )
    assert (empty["sales_qty"] == 0).all()
    assert ((partial["sales_qty"] > 0) & (partial["lost_qty"] > 0)).all()
    assert (full["lost_qty"] == 0).all()
    assert full["cause"].isna().all()
    assert set(empty["cause"]) == {
        "not_ordered",
        "awaiting_delivery",
        "phantom_stock",
        "not_shelved",
        "supplier",
    }


def test_no_store_is_supplied_during_an_outage(chain):
    outages = chain.truth.query("is_supplier_outage")[["date", "sku"]]
    deliveries = chain.inputs["ledger"].query("operation in ('purchase', 'transfer_in')")
    assert len(outages) > 1000
    assert deliveries.merge(outages).empty


def test_open_orders_are_what_was_ordered_and_has_not_come(chain):
    assert chain.open_orders["quantity"].sum() == chain.trading.on_order.sum() > 0


def test_another_policy_meets_the_same_demand_and_sees_only_the_past(chain):
    takeover, seen = SPEC.end - timedelta(29), []

    def order_nothing(so_far):
        seen.append(so_far.end)
        return np.zeros((SPEC.stores, SPEC.items))

    both = chain.truth.merge(simulate_chain(SPEC, order_nothing, takeover).truth, on=["date", "store", "sku"])
    before = both["date"] < pd.Timestamp(takeover)
    assert (seen[0], len(seen)) == (takeover - timedelta(1), 30)
    assert both["demand_qty_x"].equals(both["demand_qty_y"])
    assert both["sales_qty_x"][before].equals(both["sales_qty_y"][before])
    assert both["sales_qty_y"].sum() < both["sales_qty_x"].sum()


def test_the_smallest_chain_runs_and_an_empty_one_is_refused():
    assert simulate_chain(ChainSpec(stores=1, items=1, days=1)).inputs["products"].shape[0] == 1
    with pytest.raises(InputError, match="at least one"):
        simulate_chain(ChainSpec(items=0))


@pytest.fixture(scope="module")
def by_hour():
    return simulate_chain(
        ChainSpec(stores=2, items=150, days=120, seed=4, assortment="whole", has_times=True)
    )


def test_a_chain_with_times_sells_in_its_trading_hours_what_its_truth_says(by_hour):
    sales = by_hour.inputs["ledger"].query("operation == 'sale' and time.str[:2] != '09'")
    closing = np.where(sales["date"].dt.day_of_week == 6, "15:00", "22:00")
    assert ((sales["time"] >= "07:00") & (sales["time"] < closing)).all()
    row, store, item, _, quantity = by_hour.trading.floor.sales_in(slice(None))
    summed = np.zeros(by_hour.trading.sales.shape)
    np.add.at(summed, (row, store, item), quantity)
    assert summed == pytest.approx(by_hour.trading.sales, abs=0.01)
    assert by_hour.panel("1").hours.sold_hours.any()


def test_a_small_display_runs_out_with_goods_in_the_back_and_may_be_refilled(by_hour):
    days = by_hour.truth.query("cause == 'not_refilled'")
    assert (days["lost_qty"] > 0).all()
    assert (days["stock_qty"] > 0).mean() > 0.95
    assert set(days["is_empty_at_close"][days["empty_hours"] > 0]) == {True, False}


def test_what_leaves_the_depot_reaches_its_shops_and_its_book_adds_up():
    chain = simulate_chain(
        ChainSpec(stores=2, items=60, days=200, seed=4, assortment="whole", has_depot=True)
    )
    depot, ledger, stock = chain.trading.depot, chain.inputs["ledger"], chain.inputs["stock"]
    is_handled = chain.trading.world.catalogue.via_depot
    assert depot.sent.sum() > 0
    assert (depot.sent.sum(axis=0) == chain.trading.due.sum(axis=(0, 1)) * is_handled).all()
    moved = ledger[(ledger["store"] == "DC") & (ledger["date"] > ledger["date"].min())]
    gained = moved["quantity"].where(moved["operation"] == "purchase", -moved["quantity"]).sum()
    held = stock[stock["store"] == "DC"].groupby("date")["on_hand"].sum()
    assert held.iloc[-1] - held.iloc[0] == gained
    assert stock.loc[stock["store"] == "DC", "on_hand"].min() == 0
