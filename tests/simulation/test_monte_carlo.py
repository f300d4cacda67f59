import pytest

from pipeline.simulation.monte_carlo import PUBLISHED_SHELVES, Shelf, run_shelf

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
