"""An item's recent days as two charts: what sold, and what there was to sell."""

import pandas as pd

from pipeline.language import tr
from pipeline.presentation.charts import Series, TimeChart, time_chart


def item_charts(days: pd.DataFrame) -> list[TimeChart]:
    if days.empty:
        return []
    days = days.set_index("date")
    alerts = [
        Series(name, days["probability"].where(days["kind"] == kind), "shade", tone)
        for kind, name, tone in (("total", tr("Alert"), "red"), ("partial", tr("Partial alert"), "amber"))
    ]
    charts = [time_chart(tr("Sales a day"), [*alerts, Series(tr("Sold"), days["sales_qty"], "bars", "blue")])]
    if days["balance_qty"].notna().any():
        entries = Series(tr("Entry"), days["entries_qty"].where(days["entries_qty"] > 0), "bars", "green")
        balance = Series(tr("Left of the last entry"), days["balance_qty"], "line", "grey")
        charts.append(time_chart(tr("Entries and balance"), [*alerts, entries, balance]))
    return charts
