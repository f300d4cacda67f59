"""How good the detectors are, as `emptyshelf backfill` and `emptyshelf evaluate` give it by default.

python -m benchmarks.detection simulated [--seed 1000] [--without-stock]
python -m benchmarks.detection real FOLDER TRUTH.csv [--with-audits]
python -m benchmarks.detection shelf
"""

import argparse
import contextlib
import io
import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline import cli
from pipeline.simulation.chain import ChainSpec, simulate_chain
from pipeline.simulation.monte_carlo import PUBLISHED_PERCENTAGES, PUBLISHED_SHELVES, run_shelf
from pipeline.steps.demo.stand_in import write_folder

KEY = ["date", "store", "sku"]
SHOWN = ["accuracy", "precision", "recall", "average_precision", "brier", "episodes_missed", "days_to_detect"]


def emptyshelf(work: Path, *arguments: object) -> str:
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.chdir(work):
        try:
            cli.main([*map(str, arguments), "--warehouse", "warehouse.db"])
        except SystemExit as ending:
            if ending.code:
                raise
    return output.getvalue()


def report(work: Path, title: str, *flags: object) -> None:
    summary = pd.read_csv(io.StringIO(emptyshelf(work, "evaluate", "--format", "csv", *flags)))
    print(f"\n{title}\n{summary.set_index(['kind', 'detector'])[SHOWN].round(3).to_string(na_rep='')}")
    tp, fp, fn = summary.loc[summary["detector"] == "in_use", ["tp", "fp", "fn"]].sum()
    print(f"All {tp + fp:,} alerts: precision {tp / (tp + fp):.3f}, recall {tp / (tp + fn):.3f}")


def simulated(work: Path, arguments: argparse.Namespace) -> None:
    """The thesis's workload: one store, a year to learn from and a year scored."""
    chain = simulate_chain(ChainSpec(stores=1, items=arguments.items, days=730, seed=arguments.seed))
    first = chain.end - timedelta(364)
    left_out = {"stock"} if arguments.without_stock else set()
    write_folder({name: rows for name, rows in chain.inputs.items() if name not in left_out}, work / "inputs")
    truth = chain.truth.loc[chain.truth["date"] >= str(first), [*KEY, "finding"]]
    # A delisted item has no true shelf. Nothing is lost there, so an alert on it is wrong.
    everything = pd.MultiIndex.from_product([truth["date"].unique(), chain.stores, chain.skus], names=KEY)
    truth = truth.astype({"finding": "str"}).set_index(KEY).reindex(everything, fill_value="in_stock")
    truth.reset_index().to_parquet(work / "truth.parquet")
    print(emptyshelf(work, "backfill", "--source", "inputs", "--from", first), end="")
    report(work, "Against hindsight labels")
    report(work, "Against the true shelf", "--truth", "truth.parquet")
    print(emptyshelf(work, "calibrate"))


def real(work: Path, arguments: argparse.Namespace) -> None:
    shutil.copytree(arguments.folder, work / "inputs", copy_function=shutil.copyfile)
    (work / "inputs").chmod(0o700)
    truth = pd.read_csv(arguments.truth, dtype=str, usecols=["date", "store", "sku", "finding"])
    truth.to_csv(work / "truth.csv", index=False)
    if arguments.with_audits:
        truth[truth["date"] < str(arguments.first)].to_csv(work / "inputs" / "audits.csv", index=False)
    print(emptyshelf(work, "backfill", "--source", "inputs", "--from", arguments.first), end="")
    report(work, "Against the retailer's own record", "--truth", "truth.csv")


def shelf(_: Path, __: argparse.Namespace) -> None:
    ours = 100 * pd.DataFrame(map(run_shelf, PUBLISHED_SHELVES))[list(PUBLISHED_PERCENTAGES)]
    study = pd.DataFrame(PUBLISHED_PERCENTAGES)
    print(pd.concat({"ours": ours.T, "study": study.T}, axis=1).round(2).to_string())
    print(f"Largest gap: {np.abs(ours - study).max(axis=None):.2f} points")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(required=True)
    parsers = {run: commands.add_parser(run.__name__) for run in (simulated, real, shelf)}
    for run, command in parsers.items():
        command.set_defaults(run=run)
    parsers[simulated].add_argument("--seed", type=int, default=1000)
    parsers[simulated].add_argument("--items", type=int, default=2022)
    parsers[simulated].add_argument("--without-stock", action="store_true")
    parsers[real].add_argument("folder", type=Path)
    parsers[real].add_argument("truth", type=Path)
    parsers[real].add_argument("--from", dest="first", type=date.fromisoformat, default=date(2024, 5, 23))
    parsers[real].add_argument("--with-audits", action="store_true", help="Load the earlier truth as audits.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        arguments.run(Path(work), arguments)


if __name__ == "__main__":
    main()
