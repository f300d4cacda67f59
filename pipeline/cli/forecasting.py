"""The command `backtest`: ranks forecast methods on the past."""

from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, cast

import typer
from rich import box
from rich.console import Console
from rich.table import Column, Table

from pipeline.cli.nights import finish
from pipeline.cli.options import (
    SetFlag,
    SourceFlag,
    StoresFlag,
    WarehouseFlag,
    date_option,
    settings_from,
    source_of,
    warehouse_of,
    with_source_flags,
)
from pipeline.cli.printing import say
from pipeline.language import Translated, number, tr, tr_plural, translatable

if TYPE_CHECKING:
    import pandas as pd
    import sqlalchemy as sa

    from pipeline.evaluation.backtest import Backtest
    from pipeline.settings import Settings
    from pipeline.steps.runtime.job import Period

app = typer.Typer()

# Columns of `backtest_score` and `backtest_residual`, each with its heading and format.
_ACCURACY = {
    "rmsse": ("RMSSE", ".3f"),
    "bias": (translatable("Bias"), "+.1%"),
    "pinball": ("Pinball", ".3f"),
    "coverage_80": (translatable("Within 80%"), ".1%"),
    "coverage_95": (translatable("Within 95%"), ".1%"),
}
_SCALED = {name.lower(): (name, ".3f") for name in ("sMSE", "sMAR", "sMSR", "sMAE", "MASE", "sAPIS")}
_PATTERNS = Translated(
    {"all": "all", "smooth": "smooth", "erratic": "erratic", "intermittent": "intermittent", "lumpy": "lumpy"}
)
_RESIDUALS = {
    "series": (translatable("Series"), ",.0f"),
    "biased_share": (translatable("Biased"), ".0%"),
    "non_normal_share": (translatable("Not normal"), ".0%"),
    "autocorrelated_share": (translatable("Autocorrelated"), ".0%"),
}


@app.command(rich_help_panel="Judge")
@with_source_flags
def backtest(
    source: SourceFlag = None,
    day: Annotated[date | None, date_option("--date", "Use data up to here. Default: all of it.")] = None,
    period: Annotated[
        Literal["day", "week", "month"] | None,
        typer.Option("--period", help="What a ledger date stands for. Default: as loaded, or day."),
    ] = None,
    stores: StoresFlag = None,
    methods: Annotated[
        list[str] | None, typer.Option("--method", help="A method to compare, or all. May be repeated.")
    ] = None,
    origins: Annotated[int, typer.Option(min=1, help="Past dates to forecast from.")] = 3,
    series: Annotated[int, typer.Option(min=1, help="Sample a larger chain down to about this many.")] = 3000,
    residuals: Annotated[
        bool, typer.Option("--residuals", help="Give the tests of the errors at each horizon instead.")
    ] = False,
    output_format: Annotated[Literal["table", "csv", "json"], typer.Option("--format")] = "table",
    warehouse: WarehouseFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Rank forecast methods on the past. With --source, load it first."""
    from pipeline.steps.measure.backtesting import run_backtest

    settings = settings_from(assignments, source=source, warehouse=warehouse)
    with warehouse_of(settings, create=source is not None) as engine:
        if source:
            _load(engine, settings, day, period, stores or [])
        result = run_backtest(
            engine,
            settings,
            day=day,
            period=period,
            stores=stores or (),
            methods=methods or (),
            origins=origins,
            max_series=series,
        )
    rows = result.horizon_residuals if residuals else result.scores
    if output_format == "table" and residuals:
        _print_residuals(rows)
    elif output_format == "table":
        _print_tables(result)
    elif output_format == "csv":
        print(rows.round(6).to_csv(index=False), end="")
    else:
        print(rows.to_json(orient="records", double_precision=6))


def _load(
    engine: "sa.Engine", settings: "Settings", day: date | None, period: "Period | None", stores: list[str]
) -> None:
    from pipeline.records.series import chain_period
    from pipeline.steps.load.load_store import load_store
    from pipeline.steps.night import JobResult
    from pipeline.steps.runtime.job import plan_job
    from pipeline.steps.runtime.runs import problems
    from pipeline.steps.runtime.workers import for_each_store
    from pipeline.warehouse.state import read_states

    if period is None:
        with engine.connect() as connection:
            period = cast("Period", chain_period(connection)) if read_states(connection) else "day"
    source = source_of(settings)
    job = plan_job(engine, source, settings, last=day, stores=stores, period=period)
    errors = for_each_store(partial(load_store, engine, source, settings, job), job, tr("Loading stores"))
    if errors:
        first_error = next(iter(errors.values()))
        raise first_error
    held_back = problems(engine, job, steps=("load",))
    finish(JobResult(held_back, exit_status=1 if held_back else 0))


def _print_tables(result: "Backtest") -> None:
    scores, residuals, output = result.scores, result.residuals, Console(highlight=False)
    overall = scores[scores["pattern"] == "all"]
    farthest = scores[scores["horizon"] == scores["horizon"].max()]
    ranked = overall[overall["horizon"] == overall["horizon"].max()].set_index("method")
    first = ranked.iloc[0]
    say(
        tr_plural(
            "{series:,} series from one origin, up to {horizon} periods ahead.",
            "{series:,} series from {count} origins, up to {horizon} periods ahead.",
            first["origins"],
            series=first["series"],
            horizon=first["horizon"],
        )
    )
    output.print(_table(tr("Accuracy, best first"), ranked, _ACCURACY))
    if (overall.loc[overall["rmsse_rank"] == 1, "method"] == "zero").any():
        output.print(
            tr("Over few periods of slow items, RMSSE favours zero. Choose by sMSE and bias."), end="\n\n"
        )
    output.print(_table(tr("Scaled errors. The last three reward forecasts of zero"), ranked, _SCALED))
    for title, by, rows in (
        (tr("Rank and RMSSE by horizon"), "horizon", overall),
        (tr("Rank and RMSSE by pattern"), "pattern", farthest),
    ):
        cells = rows["rmsse_rank"].astype("str") + rows["rmsse"].map(
            lambda rmsse: f" ({number(rmsse, '.3f')})"
        )
        places = rows.assign(cell=cells).pivot(index="method", columns=by, values="cell").loc[ranked.index]
        output.print(_table(title, places, {name: (_PATTERNS.get(name, str(name)), "") for name in places}))
    tested = residuals[residuals["pattern"] == "all"].set_index("method").reindex(ranked.index)
    output.print(_table(tr("Series whose one-step errors fail a test at 5%"), tested, _RESIDUALS))


def _print_residuals(tests: "pd.DataFrame") -> None:
    from pipeline.evaluation.forecast_errors import MIN_TESTED_ERRORS

    if tests.empty:
        say(
            tr(
                "No series can be tested. That takes {periods} periods in a row in stock after the first "
                "origin.",
                periods=MIN_TESTED_ERRORS,
            )
        )
        return
    rows = tests[tests["pattern"] == "all"].set_index("method")
    columns = {"horizon": (translatable("Ahead"), ".0f"), **_RESIDUALS}
    Console(highlight=False).print(_table(tr("Series whose errors fail a test at 5%"), rows, columns))
    say(
        tr(
            "Errors beyond one period ahead overlap, so a sound method also fails on bias and "
            "autocorrelation more often there. Compare methods at the same horizon."
        )
    )


def _table(title: str, rows: "pd.DataFrame", columns: dict[str, tuple[str, str]]) -> Table:
    headings = (Column(tr(heading), justify="right") for heading, _ in columns.values())
    table = Table(
        Column(tr("Method"), no_wrap=True), *headings, title=title, title_justify="left", box=box.SIMPLE_HEAD
    )
    for method, row in rows.iterrows():
        known = row.dropna()
        cells = (_cell(known.get(name, ""), form) for name, (_, form) in columns.items())
        table.add_row(method, *cells)
    return table


def _cell(value: float | str, form: str) -> str:
    return value if isinstance(value, str) else number(value, form)
