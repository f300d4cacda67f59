import numpy as np
import pytest

from pipeline.simulation.monte_carlo import PUBLISHED_SHELVES, Shelf, judge_limits, run_shelf

SHARES = ("days_out", "mean_detected", "median_detected", "mean_wrong_flags", "median_wrong_flags")
PUBLISHED = [
    ((11.66, 6.36, 28.29, 11.80, 48.51), (19, 25)),
    ((11.62, 11.56, 21.73, 43.03, 66.21), (24, 26)),
    ((8.0, 0.53, 0.92, 97.5, 97.88), (4, 5)),
]


@pytest.mark.parametrize(("shelf", "published"), list(zip(PUBLISHED_SHELVES, PUBLISHED, strict=True)))
def test_the_shelf_reproduces_the_studys_table(shelf, published):
    result, (percentages, limits) = run_shelf(shelf), published
    assert [100 * result[name] for name in SHARES] == pytest.approx(percentages, abs=2)
    assert (round(result["mean_limit_qty"]), round(result["median_limit_qty"])) == limits


def test_steady_demand_and_sure_refills_never_run_out():
    assert run_shelf(Shelf(0, 0.1, True, 0), runs=5)["days_out"] == 0


def test_lost_sales_worked_by_hand():
    # Demand is 100 in all. The shelf fails on the last two days, which lose 1 and 10 units.
    demand = np.c_[[9.0, 11, 10, 10, 12, 10, 11, 6, 9, 12]]
    sales = np.c_[[9.0, 11, 10, 10, 12, 10, 11, 6, 8, 2]]
    found = judge_limits(demand, sales)
    assert found["truly_lost"] == pytest.approx(0.11)
    # The mean is 8.9 and the variance (871 - 792.1) / 9, so the limit is 2.98. Only the 2 is below it.
    assert found["mean_lost"] == pytest.approx((8.9 - 2) / 100)
    # The median is 10 and the MAD 1, so the limit is 7.03. That also flags the 6, which lost nothing.
    assert found["median_lost"] == pytest.approx((10 - 2 + 10 - 6) / 100)
