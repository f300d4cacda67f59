"""Times whole runs of the command, with their baselines in the same run. Linux only.

make bench ARGS="[thesis] [store] [hours] [chain] [workers] [small] [--scale 0.1] [--many-stores FOLDER]"
"""

import argparse
import tempfile
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from benchmarks.speed.baselines import floor_seconds, print_size, scikit_fuzzy_seconds
from benchmarks.speed.timed import Site, timed
from pipeline.local import databases
from pipeline.simulation.chain import ChainSpec, simulate_chain
from pipeline.steps.demo.stand_in import load_erp, write_folder

# The nights after the first load are ordinary ones: no refit, no full pass, and a week of scores to redo.
NIGHT = date(2025, 3, 20)
EVE, END = NIGHT - timedelta(1), NIGHT + timedelta(3)
WEEK = ("--from", EVE - timedelta(7), "--to", EVE)
ONE_WORKER = ("--set", "workers=1")
YEAR = 365


@dataclass(frozen=True)
class Bench:
    postgres: databases.DatabaseServer
    mariadb: databases.DatabaseServer
    folder: Path
    scale: float
    many_stores: Path | None

    def inputs(self, stores: int, items: int, days: int, has_times: bool = False) -> dict[str, pd.DataFrame]:
        start = END - timedelta(days - 1)
        spec = ChainSpec(
            stores=stores,
            items=round(items * self.scale),
            start=start,
            days=days,
            seed=2000,
            has_times=has_times,
        )
        return simulate_chain(spec).inputs

    def erp(self, inputs: dict[str, pd.DataFrame]) -> str:
        load_erp(inputs, url := self.postgres.create_database())
        return url

    def first_load(self, name: str, erp: str) -> tuple[Site, float]:
        site = Site(erp, self.mariadb.create_database())
        return site, timed(f"{name}, first load", site, "backfill", *WEEK, *ONE_WORKER).seconds


def thesis(bench: Bench) -> None:
    """2,022 items, two years loaded and one scored, from an empty warehouse."""
    inputs = bench.inputs(1, 2022, 2 * YEAR)
    erp, warehouse = bench.erp(inputs), bench.mariadb.create_database()
    write_folder(inputs, bench.folder / "thesis")
    year = ("backfill", "--from", END - timedelta(YEAR - 1), "--to", END)
    servers = timed("PostgreSQL to MariaDB", Site(erp, warehouse), *year)
    files = Site(bench.folder / "thesis", bench.folder / "thesis.db")
    embedded = timed("CSV to SQLite", files, *year)
    reference = scikit_fuzzy_seconds(warehouse)
    _ratio("scikit-fuzzy's scoring / the run on servers", reference, servers.seconds)
    _ratio("scikit-fuzzy's scoring / the run on SQLite", reference, embedded.seconds)
    _ratio("the run on servers / the floor", servers.seconds, floor_seconds(erp, warehouse))


def store(bench: Bench) -> None:
    """One store: 1,200 items against 12,000, and two years of history against four."""
    inputs = bench.inputs(1, 12_000, 4 * YEAR)
    four_years, two_years = bench.erp(inputs), bench.erp(_last_two_years(inputs))
    del inputs
    long_site, _ = bench.first_load("four years", four_years)
    site, first = bench.first_load("two years", two_years)
    night, long_night = _night("two years", site), _night("four years", long_site)
    small_site, small = bench.first_load("1,200 items", bench.erp(bench.inputs(1, 1200, 2 * YEAR)))
    _ratio("ten times the items, a night", night, _night("1,200 items", small_site))
    _ratio("ten times the items, first load", first, small)
    _ratio("a night / the first load", night, first)
    _ratio("a night with four years / with two", long_night, night)
    print_size(str(site.warehouse))


def hours(bench: Bench) -> None:
    """One store of 12,000 items and two years: the same ledger rows with their times and without."""
    inputs = bench.inputs(1, 12_000, 2 * YEAR, has_times=True)
    erps = {
        "without times": bench.erp(inputs | {"ledger": inputs["ledger"].drop(columns="time")}),
        "with times": bench.erp(inputs),
    }
    del inputs
    sites = {name: bench.first_load(name, erp)[0] for name, erp in erps.items()}
    nights = [
        _night(name, site, NIGHT + timedelta(later)) for later in range(2) for name, site in sites.items()
    ]
    _ratio("a night with times / without, the better of two each", min(nights[1::2]), min(nights[::2]))


def chain(bench: Bench) -> None:
    """Stores of 2,022 items and a year: one against ten."""
    site, first = bench.first_load("10 stores", bench.erp(bench.inputs(10, 2022, YEAR)))
    lone_site, lone_first = bench.first_load("1 store", bench.erp(bench.inputs(1, 2022, YEAR)))
    _ratio("ten times the stores, first load", first, lone_first)
    _ratio("ten times the stores, a night", _night("10 stores", site), _night("1 store", lone_site))


def workers(bench: Bench) -> None:
    """Those ten stores' nights with one worker and with two, in turn. The better of two nights counts."""
    site = Site(bench.erp(bench.inputs(10, 2022, YEAR)), bench.mariadb.create_database())
    timed("2 workers, first load", site, "backfill", *WEEK, "--set", "workers=2")
    nights = [
        _night(f"{count} at once", site, NIGHT + timedelta(later), count)
        for later, count in enumerate((1, 2, 1, 2))
    ]
    _ratio("one worker / two", min(nights[::2]), min(nights[1::2]))


def small(bench: Bench) -> None:
    """Many small stores against the same rows in one, from CSV to SQLite, scoring the last 34 days."""
    source = bench.many_stores or bench.folder / "many"
    if not bench.many_stores:
        write_folder({"ledger": bench.inputs(38, 50, 90)["ledger"]}, source)
    inputs = {path.stem: pd.read_csv(path, dtype=str) for path in source.glob("*.csv")}
    stores = inputs["ledger"][["store", "sku"]].drop_duplicates()
    for name, rows in inputs.items():
        rows = rows if "store" in rows else rows.merge(stores, on="sku")
        write_folder(
            {name: rows.assign(sku=rows["store"] + "-" + rows["sku"], store="1")}, bench.folder / "one"
        )
    first = date.fromisoformat(inputs["ledger"]["date"].max()) - timedelta(33)

    def run(name: str, folder: Path, *flags: str) -> float:
        site = Site(folder, bench.folder / f"{name}.db")
        return timed(name, site, "backfill", "--from", first, *flags).seconds

    many, one = f"{stores['store'].nunique()} stores", run("as one store", bench.folder / "one")
    _ratio("many stores / one", run(many, source), one)
    _ratio("the same with one worker", run(f"{many}, 1 worker", source, *ONE_WORKER), one)


def _night(name: str, site: Site, day: date = NIGHT, workers: int = 1) -> float:
    return timed(f"{name}, a night", site, "run", "--date", day, "--set", f"workers={workers}").seconds


def _last_two_years(inputs: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    first = pd.Timestamp(END - timedelta(2 * YEAR - 1))
    dated = {"ledger": "date", "stock": "date", "promotions": "end_date"}
    return inputs | {name: inputs[name][inputs[name][column] >= first] for name, column in dated.items()}


def _ratio(name: str, above: float, below: float) -> None:
    print(f"  => {name}: {above / below:,.2f}", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (thesis, store, hours, chain, workers, small)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"Any of {', '.join(parts)}. Default: all.")
    parser.add_argument("--scale", type=float, default=1, help="Multiplies the number of items.")
    parser.add_argument(
        "--many-stores", type=Path, help="A folder of CSV inputs for `small`. Default: simulated."
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"There is no part {min(unknown)}.")
    for name in arguments.parts or parts:
        print(f"{name}: {parts[name].__doc__}", flush=True)
        with (
            databases.postgresql() as postgres,
            databases.mariadb() as mariadb,
            tempfile.TemporaryDirectory() as folder,
        ):
            parts[name](Bench(postgres, mariadb, Path(folder), arguments.scale, arguments.many_stores))


if __name__ == "__main__":
    main()
