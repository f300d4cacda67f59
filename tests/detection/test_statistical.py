import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pipeline.detection.sales_limits import published_limits
from pipeline.detection.statistical.evidence import ChainTotals
from pipeline.detection.statistical.traffic import store_traffic
from pipeline.detection.verdicts import ChainContext
from pipeline.inventory.panel import FINDINGS, NOT_AUDITED
from tests.detection.panels import panel_of, score


def steady(mean, days=120, items=1, seed=0):
    return np.random.default_rng(seed).poisson(mean, (items, days)).astype(float)


def ending(sales, *last_days):
    return np.hstack([sales, np.tile(last_days, (len(sales), 1))])


def last_day(panel, chain=None, **settings):
    """The first item's row for the panel's last day."""
    scored = score(panel, panel.n_days - 1, chain, **settings)
    return (scored.partials if panel.sales[0, -1] else scored.scores).iloc[0]


def among(panel, others):
    totals = ChainTotals.blank(panel.skus, panel.end, panel.end)
    for store in (panel, *others):
        totals.add_store(store, store_traffic(store))
    return ChainContext(totals)


def test_a_fast_item_is_out_after_one_zero_and_a_slow_one_only_after_many():
    assert last_day(panel_of(ending(steady(12), 0))).is_alert
    slow = ending(steady(0.5), 1)
    assert not last_day(panel_of(ending(slow, 0, 0, 0))).is_alert
    assert last_day(panel_of(ending(slow, *[0] * 25))).is_alert


def test_past_stockouts_do_not_drag_the_expected_demand_down():
    sales = steady(10, 300)
    sales[:, np.arange(300) % 60 >= 25] = 0
    assert sales.mean() < 5
    assert last_day(panel_of(ending(sales, 10))).expected_qty == pytest.approx(10, rel=0.2)


def test_shelves_that_are_never_empty_raise_few_alerts():
    sales = np.random.default_rng(0).negative_binomial(3, np.linspace(0.3, 0.9, 200)[:, None], (200, 200))
    scored = score(panel_of(sales), 100)
    assert len(scored.scores) > 5000
    assert scored.scores["is_alert"].mean() < 0.02
    assert scored.partials["is_alert"].mean() < 0.001


def test_a_zero_says_more_once_the_last_entry_is_sold_or_the_book_is_at_zero():
    sales, day = ending(np.tile([2.0, 1, 0, 1], (1, 10)), 1, 0), np.arange(42)
    plenty = last_day(panel_of(sales, entries=200.0 * (day == 0))).probability
    assert last_day(panel_of(sales, entries=33.0 * (day == 0))).probability > 3 * plenty
    assert last_day(panel_of(sales, on_hand=41 - sales.cumsum())).probability > 0.8
    assert plenty < 0.2


def test_a_book_that_stays_at_zero_while_the_item_sells_is_ignored():
    sales = ending(steady(1), 1, 0)
    assert last_day(panel_of(sales, on_hand=0.0)).probability < 0.4


def test_a_quiet_day_for_the_whole_store_excuses_a_poor_one():
    sales = ending(steady(30, items=100), 30)
    sales[0, -1] = 12
    alone = last_day(panel_of(sales))
    sales[:, -1] = 12
    together = last_day(panel_of(sales))
    assert together.expected_qty < 0.6 * alone.expected_qty
    assert together.probability < alone.probability / 4


@pytest.mark.parametrize(("mean", "today"), [(2.5, 0), (20, 8)])
def test_the_same_gap_in_other_stores_makes_a_stockout_likelier(mean, today):
    panel = panel_of(ending(steady(mean), round(mean), today))
    selling, short = (
        [panel_of(ending(steady(20, seed=seed), 20, sold)) for seed in range(1, 7)]
        for sold in (20, today / 2)
    )
    alone = last_day(panel).probability
    assert last_day(panel, among(panel, selling)).probability < alone < 0.6
    assert last_day(panel, among(panel, short)).probability > 0.6
    assert last_day(panel, among(panel, [])).probability == alone


@pytest.mark.parametrize(
    ("mean", "finding", "is_alert"), [(0.5, "out_of_stock", True), (12, "in_stock", False)]
)
def test_an_audit_earlier_in_the_run_outranks_the_detector(mean, finding, is_alert):
    sales = ending(steady(mean), 1, 0, 0)

    def audited(days_ago):
        audit = np.where(np.arange(123) == 122 - days_ago, FINDINGS.index(finding), NOT_AUDITED)
        return last_day(panel_of(sales, audit=audit.astype(np.int8))).is_alert

    assert audited(1) == is_alert
    assert audited(0) == audited(3) == (not is_alert)


def test_a_partial_alert_needs_volume():
    panel = panel_of(ending(steady(60), 3))
    assert last_day(panel).is_alert
    assert not last_day(panel, partial_min_units=100).is_alert
    assert not last_day(panel_of(ending(steady(60), 55))).is_alert
    assert score(panel, 120).alerts[["kind", "detector"]].to_numpy().tolist() == [["partial", "statistical"]]


def test_selling_the_last_of_the_book_early_is_a_partial_stockout():
    sales = ending(steady(20), 12)
    book = sales.sum() - sales.cumsum()
    assert last_day(panel_of(sales, on_hand=book)).is_alert
    assert not last_day(panel_of(sales, on_hand=book + 50)).is_alert


def test_the_unit_of_a_weighed_item_does_not_matter():
    weights = ending(np.random.default_rng(0).gamma(4, 0.3, (1, 120)), 0)
    kilos, tonnes = (last_day(panel_of(weights * scale)).probability for scale in (1, 0.001))
    assert kilos == pytest.approx(tonnes, abs=1e-3)


def test_an_item_that_never_sold_has_a_probability_and_no_alert():
    scores = score(panel_of(np.zeros(40), entries=6.0 * (np.arange(40) == 0))).scores
    assert len(scores) == 12
    assert scores["probability"].between(0, 0.1).all()


def test_the_published_limits_are_those_of_the_181_open_days_before_the_refit():
    sales, is_open = steady(20, 250, 2), np.arange(250) % 7 < 6
    panel = panel_of(sales, is_open=is_open)
    past = sales[:, 68:249][:, is_open[68:249]]
    median = np.median(past, axis=1)
    deviation = 1.4826 * np.median(abs(past - median[:, None]), axis=1)
    expected = [past.mean(axis=1) - 2 * past.std(axis=1, ddof=1), median - 2 * deviation]
    np.testing.assert_allclose(published_limits(panel, panel.end).limit, expected)
    assert np.isnan(published_limits(panel, panel.start).limit).all()


QUANTITIES = arrays(float, (2, 40), elements=st.sampled_from([0, 0, 0, 1e-6, 0.3, 1, 2, 50, 1e9]))


@settings(max_examples=60)
@given(QUANTITIES, QUANTITIES, QUANTITIES, arrays(bool, 40), arrays(bool, (2, 40)))
def test_any_ledger_gives_probabilities_and_finite_expectations(sales, entries, book, is_closed, is_promo):
    panel = panel_of(sales, entries=entries, on_hand=book - 1, is_open=~is_closed, is_promo=is_promo)
    scored = score(panel, 39, among(panel, [panel_of(entries)]), warm_up_days=0)
    for each in (scored, score(panel, 0, warm_up_days=0)):
        assert pd.concat([each.scores, each.partials])["probability"].between(0, 1).all()
        assert np.isfinite(each.partials["expected_qty"]).all()


def test_a_gap_before_christmas_loses_what_that_week_sold_last_season():
    days = pd.date_range("2024-01-01", "2025-12-20")
    rate = np.where(days.month >= 11, 4 * 1.04 ** (days.day_of_year - 305), 0) * (days.day_of_year < 360)
    sales = np.where(days > "2025-11-30", 0, rate.round())
    alert = score(panel_of(sales), len(days) - 1).alerts.iloc[0]
    assert alert.expected_qty == pytest.approx(rate[-1], rel=0.25)


def test_neither_a_bulk_sale_nor_its_cancellation_moves_the_expected_demand_or_raises_an_alert():
    sales = ending(steady(6), 900, 0, 6, 0)
    scored = score(panel_of(sales, cancelled=894.0 * (np.arange(124) == 121)), 120)
    assert scored.alerts["date"].dt.day.tolist() == [3]
    assert scored.alerts["expected_qty"].iloc[0] == pytest.approx(6, rel=0.35)


def test_fewer_sales_at_a_higher_price_are_no_partial_stockouts():
    sales = np.hstack([steady(40), steady(11, 14)])
    scored = score(panel_of(sales, sales_value=sales * np.where(np.arange(134) < 120, 5, 9)), 120)
    assert scored.alerts.empty
    assert scored.partials["expected_qty"].iloc[-1] == pytest.approx(11, rel=0.25)
