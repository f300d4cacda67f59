"""An item's status, on panels whose story is known."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from pipeline.inventory.status.account import item_statuses
from pipeline.inventory.status.names import STATUS_OF, Ground, Listing
from pipeline.simulation.chain import ChainSpec, simulate_chain
from tests.detection.panels import panel_of

START = date(2022, 1, 3)


def selling(last, *spans):
    """Five a day within the spans of dates, from START to `last`."""
    days = pd.date_range(START, last)
    return 5.0 * np.any([(days >= first) & (days <= until) for first, until in spans], axis=0)


def store_of(*rows, **grids):
    panel = panel_of(rows, start=START, **grids)
    return replace(panel, first_day=panel.moved.argmax(axis=1))


def status_on(panel, day=None, listing=None, item=0, **options):
    day = date.fromisoformat(day) if day else panel.end
    statuses = item_statuses(panel.between(panel.start, day), day, listing or Listing(), **options)
    row = statuses.changes().set_index("sku").loc[panel.skus[item]]
    return pd.Series(
        {**row, "in_range": statuses.in_range[item, 0], "may_alert": statuses.may_alert[item, 0]}
    )


def named(*descriptions, **columns):
    skus = [f"{number:03d}" for number in range(len(descriptions))]
    return Listing(pd.DataFrame({"sku": skus, "description": descriptions, **columns}, dtype="str"))


def said(outcome, day):
    return Listing(outcomes=pd.DataFrame({"sku": ["000"], "date": [pd.Timestamp(day)], "outcome": [outcome]}))


def test_a_summer_line_is_out_of_season_when_it_was_last_year_and_missing_when_it_was_not():
    first_summer = ("2022-05-01", "2022-09-10")
    ended = status_on(store_of(selling("2023-09-14", first_summer, ("2023-05-03", "2023-09-11"))))
    assert (ended.status, ended.may_alert) == ("off_season", False)
    assert abs(ended.back_on - pd.Timestamp("2024-05-02")).days <= 3
    missing = status_on(store_of(selling("2023-07-20", first_summer, ("2023-05-03", "2023-07-10"))))
    assert (missing.status, missing.may_alert) == ("selling", True)


def test_a_long_outage_last_year_is_no_season():
    sales = selling("2023-06-05", ("2022-01-03", "2022-05-31"), ("2022-09-05", "2023-05-31"))
    assert status_on(store_of(sales)).status == "selling"


def test_a_stray_sale_does_not_open_the_season():
    spans = ("2022-05-01", "2022-09-10"), ("2023-05-03", "2023-09-11"), ("2023-12-01", "2023-12-01")
    assert status_on(store_of(selling("2023-12-05", *spans))).status == "off_season"


def test_easter_goods_end_with_easter_wherever_it_falls():
    # Easter was on 9 April 2023, 31 March 2024 and 20 April 2025.
    earlier = ("2023-03-05", "2023-04-09"), ("2024-02-25", "2024-03-31")
    panel = store_of(selling("2025-04-25", *earlier, ("2025-03-16", "2025-04-10")))
    assert status_on(panel, "2025-04-15").may_alert
    assert status_on(panel, "2025-04-22").status == "off_season"
    after_early_easter = status_on(panel, "2024-04-02")
    assert after_early_easter.ground == Ground.EASTER
    assert after_early_easter.back_on == pd.Timestamp("2025-03-16")


def test_a_first_season_ends_with_its_category_and_a_late_launch_does_not():
    old = selling("2023-09-20", ("2022-05-01", "2022-09-10"), ("2023-05-01", "2023-09-10"))
    new = selling("2023-09-20", ("2023-05-10", "2023-09-12"))
    panel = store_of(new, old, old, old)
    assert status_on(panel, listing=named(*"abcd", category_1=["Beach"] * 4)).ground == Ground.CATEGORY_SEASON
    assert status_on(panel).status == "selling"
    launched_in_november = selling("2022-12-31", ("2022-11-10", "2022-12-26"))
    all_year = selling("2022-12-31", ("2022-01-03", "2022-12-31"))
    assert status_on(store_of(launched_in_november, all_year)).may_alert
    assert status_on(store_of(launched_in_november, all_year, on_hand=9.0)).ground == Ground.CHRISTMAS


def test_a_first_season_is_over_when_its_whole_category_stops_or_a_person_says_so():
    summer = selling("2022-10-05", ("2022-05-02", "2022-09-10"))
    panel = store_of(*[summer] * 4)
    by_category = status_on(panel, listing=named(*"abcd", category_1=["Beach"] * 4))
    by_person = status_on(panel, listing=said("off_season", "2022-09-20"))
    assert status_on(panel).status == "selling"
    for found in (by_category, by_person):
        assert found.status == "off_season"
        assert abs(found.back_on - pd.Timestamp("2023-05-02")).days <= 1


def store_whose_silences(end, n_items=150, n_days=400):
    """The first item has been silent for 20 days. The others fell silent earlier, for 40 days or for good."""
    sales = np.full((n_items, n_days), 5.0)
    for item, first in enumerate(np.linspace(100, 270, n_items - 1).astype(int), 1):
        sales[item, first : first + 40 if end else None] = 0
    sales[0, -20:] = 0
    return store_of(*sales)


def test_the_stores_own_past_says_whether_a_silent_item_will_be_back():
    patient, fickle = status_on(store_whose_silences(end=True)), status_on(store_whose_silences(end=False))
    assert (patient.status, patient.may_alert) == ("selling", True)
    assert (fickle.status, fickle.may_alert) == ("gone_quiet", False)
    assert fickle.in_range < 0.2 < 0.85 < patient.in_range


def test_the_first_week_of_a_silence_is_reported_even_where_most_items_never_return():
    panel = store_whose_silences(end=False)
    assert status_on(panel, str(panel.end - timedelta(16))).may_alert


def test_an_open_order_and_the_other_stores_speak_for_an_item():
    panel = store_of(selling("2022-12-31", ("2022-01-03", "2022-10-15")))
    assert status_on(panel).status == "gone_quiet"
    today = pd.Timestamp(panel.end)
    on_order = Listing(orders=pd.DataFrame({"sku": ["000"], "start_date": today, "end_date": today}))
    assert status_on(panel, listing=on_order).status == "selling"
    assert (
        status_on(panel, share_elsewhere=1.0).in_range > 1.5 * status_on(panel, share_elsewhere=0.0).in_range
    )


def test_a_rare_item_needs_an_empty_book():
    sales = np.zeros(300)
    sales[:260:25] = 1
    book = np.where(np.arange(300) < 250, 2.0, 0)
    assert status_on(store_of(sales)).status == "rare"
    assert not status_on(store_of(sales, on_hand=2.0)).may_alert
    assert not status_on(store_of(sales, on_hand=0.0)).may_alert  # Such a book is not being kept.
    assert status_on(store_of(sales, on_hand=book)).may_alert


OLD = selling("2022-07-20", ("2022-01-03", "2022-06-30"))
NEW = selling("2022-07-20", ("2022-07-02", "2022-07-20"))


@pytest.mark.parametrize(
    ("old", "new", "is_successor"),
    [
        ("Café torrado 500 g", "CAFE TORRADO 450G NOVA EMB", True),
        ("Broccoli", "Broccoli (2)", True),
        ("Toilet paper x12", "Toilet paper x10", True),
        ("Tomato sauce 340 g", "Tomato soup 340 g", False),
    ],
)
def test_a_namesake_that_starts_as_an_item_stops_has_replaced_it(old, new, is_successor):
    found = status_on(store_of(OLD, NEW), listing=named(old, new))
    assert (found.status == "replaced") == (found.successor_sku == "001") == is_successor


def test_placeholder_names_and_sizes_that_sell_side_by_side_are_no_succession():
    panel = store_of(OLD, NEW, *[OLD + NEW] * 10)
    assert status_on(panel, listing=named(*(f"Item {n}" for n in range(12)))).status == "selling"
    back_from_an_outage = NEW + selling("2022-07-20", ("2022-01-03", "2022-05-01"))
    assert status_on(store_of(OLD, back_from_an_outage), listing=named("Rice", "Rice")).status == "selling"


def test_a_declared_successor_counts_from_its_first_movement():
    listing = named("Tea", "Infusion", replaces_sku=[None, "000"])
    assert status_on(store_of(OLD, NEW), "2022-07-01", listing).status == "selling"
    assert status_on(store_of(OLD, NEW), "2022-07-02", listing).ground == Ground.REPLACES_SKU


def test_a_persons_word_sets_the_status_at_once_and_the_alerts_from_the_next_day_until_goods_come():
    entries = 1.0 * (pd.date_range(START, "2022-07-20") == "2022-07-10")
    panel, listing = store_of(OLD, entries=entries), said("discontinued", "2022-07-04")
    days = [status_on(panel, f"2022-07-{day:02d}", listing) for day in (3, 4, 5, 10)]
    assert [day.status for day in days] == ["selling", "discontinued", "discontinued", "selling"]
    assert [day.may_alert for day in days] == [True, True, False, True]


def test_a_person_can_keep_a_quiet_item_in_the_range():
    panel = store_whose_silences(end=False)
    kept = status_on(panel, listing=said("in_range", panel.end - timedelta(1)))
    assert (kept.status, kept.in_range, kept.may_alert) == ("selling", 1, True)


def test_a_category_is_left_out_at_any_level_and_in_any_case():
    listing = replace(named("a", "b", category_2=["Padaria", "Bebidas"]), left_out=("PADARIA",))
    statuses = [status_on(store_of(OLD, OLD), listing=listing, item=item).status for item in (0, 1)]
    assert statuses == ["not_stocked", "selling"]


@pytest.mark.parametrize("seed", range(3))
def test_no_status_looks_ahead_or_depends_on_the_first_day_asked_for(seed):
    chain = simulate_chain(ChainSpec(1, 120, START, days=640, seed=seed, assortment="whole"))
    panel, listing = chain.panel("1"), Listing(chain.products)
    whole = item_statuses(panel, START, listing)
    assert {STATUS_OF[ground] for ground in np.unique(whole.ground)} >= {
        "rare",
        "off_season",
        "replaced",
        "new",
    }
    for column in np.random.default_rng(seed).integers(60, panel.n_days, 6).tolist():
        day, is_launched = START + timedelta(column), panel.first_day <= column
        then = item_statuses(panel.between(START, day).take(is_launched), day, listing)
        for name in ("ground", "in_range", "may_alert"):
            assert np.array_equal(getattr(then, name)[:, 0], getattr(whole, name)[is_launched, column]), name
