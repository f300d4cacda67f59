"""The command `demo`: a simulated chain, taken from its ledger to alerts, orders and the report."""

from datetime import timedelta
from typing import Annotated

import typer

from pipeline.cli.options import DEMO_FOLDER, DEMO_WAREHOUSE, WarehouseFlag, warehouse_of
from pipeline.cli.printing import say
from pipeline.language import tr

app = typer.Typer()

SCORED_DAYS = 28  # Chosen: four weeks give the report a trend, and keep the demo short.
SHOWN_ALERTS, SHOWN_FINDINGS = 5, 2  # For each store. Chosen to fit a screen.


@app.command(rich_help_panel="Run")
def demo(
    stores: Annotated[int, typer.Option(min=1, help="Stores in the simulated chain.")] = 3,
    items: Annotated[int, typer.Option(min=1, help="Items per store.")] = 200,
    warehouse: WarehouseFlag = None,
) -> None:
    """Simulate a chain, run everything on it and show the alerts."""
    from pipeline.cli.alerts import show_alerts, show_recurring
    from pipeline.cli.nights import finish
    from pipeline.cli.report import write_report
    from pipeline.settings import Settings
    from pipeline.sources.opening import open_source
    from pipeline.steps.demo.demo_chain import DEMO, claim_warehouse, demo_chain
    from pipeline.steps.demo.stand_in import write_folder
    from pipeline.steps.night import run_job
    from pipeline.steps.plan.plan_orders import plan_orders
    from pipeline.steps.runtime.job import plan_job

    # Only the flag chooses the warehouse: the user's settings may well point at production.
    settings = Settings(warehouse=warehouse or str(DEMO_WAREHOUSE))
    say(
        tr(
            "Simulating {stores} stores with {items} items each, into {demo_folder}/inputs",
            stores=stores,
            items=items,
            demo_folder=DEMO_FOLDER,
        )
    )
    chain = demo_chain(stores, items)
    write_folder(chain.inputs, DEMO_FOLDER / "inputs")
    source = open_source(str(DEMO_FOLDER / "inputs"), settings)
    with warehouse_of(settings, create=True) as engine:
        claim_warehouse(engine)
        first = chain.end - timedelta(SCORED_DAYS - 1)
        job = plan_job(engine, source, settings, first=first, accept_deletions=True, dag_id=DEMO)
        finish(run_job(engine, source, settings, job))
        tonight = plan_job(engine, source, settings, dag_id=DEMO)
        finish(plan_orders(engine, source, settings, tonight))
        show_alerts(engine, settings, top=SHOWN_ALERTS)
        print()
        show_recurring(engine, settings, top=SHOWN_FINDINGS)
        write_report(engine, settings, DEMO_FOLDER / "report.html")
