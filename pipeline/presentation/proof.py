"""The trial's result in words and figures, the same for the command and the report."""

from collections.abc import Iterator
from dataclasses import asdict

import pandas as pd

from pipeline.evaluation.holdback.draws import WINDOW_DAYS
from pipeline.evaluation.holdback.recovery import CONFIDENCE, MIN_WINDOWS, Estimate, Unit
from pipeline.language import money, tr, tr_plural
from pipeline.presentation.exports import Column, Layout
from pipeline.queries.proof import Proof
from pipeline.settings.worklist import WorklistSettings

_COLUMNS = [
    "measure",
    "unit",
    "estimate",
    "low",
    "high",
    "shown",
    "held",
    "running",
    "first_date",
    "last_date",
]


def layout(notes: list[str]) -> Layout:
    """For `figures`."""
    columns = (
        Column("measure", tr("Measure"), width=18),
        Column("unit", tr("Unit")),
        Column("estimate", tr("Estimate"), "quantity", 12),
        Column("low", tr("At least"), "quantity", 12),
        Column("high", tr("At most"), "quantity", 12),
    )
    return Layout(tr("What the list has earned"), columns, notes=tuple(notes), letterhead=tuple(notes))


def paragraphs(proof: Proof | None, settings: WorklistSettings) -> list[str]:
    """The verdict first, then the cost, then what they rest on."""
    if proof:
        return [_verdict(proof), " ".join(_cost(proof)), *_basis(proof)]
    if settings.holdback_share:
        return [tr("Too little to tell: no sales have yet followed a list from which stockouts were drawn.")]
    return [
        tr(
            "This was not measured in these days. With the setting holdback_share, a few stockouts are kept "
            "off the lists at random, and their sales are compared with those of the rest."
        )
    ]


def figures(proof: Proof | None) -> pd.DataFrame:
    """A row each for `recovered`, `cost` and `lost_while_held`. What cannot be told is blank."""
    if proof is None:
        return pd.DataFrame(columns=_COLUMNS)
    result = proof.recovery
    estimates = {"recovered": result.recovered, "cost": result.cost}
    rows = [{"measure": name, **(asdict(found) if found else {})} for name, found in estimates.items()]
    rows.append({"measure": "lost_while_held", "value": proof.lost_while_held})
    table = pd.DataFrame(rows).rename(columns={"value": "estimate"}).round(2)
    counts = {"shown": result.shown, "held": result.held, "running": proof.running}
    days = {"first_date": pd.Timestamp(proof.first), "last_date": pd.Timestamp(proof.last)}
    return table.assign(unit=result.unit, **counts, **days).reindex(columns=_COLUMNS)


def _verdict(proof: Proof) -> str:
    result, recovered = proof.recovery, proof.recovery.recovered
    if recovered is None:
        return tr(
            "Too little to tell: it takes at least {least} stockouts held back and as many shown.",
            least=MIN_WINDOWS,
        )
    values = _in_words(recovered, result.unit)
    if recovered.low > 0:
        return tr(
            "The list recovered about {value} in sales ({level:.0%} interval: {low} to {high}).", **values
        )
    if recovered.high < 0:
        return tr(
            "The stockouts that were shown sold less than those held back: the list changed sales by about "
            "{value} ({level:.0%} interval: {low} to {high}).",
            **values,
        )
    return tr(
        "Too little to tell whether the list has recovered any sales. The estimate is {value}, but its "
        "{level:.0%} interval runs from {low} to {high}. Four times as many stockouts would halve that "
        "range.",
        **values,
    )


def _cost(proof: Proof) -> Iterator[str]:
    """Until the trial itself can tell, the alerts that were held back give a rough ceiling."""
    result = proof.recovery
    if result.cost and result.cost.low > 0:
        yield tr(
            "Holding back has cost about {value} in sales ({low} to {high}).",
            **_in_words(result.cost, result.unit),
        )
        return
    if result.cost and result.cost.high > 0:
        yield tr(
            "Holding back has probably cost no more than {high} in sales.",
            **_in_words(result.cost, result.unit),
        )
    elif result.cost:
        yield tr("There is no sign that holding back has cost any sales.")
    yield tr(
        "By their own alerts, the items lost {lost} while they were held back, of which staff could have "
        "saved only a part.",
        lost=_amount(proof.lost_while_held, result.unit),
    )


def _basis(proof: Proof) -> Iterator[str]:
    result = proof.recovery
    yield tr(
        "This compares the sales from {first} to {last}, in the {days} days after each stockout's first "
        "alert. "
        "Stockouts shown: {shown:,}. Held back at random: {held:,}.",
        first=proof.first,
        last=proof.last,
        days=WINDOW_DAYS,
        shown=result.shown,
        held=result.held,
    )
    if proof.running:
        yield tr_plural(
            "{count:,} is still being followed, and counts for its days so far.",
            "{count:,} are still being followed, and count for their days so far.",
            proof.running,
        )
    if result.unpriced:
        yield tr_plural(
            "{count:,} without a price is left out.",
            "{count:,} without a price are left out.",
            result.unpriced,
        )
    yield tr(
        "Suggested orders read every alert, so this is what showing the list adds to them. Gains after those "
        "days are not counted."
    )


def _in_words(estimate: Estimate, unit: Unit) -> dict[str, str | float]:
    return {"level": CONFIDENCE, **{name: _amount(value, unit) for name, value in asdict(estimate).items()}}


def _amount(value: float, unit: Unit) -> str:
    whole = round(value)
    if unit == "value":
        return money(whole, decimals=0)
    return tr_plural("{units:,} unit", "{units:,} units", abs(whole), units=whole)
