"""The simulated chain that the demos run on."""

from datetime import date, timedelta

import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.simulation.chain import ChainSpec, SimulatedChain, simulate_chain
from pipeline.warehouse.connecting import label
from pipeline.warehouse.schema.operations import store_run

DEMO = "demo"  # Stands in for the DAG id, and so marks a warehouse as the demo's.
DAYS = 420  # Chosen: 60 weeks, so that the scored days have over a year of history.
END = date(2025, 3, 28)


def demo_chain(stores: int, items: int, end: date = END) -> SimulatedChain:
    return simulate_chain(
        ChainSpec(stores, items, end - timedelta(DAYS - 1), DAYS, assortment="whole", has_times=True)
    )


def claim_warehouse(engine: sa.Engine) -> None:
    """Refuse to mix simulated stores with real ones."""
    with engine.connect() as connection:
        origins = set(connection.scalars(sa.select(store_run.c.dag_id).distinct()))
    if origins and DEMO not in origins:
        raise InputError(
            tr(
                "The warehouse {warehouse} holds real data. Give the demo an empty one.",
                warehouse=label(engine),
            )
        )
