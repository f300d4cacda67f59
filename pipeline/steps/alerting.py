"""Completes the detectors' alerts with what they cost."""

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.panel import Panel
from pipeline.settings import Settings


def describe_alerts(
    connection: sa.Connection, panel: Panel, alerts: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    item, day, _ = panel.locate(alerts)
    lost_qty = (alerts["expected_qty"] - panel.sales[item, day]).clip(lower=0) * alerts["probability"]
    is_priced = (panel.sales > 0) & (panel.sales_value > 0)
    last_priced = np.maximum.accumulate(np.where(is_priced, np.arange(panel.n_days), 0), axis=1)[item, day]
    sold = np.where(is_priced[item, last_priced], panel.sales[item, last_priced], np.nan)
    price = panel.sales_value[item, last_priced] / sold
    return alerts.assign(cause="unknown", lost_qty=lost_qty.round(3), lost_value=(lost_qty * price).round(2))
