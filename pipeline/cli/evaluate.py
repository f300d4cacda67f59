"""The commands `evaluate` and `calibrate`, which set stored scores beside what happened."""

import json
import math
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from pipeline.cli.options import SetFlag, StoresFlag, WarehouseFlag, date_option, settings_from, warehouse_of
from pipeline.cli.printing import printable, say
from pipeline.errors import InputError
from pipeline.language import Translated, number, short_weekday, tr, translatable

if TYPE_CHECKING:
    import pandas as pd

    from pipeline.evaluation.tallies import Evaluation
    from pipeline.queries.evaluating import Against

app = typer.Typer()

FirstFlag = Annotated[date | None, date_option("--from", "Default: the first scored day.")]
LastFlag = Annotated[date | None, date_option("--to", "Default: the last scored day.")]
AgainstFlag = Annotated[
    Literal["labels", "audits"] | None,
    typer.Option("--against", help="Default: hindsight labels, or audits and feedback if there are none."),
]
TruthFlag = Annotated[
    Path | None, typer.Option("--truth", help="Judge against this file: date, store, sku, finding.")
]

# The heading and format of each column that is printed as a number.
_NUMBERS = {
    "tp": ("TP", ",.0f"),
    "fp": ("FP", ",.0f"),
    "fn": ("FN", ",.0f"),
    "tn": ("TN", ",.0f"),
    "accuracy": (translatable("Accuracy"), ".3f"),
    "precision": (translatable("Precision"), ".3f"),
    "recall": (translatable("Recall"), ".3f"),
    "specificity": (translatable("Specificity"), ".3f"),
    "average_precision": ("AP", ".3f"),
    "brier": ("Brier", ".3f"),
    "episodes": (translatable("Episodes"), ",.0f"),
    "episodes_missed": (translatable("Missed"), ".1%"),
    "days_to_detect": (translatable("Days"), ".1f"),
    "cut_off": (translatable("Cut-off"), ".3f"),
    "band": (translatable("From"), ".1f"),
    "days": (translatable("Days"), ",.0f"),
    "predicted": (translatable("Predicted"), ".3f"),
    "observed": (translatable("Observed"), ".3f"),
    "value": (translatable("Coefficient"), ".4f"),
    "standard_error": (translatable("Std. error"), ".4f"),
    "t": ("t", ",.1f"),
    "p": ("p", ".4f"),
    "lower": (translatable("95% from"), ".4f"),
    "upper": (translatable("95% to"), ".4f"),
    "r_squared": ("R²", ".4f"),
    "adjusted_r_squared": (translatable("Adjusted"), ".4f"),
    "residual_sd": (translatable("Error"), ".4f"),
    "f": ("F", ",.1f"),
    "model_df": (translatable("df 1"), ",.0f"),
    "residual_df": (translatable("df 2"), ",.0f"),
}
_LEAST_SHOWN_P = 0.0001
_COUNTS, _RATES = ["tp", "fp", "fn", "tn"], ["accuracy", "precision", "recall"]
_EPISODES = ["episodes_missed", "days_to_detect"]
_KINDS = Translated({"total": "Zero-sale days", "partial": "Days with sales"})
_GROUPINGS = Translated(
    {
        "weekday": "weekday",
        "interval_days": "interval_days",
        "episode_days": "episode_days",
        "category": "category",
        "subcategory": "subcategory",
    }
)
_TEXTS = Translated({"detector": "Detector", "group": "Group", "term": "Term", "profile": "Profile"})


@app.command(rich_help_panel="Judge")
def evaluate(
    first: FirstFlag = None,
    last: LastFlag = None,
    stores: StoresFlag = None,
    against: AgainstFlag = None,
    truth: TruthFlag = None,
    detector: Annotated[
        Literal["in_use", "statistical", "fuzzy"],
        typer.Option("--details-of", help="Whose calibration, sweep and breakdowns the tables show."),
    ] = "in_use",
    output_format: Annotated[
        Literal["table", "csv", "json"], typer.Option("--format", help="csv is the summary; json is all.")
    ] = "table",
    warehouse: WarehouseFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Measure the detectors, and some simple rules, on days already scored."""
    from pipeline.queries.evaluating import choose_scope, evaluate_scores

    settings, outcomes = settings_from(assignments, warehouse=warehouse), _outcomes(against, truth)
    with warehouse_of(settings, create=False) as engine, engine.connect() as connection:
        scope = choose_scope(connection, settings, first, last, stores or (), outcomes)
        result = evaluate_scores(connection, settings, scope)
    say(f"{scope}.")
    if output_format == "table":
        _print_evaluation(result, detector)
    elif output_format == "csv":
        print(result.summary.round(6).to_csv(index=False), end="")
    else:
        about = {"from": str(scope.first), "to": str(scope.last), "against": scope.against}
        parts = {
            name: json.loads(rows.to_json(orient="records", double_precision=6))
            for name, rows in vars(result).items()
        }
        print(json.dumps(about | {"stores": scope.stores} | parts))


@app.command(rich_help_panel="Judge")
def calibrate(
    output: Annotated[Path, typer.Option("--output", help="A new file.")] = Path("fuzzy_profile.toml"),
    first: FirstFlag = None,
    last: LastFlag = None,
    stores: StoresFlag = None,
    against: AgainstFlag = None,
    truth: TruthFlag = None,
    warehouse: WarehouseFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Fit the fuzzy rules' terms and cut-off to your own stockouts, and write them as a profile."""
    from pipeline.queries.evaluating import calibrate_rules, choose_scope

    settings, outcomes = settings_from(assignments, warehouse=warehouse), _outcomes(against, truth)
    with warehouse_of(settings, create=False) as engine, engine.connect() as connection:
        scope = choose_scope(connection, settings, first, last, stores or (), outcomes)
        result, split = calibrate_rules(connection, settings, scope)
    about = f"Fitted on {result.sampled_days:,} zero-sale days before {split}"
    _write_new(output, f"# {about}, by `emptyshelf calibrate`.\n\n{result.profile.to_toml()}")
    say(
        tr(
            "{scope}. Fitted on {days:,} zero-sale days before {split}.",
            scope=str(scope),
            days=result.sampled_days,
            split=split,
        )
    )
    if result.kept_signals:
        say(
            tr(
                "Unknown or no higher in stockouts, so only given shoulders: {signals}.",
                signals=", ".join(result.kept_signals),
            )
        )
    _print(
        tr("The fuzzy rules from {day}", day=split),
        result.comparison,
        ["profile", "cut_off", *_RATES, "specificity"],
    )
    before, after = result.comparison["accuracy"]
    if after <= before:
        say(tr("Wrote {path}, but it is no more accurate than the profile in use.", path=output), "yellow")
    else:
        say(tr("Wrote {path}. To adopt it, put this in emptyshelf.toml:", path=output))
        say(f"\n    fuzzy_profile = {json.dumps(output.resolve().as_posix(), ensure_ascii=False)}\n")
        say(tr('The rules write the alerts only with detector = "fuzzy".'))


def _outcomes(against: Literal["labels", "audits"] | None, truth: Path | None) -> "Against | None":
    if against and truth:
        raise InputError(tr("Give either --against or --truth, not both."))
    return against or truth


def _write_new(path: Path, text: str) -> None:
    """An existing profile may hold someone's edits, or be the one that tonight's run will read."""
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(
            tr("{path} already exists. Remove it, or name another file with --output.", path=path)
        ) from None
    except OSError as error:
        raise InputError(tr("Cannot write {path}: {reason}.", path=path, reason=error.strerror)) from None


def _print_evaluation(result: "Evaluation", detector: str) -> None:
    from pipeline.evaluation.contenders import UNKNOWN

    for kind, title in _KINDS.items():
        summary = result.summary[result.summary["kind"] == kind]
        calibration = result.calibration[result.calibration["kind"] == kind]
        sweep = result.sweep[result.sweep["kind"] == kind]
        breakdowns = result.breakdowns[result.breakdowns["kind"] == kind]
        _print(title, summary, ["detector", *_RATES, "average_precision", *_EPISODES])
        _print(
            tr("{days}: confusion matrix", days=title),
            summary,
            ["detector", *_COUNTS, "specificity", "brier"],
        )
        own = f"detector == {detector!r}"
        _print(
            tr("Calibration of {detector}", detector=detector),
            calibration.query(own),
            ["band", "days", "predicted", "observed"],
        )
        _print(
            tr("Cut-offs for {detector}", detector=detector),
            sweep.query(own),
            ["cut_off", "tp", "fp", *_RATES],
        )
        for by, rows in breakdowns.query(own).groupby("by"):
            if by == "subcategory" and (rows["group"] == UNKNOWN).all():
                continue
            rows = rows.assign(group=[_group_name(by, group) for group in rows["group"]])
            rates = ["recall"] if by == "episode_days" else _RATES
            _print(
                tr("{detector} by {grouping}", detector=detector, grouping=_GROUPINGS[by]),
                rows,
                ["group", *rates, "episodes", *_EPISODES],
            )
    terms = result.regression[result.regression["term"] != "r_squared"].dropna(subset="value")
    terms = terms.replace({"term": {"intercept": tr("intercept")}})
    fit = result.regression_fit.dropna(subset="r_squared")
    _print(tr("Fuzzy risk on P1-P4"), terms, list(terms))
    _print(tr("Fuzzy risk on P1-P4: the fit"), fit, list(fit))


def _group_name(by: str, group: str) -> str:
    from pipeline.evaluation.contenders import UNKNOWN

    if group == UNKNOWN:
        return tr("unknown")
    if by == "weekday":  # As in "1 Mon".
        place = int(group[0])
        return f"{place} {short_weekday(date.fromisocalendar(2000, 1, place))}"
    return group


def _print(title: str, rows: "pd.DataFrame", names: list[str]) -> None:
    if rows.empty:
        return
    headings = [_heading(name) for name in names]
    table = Table(*headings, title=title, title_justify="left", box=box.SIMPLE_HEAD, min_width=len(title))
    for row in rows[names].to_dict("records"):
        table.add_row(*(Text(_cell(name, value)) for name, value in row.items()))
    Console(highlight=False).print(table)


def _heading(name: str) -> Column:
    if name not in _NUMBERS:
        return Column(_TEXTS[name])
    heading, _ = _NUMBERS[name]
    return Column(tr(heading), justify="right")


def _cell(name: str, value: float | str) -> str:
    if isinstance(value, str):
        return printable(value)
    if math.isnan(value):
        return ""
    if name == "p" and value < _LEAST_SHOWN_P:
        return "<" + number(_LEAST_SHOWN_P, ".4f")
    _, number_format = _NUMBERS[name]
    return number(value, number_format)
