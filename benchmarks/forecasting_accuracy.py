"""Sets the default forecast against statsforecast's baselines and Chronos-2 on public data.

Our forecast is made from a warehouse, cut off at each origin. Sales, baselines and errors come straight from
the files, so that a fault in our own tables cannot flatter us.
"""

import argparse
import subprocess
import tempfile
import warnings
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from statsforecast import models

from pipeline.evaluation.forecast_errors import covered
from pipeline.forecasting.demand import Demand
from pipeline.forecasting.engine import make_forecast
from pipeline.forecasting.forecast import Forecast
from pipeline.forecasting.periods import PERIODS_A_YEAR, period_numbers, period_starts
from pipeline.records.series import read_demand
from pipeline.settings import Settings
from pipeline.sources.opening import open_source
from pipeline.steps.load.load_store import load_store
from pipeline.steps.runtime.job import Period, plan_job
from pipeline.warehouse.migrating import open_warehouse

AHEAD = 11
PEER = "Chronos-2"
HORIZONS = (4, AHEAD)
# Each source's period, its number of origins, and the weeks or months between them.
SOURCES: dict[str, tuple[Period, int, int]] = {
    "m5": ("day", 6, 11),
    "vn2": ("week", 6, 11),
    "giftware": ("day", 6, 5),
    "carparts": ("month", 3, 5),
}


@dataclass(frozen=True)
class Sales:
    """A row per store and sku, and a column per whole week or month."""

    unit: str
    sold: pd.DataFrame
    is_out: np.ndarray

    def series(self, known: int) -> list[np.ndarray]:
        """The first `known` periods, each series from its first sale."""
        return [np.trim_zeros(row, "f") for row in self.sold.to_numpy()[:, :known]]


def read_sales(folder: Path, period: Period) -> Sales:
    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / name, dtype={"store": "str", "sku": "str"}, parse_dates=["date"])

    if (folder / "ledger.parquet").exists():
        ledger = pd.read_parquet(folder / "ledger.parquet").astype({"date": "datetime64[s]", "store": "str"})
    else:
        ledger = read("ledger.csv")
    ledger, unit = ledger[ledger["operation"] == "sale"], "month" if period == "month" else "week"
    last = ledger["date"].max().date()
    end = last + timedelta(1) if period == "day" else period_starts(last, unit, 1, 2)[0].item()

    def by_period(rows: pd.DataFrame, values: str, how: str) -> pd.DataFrame:
        rows = rows.assign(period=period_numbers(rows["date"].to_numpy(), end, unit))
        return rows.pivot_table(values, ["store", "sku"], "period", how)

    sold = by_period(ledger, "quantity", "sum")
    sold = sold.reindex(columns=range(sold.columns.min(), 0)).fillna(0).astype(float)
    is_out = np.zeros(sold.shape, bool)
    if (folder / "audits.csv").exists():
        is_out = by_period(read("audits.csv"), "finding", "count").reindex_like(sold).notna().to_numpy()
    return Sales(
        unit, sold.set_axis(pd.DatetimeIndex(period_starts(end, unit, -sold.shape[1], 0)), axis=1), is_out
    )


def load_demand(folder: Path, period: Period) -> Demand:
    settings = Settings()
    with tempfile.TemporaryDirectory() as scratch:
        engine, source = open_warehouse(f"{scratch}/warehouse.db"), open_source(str(folder), settings)
        job = plan_job(engine, source, settings, period=period)
        for store in job.stores:
            load_store(engine, source, settings, job, store)
        with engine.connect() as connection:
            return read_demand(connection, settings, job.last, period)


def baselines(series: list[np.ndarray], year: int, ets_season: int) -> dict[str, np.ndarray]:
    """A series that is too short for a model gets its mean."""

    def means(model: models._TS, values: np.ndarray) -> np.ndarray:
        try:
            with warnings.catch_warnings(action="ignore"):
                mean = model.forecast(values, AHEAD)["mean"]
        except Exception:  # statsforecast raises bare Exceptions.
            mean = np.full(AHEAD, np.nan)
        return np.where(np.isfinite(mean), mean, values.sum() / max(len(values), 1)).clip(0)

    rivals = {
        "AutoETS": models.AutoETS(ets_season),
        "CrostonSBA": models.CrostonSBA(),
        "TSB": models.TSB(0.1, 0.1),
        "SeasonalNaive": models.SeasonalNaive(year),
    }
    return {name: np.array([means(model, values) for values in series]) for name, model in rivals.items()}


def chronos(python: Path, sales: Sales, origins: list[int]) -> dict[int, np.ndarray]:
    """Chronos-2's means from each number of known periods. It is told of the stockouts, as we are."""
    sold = sales.sold.to_numpy()
    history = np.where((sold.cumsum(axis=1) > 0) & ~sales.is_out, sold, np.nan)
    has_sold = {known: np.isfinite(history[:, :known]).any(axis=1) for known in origins}
    with tempfile.TemporaryDirectory() as scratch:
        files = f"{scratch}/histories.npz", f"{scratch}/forecasts.npz"
        histories: dict = {str(known): history[rows, :known] for known, rows in has_sold.items()}
        np.savez(files[0], **histories)
        subprocess.run([python, Path(__file__).with_name("chronos_peer.py"), *files, str(AHEAD)], check=True)
        means = {known: np.zeros((len(sold), AHEAD)) for known in origins}
        for known, rows in has_sold.items():
            means[known][rows] = np.load(files[1])[str(known)]
    return means


def scores(
    sales: Sales, known: int, ours: dict[str, Forecast], rivals: dict[str, np.ndarray]
) -> pd.DataFrame:
    """A row per method. Periods recorded as out of stock tell nothing of demand, and are not judged."""
    scale = np.array([np.sqrt(np.mean(np.diff(y) ** 2)) if len(y) > 1 else 0 for y in sales.series(known)])
    actual = sales.sold.to_numpy()[:, known : known + AHEAD]
    is_judged = ~sales.is_out[:, known : known + AHEAD] & (scale > 0)[:, None]

    def accuracy(means: np.ndarray) -> dict[str, float]:
        errors = pd.DataFrame(means - actual).where(is_judged).div(scale, axis=0) ** 2
        rmsse = {f"RMSSE {ahead}": (errors.iloc[:, :ahead].mean(axis=1) ** 0.5).mean() for ahead in HORIZONS}
        squares = np.where(is_judged, (means - actual) ** 2, np.nan)
        rmse = {f"RMSE {ahead}": np.sqrt(np.nanmean(squares[:, :ahead])) for ahead in HORIZONS}
        return rmsse | rmse | {"bias %": 100 * (means[is_judged].sum() / actual[is_judged].sum() - 1)}

    rows = {name: accuracy(means) for name, means in rivals.items()}
    for name, forecast in ours.items():
        # A series without a forecast has not sold yet, so it is not judged, whichever row it takes.
        forecast = forecast.take(
            pd.MultiIndex.from_frame(forecast.items[["store", "sku"]]).get_indexer(sales.sold.index)
        )
        law, month = forecast.by_period, forecast.total((forecast.dates[4] - forecast.dates[0]).astype(int))
        rows[name] = accuracy(forecast.mean)
        for level in (80, 95):
            rows[name] |= {
                f"within {level}": 100 * covered(law, actual, level / 100)[is_judged].mean(),
                f"plainly {level}": 100 * (actual <= law.quantile(level / 100))[is_judged].mean(),
                f"total {level}": 100
                * covered(month, actual[:, :4].sum(axis=1), level / 100)[is_judged[:, :4].all(axis=1)].mean(),
            }
    return pd.DataFrame(rows).T


def measure(folder: Path, methods: list[str], is_ets_seasonal: bool, chronos_python: Path | None) -> None:
    period, count, spacing = SOURCES[folder.name]
    sales, demand, tables = read_sales(folder, period), load_demand(folder, period), {}
    year = PERIODS_A_YEAR[sales.unit]
    backs = AHEAD + spacing * np.arange(count)[::-1]
    peer = chronos(chronos_python, sales, list(sales.sold.shape[1] - backs)) if chronos_python else {}
    for back in backs:
        past, known = demand.head(demand.n_periods - back), sales.sold.shape[1] - back
        ours = {method: make_forecast(past, Settings(forecast_method=method)) for method in methods}
        rivals = baselines(sales.series(known), year, year if is_ets_seasonal or period == "month" else 1)
        tables[past.origin] = scores(sales, known, ours, rivals | ({PEER: peer[known]} if peer else {}))
    table = pd.concat(tables, names=["origin", "method"])
    means = table.groupby("method").mean().sort_values(f"RMSSE {AHEAD}")
    for ahead in HORIZONS:
        rmsse = means[f"RMSSE {ahead}"]
        means[f"gain {ahead} %"] = 100 * (1 - rmsse / rmsse[list(rivals)].min())
    print(
        f"{folder.name}: {len(sales.sold):,} series",
        means.round(3).to_string(na_rep=""),
        sep="\n",
        end="\n\n",
    )
    for error in (f"RMSSE {AHEAD}", f"RMSE {AHEAD}"):
        print(error, table[error].unstack().round(4).to_string(), sep="\n", end="\n\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="+", help=f"source folders named {', '.join(SOURCES)}")
    parser.add_argument("--methods", nargs="+", default=["auto"])
    parser.add_argument("--seasonal-ets", action="store_true", help="give AutoETS a 52-week season (slow)")
    parser.add_argument("--chronos-python", type=Path, help="a Python that has chronos-forecasting")
    arguments = parser.parse_args()
    for folder in arguments.folders:
        if folder.name not in SOURCES or not folder.is_dir():
            parser.error(f"{folder} is not a folder named one of {', '.join(SOURCES)}")
    for folder in arguments.folders:
        measure(folder, arguments.methods, arguments.seasonal_ets, arguments.chronos_python)


if __name__ == "__main__":
    main()
