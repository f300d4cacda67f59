"""Whether the worklist is right for a whole range, as `emptyshelf backfill` gives it by default.

python -m benchmarks.whole_range simulated [--seed 1000] [--stores 1] [--stock-every 1]
python -m benchmarks.whole_range real FOLDER [--from 2011-03-01] [--to 2011-09-09]

With `--code FOLDER`, another checkout does the scoring, such as that of an earlier release.
"""

import argparse
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.simulation.chain import ChainSpec, simulate_chain
from pipeline.steps.demo.stand_in import write_folder

TOP = 10
KEY = ["store", "sku", "date"]
# A line is pointless if its item sold on fewer than 5 of the 90 days before, or on none of the 90 after.
WINDOW_DAYS, MIN_SELLING_DAYS = 90, 5
# A gap is this many open days, planted in an item that sold on this share of the open days around it.
GAP_DAYS, STEADY_SHARE, STEADY_DAYS = 4, 0.7, 40


def alerts_of(inputs: Path, first: date, last: date, code: Path) -> pd.DataFrame:
    """Every alert of a backfill, with its `position` on its store's list."""
    with tempfile.TemporaryDirectory() as work:
        command = [sys.executable, "-m", "pipeline", "backfill", "--source", str(inputs.resolve())]
        command += ["--warehouse", "warehouse.db", "--from", str(first), "--to", str(last)]
        environment = os.environ | {"PYTHONPATH": str(code.resolve())}
        subprocess.run(command, cwd=work, env=environment, check=True, stdout=subprocess.DEVNULL)
        with closing(sqlite3.connect(f"{work}/warehouse.db")) as connection:
            alerts = pd.read_sql("SELECT * FROM stockout_alert", connection, parse_dates=["date"])
    daily_loss = alerts["probability"] * alerts["expected_qty"] * alerts["price"].fillna(0)
    by_list = daily_loss.groupby([alerts["store"], alerts["date"]])
    return alerts.assign(position=by_list.rank(method="first", ascending=False))


def against_the_shelf(days: pd.DataFrame) -> dict[str, float]:
    """`days` has a row per item-day with a true shelf, an alert or both. Without a shelf, it is wrong."""
    is_alert, is_top = days["position"].notna(), days["position"] <= TOP
    is_true = days["finding"].isin(["out_of_stock", "partial"])
    lost = days["true_value"].sum()
    return {
        "alerts": is_alert.sum(),
        "precision": is_true[is_alert].mean(),
        "top ten lines": is_top.sum(),
        "top ten": is_true[is_top].mean(),
        "lost money": lost,
        "covered": days["true_value"][is_alert].sum() / lost,
        "claimed": days["lost_value"].sum() / lost,
    }


def simulated(work: Path, arguments: argparse.Namespace) -> pd.DataFrame:
    """A year and a half to learn from, and a year scored."""
    spec = ChainSpec(arguments.stores, arguments.items, days=912, seed=arguments.seed, assortment="whole")
    chain, first = simulate_chain(spec), spec.end - timedelta(364)
    stock = chain.inputs["stock"]
    inputs = chain.inputs | {"stock": stock[stock["date"].dt.day_of_year % arguments.stock_every == 0]}
    write_folder({"ledger": inputs["ledger"]} if arguments.ledger_only else inputs, work)
    truth = chain.truth[chain.truth["date"] >= str(first)]
    truth = truth[[*KEY, "finding"]].assign(true_value=truth["lost_qty"] * truth["price"])
    days = truth.merge(alerts_of(work, first, spec.end, arguments.code), how="outer", on=KEY)
    days["item_kind"] = days["sku"].map(chain.kinds)
    by_kind = {kind: against_the_shelf(rows) for kind, rows in days.groupby("item_kind")}
    table = pd.DataFrame({"all": against_the_shelf(days)} | by_kind).T
    print(table.round(3).astype(dict.fromkeys(["alerts", "top ten lines", "lost money"], int)).to_string())
    return days


def real(work: Path, arguments: argparse.Namespace) -> pd.DataFrame:
    """One store's sales, with no record of the shelf."""
    first, last = arguments.first, arguments.last
    ledger = pd.read_parquet(arguments.folder / "ledger.parquet")
    day = pd.to_datetime(ledger["date"])
    is_sale = (ledger["operation"] == "sale") & (ledger["quantity"] > 0)
    sold = pd.crosstab(day[is_sale], ledger["sku"][is_sale]) > 0  # Open day by item.

    alerts = alerts_of(arguments.folder, first, last, arguments.code)
    daily = sold.asfreq("D", fill_value=False).astype(int)
    before = daily.rolling(WINDOW_DAYS, min_periods=1).sum().shift(1)
    after = daily[::-1].rolling(WINDOW_DAYS, min_periods=1).sum().shift(1)[::-1]
    cells = daily.index.get_indexer(alerts["date"]), daily.columns.get_indexer(alerts["sku"])
    alerts["is_pointless"] = (before.to_numpy()[cells] < MIN_SELLING_DAYS) | (after.to_numpy()[cells] == 0)
    top = alerts[alerts["position"] <= TOP]
    takings = ledger["value"][is_sale & day.between(str(first), str(last))].sum()
    print(f"{len(alerts):,} alerts, of which {len(top):,} in a top ten, on {top['date'].nunique()} days")
    in_top, in_all = top["is_pointless"].mean(), alerts["is_pointless"].mean()
    print(f"Pointless: {in_top:.3f} of the top ten, {in_all:.3f} of all")
    print(f"Claimed loss: {alerts['lost_value'].sum() / takings:.3f} of sales")

    gaps = plant_gaps(sold, first, last, np.random.default_rng(arguments.seed))
    is_in_gap = pd.MultiIndex.from_arrays([ledger["sku"], day]).isin(pd.MultiIndex.from_frame(gaps))
    ledger[~is_in_gap].to_parquet(work / "ledger.parquet")
    shutil.copyfile(arguments.folder / "products.parquet", work / "products.parquet")
    found = gaps.merge(alerts_of(work, first, last, arguments.code), how="left")
    caught = found.groupby("sku")["position"].min().notna()
    print(
        f"Planted gaps caught: {caught.sum()} of {len(caught)}, on {found['position'].count()} of their days"
    )
    return alerts


def plant_gaps(sold: pd.DataFrame, first: date, last: date, rng: np.random.Generator) -> pd.DataFrame:
    """The `sku` and `date` of one gap in each item that is steady around a day drawn for it."""
    scored = np.flatnonzero((sold.index >= str(first)) & (sold.index <= str(last)))[:-GAP_DAYS]
    gaps = []
    for sku, start in zip(sold.columns, rng.choice(scored, sold.shape[1]), strict=True):
        around = sold[sku].iloc[max(start - STEADY_DAYS, 0) : start + STEADY_DAYS]
        if around.mean() >= STEADY_SHARE:
            gaps += [(sku, day) for day in sold.index[start : start + GAP_DAYS]]
    return pd.DataFrame(gaps, columns=["sku", "date"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(required=True)
    parsers = {run: commands.add_parser(run.__name__) for run in (simulated, real)}
    for run, command in parsers.items():
        command.set_defaults(run=run)
        command.add_argument("--seed", type=int, default=1000)
        command.add_argument("--code", type=Path, default=Path(__file__).parents[1])
        command.add_argument("--keep", type=Path, help="Write the judged rows to this Parquet file.")
    parsers[simulated].add_argument("--stores", type=int, default=1)
    parsers[simulated].add_argument("--items", type=int, default=2000)
    parsers[simulated].add_argument("--stock-every", type=int, default=1, help="Days between book figures.")
    parsers[simulated].add_argument("--ledger-only", action="store_true")
    parsers[real].add_argument("folder", type=Path)
    parsers[real].add_argument("--from", dest="first", type=date.fromisoformat, default=date(2011, 3, 1))
    parsers[real].add_argument("--to", dest="last", type=date.fromisoformat, default=date(2011, 9, 9))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        rows = arguments.run(Path(work), arguments)
    if arguments.keep:
        rows.to_parquet(arguments.keep)


if __name__ == "__main__":
    main()
