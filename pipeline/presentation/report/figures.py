"""The report's totals, trends and splits, from the rows of the analysts' queries."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from pipeline.language import Translated, tr, translatable
from pipeline.presentation.charts import Series, TimeChart, percent, time_chart
from pipeline.presentation.wording import CAUSES
from pipeline.queries.reporting import Stockouts

Unit = Literal["value", "qty"]

SPLIT_ROWS = 10  # The largest rows of a split; the rest are summed. Chosen to be read at a glance.
# Chosen: past this many days, a bar a day is too thin to see, and the charts go by week.
DAILY_POINTS = 190
JUDGES = Translated({"hindsight": "Ledger", "audit": "Audits", "staff": "Staff"})
_CHANCES = Translated({0: "under 60%", 60: "60-80%", 80: "80-95%", 95: "95% or more"})
_WEEKDAYS = Translated(
    {0: "Monday", 1: "Tuesday", 2: "Wednesday", 3: "Thursday", 4: "Friday", 5: "Saturday", 6: "Sunday"}
)
_LOSS_TITLES = Translated(
    {
        ("value", "day"): "Revenue lost a day",
        ("value", "week"): "Revenue lost a week",
        ("qty", "day"): "Units lost a day",
        ("qty", "week"): "Units lost a week",
    }
)


@dataclass(frozen=True)
class Split:
    title: str
    rows: list[dict[str, Any]]  # `name`, `lost`, its `share` of the largest, and the further `columns`.
    columns: list[str]


def unit_of(found: Stockouts) -> Unit:
    """Money, unless most of what was lost has no price."""
    losses = found.losses
    priced_qty = losses["lost_qty"][losses["lost_value"] > 0].sum()
    return "value" if priced_qty > losses["lost_qty"].sum() / 2 else "qty"


def totals(found: Stockouts, unit: Unit) -> dict[str, float]:
    # All days are one group. The reindex gives it a row of blanks if there are no days.
    rates = _rates(found.daily_rates.assign(whole=1), "whole").reindex([1]).iloc[0]
    sold = found.takings[f"sales_{unit}"].sum() or np.nan
    lost = found.losses[f"lost_{unit}"].sum()
    recoverable = found.losses[f"recoverable_{unit}"].sum()
    return {
        **rates,
        "lost": lost,
        "recoverable": recoverable,
        "lost_share": lost / sold,
        "recoverable_share": recoverable / sold,
    }


def trends(found: Stockouts, unit: Unit) -> list[TimeChart]:
    days = found.daily_rates
    if days.empty:
        return []
    first, last = days["date"].min(), days["date"].max()
    period, length = ("day", 1) if (last - first).days < DAILY_POINTS else ("week", 7)
    step = pd.Timedelta(days=length)
    # Weeks are counted back from the last day, so that the newest bar is a whole one.
    days = days.assign(date=last - (last - days["date"]) // step * step)
    rates = _rates(days, "date").reindex(pd.date_range(days["date"].min(), last, freq=step))
    lines = [
        Series(tr("Sales lost"), rates["sales_rate"], "line", "red"),
        Series(tr("Shelves empty"), rates["item_rate"], "line", "blue"),
    ]
    return [
        time_chart(tr("Stockout rate"), lines, percent),
        time_chart(_LOSS_TITLES[unit, period], [Series(tr("Lost"), rates[f"lost_{unit}"], "bars", "red")]),
    ]


def splits(found: Stockouts, unit: Unit, names: Mapping[str, str]) -> list[Split]:
    """A split for which the source gives nothing, such as suppliers without a product list, is left out."""
    lost = f"lost_{unit}"
    losses, takings = _with_subcategory(found.losses), _with_subcategory(found.takings)

    def by_rates(key: str) -> pd.DataFrame:
        rates = _rates(found.daily_rates, key)
        return pd.DataFrame(
            {
                "lost": rates[lost],
                translatable("Empty"): rates["item_rate"],
                translatable("Of units"): rates["sales_rate"],
            }
        )

    def by_losses(key: str) -> pd.DataFrame:
        rows = _summed(losses, key, [lost, "alerts"]).set_axis(["lost", translatable("Alerts")], axis=1)
        if key not in takings:
            return rows
        sold = _summed(takings, key, [f"sales_{unit}"]).iloc[:, 0].reindex(rows.index, fill_value=0)
        return rows.assign(**{translatable("Of sales"): rows["lost"] / (rows["lost"] + sold)})

    lengths = _summed(found.episode_lengths, "length_band", [lost, "episodes"])
    tables = {
        tr("Store"): _largest(by_rates("store").rename(names)),
        tr("Weekday"): by_rates("weekday").rename(lambda day: _WEEKDAYS[int(day)]),
        tr("Category"): _largest(by_losses("category_1")),
        tr("Subcategory"): _largest(by_losses("subcategory")),
        tr("Supplier"): _largest(by_losses("supplier")),
        tr("Episode length"): _banded(lengths.set_axis(["lost", translatable("Episodes")], axis=1)),
        tr("Days between entries"): _banded(by_losses("interval_band")),
        tr("Cause"): _largest(by_losses("cause").rename(CAUSES)),
    }
    return [
        _split(title, rows)
        for title, rows in tables.items()
        if len(rows.drop(tr("Not known"), errors="ignore"))
    ]


def precision(found: Stockouts) -> dict[str, Any]:
    """The sources that have judged any alert, and for all alerts and each band what they found."""
    counts = found.alert_precision.drop(columns="store")
    bands = counts.groupby(["kind", "from_percent"]).sum().sort_index(ascending=False)
    bands.index = [
        tr("No sales, {chance}", chance=_CHANCES[low])
        if kind == "total"
        else tr("Low sales, {chance}", chance=_CHANCES[low])
        for kind, low in bands.index
    ]
    rows = pd.concat([bands.sum().to_frame(tr("All alerts")).T, bands]).rename_axis("name").reset_index()
    judges = {key: name for key, name in JUDGES.items() if counts[f"{key}_judged"].sum() > 0}
    return {"judges": judges, "rows": rows.to_dict("records")}


def _rates(days: pd.DataFrame, key: str) -> pd.DataFrame:
    """Ratios of sums. A day whose items retention has pruned counts in neither side of `item_rate`."""
    days = days.assign(empty_items=days["empty_items"].where(days["items"].notna()))
    sums = days.groupby(key)[["items", "empty_items", "sales_qty", "lost_qty", "lost_value"]].sum()
    return sums.assign(
        item_rate=sums["empty_items"] / sums["items"],
        sales_rate=sums["lost_qty"] / (sums["sales_qty"] + sums["lost_qty"]),
    )


def _with_subcategory(rows: pd.DataFrame) -> pd.DataFrame:
    """Named with its category, since two categories may each have one called "Other"."""
    category = (rows["category_1"] + " / ").fillna("")
    return rows.assign(subcategory=category + rows["category_2"])


def _summed(rows: pd.DataFrame, key: str, columns: list[str]) -> pd.DataFrame:
    return rows.groupby(rows[key].fillna(tr("Not known")))[columns].sum()


def _largest(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values("lost", ascending=False, kind="stable")
    if len(rows) <= SPLIT_ROWS + 1:
        return rows
    rest = pd.DataFrame(
        {"lost": rows["lost"][SPLIT_ROWS:].sum(), "is_rest": True},
        [tr("{count} more", count=len(rows) - SPLIT_ROWS)],
    )
    return pd.concat([rows[:SPLIT_ROWS], rest])


def _banded(rows: pd.DataFrame) -> pd.DataFrame:
    """The views write a band as `03-07`, so that it sorts."""
    bands = rows.index.str.replace(r"\b0", "", regex=True)
    names = [tr("{band} days", band=band) if band[0].isdigit() else band for band in bands]
    return rows.set_axis(names).rename({"partial": tr("Part of a day")})


def _split(title: str, rows: pd.DataFrame) -> Split:
    drawn = rows["lost"]
    if "is_rest" in rows:  # The sum of the rest gets no bar, which could dwarf the others.
        drawn = drawn.where(rows["is_rest"].isna())
        rows = rows.drop(columns="is_rest")
    records = rows.assign(share=drawn / drawn.max()).rename_axis("name").reset_index().to_dict("records")
    return Split(title, records, list(rows.columns[1:]))
