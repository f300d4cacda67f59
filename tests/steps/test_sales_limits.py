"""The two published limits as the detector, through the command."""

import pandas as pd
import pytest

from tests.helpers import emptyshelf

pytestmark = pytest.mark.slow

# The 60 days before the refit of 1 April have a mean of 42, from which they lie 6, 4, 2, 2 and 10 away.
# So their variance is 12 x 160 / 59, and the mean limit is 42 - 2 x 5.705 = 30.59.
# Their median is 40, from which they lie 4, 2, 0, 4 and 12 away: 40 - 2 x 1.4826 x 4 = 28.14.
BEFORE = [36, 38, 40, 44, 52] * 12
APRIL = [31, 30, 28, 0, 150]  # The last day would lower any limit that could see it.


def ledger_of(sales):
    """A second item keeps the store open, and sells too little to have a limit above zero."""
    days = pd.date_range("2024-02-01", periods=len(sales), name="date")
    sold = pd.DataFrame({"A": sales, "slow": [1, 4] * (len(sales) // 2) + [1] * (len(sales) % 2)}, days)
    rows = sold.melt(var_name="sku", value_name="quantity", ignore_index=False).reset_index()
    return rows.assign(operation="sale", value=2 * rows["quantity"]).query("quantity > 0")


@pytest.mark.parametrize(
    ("rule", "limit", "expected", "flagged"),
    [("mean_limit", 30.59, 42, [30, 28, 0]), ("median_limit", 28.14, 40, [28, 0])],
)
def test_alerts_and_lost_sales_worked_by_hand(site, rule, limit, expected, flagged):
    site.hold(ledger_of(BEFORE + APRIL)).backfill("2024-04-01", "2024-04-05", "--detector", rule)
    alerts = site.rows("stockout_alert")
    assert site.rows("partial_score", sku="A")[f"{rule}_qty"][0] == pytest.approx(limit, abs=0.005)
    assert alerts["sales_qty"].tolist() == flagged
    assert alerts["kind"].tolist() == ["partial" if sold else "total" for sold in flagged]
    assert alerts["lost_qty"].tolist() == [expected - sold for sold in flagged]
    assert alerts["lost_value"].tolist() == [2 * (expected - sold) for sold in flagged]
    assert set(alerts["detector"]) == {rule}

    flags = "--sku", "A", "--date", "2024-04-03", "--warehouse", site.warehouse, "--set", f"detector={rule}"
    said = emptyshelf("explain", "--store", "1", *flags).out
    assert f"28 sold of {expected} expected. By {rule}, sales below {limit:.1f} are an alert." in said
    assert "Scored again" not in said
