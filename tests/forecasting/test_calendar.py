"""Seasons, feasts, prices, new codes and bulk sales in the forecast."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

from pipeline.errors import InputError
from pipeline.forecasting.censoring.correction import store_demand
from pipeline.forecasting.own_seasons import own_seasons
from pipeline.settings import load_settings
from tests.detection.panels import panel_of
from tests.forecasting.cases import demand_of, forecast_of, poisson

AHEAD = 11


def forecast_and_truth(origin, daily_rate, weeks=120, others=5, described=None, **settings):
    """For the first item of a small store. `daily_rate` takes the days, and gives a row or several."""
    days = pd.date_range(origin - timedelta(7 * weeks), periods=7 * (weeks + AHEAD))
    rates = np.atleast_2d(daily_rate(days)).reshape(-1, weeks + AHEAD, 7).sum(axis=2)
    sales = poisson(np.vstack([rates, np.full((others, weeks + AHEAD), 50)])[:, :weeks])
    sales[sales.cumsum(axis=1) == 0] = np.nan
    demand = replace(demand_of(sales, **described or {}), origin=origin)
    forecast = forecast_of(demand, **settings)
    assert forecast.mean[-1] == pytest.approx(50, rel=0.2)  # The rice gets no season from it.
    return forecast.mean[0], rates[0, weeks:]


def share_missed(found, truth):
    return abs(found - truth).sum() / truth.sum()


def to_easter(days):
    return np.array([(easter(day.year) - day.date()).days for day in days])


def summer(days):
    return 10.0 * days.month.isin([6, 7, 8])


@pytest.mark.parametrize("origin", [date(2024, 5, 6), date(2024, 8, 5)])
def test_a_season_is_seen_coming_and_seen_ending(origin):
    assert share_missed(*forecast_and_truth(origin, summer)) < 0.2


def test_a_second_season_keeps_its_shape_in_the_week_after_it_opens():
    assert share_missed(*forecast_and_truth(date(2024, 6, 4), summer, weeks=80)) < 0.3


def test_a_season_twice_as_good_as_the_last_is_followed():
    found = forecast_and_truth(date(2024, 7, 15), lambda days: summer(days) * (1 + (days.year == 2024)))
    assert share_missed(*found) < 0.3


def test_a_new_item_takes_the_season_of_its_category():
    def rates(days):
        return [summer(days) * (days.year == 2024) / 2, summer(days), summer(days)]

    categories = {"category_1": ["Beach"] * 3 + ["Grocery"] * 5}
    assert share_missed(*forecast_and_truth(date(2024, 8, 5), rates, described=categories)) < 0.3


def test_a_new_item_that_sells_all_year_keeps_out_of_its_categorys_season():
    def rates(days):
        return [5.0 * (days.year == 2024), 8 * summer(days), 8 * summer(days), 8 * summer(days)]

    categories = {"category_1": ["Beach"] * 4 + ["Grocery"] * 5}
    assert share_missed(*forecast_and_truth(date(2024, 8, 19), rates, described=categories)) < 0.3


def test_easter_eggs_follow_easter():
    # Easter moved from 31 March 2024 to 20 April 2025.
    found = forecast_and_truth(date(2025, 3, 3), lambda days: 12.0 * ((to_easter(days) - 1) // 28 == 0))
    assert share_missed(*found) < 0.2


@pytest.mark.parametrize(("first", "last"), [(1, 6), (47, 51)], ids=["holy week", "carnival"])
def test_a_peak_of_an_item_that_sells_all_year_moves_with_its_feast(first, last):
    def rate(days):
        return 4.0 + 30 * ((to_easter(days) >= first) & (to_easter(days) <= last))

    found, truth = forecast_and_truth(date(2025, 2, 10), rate)
    assert found.argmax() == truth.argmax()
    assert found.max() == pytest.approx(truth.max(), rel=0.35)
    assert share_missed(found, truth) < 0.35


def test_a_holiday_that_moves_is_learned_once_its_country_is_named():
    def before_thanksgiving(days):
        is_thanksgiving = (days.month == 11) & (days.day >= 22) & (days.day <= 28) & (days.day_of_week == 3)
        return 5.0 + 60 * np.convolve(is_thanksgiving, [1, 1, 1, 0, 0], "same")

    origin = date(2024, 10, 28)
    told, untold = (forecast_and_truth(origin, before_thanksgiving, holidays=place) for place in ("US", None))
    assert share_missed(*told) < 0.2 < share_missed(*untold)


@pytest.mark.parametrize(
    ("place", "cause"), [("Brasil", "no country"), ("BR-XX", "BR has no 'XX'. It has AC")]
)
def test_an_unknown_place_for_holidays_is_refused(place, cause):
    with pytest.raises(InputError, match=cause):
        load_settings(holidays=place)
    assert load_settings(holidays="br sp").holidays == "BR-SP"


def test_slow_items_and_a_jump_in_level_are_not_taken_for_seasons():
    slow = poisson(np.geomspace(0.05, 2, 400), 130)
    jumped = poisson(np.where(np.arange(130) < np.arange(60, 120)[:, None], 0.2, 70))
    assert len(own_seasons(demand_of(np.vstack([slow, jumped])), AHEAD).rows) <= 2


@pytest.mark.parametrize(("price", "weeks", "rate"), [(9.0, 2, 60), (9.0, 2, 200), (3.5, 4, 400)])
def test_after_a_lasting_change_of_price_the_level_is_that_at_the_new_one(price, weeks, rate):
    is_new = np.arange(60) >= 60 - weeks
    demand = demand_of(poisson([np.where(is_new, rate, 200)]), price=np.where(is_new, price, 5.0))
    assert forecast_of(demand).mean[0, :4].mean() == pytest.approx(rate, rel=0.2)


def test_a_week_at_a_lower_price_is_not_taken_to_last():
    is_cut = np.arange(60) == 59
    demand = demand_of(poisson([np.where(is_cut, 600, 200)]), price=np.where(is_cut, 3.0, 5.0))
    assert forecast_of(demand).mean[0, 4:].mean() < 300


def test_a_new_code_takes_over_the_demand_of_all_that_it_replaces():
    gone, nothing = [np.nan] * 20, [0] * 20
    sales = [[70] * 20 + nothing, gone + [70] * 20, gone + gone]
    demand = demand_of(sales, status=["replaced", "replaced", None], successor_sku=["001", "002", None])
    forecast = forecast_of(demand)
    assert forecast.mean[:, 0] == pytest.approx([0, 0, 70], abs=3)
    assert forecast.items["basis"].tolist() == ["status", "status", "predecessor"]


def test_a_bulk_sale_is_no_part_of_the_rate_but_a_yearly_peak_is():
    sales = np.full((2, 728), 4.0)
    sales[0, 720] = sales[1, 350] = sales[1, 714] = 300
    demand = store_demand(panel_of(sales))
    assert demand.bulk.sum(axis=1).tolist() == [296, 0]
    assert forecast_of(demand.take([0])).mean[0, 0] == pytest.approx(28, rel=0.1)


def test_a_first_sale_is_not_multiplied_by_seven():
    panel = panel_of([[0] * 69 + [500], [5] * 70])
    demand = store_demand(replace(panel, first_day=np.array([69, 0])))
    assert forecast_of(demand).mean[0, 0] <= 501
