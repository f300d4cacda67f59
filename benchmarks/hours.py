"""How well the hours of sale find the shelves that run out during the day, and the demand that these lose.

python -m benchmarks.hours real FOLDER TRUTH.csv EMPTY_HOURS.parquet [--with-audits]
python -m benchmarks.hours simulated [--seed 4000] [--without-stock]
"""

import argparse
import shutil
import sqlite3
import tempfile
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.detection import KEY, emptyshelf, report
from pipeline.simulation.chain import ChainSpec, simulate_chain
from pipeline.steps.demo.stand_in import write_folder

# FreshRetailNet's record covers the hours from 6:00 to 22:00.
RECORDED_HOURS, LAST_RECORDED_HOUR = 16, 21
WANTED_PRECISION = 0.8
CHANCE_BANDS = [0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1]
SCORED_WEEKS = 13
# An item counts as selling out if it lost this share of its demand on days with sales, and wanted this many.
SELLING_OUT_SHARE, MIN_UNITS = 0.1, 200


def read(work: Path, table: str) -> pd.DataFrame:
    with closing(sqlite3.connect(work / "warehouse.db")) as connection:
        return pd.read_sql(f"SELECT * FROM {table}", connection)


def print_ranking(chance: pd.Series, happened: pd.Series) -> None:
    """Days with the same chance are taken together."""
    ranked = happened.groupby(chance).agg(["sum", "size"])[::-1]
    precision, recall = (
        ranked["sum"].cumsum() / ranked["size"].cumsum(),
        ranked["sum"].cumsum() / happened.sum(),
    )
    average = (precision * ranked["sum"]).sum() / happened.sum()
    print(f"  average precision {average:.3f}, against {happened.mean():.3f} by guessing")
    best = np.max(recall[precision >= WANTED_PRECISION].to_numpy(), initial=0)
    print(f"  recall at precision {WANTED_PRECISION}: {best:.3f}")


def print_calibration(title: str, chance: pd.Series, happened: pd.Series) -> None:
    bands = pd.cut(chance, CHANCE_BANDS, include_lowest=True)
    table = pd.DataFrame({"said": chance, "happened": happened}).groupby(bands).mean()
    print(f"\n{title}: said {chance.mean():.3f}, happened {happened.mean():.3f}")
    print(table.round(3).assign(days=bands.value_counts()).rename_axis(None).to_string())


def real(work: Path, arguments: argparse.Namespace) -> None:
    shutil.copytree(arguments.folder, work / "inputs", copy_function=shutil.copyfile)
    (work / "inputs").chmod(0o700)
    truth = pd.read_csv(arguments.truth, dtype=dict.fromkeys(KEY, str))
    truth[[*KEY, "finding"]].to_csv(work / "truth.csv", index=False)
    if arguments.with_audits:
        audits = truth.loc[truth["date"] < str(arguments.first), [*KEY, "finding"]]
        audits.to_csv(work / "inputs" / "audits.csv", index=False)
    print(emptyshelf(work, "backfill", "--source", "inputs", "--from", arguments.first), end="")
    report(work, "Against the retailer's own record", "--truth", "truth.csv")

    days, zeros = read(work, "partial_score").merge(truth), read(work, "stockout_score").merge(truth)
    is_long = 2 * days["hours_out"] >= RECORDED_HOURS
    print(f"\nOf {len(days):,} days with sales, those empty for half of their hours or more:")
    print_ranking(days["probability"], is_long)
    # A day without sales counts as empty throughout, at its probability.
    zeros["empty_hours"] = RECORDED_HOURS * zeros["probability"]
    for name, rows in (("on them", days), ("on all scored days", pd.concat([days, zeros]))):
        said, true = rows[["empty_hours", "hours_out"]].fillna(0).mean() / RECORDED_HOURS
        print(f"  share of hours empty {name}: said {said:.3f}, true {true:.3f}")
    print_calibration("probability", days["probability"], is_long)

    hours = pd.read_parquet(arguments.empty_hours).astype(dict.fromkeys(KEY, "str"))
    timed = days.dropna(subset="empty_at_close").merge(hours[hours["hour"] == LAST_RECORDED_HOUR], how="left")
    print_calibration("empty_at_close", timed["empty_at_close"], timed["hour"].notna())
    alerts, findings = read(work, "stockout_alert"), read(work, "standing_finding")
    print(f"\n{alerts['is_recurring'].sum():,.0f} alerts fall under a standing finding;", end=" ")
    print(f"{(findings['date'] == findings['date'].max()).sum():,} findings stand on the last day.")


def simulated(work: Path, arguments: argparse.Namespace) -> None:
    """A whole range that sells by the hour. Its last weeks are scored with times and without."""
    spec = ChainSpec(1, arguments.items, days=420, seed=arguments.seed, assortment="whole", has_times=True)
    chain = simulate_chain(spec)
    first = chain.end - timedelta(7 * SCORED_WEEKS - 1)
    truth = chain.truth[chain.truth["date"] >= str(first)].astype({"date": "str"})
    left_out = {"stock"} if arguments.without_stock else set()
    inputs = {name: rows for name, rows in chain.inputs.items() if name not in left_out}
    ledgers = {"by the day": inputs["ledger"].drop(columns="time"), "by the hour": inputs["ledger"]}

    demand = {}
    for name, ledger in ledgers.items():
        (work / "warehouse.db").unlink(missing_ok=True)
        write_folder(inputs | {"ledger": ledger}, work / "inputs")
        emptyshelf(work, "backfill", "--source", "inputs", "--from", first)
        emptyshelf(work, "plan", "--source", "inputs")
        weeks = read(work, "corrected_demand")
        demand[name] = weeks[weeks["date"] >= str(first)].groupby("sku")["demand_qty"].sum()
        print_partial_alerts(name, read(work, "stockout_alert").query("kind == 'partial'")[KEY], truth)
    print_demand_errors(pd.DataFrame(demand), truth)

    timed = (
        read(work, "partial_score").dropna(subset="empty_hours").merge(truth, on=KEY, suffixes=("_said", ""))
    )
    said, true = timed[["empty_hours_said", "empty_hours"]].mean()
    print(f"\nEmpty hours on a day with sales: said {said:.2f}, true {true:.2f}")
    print_calibration("empty_at_close", timed["empty_at_close"], timed["is_empty_at_close"])
    found = read(work, "standing_finding")["sku"].unique()
    lost = share_lost_while_selling(truth).reindex(found, fill_value=0)
    print(f"\n{len(found)} items had a standing finding, and lost these shares on days with sales:")
    print(lost.describe().round(3).to_string())


def print_partial_alerts(name: str, alerts: pd.DataFrame, truth: pd.DataFrame) -> None:
    """One is right if the shelf lost a sale that day, or closed empty."""
    days = alerts.merge(truth, "left")
    precision = ((days["lost_qty"] > 0) | days["is_empty_at_close"].eq(True)).mean()
    covered = days["lost_qty"].sum() / truth["lost_qty"][truth["sales_qty"] > 0].sum()
    print(f"{name}: {len(days):,} partial alerts, precision {precision:.3f},", end=" ")
    print(f"on days with {covered:.3f} of the units that days with sales lost")


def share_lost_while_selling(truth: pd.DataFrame) -> pd.Series:
    totals = truth[truth["sales_qty"] > 0].groupby("sku")[["lost_qty", "demand_qty"]].sum()
    return totals["lost_qty"] / totals["demand_qty"]


def print_demand_errors(demand: pd.DataFrame, truth: pd.DataFrame) -> None:
    totals = truth.groupby("sku")[["demand_qty", "sales_qty"]].sum()
    true = totals["demand_qty"]
    sells_out = (share_lost_while_selling(truth).reindex(true.index) >= SELLING_OUT_SHARE) & (
        true >= MIN_UNITS
    )
    demand = demand.reindex(true.index).assign(uncorrected=totals["sales_qty"])
    errors = {
        "all items": demand.sum() / true.sum(),
        f"the {sells_out.sum()} that sell out": demand[sells_out].sum() / true[sells_out].sum(),
    }
    print(f"\nPercent off true demand\n{(100 * (pd.DataFrame(errors) - 1)).round(1).to_string()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(required=True)
    parsers = {run: commands.add_parser(run.__name__) for run in (real, simulated)}
    for run, command in parsers.items():
        command.set_defaults(run=run)
    for name in ("folder", "truth", "empty_hours"):
        parsers[real].add_argument(name, type=Path)
    parsers[real].add_argument("--from", dest="first", type=date.fromisoformat, default=date(2024, 5, 23))
    parsers[real].add_argument("--with-audits", action="store_true", help="Load the earlier truth as audits.")
    parsers[simulated].add_argument("--seed", type=int, default=4000)
    parsers[simulated].add_argument("--items", type=int, default=2000)
    parsers[simulated].add_argument("--without-stock", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        arguments.run(Path(work), arguments)


if __name__ == "__main__":
    main()
