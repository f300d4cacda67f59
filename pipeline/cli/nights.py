"""The commands `run`, `backfill`, `decide` and `migrate`, and how any run reports its held-back stores."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pipeline.cli.options import (
    AcceptDeletionsFlag,
    PeriodFlag,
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
from pipeline.cli.printing import printable, say
from pipeline.errors import cause_of
from pipeline.language import tr, tr_as, tr_plural

if TYPE_CHECKING:
    from pipeline.settings import Settings
    from pipeline.steps.night import JobResult

app = typer.Typer()

DetectorFlag = Annotated[
    str | None,
    typer.Option(
        "--detector", help="auto, learned, statistical, fuzzy, mean_limit or median_limit. Default: auto."
    ),
]


@app.command(rich_help_panel="Run")
@with_source_flags
def run(
    source: SourceFlag = None,
    day: Annotated[
        date | None, date_option("--date", "Default: yesterday for an ERP, the last date for files.")
    ] = None,
    stores: StoresFlag = None,
    period: PeriodFlag = "day",
    detector: DetectorFlag = None,
    accept_deletions: AcceptDeletionsFlag = False,
    warehouse: WarehouseFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Bring the tables up to a date, and score it and any nights missed."""
    settings = settings_from(assignments, source=source, warehouse=warehouse, detector=detector)
    _run("run", settings, last=day, stores=stores or (), period=period, accept_deletions=accept_deletions)


@app.command(rich_help_panel="Run")
@with_source_flags
def backfill(
    first: Annotated[date | None, date_option("--from", "The first day to score. Default: all.")] = None,
    last: Annotated[date | None, date_option("--to", "The last. Default: as --date in run.")] = None,
    source: SourceFlag = None,
    stores: StoresFlag = None,
    period: PeriodFlag = "day",
    detector: DetectorFlag = None,
    accept_deletions: AcceptDeletionsFlag = False,
    rebuild: Annotated[bool, typer.Option("--rebuild", help="Build the movement tables afresh.")] = False,
    warehouse: WarehouseFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Compare all history with the source, and score a range of days."""
    from pipeline.sources.bounds import EARLIEST_DATE

    settings = settings_from(assignments, source=source, warehouse=warehouse, detector=detector)
    options = {"period": period, "accept_deletions": accept_deletions, "rebuild": rebuild}
    _run("backfill", settings, first=first or EARLIEST_DATE, last=last, stores=stores or (), **options)


@app.command(rich_help_panel="Operate")
def decide(
    decision: Annotated[
        Literal["real", "closed"], typer.Argument(help="real: score it as it is. closed: skip it.")
    ],
    day: Annotated[date, date_option("--date", "The day in question.")],
    last: Annotated[date | None, date_option("--to", "The last of several days.")] = None,
    stores: StoresFlag = None,
    warehouse: WarehouseFlag = None,
) -> None:
    """Accept a strange day as real, or mark it closed."""
    from pipeline.steps.operate import decisions

    with warehouse_of(settings_from(warehouse=warehouse), create=True) as engine:
        decided = decisions.decide(engine, decision, day, last or day, stores or ())
    words = {"real": tr_as("day", "real"), "closed": tr_as("day", "closed")}
    days = tr("{day} to {last}", day=day, last=last) if last else day
    print(
        printable(
            tr(
                "Marked {days} as {words} in store {decided}. The next run applies it.",
                days=days,
                words=words[decision],
                decided=", ".join(decided),
            )
        )
    )


@app.command(rich_help_panel="Operate")
def migrate(warehouse: WarehouseFlag = None) -> None:
    """Create or upgrade the warehouse's tables. Other commands do so too, if their user has the right."""
    from pipeline.warehouse.migrating import schema_revision

    with warehouse_of(settings_from(warehouse=warehouse), create=True) as engine:
        print(tr("The warehouse is at schema {engine}.", engine=schema_revision(engine)))


def finish(result: "JobResult") -> None:
    """Report the stores that were held back, and end with a failure if there are any."""
    for store, problem in result.problems.items():
        say(tr("Store {store} was held back. {problem}", store=store, problem=problem), "red")
    if result.exit_status:
        raise typer.Exit(result.exit_status)


@contextmanager
def mailing_errors(command: str, settings: "Settings") -> Iterator[None]:
    """Tell the operator of an error that ends the block, and let the error pass."""
    from pipeline.steps.mail.notices import tell_operator

    try:
        yield
    except Exception as error:
        tell_operator(settings, tr("{command} failed", command=command), [cause_of(error)], _remedy(command))
        raise


def mail_held_back(command: str, settings: "Settings", result: "JobResult") -> None:
    from pipeline.steps.mail.notices import held_back_cause, tell_operator

    if causes := [held_back_cause(store, problem) for store, problem in result.problems.items()]:
        subject = tr_plural(
            "{command} held {count:,} store back",
            "{command} held {count:,} stores back",
            len(causes),
            command=command,
        )
        tell_operator(settings, subject, causes, _remedy(command))


def _remedy(command: str) -> str:
    return tr(
        "Once the cause is mended, repeat `emptyshelf {command}` with the same flags, which is safe. "
        "`emptyshelf doctor` checks the source and the warehouse.",
        command=command,
    )


def _run(command: str, settings: "Settings", **request: Any) -> None:
    from pipeline.steps.night import run_job
    from pipeline.steps.runtime.job import plan_job
    from pipeline.steps.runtime.runs import summary

    with mailing_errors(command, settings):
        source = source_of(settings)
        with warehouse_of(settings, create=True) as engine:
            job = plan_job(engine, source, settings, **request)
            result = run_job(engine, source, settings, job)
            outcome = summary(engine, job, result.problems)
    mail_held_back(command, settings, result)
    print(outcome)
    finish(result)
