from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.replenishment.depots import Depot, Shop, depots_above, in_transit, share_out
from pipeline.replenishment.planning import plan_depot, plan_store
from tests.replenishment.cases import MONDAY, SETTINGS, day, receipts, records, store_forecast

DEPOT = Depot("DC", pd.DataFrame(columns=["store", "sku"]), pd.Index(["A"]))


def shop(weekly, on_hand=0, on_order=0, weekdays="Mon", **product):
    terms = {"supplier": "DC", "order_weekdays": weekdays, "lead_time_days": 1}
    known = records({"A": on_hand}, products=product, suppliers=terms, depot=DEPOT)
    plan = plan_store(store_forecast({"A": weekly}), known, SETTINGS)
    return Shop(plan.now.forecast, plan.rows.assign(on_order_qty=float(on_order)))


def settled(shops, on_hand, on_the_road=0):
    """The depot's row, and what each shop is sent. It orders on Mondays, and its goods take a week."""
    known = records({"A": on_hand}, "DC", suppliers={"order_weekdays": "Mon", "lead_time_days": 7})
    plan, free = plan_depot(None, shops, pd.Series({"A": on_the_road}), known, SETTINGS)
    refilled_on = plan.rows.set_index("sku")["next_delivery_date"]
    return plan.rows.iloc[0], [share[0] for share in share_out(shops, free, refilled_on, MONDAY)]


def test_a_depot_orders_for_its_shops_over_both_lead_times_less_all_their_stock():
    """The shops' last order from these goods is in a week, and covers eight days: 15 days of 30 a day."""
    shops = [shop(70) for _ in range(3)]
    safety = sum(one.rows["safety_qty"][0] for one in shops)
    empty, _ = settled(shops, 0)
    assert empty["forecast_qty"] == pytest.approx(450 + safety, rel=0.01)
    assert empty["forecast_qty"] < empty["order_qty"] < 1.1 * empty["forecast_qty"]
    stocked, _ = settled([shop(70, 40) for _ in range(3)], 100)
    assert stocked["order_qty"] == pytest.approx(empty["order_qty"] - 220, rel=0.02)


def test_one_shops_surplus_does_not_hide_anothers_need():
    assert settled([shop(70, 5000), shop(70)], 0)[0]["order_qty"] == settled([shop(70)], 0)[0]["order_qty"]


def test_a_depot_buys_no_more_than_its_shops_shelves_can_take():
    assert settled([shop(70, max_stock=30)], 0)[0]["order_qty"] == pytest.approx(60, abs=13)


def test_a_short_depot_makes_the_chances_of_running_out_equal():
    shops = [shop(70, 0), shop(70, 40), shop(280, 100)]
    _, sent = settled(shops, 340)
    chances = [
        one.forecast.total(8).cdf(one.rows["on_hand_qty"][0] + got)[0]
        for one, got in zip(shops, sent, strict=True)
    ]
    assert sum(sent) == 340
    assert max(chances) - min(chances) < 0.05


def test_a_share_is_kept_for_a_shop_that_orders_before_the_depot_is_refilled():
    assert settled([shop(70), shop(70, weekdays="Wed")], 100)[1] == [50, 0]


@settings(max_examples=25)
@given(
    shops=st.lists(
        st.tuples(st.integers(0, 300), st.integers(0, 60), st.integers(0, 30)), min_size=1, max_size=4
    ),
    pack=st.sampled_from([1, 6, 24]),
    on_hand=st.integers(0, 500),
    share_on_the_road=st.floats(0, 1),
)
def test_units_are_conserved_between_a_depot_and_its_shops(shops, pack, on_hand, share_on_the_road):
    shops = [shop(*one, case_pack=pack) for one in shops]
    asked = [one.rows["asked_qty"][0] for one in shops]
    on_order = sum(one.rows["on_order_qty"][0] for one in shops)
    on_the_road = round(share_on_the_road * on_order)
    free = max(on_hand - (on_order - on_the_road), 0)
    _, sent = settled(shops, on_hand, on_the_road)
    assert sum(sent) == min(sum(asked), free // pack * pack)
    assert all(0 <= got <= wanted and got % pack == 0 for got, wanted in zip(sent, asked, strict=True))


def test_goods_count_once_whether_in_the_depot_on_the_road_or_in_the_shop():
    stages = [([shop(70, 0, 50)], 150, 0), ([shop(70, 0, 50)], 100, 50), ([shop(70, 50)], 100, 0)]
    rows = [settled(*stage)[0] for stage in stages]
    assert len({round(row["forecast_qty"] - row["on_hand_qty"]) for row in rows}) == 1


@pytest.mark.parametrize(
    ("sent", "arrived", "on_the_road"),
    [([(-9, 30), (-1, 20)], [(-20, 99), (-7, 30)], 20), ([(-1, 20)], [(-1, 20)], 0), ([(-9, 30)], [], 0)],
)
def test_what_left_for_an_open_order_and_has_not_arrived_is_on_the_road(sent, arrived, on_the_road):
    waiting = shop(70, on_order=20)
    waiting.rows["next_delivery_date"] = day(0)
    sent, arrived = (receipts(*(("A", *row) for row in rows)) for rows in (sent, arrived))
    assert in_transit(sent, [arrived], [waiting])["A"] == on_the_road


def test_a_shop_buys_for_itself_what_the_depot_does_not_handle():
    skus = ["A", "bread", "new roll", "new tin"]
    suppliers = ["Alder", "Bakery", "Bakery", "Alder"]
    at_depot = pd.DataFrame({"store": "DC", "sku": skus, "lead_time_days": 10, "min_order_qty": 500})
    known = records(
        dict.fromkeys(skus, 0),
        products={"supplier": suppliers, "lead_time_days": 10, "min_order_qty": [500, 500, 500, 12]},
        suppliers={"supplier": "DC", "lead_time_days": 1},
        receipts=receipts(("bread", -1, 40)),
        depot=replace(DEPOT, products=at_depot),
    )
    rows = plan_store(store_forecast(dict.fromkeys(skus, 7)), known, SETTINGS).rows
    assert rows["supplier"].tolist() == ["DC", "Bakery", "Bakery", "DC"]
    assert rows["due_date"].tolist() == [day(1), day(10), day(10), day(1)]
    assert rows["min_order_qty"].tolist() == [0, 500, 500, 12]


def test_a_circle_of_depots_is_named():
    assert depots_above("1", {"1": "North", "North": "Main"}) == ["North", "Main"]
    with pytest.raises(InputError, match="circle: North is supplied by Main is supplied by North"):
        depots_above("1", {"1": "North", "North": "Main", "Main": "North"})
