"""Sets the worklist's lost sales, causes and ranking against what truly happened in a simulated chain."""

import argparse
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.queries.worklist import Selection, read_lines
from pipeline.settings import Settings
from pipeline.simulation.chain import ChainSpec, SimulatedChain, simulate_chain
from pipeline.sources.opening import open_source
from pipeline.steps.demo.stand_in import write_folder
from pipeline.steps.night import run_job
from pipeline.steps.runtime.job import plan_job
from pipeline.warehouse.frames import insert_frame
from pipeline.warehouse.migrating import open_warehouse
from pipeline.warehouse.schema.inputs import input_snapshot, open_order, product_history

HISTORY_DAYS = 455
KEY = ["store", "sku", "date"]


def simulate(spec: ChainSpec, first: date) -> tuple[SimulatedChain, pd.DataFrame, pd.DataFrame]:
    """The chain, and the open orders and products that each night from `first` would have read."""
    orders, products = [], []

    def own_rule(so_far: SimulatedChain) -> np.ndarray:
        orders.append(so_far.open_orders.assign(as_of=pd.Timestamp(so_far.end)))
        products.append(so_far.products.assign(valid_from=pd.Timestamp(so_far.end)))
        return so_far.trading.own_orders()

    chain = simulate_chain(spec, own_rule, first + timedelta(1))
    changes = pd.concat(products).drop_duplicates(["sku", "active"]).rename(columns={"active": "is_active"})
    return chain, pd.concat(orders), changes.merge(pd.DataFrame({"store": chain.stores}), how="cross")


def keep_snapshots(engine: sa.Engine, orders: pd.DataFrame, products: pd.DataFrame) -> None:
    """With these, one backfill gives what night after night would."""
    with engine.begin() as connection:
        insert_frame(connection, open_order, orders)
        insert_frame(connection, product_history, products)
        nights = orders[["store", "as_of"]].drop_duplicates()
        insert_frame(connection, input_snapshot, nights, input="open_orders")


def worklists(engine: sa.Engine, stores: list[str], first: date, last: date) -> pd.DataFrame:
    with engine.connect() as connection:
        days = pd.date_range(first, last).date
        lines = pd.concat([read_lines(connection, Selection(day, stores)) for day in days])
    return lines.assign(position=lines.groupby(["store", "date"]).cumcount() + 1)


def shelves(chain: SimulatedChain, first: date) -> pd.DataFrame:
    """Each item-day's true cause and loss, at the day's price."""
    truth = chain.truth[chain.truth["date"] >= pd.Timestamp(first)]
    return truth[KEY].assign(
        true_cause=truth["cause"].astype("str"),
        true_qty=truth["lost_qty"],
        true_value=truth["lost_qty"] * truth["price"],
    )


def figures(days: pd.DataFrame, top: int) -> dict[str, float]:
    """`days` has a row per item-day with a true shelf, an alert or both."""
    lost = days["true_value"].sum()
    is_listed, is_top = days["position"].notna(), days["position"] <= top
    best = days.groupby(["store", "date"])["true_value"].rank(method="first", ascending=False) <= top
    judged = days[is_listed & days["true_cause"].notna()]
    return {
        "lost units, % off the truth": 100 * (days["lost_qty"].sum() / days["true_qty"].sum() - 1),
        "lost money, % off the truth": 100 * (days["lost_value"].sum() / lost - 1),
        "lines per store and day": is_listed.sum() / days.groupby(["store", "date"]).ngroups,
        "lines whose shelf was empty, %": 100 * len(judged) / is_listed.sum(),
        "of those, cause right, %": 100 * (judged["cause"] == judged["true_cause"]).mean(),
        "the commonest cause alone, %": 100 * judged["true_cause"].value_counts(normalize=True).max(),
        "true lost money on the list, %": 100 * days["true_value"][is_listed].sum() / lost,
        f"in the top {top} lines, %": 100 * days["true_value"][is_top].sum() / lost,
        f"in the {top} truly costliest, %": 100 * days["true_value"][best].sum() / lost,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stores", type=int, default=4)
    parser.add_argument("--items", type=int, default=500)
    parser.add_argument("--days", type=int, default=91, help="how many are scored")
    parser.add_argument("--assortment", choices=("whole", "thesis"), default="whole")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument(
        "--ledger-only", action="store_true", help="no book stock, open orders or product list"
    )
    arguments = parser.parse_args()
    spec = ChainSpec(
        arguments.stores,
        arguments.items,
        days=HISTORY_DAYS + arguments.days,
        seed=arguments.seed,
        assortment=arguments.assortment,
    )
    first = spec.start + timedelta(HISTORY_DAYS)
    chain, orders, products = simulate(spec, first)
    with TemporaryDirectory() as folder:
        inputs = {"ledger": chain.inputs["ledger"]} if arguments.ledger_only else chain.inputs
        write_folder(inputs, Path(folder, "inputs"))
        settings = Settings(warehouse=f"{folder}/warehouse.db")
        engine, source = open_warehouse(settings.warehouse), open_source(f"{folder}/inputs", settings)
        if not arguments.ledger_only:
            keep_snapshots(engine, orders, products)
        job = plan_job(engine, source, settings, first=first)
        if problems := run_job(engine, source, settings, job).problems:
            raise SystemExit(f"Stores were held back: {problems}")
        lines = worklists(engine, chain.stores, first, chain.end)
    days = shelves(chain, first).merge(lines, how="outer", on=KEY)
    print(pd.Series(figures(days, settings.top_lines)).round(1).to_string(), end="\n\n")
    print(pd.crosstab(days["true_cause"], days["cause"]).to_string())


if __name__ == "__main__":
    main()
