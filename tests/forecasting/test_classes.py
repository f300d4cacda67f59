import numpy as np
import pytest

from pipeline.forecasting.classes import classify
from pipeline.forecasting.history import History
from tests.forecasting.cases import demand_of, steady


def classes_of(*arguments, **items):
    return classify(History(demand_of(*arguments, **items), 1))


def test_the_four_patterns():
    found = classes_of([[5, 6, 5, 6], [1, 20, 1, 20], [5, 0, 6, 0], [1, 0, 20, 0], [0, 0, 0, 0]])
    assert found["pattern"][:4].tolist() == ["smooth", "erratic", "intermittent", "lumpy"]
    assert found["pattern"].isna().tolist() == [False] * 4 + [True]
    assert found.loc[3, ["mean_interval", "squared_cv"]].tolist() == pytest.approx([2, 180.5 / 10.5**2])


def test_stockouts_and_time_before_the_launch_do_not_make_an_item_intermittent():
    found = classes_of([[5, 0, 0, 6], [np.nan, np.nan, 5, 6]], empty=[[0, 1, 1, 0], [0, 0, 0, 0]])
    assert found["pattern"].tolist() == ["smooth", "smooth"]


def test_abc_ranks_revenue_within_each_store():
    found = classes_of(
        [steady(units) for units in (4, 1, 16, 0, 1)], store=list("11112"), sold_price=[1, 80, 1, 1, 1]
    )
    assert found["abc"].tolist() == ["C", "A", "B", "C", "A"]
