"""What `explain` prints: the verdict, the item's recent days, and each detector's reasons."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.detection.explaining import Explanation
from pipeline.detection.fuzzy.profile import SIGNALS
from pipeline.language import tr
from pipeline.presentation.exports import Column, Layout
from pipeline.presentation.hour_grid import HourGrid, hour_grid
from pipeline.presentation.reasons import STATUSES
from pipeline.presentation.wording import (
    CAUSES,
    OUTCOMES,
    Line,
    daily_loss,
    habit,
    long_date,
    percent,
    remedy,
    units,
    weekly_loss,
)
from pipeline.queries.item_story import Story
from pipeline.settings import Settings

Section = tuple[pd.DataFrame, Layout]

# Drivers listed by name. Chosen, since most of a learned model's dozens of inputs weigh close to nothing.
TOP_DRIVERS = 8
# Probabilities that differ by less than this count as the same. Chosen as half of the percent shown.
_SAME_CHANCE = 0.005
_SIGNAL_MEANINGS = {
    "p1": "how unusual a day without sales is",
    "p2": "how unusual the whole run of such days is",
    "p3": "how unusual the last seven days' sales are",
    "p4": "how low the balance is, against the eves of earlier entries",
}


def sections(
    story: Story, line: Line | None, finding: Line | None, explanation: Explanation | None, settings: Settings
) -> Iterator[Section]:
    name = " ".join(filter(None, (story.sku, story.product.get("description"))))
    verdict = (
        *_verdict(story, line, explanation, settings),
        *_finding(finding),
        *_status(story),
        *_feedback(story),
    )
    yield pd.DataFrame(), Layout(f"{name}, {story.store_name}, {long_date(story.day)}", (), notes=verdict)
    if len(story.days):
        yield _history(story)
    if grid := hour_grid(story):
        yield _hours(grid)
    if explanation:
        yield _drivers(explanation)
        if explanation.signals:
            yield _signals(explanation)
            yield _rules(explanation)


def _verdict(
    story: Story, line: Line | None, explanation: Explanation | None, settings: Settings
) -> Iterator[str]:
    published = story.days.set_index("date")["probability"].get(pd.Timestamp(story.day), np.nan)
    if line:
        kind = "the shelf was empty" if line["kind"] == "total" else "it ran out during the day"
        yield f"Alert: {percent(line['probability'])} likely that {kind}, by the {line['detector']} detector."
        yield f"{CAUSES[line['cause']]}, losing {daily_loss(line)} a day. {line['action']}."
        yield line["evidence"]
    elif story.held_until:
        yield tr("The trial of the worklist keeps this item off the lists until {day}.", day=story.held_until)
    elif explanation:
        sales = f"{units(explanation.sales_qty)} sold of {units(explanation.expected_qty)} expected"
        chance = explanation.probability if np.isnan(published) else published
        yield f"No alert: {sales}, and a stockout is {percent(chance)} likely."
        if not explanation.may_alert:
            yield "Given its status and its usual weekdays, its sales alone raise no alert on this day."
        elif explanation.sales_qty > 0 and chance > settings.partial_alert_probability:
            yield f"A day with sales is an alert only if {settings.partial_min_units:g} units were expected."
    if explanation is None:
        yield (
            "The item is not scored on this day. "
            f"It is scored on open days from {settings.warm_up_days} days after its first movement, "
            f"until it is inactive or has not moved for {settings.dormant_days} days."
        )
    elif abs(explanation.probability - published) > _SAME_CHANCE:
        yield (
            f"Scored again now, the chance is {percent(explanation.probability)}: the data or the settings "
            "have changed since. The reasons below are for that figure."
        )


def _finding(finding: Line | None) -> Iterator[str]:
    if finding:
        yield f"{habit(finding)} That loses {weekly_loss(finding)} a week. {remedy(finding)}."


def _status(story: Story) -> Iterator[str]:
    if status := story.status:
        yield f"Status since {status['since']}: {STATUSES[status['status']].lower()}. {status['reason']}"


def _feedback(story: Story) -> Iterator[str]:
    for said in story.feedback:
        days_ago = (pd.Timestamp(story.day) - said["date"]).days
        if 0 <= days_ago < len(story.days):
            note = f": {said['note']}" if pd.notna(said["note"]) else "."
            outcome = OUTCOMES[said["outcome"]]
            yield f"{outcome} on the list of {said['date']:%Y-%m-%d}, by {said['recorded_by']}{note}"


def _history(story: Story) -> Section:
    days = story.days
    columns = (
        Column("date", "Date", "date"),
        Column("weekday", "Day"),
        Column("sales_qty", "Sold", "quantity"),
        Column("entries_qty", "Entry", "quantity"),
        Column("balance_qty", "Balance", "quantity"),
        Column("probability", "Chance", "chance"),
        Column("kind", "Alert"),
        Column("lost_qty", "Lost", "quantity"),
    )
    rows = days.assign(
        weekday=days["date"].dt.strftime("%a"), entries_qty=days["entries_qty"].replace(0, None)
    )
    return rows, Layout("History. The balance is what is left of the last entry", columns)


def _hours(grid: HourGrid) -> Section:
    names = [str(hour) for hour in grid.hours]
    cells = [["x" if cell.is_empty else cell.quantity for cell in day] for day in grid.days.values()]
    rows = pd.DataFrame(cells, columns=names, dtype="str").assign(date=pd.to_datetime(list(grid.days)))
    columns = (Column("date", "Date", "date"), *(Column(name, name) for name in names))
    return rows[::-1], Layout(
        "Sales by the hour. An x marks one in which the shelf was likely empty", columns
    )


def _drivers(explanation: Explanation) -> Section:
    drivers = explanation.drivers
    rows, rest = drivers[:TOP_DRIVERS], drivers[TOP_DRIVERS:]
    if len(rest):
        others = pd.DataFrame({"driver": [f"{len(rest)} smaller ones"], "log_odds": rest["log_odds"].sum()})
        rows = pd.concat([rows, others])
    total = drivers["log_odds"].sum()
    detector = "statistical" if explanation.detector == "fuzzy" else explanation.detector
    columns = (Column("log_odds", "Log-odds", "signed"), Column("value", "Value", "quantity"))
    note = f"They add up to {total:+.2f}, which is a chance of {percent(1 / (1 + np.exp(-total)))}."
    return rows, Layout(
        f"What drove the {detector} detector", (*columns, Column("driver", "Driver")), notes=(note,)
    )


def _signals(explanation: Explanation) -> Section:
    rows = pd.DataFrame(
        [(name.upper(), value, _SIGNAL_MEANINGS[name]) for name, value in explanation.signals.items()],
        columns=["signal", "value", "meaning"],
    )
    columns = (Column("signal", "Signal"), Column("value", "Value", "score"), Column("meaning", "Meaning"))
    return rows, Layout("The fuzzy rules' signals", columns)


def _rules(explanation: Explanation) -> Section:
    terms = (Column(name, name.upper()) for name in SIGNALS)
    # At the foot of a triangle every rule is faint, and only their proportions decide the risk.
    rules = explanation.rules.assign(strength=explanation.rules["strength"].map("{:.3g}".format))
    return rules, Layout(
        f"The rules that fired, for a risk of {explanation.fuzzy_risk:.3f}",
        (*terms, Column("risk", "Risk"), Column("strength", "Strength")),
    )
