"""What `explain` prints: the verdict, the item's recent days, and each detector's reasons."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.detection.explaining import Explanation
from pipeline.detection.fuzzy.profile import SIGNALS
from pipeline.language import Translated, number, short_weekday, tr, translatable
from pipeline.presentation.exports import Column, Layout
from pipeline.presentation.hour_grid import HourGrid, hour_grid
from pipeline.presentation.reasons import STATUSES, status_reason
from pipeline.presentation.wording import (
    CAUSES,
    Line,
    daily_loss,
    habit,
    long_date,
    percent,
    remedy,
    said_in_words,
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
# The codes that the tables show as words: an alert's kind, and the fuzzy terms.
_WORDS = [
    translatable("total"),
    translatable("partial"),
    translatable("low"),
    translatable("medium"),
    translatable("high"),
]
_SIGNAL_MEANINGS = Translated(
    {
        "p1": "how unusual a day without sales is",
        "p2": "how unusual the whole run of such days is",
        "p3": "how unusual the last seven days' sales are",
        "p4": "how low the balance is, against the eves of earlier entries",
    }
)


def sections(
    story: Story, line: Line | None, finding: Line | None, explanation: Explanation | None, settings: Settings
) -> Iterator[Section]:
    name = " ".join(filter(None, (story.sku, story.product.get("description"))))
    verdict = (
        *_verdict(story, line, explanation, settings),
        *_limit(explanation),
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
        facts = {"chance": percent(line["probability"]), "detector": line["detector"]}
        if line["kind"] == "total":
            yield tr("Alert: {chance} likely that the shelf was empty, by the {detector} detector.", **facts)
        else:
            yield tr(
                "Alert: {chance} likely that it ran out during the day, by the {detector} detector.", **facts
            )
        cost = tr("{cause}, losing {loss} a day.", cause=CAUSES[line["cause"]], loss=daily_loss(line))
        yield f"{cost} {line['action']}."
        yield line["evidence"]
    elif story.held_until:
        yield tr("The trial of the worklist keeps this item off the lists until {day}.", day=story.held_until)
    elif explanation and explanation.limit_qty is not None:
        yield tr("No alert.")
    elif explanation:
        chance = explanation.probability if np.isnan(published) else published
        yield tr(
            "No alert: {sold} sold of {expected} expected, and a stockout is {chance} likely.",
            sold=units(explanation.sales_qty),
            expected=units(explanation.expected_qty),
            chance=percent(chance),
        )
        if not explanation.may_alert:
            yield tr("Given its status and its usual weekdays, its sales alone raise no alert on this day.")
        elif explanation.sales_qty > 0 and chance > settings.partial_alert_probability:
            yield tr(
                "A day with sales is an alert only if {least:g} units were expected.",
                least=settings.partial_min_units,
            )
    if explanation is None:
        yield tr(
            "The item is not scored on this day. It is scored on open days from {warm_up} days after its "
            "first movement, until it is inactive or has not moved for {dormant} days.",
            warm_up=settings.warm_up_days,
            dormant=settings.dormant_days,
        )
    elif abs(explanation.probability - published) > _SAME_CHANCE:
        yield tr(
            "Scored again now, the chance is {chance}: the data or the settings have changed since. "
            "The reasons below are for that figure.",
            chance=percent(explanation.probability),
        )


def _limit(explanation: Explanation | None) -> Iterator[str]:
    if explanation is None or explanation.limit_qty is None:
        return
    if np.isnan(explanation.limit_qty):
        yield tr("The item had traded for under a week at the last refit, so it has no limit yet.")
        return
    yield tr(
        "{sold} sold of {expected} expected. By {rule}, sales below {limit} are an alert.",
        sold=units(explanation.sales_qty),
        expected=units(explanation.expected_qty),
        rule=explanation.detector,
        limit=units(explanation.limit_qty),
    )


def _finding(finding: Line | None) -> Iterator[str]:
    if finding:
        cost = tr("That loses {loss} a week.", loss=weekly_loss(finding))
        yield f"{habit(finding)} {cost} {remedy(finding)}."


def _status(story: Story) -> Iterator[str]:
    if status := story.status:
        name = STATUSES[status["status"]].lower()
        yield (
            tr("Status since {day}: {status}.", day=status["since"], status=name)
            + f" {status_reason(status)}"
        )


def _feedback(story: Story) -> Iterator[str]:
    for said in story.feedback:
        days_ago = (pd.Timestamp(story.day) - said["date"]).days
        if 0 <= days_ago < len(story.days):
            note = f": {said['note']}" if pd.notna(said["note"]) else "."
            facts = {"outcome": said_in_words(said), "day": said["date"].date(), "who": said["recorded_by"]}
            yield tr("{outcome} on the list of {day}, by {who}", **facts) + note


def _history(story: Story) -> Section:
    days = story.days
    columns = (
        Column("date", tr("Date"), "date"),
        Column("weekday", tr("Day")),
        Column("sales_qty", tr("Sold"), "quantity"),
        Column("entries_qty", tr("Entry"), "quantity"),
        Column("balance_qty", tr("Balance"), "quantity"),
        Column("probability", tr("Chance"), "chance"),
        Column("kind", tr("Alert"), "word"),
        Column("lost_qty", tr("Lost"), "quantity"),
    )
    rows = days.assign(
        weekday=days["date"].map(short_weekday), entries_qty=days["entries_qty"].replace(0, None)
    )
    return rows, Layout(tr("History. The balance is what is left of the last entry"), columns)


def _hours(grid: HourGrid) -> Section:
    names = [str(hour) for hour in grid.hours]
    cells = [["x" if cell.is_empty else cell.quantity for cell in day] for day in grid.days.values()]
    rows = pd.DataFrame(cells, columns=names, dtype="str").assign(date=pd.to_datetime(list(grid.days)))
    columns = (Column("date", tr("Date"), "date"), *(Column(name, name) for name in names))
    return rows[::-1], Layout(
        tr("Sales by the hour. An x marks one in which the shelf was likely empty"), columns
    )


def _drivers(explanation: Explanation) -> Section:
    drivers = explanation.drivers
    rows, rest = drivers[:TOP_DRIVERS], drivers[TOP_DRIVERS:]
    if len(rest):
        others = pd.DataFrame(
            {"driver": [tr("{count} smaller ones", count=len(rest))], "log_odds": rest["log_odds"].sum()}
        )
        rows = pd.concat([rows, others])
    total = drivers["log_odds"].sum()
    detector = "learned" if explanation.detector == "learned" else "statistical"
    columns = (Column("log_odds", tr("Log-odds"), "signed"), Column("value", tr("Value"), "quantity"))
    note = tr(
        "They add up to {total:+.2f}, which is a chance of {chance}.",
        total=total,
        chance=percent(1 / (1 + np.exp(-total))),
    )
    return rows, Layout(
        tr("What drove the {detector} detector", detector=detector),
        (*columns, Column("driver", tr("Driver"))),
        notes=(note,),
    )


def _signals(explanation: Explanation) -> Section:
    rows = pd.DataFrame(
        [(name.upper(), value, _SIGNAL_MEANINGS[name]) for name, value in explanation.signals.items()],
        columns=["signal", "value", "meaning"],
    )
    columns = (
        Column("signal", tr("Signal")),
        Column("value", tr("Value"), "score"),
        Column("meaning", tr("Meaning")),
    )
    return rows, Layout(tr("The fuzzy rules' signals"), columns)


def _rules(explanation: Explanation) -> Section:
    terms = (Column(name, name.upper(), "word") for name in SIGNALS)
    # At the foot of a triangle every rule is faint, and only their proportions decide the risk.
    rules = explanation.rules.assign(
        strength=explanation.rules["strength"].map(lambda value: number(value, ".3g"))
    )
    return rules, Layout(
        tr("The rules that fired, for a risk of {risk:.3f}", risk=explanation.fuzzy_risk),
        (*terms, Column("risk", tr("Risk"), "word"), Column("strength", tr("Strength"))),
    )
