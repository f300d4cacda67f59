import numpy as np
import pytest

from pipeline.forecasting.smoothing import MANY_SERIES, decayed
from tests.forecasting.cases import poisson


def test_a_sales_weight_halves_with_each_half_life():
    assert decayed(np.array([[8.0, 0, 1, 0]]), 1).tolist() == [[8, 4, 3, 1.5]]


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_many_series_are_smoothed_as_a_few_are_and_stay_untouched(kind):
    sales = poisson(np.full(MANY_SERIES, 3), 40).astype(kind)
    together = decayed(sales, 6.5)
    assert together.dtype == kind
    assert together[:5] == pytest.approx(decayed(sales[:5], 6.5), rel=1e-6)
