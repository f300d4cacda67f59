"""`simulate`: a replay of ordering policies, a made-up chain, or the Monte Carlo shelf."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, get_args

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
    from pipeline.settings.replenishment import OrderPolicy
    from pipeline.steps.measure.replaying import Scenario, run_replay
    from pipeline.steps.night import run_job
    from pipeline.steps.runtime.job import plan_job

    form = choose_format(form, output)
    settings = settings_from(assignments, source=source, warehouse=warehouse)
    if unknown := set(policies or ()) - set(get_args(OrderPolicy)):
        raise InputError(
            f"There is no policy {min(unknown)!r}. The policies are {', '.join(get_args(OrderPolicy))}."
        )
    if not all(0 < level < 1 for level in levels or ()):
        raise InputError("A service level lies between 0 and 1, as in --service-level 0.95.")
    levels_of: dict[str, Sequence[float | None] | None] = {
        "service_level": levels or SERVICE_LEVELS,
        "auto": levels,
    }
    policies = policies or [policy for policy in get_args(OrderPolicy) if policy != "auto"]
    scenarios = [
        Scenario(method, policy, level)
        for method in methods or [settings.forecast_method]
        for policy in policies
        for level in levels_of.get(policy) or [None]
    ]
    with warehouse_of(settings, create=source is not None) as engine:
        if source:
            opened = source_of(settings)
            job = plan_job(engine, opened, settings, last=last, stores=stores or (), period=period)
            finish(run_job(engine, opened, settings, job))
        summary, results = run_replay(
            engine, settings, scenarios, first=first, last=last, stores=stores or ()
        )
    columns = [Column("store", "Store"), Column("sku", "Item")] if per_item else []
    columns += [
        Column("scenario", "Scenario", width=36),
        Column("stockout_days", "Days out", "quantity"),
        Column("below_min_days", "Below min", "quantity"),
        Column("above_max_days", "Above max", "quantity"),
        Column("fill_rate", "Fill rate", "rate"),
        Column("cycle_service_level", "Cycle service", "rate"),
        Column("stock_qty", "Stock", "quantity"),
        Column("capital_value", "Capital", "quantity"),
        Column("turnover", "Turns", "quantity"),
        Column("orders", "Orders", "quantity"),
        Column("total_cost", "Cost", "quantity"),
        Column("is_pareto", "Pareto", "flag"),
    ]
    title = f"Replay of {summary['first_date'][0].date()} to {summary['last_date'][0].date()}"
    rows = results.sort_values(["store", "sku"], kind="stable") if per_item else summary
    export(rows, Layout(title, tuple(columns)), form, output)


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
        raise InputError("Say where the chain should go, with --output FOLDER or --erp-url URL.")
    if output and output.exists() and (not output.is_dir() or any(output.iterdir())):
        raise InputError(
            f"{output} is not an empty folder. Name a new one, so that no real ledger is overwritten."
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
    print(f"Simulated {len(made.inputs['ledger']):,} ledger rows from {made.spec.start} to {made.end}.")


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

    from pipeline.presentation.exports import Column, Layout, export
    from pipeline.simulation.monte_carlo import PUBLISHED_SHELVES, run_shelf

    flags = {
        "variation": variation,
        "peak_chance": peak_chance,
        "is_peak_planned": is_peak_planned,
        "refill_failure": refill_failure,
    }
    given: dict = {name: value for name, value in flags.items() if value is not None}
    shelves = [replace(PUBLISHED_SHELVES[0], **given)] if given else PUBLISHED_SHELVES
    columns = [
        Column("variation", "Variation", "percent"),
        Column("peak_chance", "Peaks", "rate"),
        Column("is_peak_planned", "Planned", "flag"),
        Column("refill_failure", "Failed refills", "rate"),
        Column("days_out", "Days out", "rate"),
    ]
    for rule in ("mean", "median"):
        columns += [
            Column(f"{rule}_limit_qty", f"{rule.capitalize()} limit", "quantity"),
            Column(f"{rule}_detected", "Detected", "rate"),
            Column(f"{rule}_wrong_flags", "Wrong flags", "rate"),
        ]
    rows = pd.DataFrame([asdict(each) | run_shelf(each, runs, seed) for each in shelves])
    export(rows, Layout("Monte Carlo shelf", tuple(columns)), form, output)
