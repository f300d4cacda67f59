from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.replenishment.order_days import read_weekdays
from pipeline.replenishment.terms import NUMBERS, on_calendar, order_terms
from pipeline.settings.replenishment import ReplenishmentSettings
from tests.replenishment.cases import ITEM, MONDAY, terms


@pytest.mark.parametrize(
    "products", [None, ITEM.assign(case_pack=0, unit_cost=np.nan), ITEM.assign(sku="123")]
)
def test_missing_terms_take_the_stated_defaults_and_say_so(products):
    row = order_terms(ITEM, products, ReplenishmentSettings()).iloc[0]
    assert list(row[["lead_time_days", "review_days", "case_pack", "service_level", "unit_cost"]]) == [
        7,
        7,
        1,
        0.95,
        1,
    ]
    assert (row["policy"], row["defaults_used"]) == ("service_level", "lead_time_days review_days case_pack")


def test_a_monthly_source_is_reviewed_monthly():
    assert order_terms(ITEM, None, ReplenishmentSettings(), "month")["review_days"][0] == 30


def test_missing_costs_come_from_the_price():
    row = terms("cost", price=10.0, lead_time_days=0, review_days=7, case_pack=6).iloc[0]
    assert list(row[["unit_cost", "holding_cost_per_week", "lost_sale_cost"]]) == pytest.approx([7, 0.035, 3])
    assert row["defaults_used"] == "holding_cost_per_week lost_sale_cost"


def test_a_stores_own_values_come_before_the_chains():
    products = pd.DataFrame(
        {"store": [None, "2"], "sku": "a", "lead_time_days": [3, 9], "case_pack": [6, None]}
    )
    found = order_terms(pd.DataFrame({"store": ["2", "1"], "sku": "a"}), products, ReplenishmentSettings())
    assert found[["lead_time_days", "case_pack"]].to_numpy().tolist() == [[9, 6], [3, 6]]


@pytest.mark.parametrize("column", NUMBERS)
@pytest.mark.parametrize("value", [-1, "a dozen", np.inf])
def test_a_negative_or_unreadable_term_names_its_item(column, value):
    with pytest.raises(InputError, match=f"item 0123 in store 1 has {column} {value}"):
        terms(**{column: value})


@pytest.mark.parametrize(
    "product", [{"service_level": 1}, {"lead_time_days": 9999}, {"min_stock": 5, "max_stock": 2}]
)
def test_an_impossible_term_names_its_item(product):
    with pytest.raises(InputError, match=f"item 0123 .* {list(product)[-1]}"):
        terms(**product)


@pytest.mark.parametrize(
    ("product", "policy"),
    [
        ({}, "service_level"),
        ({"min_stock": 0, "max_stock": 0}, "service_level"),
        ({"min_stock": 5}, "min_max"),
        ({"min_stock": 5, "service_level": 0.9}, "service_level"),
        ({"min_stock": 5, "holding_cost_per_week": 0.2, "lost_sale_cost": 1}, "cost"),
        ({"lost_sale_cost": 1}, "service_level"),
        ({"holding_cost_per_week": 0, "lost_sale_cost": 0}, "service_level"),
        ({"holding_cost_per_week": 0.2, "lost_sale_cost": 0}, "cost"),
    ],
)
def test_an_item_gets_the_policy_that_it_has_terms_for(product, policy):
    assert terms(**product)["policy"].item() == policy


def supplied(day=MONDAY, product=(), **supplier):
    products = ITEM.assign(supplier="Alder", **dict(product))
    suppliers = pd.DataFrame([{"store": "1", "supplier": "Alder", **supplier}])
    return on_calendar(order_terms(ITEM, products, ReplenishmentSettings(), suppliers=suppliers), day).iloc[0]


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon,Thu", [0, 3]),
        ("seg,qui", [0, 3]),
        ("Terça-feira e SÁBADO", [1, 5]),
        ("tues; Thurs; Sundays", [1, 3, 6]),
        ("seg a sex", [0, 1, 2, 3, 4]),
        ("Sat-Mon", [0, 5, 6]),
        ("daily", list(range(7))),
    ],
)
def test_order_days_are_read_as_people_write_them(text, days):
    assert read_weekdays(text) == sum(2**day for day in days)


@pytest.mark.parametrize(
    ("weekday", "product", "wait", "review"),
    [
        (0, {}, 0, 3),
        (3, {}, 0, 4),
        (1, {}, 2, 4),
        (0, {"review_days": 5}, 0, 7),
        (0, {"review_days": 14}, 0, 14),
    ],
)
def test_an_order_covers_until_the_next_order_day(weekday, product, wait, review):
    row = supplied(MONDAY + timedelta(weekday), product, order_weekdays="Mon,Thu")
    assert (row["days_to_order"], row["review_days"]) == (wait, review)


def test_a_products_lead_time_comes_before_its_suppliers():
    assert supplied(lead_time_days=2)["lead_time_days"] == 2
    assert supplied(product={"lead_time_days": 5}, lead_time_days=2)["lead_time_days"] == 5


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("order_weekdays", "Mon,Someday"),
        ("order_weekdays", "2,5"),
        ("order_weekdays", "周一"),
        ("lead_time_days", -1),
        ("lead_time_days", 9999),
        ("min_order_value", -5),
    ],
)
def test_a_bad_term_names_its_supplier(column, value):
    with pytest.raises(InputError, match=f"suppliers: Alder in store 1 has {column} '?{value}"):
        supplied(**{column: value})
