"""The tables of the Monte Carlo shelf, with the study's figures beside ours."""

import pandas as pd

from pipeline.language import tr
from pipeline.presentation.exports import Column, Layout


def detection_layout() -> Layout:
    return Layout(tr("Monte Carlo shelf"), (*_shelf_columns(), *_detection_columns()))


def whole_layout() -> Layout:
    """Both tables as one, for a file."""
    losses = []
    for name, heading in _losses().items():
        losses += [Column(name, heading, "fine_rate"), Column(f"published_{name}", tr("Study"), "fine_rate")]
    return Layout(tr("Monte Carlo shelf"), (*_shelf_columns(), *_detection_columns(), *losses))


def lost_sales_table(shelves: pd.DataFrame) -> tuple[pd.DataFrame, Layout]:
    """A row per shelf and estimate, which fits a terminal."""
    rows = [
        {**shelf, "estimate": heading, "ours": shelf[name], "study": shelf[f"published_{name}"]}
        for shelf in shelves.to_dict("records")
        for name, heading in _losses().items()
    ]
    columns = (
        *_shelf_columns(),
        Column("estimate", tr("Lost sales")),
        Column("ours", tr("Ours"), "fine_rate"),
        Column("study", tr("Study"), "fine_rate"),
    )
    note = tr("A rule counts the mean or the median less the sales, on every day that it flags.")
    return pd.DataFrame(rows), Layout(tr("Lost sales, as a share of demand"), columns, notes=(note,))


def _losses() -> dict[str, str]:
    return {
        "truly_lost": tr("Truly lost"),
        "mean_lost": tr("By the mean rule"),
        "median_lost": tr("By the median rule"),
    }


def _shelf_columns() -> list[Column]:
    return [
        Column("variation", tr("Variation"), "percent"),
        Column("peak_chance", tr("Peaks"), "rate"),
        Column("is_peak_planned", tr("Planned"), "flag"),
        Column("refill_failure", tr("Failed refills"), "rate"),
    ]


def _detection_columns() -> list[Column]:
    columns = [Column("days_out", tr("Days out"), "rate")]
    for rule, heading in (("mean", tr("Mean limit")), ("median", tr("Median limit"))):
        columns += [
            Column(f"{rule}_limit_qty", heading, "quantity"),
            Column(f"{rule}_detected", tr("Detected"), "rate"),
            Column(f"{rule}_wrong_flags", tr("Wrong flags"), "rate"),
        ]
    return columns
