"""What counts as on order, when the ERP shows an approved order late, twice over or never."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.replenishment.deliveries import OrderHistory, follow_orders
from pipeline.replenishment.learning import learn_terms
from tests.replenishment.cases import SETTINGS, day, receipts

NEVER = 999


@dataclass(frozen=True)
class Order:
    """What truly happens to an order for one item. Days are numbers, and the ERP is read each evening."""

    placed: int
    quantity: int
    lead: int = 3
    late: int = 0
    is_ours: bool = True
    shown_after: int = NEVER  # 0 is the evening of its placing, and -1 a run at noon on that day.
    closed_after: int = 0  # The days for which the ERP goes on listing it after its goods.
    first_share: float = 1  # The rest comes a day later.
    has_number: bool = False
    has_date: bool = False
    promised_later: int = 0  # By how many days the ERP's due date differs from ours.
    moved_on: int = NEVER  # The day on which the ERP puts its due date off.

    @property
    def goods(self):
        arrival, first = self.placed + self.lead + self.late, round(self.quantity * self.first_share)
        return [
            (when, units) for when, units in ((arrival, first), (arrival + 1, self.quantity - first)) if units
        ]

    def to_come(self, evening):
        return self.quantity - sum(units for when, units in self.goods if when <= evening)

    def listed(self, evening):
        return self.to_come(evening - self.closed_after) if evening >= self.placed + self.shown_after else 0


def followed(orders, today):
    """As loading and approving would have left it by that morning."""
    placed = [(f"PO{number}", order) for number, order in enumerate(orders) if order.placed <= today]
    evenings = range(-2, today)
    rows = [
        {
            "as_of": day(evening),
            "due_date": day(
                order.placed + order.lead + order.promised_later + 2 * (evening >= order.moved_on)
            ),
            "quantity": float(order.listed(evening)),
            "order_id": number if order.has_number else None,
            "ordered_on": day(order.placed) if order.has_date else pd.NaT,
        }
        for evening in evenings
        for number, order in placed
        if order.listed(evening)
    ]
    listed = pd.DataFrame()
    if rows:
        numbers = {"order_id": lambda ids: ", ".join(ids.dropna()) or None}
        sums = pd.DataFrame(rows).groupby(["as_of", "due_date"], as_index=False)
        sums = sums.agg({"quantity": "sum", "ordered_on": "max"} | numbers)
        listed = sums.groupby(["due_date", "quantity"], as_index=False).agg(
            first_seen=("as_of", "min"),
            last_seen=("as_of", "max"),
            order_id=("order_id", "last"),
            ordered_on=("ordered_on", "max"),
        )
    approved = [
        {
            "order_id": number,
            "made_on": day(order.placed - 1),
            "ordered_on": day(order.placed),
            "due_date": day(order.placed + order.lead),
            "quantity": order.quantity,
            "listed_qty": sum(
                other.listed(order.placed - 1) for other in orders if other.placed < order.placed
            ),
        }
        for number, order in placed
        if order.is_ours
    ]
    by_day = pd.DataFrame(
        [good for order in orders for good in order.goods if good[0] < today], columns=["day", "units"]
    )
    history = OrderHistory(
        listed.assign(sku="A", is_undated=False),
        np.array([day(evening) for evening in evenings], "M8[s]"),
        pd.DataFrame(approved).assign(sku="A"),
        receipts(*(("A", *good) for good in by_day.groupby("day")["units"].sum().items())),
    )
    return follow_orders(history, day(today).date(), SETTINGS)


def on_order(orders, today):
    return followed(orders, today)["open_qty"].sum()


def ours(placed):
    return st.builds(
        Order,
        placed=placed,
        quantity=st.sampled_from([12, 24, 60]),
        lead=st.integers(0, 6),
        late=st.integers(0, 3),
        shown_after=st.sampled_from([-1, 0, 1, 2, 5, 8, NEVER]),
        closed_after=st.integers(0, 3),
        first_share=st.sampled_from([1, 0.5]),
        promised_later=st.integers(0, 1),
        has_number=st.booleans(),
        has_date=st.booleans(),
    )


OTHERS = st.builds(
    Order,
    placed=st.integers(-1, 10),
    quantity=st.sampled_from([12, 24, 36]),
    lead=st.integers(2, 6),
    late=st.integers(0, 3),
    is_ours=st.just(False),
    shown_after=st.just(0),
    has_date=st.booleans(),
)


@settings(max_examples=150)
@given(order=ours(st.just(0)), today=st.integers(0, 12))
def test_an_approved_order_counts_for_exactly_what_is_still_to_come(order, today):
    counted, to_come = on_order([order], today), order.to_come(today - 1)
    # The rest of a short delivery is given up once it is overdue, unless the ERP lists it.
    is_given_up = to_come < order.quantity and today > order.lead and not order.listed(today - 1)
    assert counted == to_come or (is_given_up and counted == 0)


@settings(max_examples=250)
@given(
    approved=st.lists(ours(st.integers(0, 9)), min_size=1, max_size=3, unique_by=lambda order: order.placed),
    others=st.lists(OTHERS, max_size=2),
    today=st.integers(1, 16),
)
def test_among_other_orders_nothing_ever_counts_twice(approved, others, today):
    orders = [*approved, *others]
    to_come = sum(order.to_come(today - 1) for order in orders if order.placed < today + order.is_ours)
    assert on_order(orders, today) <= to_come


def test_an_older_order_whose_date_is_put_off_is_not_taken_for_ours():
    older = Order(-1, 24, lead=6, is_ours=False, shown_after=0, moved_on=1)
    assert on_order([older, Order(0, 24)], 2) == 48


def test_an_older_orders_goods_are_not_taken_for_ours():
    assert on_order([Order(-1, 24, lead=2, is_ours=False, shown_after=0), Order(0, 24)], 3) == 24


@pytest.mark.parametrize(("today", "counted"), [(17, 12), (18, 0)])
def test_an_approved_order_that_nothing_follows_lapses_two_weeks_after_its_date(today, counted):
    assert on_order([Order(0, 12, late=NEVER)], today) == counted


@pytest.mark.parametrize(
    ("today", "deliveries", "counted"), [(17, [5], 90), (18, [5], 0), (63, [], 90), (64, [], 0)]
)
def test_a_listed_order_lapses_sooner_once_other_deliveries_have_overtaken_it(today, deliveries, counted):
    stuck = Order(0, 90, late=NEVER, is_ours=False, shown_after=0)
    lines = followed([stuck, *(Order(when, 24, is_ours=False) for when in deliveries)], today)
    assert (lines["open_qty"].sum(), lines["stale_qty"].sum()) == (counted, 90 - counted)


def learned(lines, goods=(), **product):
    items = pd.DataFrame([{"sku": "A", "supplier": "Alder", "case_pack": np.nan} | product])
    return {name: values[0] for name, values in learn_terms(items, lines, receipts(*goods)).items()}


def test_the_lead_time_and_its_spread_are_learned_from_how_orders_came():
    delays = [0, 0, 1, 0, 3]
    orders = [Order(9 * week, 24, 4, late, is_ours=False, shown_after=0) for week, late in enumerate(delays)]
    terms = learned(followed(orders, 46))
    assert (terms["lead_time_days"], terms["lead_time_sd_days"]) == pytest.approx((4, 2**0.5))
    assert np.isnan(learned(followed(orders, 15))["lead_time_sd_days"])


@pytest.mark.parametrize(
    ("quantities", "pack"),
    [
        ([24, 36, 12, 60, 24], 12),
        ([24, 36, 12, 60, 24, 48, 12, 36, 24, 23], 12),
        ([24] * 5, 24),
        ([70] * 9, np.nan),
        ([24, 36], np.nan),
        ([2, 4, 6, 2], np.nan),
        ([13, 21, 8, 40, 17], np.nan),
        ([1.5, 3.2, 0.7, 2.4], np.nan),
    ],
)
def test_a_pack_is_learned_only_where_receipts_leave_no_doubt(quantities, pack):
    goods = [("A", -number, quantity) for number, quantity in enumerate(quantities)]
    assert learned(followed([], 0), goods)["case_pack"] == pytest.approx(pack, nan_ok=True)
