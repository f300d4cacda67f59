"""A chain with depots, through the warehouse."""

import pandas as pd
import pytest

from pipeline.settings import Settings
from pipeline.sources.opening import open_source
from pipeline.steps.night import run_job
from pipeline.steps.plan.order_store import forecast_if_stale, order_store
from pipeline.steps.runtime.job import plan_job
from pipeline.warehouse.connecting import create_engine
from tests.helpers import emptyshelf
from tests.steps.order_cases import LAST, QUICK, daily, day, orders, plan, sales

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_learning")]


def hold(site, supplied_by, on_hand, **inputs):
    """Shops 1 and 2 sell 10 and 30 of A a day. Each depot last moved it three weeks ago."""
    depots = sorted(set(supplied_by.values()) - {"1", "2"})
    moved = [
        sales([day(-60), day(-21)], depot, A=97).assign(operation=operation)
        for depot in depots
        for operation in ("purchase", "transfer_out")
    ]
    return site.hold(
        pd.concat([daily("1", A=10), daily("2", A=30), *moved]),
        stores=pd.DataFrame({"store": list(supplied_by), "supplied_by": list(supplied_by.values())}),
        stock=pd.DataFrame(
            {"date": LAST, "store": list(on_hand), "sku": "A", "on_hand": list(on_hand.values())}
        ),
        **inputs,
    )


def by_store(site):
    return site.rows("order_suggestion").set_index("store")


def test_a_short_depot_is_shared_out_and_the_same_whichever_task_ends_last(any_site):
    products = pd.DataFrame([{"sku": "A", "supplier": "Alder", "max_stock": 500}])
    hold(any_site, {"1": "DC", "2": "DC"}, {"1": 0, "2": 0, "DC": 200}, products=products)
    plan(any_site, *QUICK, "--date", LAST.date())
    rows = by_store(any_site)
    assert rows["supplier"].tolist() == ["DC", "DC", "Alder"]
    assert rows.loc[["1", "2"], "order_qty"].tolist() == pytest.approx([50, 150], abs=8)
    assert rows.loc[["1", "2"], "order_qty"].sum() == 200
    assert rows.loc["DC", "order_qty"] > 500  # The maximum is that of a shop's shelf.
    assert "the depot can spare" in orders(any_site).out
    assert "DC" not in set(any_site.rows("stockout_score")["store"]) | set(
        any_site.rows("demand_forecast")["store"]
    )
    assert "DC" not in emptyshelf("alerts", "--warehouse", any_site.warehouse).err

    settings = Settings(forecast_method="naive")
    engine, source = create_engine(any_site.warehouse), open_source(any_site.source, settings)
    job = plan_job(engine, source, settings, last=LAST.date())
    run_job(engine, source, settings, job)
    assert forecast_if_stale(engine, settings, job) == {}
    for store in ("DC", "2", "1", "2"):
        order_store(engine, settings, job, store)
    pd.testing.assert_frame_equal(by_store(any_site), rows)

    # What store 2 has been promised is not shared out again.
    emptyshelf("approve", "--store", "2", "--supplier", "DC", "--warehouse", any_site.warehouse)
    plan(any_site, *QUICK, "--date", LAST.date())
    assert by_store(any_site).loc[["1", "2"], "order_qty"].tolist() == [rows.loc["1", "order_qty"], 0]


def test_a_depot_may_have_a_depot_and_a_shop_may_supply_another(site):
    hold(site, {"1": "2", "2": "North", "North": "Main"}, {"1": 0, "2": 0, "North": 90, "Main": 10_000})
    plan(site, *QUICK)
    rows = by_store(site)
    assert rows["supplier"].fillna("").tolist() == ["2", "North", "", "Main"]
    assert rows.loc["2", "forecast_qty"] > 14 * 40
    assert rows["order_qty"].tolist() == [0, 90, 0, rows.loc["North", "asked_qty"]]
    assert rows.loc["North", "asked_qty"] > 14 * 40


def test_a_circle_is_named_and_stops_only_the_stores_in_it(site):
    hold(site, {"1": "North", "North": "Main", "Main": "North"}, {"1": 0, "2": 0})
    assert "North is supplied by Main is supplied by North" in plan(site, *QUICK, status=2).err
    assert by_store(site).index.tolist() == ["2"]


def test_shops_still_order_from_a_depot_that_the_ledger_lacks(site):
    site.hold(daily(A=10), stores=pd.DataFrame([{"store": "1", "supplied_by": "DC"}]))
    assert "A depot needs rows in the ledger" in plan(site, *QUICK).err
    assert by_store(site).loc["1", "order_qty"] >= 140
