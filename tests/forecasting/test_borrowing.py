import numpy as np
import pytest

from tests.forecasting.cases import demand_of, forecast_of, launched, steady


def outcome(*rows, **items):
    """The first week's mean and the basis of each (store, sku, sales)."""
    stores, skus, sales = map(list, zip(*rows, strict=True))
    forecast = forecast_of(demand_of(sales, store=stores, sku=skus, **items), "moving_average")
    return forecast.mean[:, 0].tolist(), forecast.items["basis"].tolist()


def test_a_new_item_borrows_from_its_clusters_reference_store_first():
    means, basis = outcome(
        ("1", "A", steady(10)),
        ("2", "A", steady(10)[:-12] + steady(30, 12)),
        ("3", "A", launched()),
        ("4", "A", launched()),
        cluster=["town", "town", "town", "coast"],
        is_reference=[True, False, False, False],
    )
    assert basis == ["own", "own", "reference_stores", "other_stores"]
    assert means[2] < means[3] < 30


def test_a_borrowed_forecast_is_scaled_to_the_stores_size():
    shared = [(store, sku, steady(level)) for store, level in (("big", 30), ("small", 10)) for sku in "BCDEF"]
    means, _ = outcome(("big", "A", steady(60)), ("small", "A", launched()), *shared)
    assert means[1] == pytest.approx(20, rel=0.01)


def test_a_new_store_takes_the_size_of_its_revenue_band():
    shared = [(store, sku, steady(level)) for store, level in (("big", 30), ("small", 10)) for sku in "ABCDE"]
    means, _ = outcome(("new", "A", launched()), *shared, revenue_band=["low"] + ["high"] * 5 + ["low"] * 5)
    assert means[0] == pytest.approx(10, rel=0.01)


def test_a_substitute_lends_here_before_elsewhere():
    means, basis = outcome(
        ("1", "old", steady(8)),
        ("1", "new", launched()),
        ("2", "new", launched()),
        substitute_sku=[None, "old", "old"],
    )
    assert basis == ["own", "substitute", "substitute_elsewhere"]
    assert means == pytest.approx([8, 8, 8])


def test_an_items_own_sales_take_over_as_they_come():
    means = [outcome(("1", "A", steady(4)), ("2", "A", launched(*[20] * n)))[0][1] for n in (1, 5, 12)]
    assert 4 < means[0] < means[1] < means[2] == 20


def test_a_series_stopped_by_a_long_stockout_borrows():
    empty = np.array([steady(0), steady(0, 10) + steady(1, 20)])
    _, basis = outcome(("1", "A", steady(4)), ("2", "A", steady(4, 10) + steady(0, 20)), empty=empty)
    assert basis == ["own", "other_stores"]


def test_an_item_with_no_lender_keeps_its_own_few_sales():
    means, basis = outcome(("1", "A", steady(4)), ("1", "B", launched(7)), ("1", "C", launched()))
    assert (means, basis) == ([4, 7, 0], ["own", "own", "none"])


def test_substitutes_that_name_each_other_or_nothing_known_lend_nothing():
    rows = [("1", sku, launched()) for sku in "ABC"]
    means, _ = outcome(*rows, ("1", "D", steady(3)), substitute_sku=["B", "A", "gone", None])
    assert means == [0, 0, 0, 3]


def test_variants_split_their_stores_total_by_the_clusters_shares():
    means, basis = outcome(
        ("1", "red", steady(9)),
        ("1", "blue", steady(1)),
        ("2", "red", steady(15)),
        ("2", "blue", steady(15)),
        parent_sku="shirt",
        cluster="town",
    )
    assert means == pytest.approx([6, 4, 18, 12])
    assert set(basis) == {"parent"}


def test_variants_that_never_sold_split_the_parents_own_forecast():
    means, _ = outcome(
        ("1", "shirt", steady(10)),
        ("1", "red", launched()),
        ("1", "blue", launched()),
        parent_sku=[None, "shirt", "shirt"],
    )
    assert means[1:] == [5, 5]
