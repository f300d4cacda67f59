"""How much of each day's demand met an empty shelf."""

import numpy as np

from pipeline.panel import FINDINGS, Panel

OUT_OF_STOCK = FINDINGS.index("out_of_stock")


def empty_share(panel: Panel, trade: np.ndarray, alerted: np.ndarray) -> np.ndarray:
    is_out = (panel.audit == OUT_OF_STOCK) | (panel.on_hand <= 0)
    return np.maximum(is_out, alerted) * (panel.sales == 0)


def empty_share_of_periods(
    panel: Panel, first: np.ndarray, sales: np.ndarray, trade: np.ndarray
) -> np.ndarray:
    return ((panel.audit[:, first] == OUT_OF_STOCK) | (panel.on_hand[:, first] <= 0)) * (sales == 0) * 1.0
