"""What a count or a refill on the worklist does to the account of stock."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.inventory.stock import Basis, stock_account
from pipeline.settings import Settings
from tests.detection.panels import panel_of

DAYS, LISTED = 14, 10
REFILLED = None


def closing(count, **later):
    """60 came and 20 sold, and each day since has a sure alert. `later` is for the last three days."""
    grids = {name: np.zeros((1, DAYS)) for name in ("sales", "entries", "adjustments")}
    grids["entries"][0, 0], grids["sales"][0, :5] = 60, 4
    for name, figures in later.items():
        grids[name][0, LISTED + 1 :] = figures
    book = (grids["entries"] - grids["sales"] + grids["adjustments"]).cumsum(axis=1)
    is_listed = np.arange(DAYS)[None] == LISTED
    panel = replace(
        panel_of(grids.pop("sales"), on_hand=book, **grids),
        counted=np.where(is_listed, np.nan if count is REFILLED else count, np.nan),
        is_refilled=is_listed & (count is REFILLED),
    )
    alerts = panel.to_frame(panel.sales == 0, probability=np.ones((1, DAYS)))
    account = stock_account(panel, alerts, Settings())
    return account.on_hand[0, -1], Basis(account.basis[0, -1])


@pytest.mark.parametrize(
    ("count", "later", "expected"),
    [
        pytest.param(0, {}, (0, Basis.COUNT), id="none found"),
        pytest.param(12, {}, (12, Basis.COUNT), id="goods that were seen outweigh later alerts"),
        pytest.param(REFILLED, {}, (40, Basis.BOOK), id="a refill brings the book back"),
        pytest.param(12, {"sales": [2, 2, 2]}, (6, Basis.COUNT), id="sales run a count down"),
        pytest.param(12, {"sales": [2, 0, 0]}, (0, Basis.ALERT), id="a new stockout overrules it"),
        pytest.param(0, {"entries": [0, 24, 0]}, (24, Basis.COUNT), id="a delivery adds to it"),
        pytest.param(24, {"entries": [24, 0, 0]}, (24, Basis.COUNT), id="goods that came before the count"),
        pytest.param(0, {"entries": [24, 0, 0]}, (24, Basis.COUNT), id="goods that came after it"),
        pytest.param(0, {"sales": [2, 2, 2]}, (34, Basis.BOOK), id="sales disprove a count of none"),
        pytest.param(12, {"adjustments": [0, -31, 0]}, (9, Basis.BOOK), id="the ERP's own count takes over"),
    ],
)
def test_stock_after_an_outcome(count, later, expected):
    assert closing(count, **later) == expected
