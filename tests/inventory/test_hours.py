import itertools
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.inventory.hours import shelf
from pipeline.inventory.hours.account import Reading, hourly_account, hours_start, losses_in_hindsight
from pipeline.inventory.hours.sales import sum_by_hour
from pipeline.inventory.hours.signs import stock_signs
from tests import hourly_cases as cases
from tests.hourly_cases import END, START, timed_panel, up_to, wanted, with_stories

FIRST = START + timedelta(42)


def read(sold, **grids):
    """Item by day, from FIRST on."""
    return Reading._make(hourly_account(timed_panel(sold, **grids), FIRST).grids)


@pytest.fixture(scope="module")
def story():
    return hourly_account(timed_panel(with_stories(wanted())), FIRST)


def sales_at(*times, skus=None):
    skus = skus or [str(number) for number in range(len(times))]
    rows = {"sku": skus, "date": pd.Timestamp(START), "time": pd.to_timedelta(list(times)), "quantity": 1.0}
    return pd.DataFrame(rows)


ALL_DAY = [f"{hour}:30:00" for hour in range(8, 20)]


@pytest.mark.parametrize(
    "times",
    [
        ["00:00:00"] * 12,
        ["22:05:00"] * 12,
        ["21:58:00", "22:04:00", "14:01:00"] * 4,
        ["06:10:00", "12:10:00", "18:10:00", "23:10:00"] * 50,
    ],
    ids=["midnight", "at closing", "by shift", "copied four times a day"],
)
def test_times_of_posting_are_not_used(times):
    timed = sum_by_hour(sales_at(*times))
    assert timed.rows.empty
    assert list(timed.false_dates.date) == [START]


def test_a_day_too_small_to_judge_is_left_out_without_remark():
    timed = sum_by_hour(sales_at("10:00:00", "10:30:00"))
    assert timed.rows.empty
    assert timed.false_dates.empty


@pytest.mark.parametrize("blank", [None, "00:00:00"])
def test_an_item_with_an_untimed_sale_has_no_hours_that_day(blank):
    skus = [*"abcdefghijkl", "a"]
    assert set(sum_by_hour(sales_at(*ALL_DAY, blank, skus=skus)).rows["sku"]) == set("bcdefghijkl")


def test_midnight_is_an_hour_in_a_store_that_never_shuts():
    assert len(sum_by_hour(sales_at(*(f"{hour}:00:00" for hour in range(24)))).rows) == 24


def test_a_sale_voided_in_its_hour_proves_nothing():
    sales = sales_at(*ALL_DAY, "08:40:00", skus=[*"abcdefghijkl", "a"]).assign(quantity=[1] * 12 + [-1])
    assert "a" not in set(sum_by_hour(sales).rows["sku"])


@given(st.integers(0, 1000), st.integers(0, 5), st.integers(0, 6))
def test_any_slice_of_a_panel_gives_back_its_hours(seed, first_item, first_day):
    sold = np.random.default_rng(seed).poisson(0.2, (6, 7, 24)).astype(float)
    part = timed_panel(sold).take(slice(first_item, None)).between(START + timedelta(first_day), END)
    kept = sold[first_item:, first_day:]
    item, day = np.indices(kept.shape[:2]).reshape(2, -1)
    assert (part.hours.by_hour(item, day) == kept[item, day]).all()
    assert (part.hours.held_quantities() == kept[kept > 0]).all()


@given(st.integers(0, 1000))
def test_the_model_agrees_with_adding_up_every_way_that_a_day_could_go(seed):
    rng, hours = np.random.default_rng(seed), 4
    sold = rng.random((1, hours)) < 0.5
    visits, run_out, refill = rng.uniform(0.05, 0.9, (3, 1, hours))
    odds = shelf.Odds(visits, run_out, refill, rng.uniform(0.1, 0.9, 1), rng.dirichlet(np.ones(5), 1))

    ways = np.zeros((2,) * (hours + 1))  # Whether each hour was empty, and then the shelf at closing.
    for states in itertools.product((0, 1), repeat=hours + 1):
        for factor, chance in zip(shelf.DAY_FACTORS, odds.day_chances[0], strict=True):
            empty_before = odds.opens_empty[0]
            for hour, is_empty in enumerate(states[:-1]):
                stays_empty = empty_before * (1 - refill[0, hour])
                sells = (1 - np.exp(-visits[0, hour] * factor)) * (shelf.STRAY_SALES if is_empty else 1)
                chance *= (stays_empty if is_empty else 1 - stays_empty) * (
                    sells if sold[0, hour] else 1 - sells
                )
                empty_before = 1 if is_empty else run_out[0, hour]
            ways[states] += chance * (empty_before if states[-1] else 1 - empty_before)

    found, states = shelf.look_back(sold, odds), np.indices(ways.shape)
    assert found.likelihood[0] == pytest.approx(ways.sum())
    ways /= ways.sum()
    assert [*found.empty[0], *found.closed_empty] == pytest.approx([ways[one == 1].sum() for one in states])
    counts = shelf.count_empty_hours(sold, np.ones_like(sold), *odds)[0].sum(axis=0)
    assert counts == pytest.approx(np.bincount(states[:-1].sum(axis=0).ravel(), ways.ravel()))


def test_a_silent_afternoon_is_an_empty_shelf(story):
    day = Reading._make(story.grids[:, cases.LAST_DAY, -1])
    assert day.chance > 0.9
    assert day.closes_empty > 0.9
    assert (day.silence_first, day.is_silent_until_close, day.usual_hours) == (13, True, 13)
    assert day.empty_hours == pytest.approx(8, abs=0.7)


def test_a_shelf_that_was_refilled_does_not_close_empty(story):
    day = Reading._make(story.grids[:, cases.AT_MIDDAY, -1])
    assert day.chance > 0.8
    assert day.closes_empty < 0.2
    assert (day.silence_first, day.silence_stop, day.is_silent_until_close) == (10, 18, False)


@pytest.mark.parametrize("seed", range(3))
def test_an_item_of_the_morning_and_stocked_shelves_are_left_alone(seed):
    reading = read(with_stories(wanted(seed=seed)))
    assert np.nanmax(reading.chance[[cases.MORNINGS, cases.STEADY]]) < 0.4
    assert np.nanmean(reading.empty_hours[cases.MORNINGS]) < 0.2
    assert (reading.chance[cases.AT_MIDDAY + 1 :] > 0.6).mean() < 0.005  # Chance alone silences a few.


@pytest.mark.parametrize(
    ("hours", "share"),
    [(slice(13, 24), 0), (slice(10, 18), 0), (slice(13, 24), 0.15), (slice(0, 24), 0.25)],
    ids=["shut early", "tills down", "a quiet afternoon", "a quiet day"],
)
def test_a_store_that_stops_selling_has_no_empty_shelves(hours, share):
    sold = wanted()
    sold[:, -1, hours] = np.random.default_rng(0).binomial(sold[:, -1, hours].astype(int), share)
    assert np.nanmax(read(sold).chance[:, -1]) < 0.5


def test_each_weekday_has_its_own_trading_hours():
    sold = wanted()
    sold[:, 6::7, 14:] = 0
    sold[:, 4::7, 21:23] = sold[:, 4::7, 18:20]
    assert read(sold).usual_hours[cases.STEADY, -7:].tolist() == [13, 13, 13, 13, 15, 13, 6]


def test_a_mistyped_quantity_does_not_make_later_days_look_empty():
    sold = wanted()
    sold[:, 50, 10] += 900 * (np.arange(len(sold)) % 5 == 0)
    assert np.nanmax(read(sold).chance[::5, 9:]) < 0.6


def test_no_day_depends_on_later_days_or_items(story):
    sold, last = with_stories(wanted()), FIRST + timedelta(25)
    newcomer = np.zeros_like(sold[:1])
    newcomer[:, 70:] = 5
    panel = timed_panel(np.vstack([sold[:30], newcomer, sold[30:]]))
    alone = hourly_account(panel.between(START, last), last).take(np.arange(len(sold) + 1) != 30)
    np.testing.assert_array_equal(alone.grids[..., 0], story.grids[..., 25])


def test_what_happens_again_and_again_is_a_finding(story):
    found = story.findings.query("date == @END").set_index("sku")
    assert set(found.index) == {cases.sku(cases.EVERY_DAY), cases.sku(cases.ON_SATURDAYS)}
    daily, weekly = found.loc[cases.sku(cases.EVERY_DAY)], found.loc[cases.sku(cases.ON_SATURDAYS)]
    assert pd.isna(daily["weekdays"])
    assert daily["runs_out_hour"] in (16, 17)
    assert daily["weekly_lost_qty"] == pytest.approx(7 * (13 * cases.RATE - 24), rel=0.3)
    assert weekly[["weekdays", "runs_out_hour", "remedy"]].tolist() == ["Sat", 17, "either"]


@pytest.mark.parametrize(("on_hand", "remedy"), [(0.0, "more_stock"), (50.0, "refill")])
def test_the_remedy_follows_from_the_book(on_hand, remedy):
    sold = with_stories(wanted())
    book = np.full(sold.shape[:2], 50.0)
    book[cases.EVERY_DAY] = on_hand
    panel = timed_panel(sold, on_hand=book, entries=sold.sum(axis=2))
    assert (
        hourly_account(panel, END).findings.set_index("sku")["remedy"][cases.sku(cases.EVERY_DAY)] == remedy
    )


def test_a_finding_goes_once_the_remedy_has_worked():
    demand = wanted(seed=1)
    sold = with_stories(demand)
    assert len(hourly_account(timed_panel(sold), END).findings) == 2
    sold[:, -14:] = demand[:, -14:]
    assert hourly_account(timed_panel(sold), END).findings.empty


def test_a_book_that_nobody_keeps_is_no_sign():
    panel = timed_panel(wanted(), on_hand=0.0)
    assert not stock_signs(panel, panel.hours).is_used_up.any()


def test_a_book_that_sells_on_from_zero_loses_its_say():
    sold = np.zeros((1, 30, 24))
    sold[..., 9] = 1
    # One unit is booked in every other day, and the shelf sells on the days between as well.
    is_delivery = np.arange(30) % 2 == 0
    panel = timed_panel(sold, on_hand=0.0, entries=1.0 * is_delivery)
    last_unit = stock_signs(panel, panel.hours).last_unit[0, is_delivery]
    assert last_unit[0] == pytest.approx(0.9)
    assert last_unit[-1] < 0.2


def test_demand_is_restored_only_where_it_was_lost():
    demand = wanted()
    sold = with_stories(demand)
    met = (1 - np.nan_to_num(losses_in_hindsight(timed_panel(sold)).expected)).mean(axis=1)
    restored = sold.sum(axis=(1, 2)) / met / demand.sum(axis=(1, 2))
    assert sold[cases.EVERY_DAY].sum() < 0.65 * demand[cases.EVERY_DAY].sum()
    assert restored[cases.EVERY_DAY] == pytest.approx(1, abs=0.1)
    assert np.delete(restored, cases.EVERY_DAY) == pytest.approx(1, abs=0.05)


def test_a_day_is_judged_alike_however_much_older_history_is_at_hand():
    panel = timed_panel(np.concatenate([wanted(seed=1), with_stories(wanted())], axis=1))
    whole = hourly_account(panel, panel.end - timedelta(40))
    alone = hourly_account(panel.between(hours_start(panel.end), panel.end), panel.end)
    assert hours_start(panel.end) > START
    np.testing.assert_array_equal(alone.grids[..., -1], whole.grids[..., -1])


def test_an_item_that_has_stopped_selling_has_no_finding():
    sold = with_stories(wanted())
    sold[cases.ON_SATURDAYS, -9:] = 0
    assert hourly_account(timed_panel(sold), END).findings["sku"].tolist() == [cases.sku(cases.EVERY_DAY)]


def test_a_delivery_sold_to_the_unit_is_a_sign_only_where_no_stock_is_carried_over():
    sold = wanted()[:2]
    sold[0] = up_to(sold[0], 24)
    sold[1, -1], sold[1, -1, 9] = 0, 36
    panel = timed_panel(sold, entries=np.array([[24.0], [36.0]]))
    baked_daily, carried_over = stock_signs(panel, panel.hours).last_unit[:, -1]
    assert baked_daily > 0.8
    assert carried_over < 0.2
