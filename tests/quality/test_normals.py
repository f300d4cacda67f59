import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.quality.normals import trading_limits
from pipeline.settings import Settings


def limits(items_selling):
    """For days from Monday 1 January 2024, on which each selling item sells three units."""
    days = pd.DataFrame({"items_selling": items_selling})
    days = days.assign(
        date=pd.date_range("2024-01-01", periods=len(days)), sales_qty=3.0 * days["items_selling"]
    )
    days = trading_limits(days, pd.Series(False, days.index), Settings())
    return days.assign(
        is_thin=(days["items_selling"] < days["items_floor"]) | (days["sales_qty"] < days["sales_floor"])
    )


@settings(max_examples=25)
@given(st.lists(st.integers(0, 80), min_size=2, max_size=70), st.data())
def test_a_days_limits_depend_only_on_days_up_to_it(selling, data):
    cut = data.draw(st.integers(1, len(selling) - 1))
    pd.testing.assert_frame_equal(limits(selling)[:cut], limits(selling[:cut]), check_dtype=False)


@pytest.mark.parametrize("normal", [12, 30, 1000])
def test_a_fifth_of_a_day_is_thin_and_chance_almost_never_is(normal):
    ordinary = np.random.default_rng(0).binomial(2 * normal, 0.5, 1000)
    assert limits(ordinary)["is_thin"].sum() <= 1
    assert limits([normal] * 30 + [normal // 5])["is_thin"].iloc[-1]


def test_a_long_closure_becomes_neither_normal_nor_a_weekly_closing():
    closure = limits([100] * 60 + [0] * 90)[60:]
    assert closure["is_thin"].all()
    assert not closure["is_weekly_closing"].any()


def test_stray_sales_on_a_shut_weekday_do_not_open_it():
    assert limits(([100] * 6 + [2]) * 8)["is_weekly_closing"].iloc[-1]


def test_a_regular_half_day_is_normal():
    assert not limits(([100] * 6 + [35]) * 8)["is_thin"][-28:].any()
