"""The geometry of charts, which macros.html draws as SVG without any script.

Positions are percentages of the plot, so a chart fills any width while its text keeps its size.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.language import day_and_month, month_and_year, number, short_weekday, tr
from pipeline.presentation.exports.layout import in_words
from pipeline.presentation.wording import short_date

Format = Callable[[float], str]
Tick = tuple[float, str]

# Chosen to read well on a phone.
_DATE_LABELS = 5
_AXIS_STEPS = 4  # Roughly, between the lowest and the highest tick.
_BAR_WIDTH = 0.76  # Of a date's share of the plot.
_BAR_MARGIN = 0.12  # The rest, on either side.
_YEAR_DAYS = 365


@dataclass(frozen=True)
class Series:
    name: str
    values: pd.Series  # By date. A missing value leaves a gap.
    shape: Literal["bars", "line", "shade"]  # A shade fills the plot's height wherever there is a value.
    tone: str  # A class in charts.css.


@dataclass(frozen=True)
class TimeChart:
    title: str
    paths: list[tuple[Series, str]]
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    tips: list[str]  # What each date shows when pointed at.


@dataclass(frozen=True)
class Scatter:
    title: str
    points: list[tuple[float, float, str, bool]]  # Position, name, and whether it is on the front.
    front: str
    x_ticks: list[Tick]
    y_ticks: list[Tick]


def quantity(value: float) -> str:
    return in_words(value, "quantity")


def percent(value: float) -> str:
    return number(round(100 * value, 1), "g") + "%"


def time_chart(title: str, series: Sequence[Series], words: Format = quantity) -> TimeChart:
    """The series share one index of evenly spaced dates. One without any value is left out."""
    dates = series[0].values.index
    series = [one for one in series if one.values.notna().any()]
    measured = [one.values.dropna() for one in series if one.shape != "shade"]
    place, ticks = _axis(np.concatenate([[0], *measured]), words)
    step = 100 / len(dates)
    stride = math.ceil(len(dates) / _DATE_LABELS)
    has_years = (dates[-1] - dates[0]).days > _YEAR_DAYS
    labels = [
        ((at + 0.5) * step, month_and_year(dates[at]) if has_years else short_date(dates[at]))
        for at in range(stride // 2, len(dates), stride)
    ]
    tips = [
        "\n".join(
            [
                f"{short_weekday(day)} {day_and_month(day, with_year=True)}",
                *(_tip(one, day, words) for one in series),
            ]
        )
        for day in dates
    ]
    paths = [(one, _path(one, 100 - place(one.values), 100 - place(0), step)) for one in series]
    return TimeChart(title, paths, labels, [(100 - at, label) for at, label in ticks], tips)


def scatter(title: str, points: pd.DataFrame) -> Scatter:
    """`points` has `x`, `y`, `name` and `is_front`."""
    across, x_ticks = _axis(points["x"].to_numpy(), quantity)
    up, y_ticks = _axis(points["y"].to_numpy(), quantity)
    points = points.assign(x=across(points["x"]), y=100 - up(points["y"])).sort_values("x", kind="stable")
    front = " ".join(f"{p.x:.2f},{p.y:.2f}" for p in points[points["is_front"]].itertuples())
    rows = list(points[["x", "y", "name", "is_front"]].itertuples(index=False, name=None))
    return Scatter(title, rows, front, x_ticks, [(100 - at, label) for at, label in y_ticks])


def _axis(values: np.ndarray, words: Format) -> tuple[Callable, list[Tick]]:
    """Where a value lies between round limits, from 0 to 100, and about four round ticks."""
    low, high = values.min(), values.max()
    rough = (high - low or 1) / _AXIS_STEPS
    magnitude = 10 ** math.floor(math.log10(rough))
    step = next(size * magnitude for size in (1, 2, 5, 10) if size * magnitude >= rough)
    first = math.floor(low / step)
    ticks = step * np.arange(first, max(math.ceil(high / step), first + 1) + 1)

    def place(value: np.ndarray) -> np.ndarray:
        return 100 * (value - ticks[0]) / (ticks[-1] - ticks[0])

    return place, [(round(float(place(tick)), 2), words(tick)) for tick in ticks]


def _path(series: Series, heights: pd.Series, ground: float, step: float) -> str:
    marks, was_drawn = [], False
    for at, y in enumerate(heights):
        x, is_drawn = at * step, not math.isnan(y)
        if is_drawn and series.shape == "line":
            # The closing h0 makes a lone value show, as a dot.
            marks.append(f"{'L' if was_drawn else 'M'}{x + step / 2:.2f} {y:.2f}h0")
        elif is_drawn and series.shape == "bars":
            left, width = x + _BAR_MARGIN * step, _BAR_WIDTH * step
            marks.append(f"M{left:.2f} {ground:.2f}V{y:.2f}h{width:.3f}V{ground:.2f}z")
        elif is_drawn:
            marks.append(f"M{x:.3f} 0h{step:.3f}V100h{-step:.3f}z")
        was_drawn = is_drawn
    return "".join(marks)


def _tip(series: Series, day: pd.Timestamp, words: Format) -> str:
    value = series.values[day]
    if pd.isna(value):
        return tr("{name}: none", name=series.name)
    shown = percent(value) if series.shape == "shade" else words(value)
    return f"{series.name}: {shown}"
