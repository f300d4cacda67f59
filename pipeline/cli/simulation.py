"""`simulate`: a replay of ordering policies, a made-up chain, or the Monte Carlo shelf."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, get_args

import typer

from pipeline.cli.nights import finish
from pipeline.cli.options import (
    FormatFlag,
    OutputFlag,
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
from pipeline.errors import InputError
from pipeline.language import tr

if TYPE_CHECKING:
    from pipeline.steps.measure.replaying import Scenario

app = typer.Typer()
simulate = typer.Typer()
app.add_typer(simulate, name="simulate", rich_help_panel="Judge")

# Chosen: enough to trace the trade between service and capital.
SERVICE_LEVELS = (0.8, 0.9, 0.95, 0.99)


@simulate.callback(invoke_without_command=True)
@with_source_flags
def replay(
    context: typer.Context,
    source: SourceFlag = None,
    first: Annotated[date | None, date_option("--from", "Default: the last 13 weeks or months.")] = None,
    last: Annotated[date | None, date_option("--to", "Default: the last date loaded.")] = None,
    period: Annotated[
        Literal["day", "week", "month"], typer.Option(help="With --source, what a ledger date stands for.")
    ] = "day",
    stores: StoresFlag = None,
    methods: Annotated[
        list[str] | None, typer.Option("--method", help="A forecast method. May be repeated.")
    ] = None,
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy", help="auto, service_level, min_max or cost. May be repeated. Default: the last three."
        ),
    ] = None,
    levels: Annotated[
        list[float] | None,
        typer.Option("--service-level", help="May be repeated. Default: 0.8, 0.9, 0.95 and 0.99."),
    ] = None,
    minimums: Annotated[
        list[str] | None,
        typer.Option(
            "--minimum", help="For min_max: own, suggested or deviation. May be repeated. Default: own."
        ),
    ] = None,
    per_item: Annotated[bool, typer.Option("--per-item", help="A line per item and scenario.")] = False,
    form: FormatFlag = None,
    output: OutputFlag = None,
    warehouse: WarehouseFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Replay ordering policies over history, to see what each would have cost. --source loads first."""
    if context.invoked_subcommand:
        return
    from pipeline.presentation.exports import Column, Layout, choose_format, export
    from pipeline.steps.measure.replaying import run_replay
    from pipeline.steps.night import run_job
    from pipeline.steps.runtime.job import plan_job

    form = choose_format(form, output)
    settings = settings_from(assignments, source=source, warehouse=warehouse)
    scenarios = _scenarios(
        methods or [settings.forecast_method], policies or [], levels or [], minimums or []
    )
    with warehouse_of(settings, create=source is not None) as engine:
        if source:
            opened = source_of(settings)
            job = plan_job(engine, opened, settings, last=last, stores=stores or (), period=period)
            finish(run_job(engine, opened, settings, job))
        summary, results = run_replay(
            engine, settings, scenarios, first=first, last=last, stores=stores or ()
        )
    columns = [Column("store", tr("Store")), Column("sku", tr("Item"))] if per_item else []
    columns += [
        Column("scenario", tr("Scenario"), width=36),
        Column("stockout_days", tr("Days out"), "quantity"),
        Column("below_min_days", tr("Below min"), "quantity"),
        Column("above_max_days", tr("Above max"), "quantity"),
        Column("fill_rate", tr("Fill rate"), "rate"),
        Column("cycle_service_level", tr("Cycle service"), "rate"),
        Column("stock_qty", tr("Stock"), "quantity"),
        Column("capital_value", tr("Capital"), "amount"),
        Column("turnover", tr("Turns"), "quantity"),
        Column("orders", tr("Orders"), "quantity"),
        Column("total_cost", tr("Cost"), "amount"),
        Column("is_pareto", tr("Pareto"), "flag"),
    ]
    title = tr(
        "Replay of {first} to {last}",
        first=summary["first_date"][0].date(),
        last=summary["last_date"][0].date(),
    )
    rows = results.sort_values(["store", "sku"], kind="stable") if per_item else summary
    export(rows, Layout(title, tuple(columns)), form, output)


def _scenarios(
    methods: list[str], policies: list[str], levels: list[float], minimums: list[str]
) -> list["Scenario"]:
    """Each method with each policy, at each service level or minimum that the policy takes."""
    from pipeline.evaluation.replay import MINIMUMS
    from pipeline.settings.replenishment import OrderPolicy
    from pipeline.steps.measure.replaying import Scenario

    if unknown := set(policies) - set(get_args(OrderPolicy)):
        names = ", ".join(get_args(OrderPolicy))
        raise InputError(
            tr("There is no policy {name!r}. The policies are {names}.", name=min(unknown), names=names)
        )
    if not all(0 < level < 1 for level in levels):
        raise InputError(tr("A service level lies between 0 and 1, as in --service-level 0.95."))
    if unknown := set(minimums) - {"own", *MINIMUMS}:
        names = ", ".join(["own", *MINIMUMS])
        raise InputError(
            tr("There is no minimum {name!r}. The minimums are {names}.", name=min(unknown), names=names)
        )
    if minimums and "min_max" not in policies:
        raise InputError(tr("Only the policy min_max orders by a minimum. Add --policy min_max."))

    scenarios = []
    for method in methods:
        for policy in policies or [policy for policy in get_args(OrderPolicy) if policy != "auto"]:
            if policy == "service_level" or (policy == "auto" and levels):
                scenarios += [Scenario(method, policy, level) for level in levels or SERVICE_LEVELS]
            elif policy == "min_max" and minimums:
                scenarios += [
                    Scenario(method, policy, minimum=None if name == "own" else name) for name in minimums
                ]
            else:
                scenarios.append(Scenario(method, policy))
    return scenarios


@simulate.command()
def chain(
    output: Annotated[Path | None, typer.Option(help="Write CSV files to this new or empty folder.")] = None,
    erp_url: Annotated[str | None, typer.Option(help="Load this PostgreSQL as a stand-in ERP.")] = None,
    stores: Annotated[int, typer.Option(min=1)] = 3,
    items: Annotated[int, typer.Option(min=1)] = 300,
    days: Annotated[int, typer.Option(min=1, max=3660)] = 730,
    last: Annotated[date | None, date_option("--to", "The last day of trade. Default: yesterday.")] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    assortment: Annotated[
        Literal["whole", "thesis"], typer.Option(help="A whole store's range, or the thesis's steady one.")
    ] = "whole",
    has_times: Annotated[bool, typer.Option("--times/--no-times", help="Sell hour by hour.")] = True,
    has_depot: Annotated[
        bool, typer.Option("--depot", help="Add a depot, and suppliers' order days.")
    ] = False,
) -> None:
    """Make up a chain whose true shelves are known."""
    from datetime import datetime, timedelta

    from pipeline.simulation.chain import ChainSpec, simulate_chain
    from pipeline.steps.demo.stand_in import load_erp, write_folder
    from pipeline.steps.runtime.job import business_date

    if not (output or erp_url):
        raise InputError(tr("Say where the chain should go, with --output FOLDER or --erp-url URL."))
    if output and output.exists() and (not output.is_dir() or any(output.iterdir())):
        raise InputError(
            tr(
                "{folder} is not an empty folder. Name a new one, so that no real ledger is overwritten.",
                folder=output,
            )
        )
    last = last or business_date(datetime.now().astimezone(), settings_from().timezone)
    made = simulate_chain(
        ChainSpec(stores, items, last - timedelta(days - 1), days, seed, assortment, has_times, has_depot)
    )
    if erp_url:
        load_erp(made.inputs, erp_url)
    if output:
        write_folder(made.inputs, output)
        write_folder({"truth": made.truth}, output / "truth")
    print(
        tr(
            "Simulated {rows:,} ledger rows from {first} to {last}.",
            rows=len(made.inputs["ledger"]),
            first=made.spec.start,
            last=made.end,
        )
    )


@simulate.command()
def shelf(
    variation: Annotated[
        float | None,
        typer.Option(min=0, max=5, help="Demand's deviation over its mean. Default: the study's shelves."),
    ] = None,
    peak_chance: Annotated[
        float | None, typer.Option(min=0, max=1, help="Of a day with twice the demand.")
    ] = None,
    is_peak_planned: Annotated[
        bool | None, typer.Option("--planned/--unplanned", help="Stock up for peaks.")
    ] = None,
    refill_failure: Annotated[
        float | None, typer.Option(min=0, max=1, help="The chance of a missed refill.")
    ] = None,
    runs: Annotated[int, typer.Option(min=1, max=100_000)] = 2500,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    form: FormatFlag = None,
    output: OutputFlag = None,
) -> None:
    """Test the two published limits for partial stockouts on a Monte Carlo shelf."""
    from dataclasses import asdict, replace

    import pandas as pd

    from pipeline.presentation import shelf_study
    from pipeline.presentation.exports import choose_format, export, print_tables
    from pipeline.simulation.monte_carlo import PUBLISHED_SHELVES, published_shares, run_shelf

    flags = {
        "variation": variation,
        "peak_chance": peak_chance,
        "is_peak_planned": is_peak_planned,
        "refill_failure": refill_failure,
    }
    given: dict = {name: value for name, value in flags.items() if value is not None}
    shelves = [replace(PUBLISHED_SHELVES[0], **given)] if given else PUBLISHED_SHELVES
    rows = pd.DataFrame([asdict(each) | run_shelf(each, runs, seed) for each in shelves])
    rows = rows.join(pd.DataFrame(map(published_shares, shelves)).add_prefix("published_"))
    if output is None and choose_format(form, output) == "table":
        print_tables(rows, shelf_study.detection_layout())
        print()
        print_tables(*shelf_study.lost_sales_table(rows))
    else:
        export(rows, shelf_study.whole_layout(), form, output)
