"""Sets stored scores beside what happened, to judge the detectors and to calibrate the fuzzy rules."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Literal

import pandas as pd
import sqlalchemy as sa

from pipeline.detection.fuzzy.profile import SIGNALS, load_profile
from pipeline.errors import InputError
from pipeline.evaluation.calibration import MIN_CASES, Calibration, calibrate
from pipeline.evaluation.contenders import Trial, partial_trial, total_trial
from pipeline.evaluation.tallies import Evaluation, evaluate
from pipeline.inventory.panel import FINDINGS, NOT_AUDITED
from pipeline.language import tr
from pipeline.progress import track
from pipeline.records.codes import require_stores
from pipeline.records.panels import read_panel
from pipeline.settings import Settings
from pipeline.sources.files.formats import read_tables
from pipeline.sources.files.side_files import read_side_file
from pipeline.sources.inputs import INPUTS
from pipeline.sources.table import shown
from pipeline.sources.typed import Conventions
from pipeline.warehouse.frames import read_frame, read_store, row_hashes
from pipeline.warehouse.schema.detection import partial_score, stockout_score
from pipeline.warehouse.schema.inputs import product
from pipeline.warehouse.schema.movement import stockout_label
from pipeline.warehouse.schema.operations import scored_day
from pipeline.warehouse.state import read_states

Against = Literal["labels", "audits"] | Path

# The simple rules take an item's mean from this long before the range on. Chosen to cover every season.
BASELINE_DAYS = 365
# The share of the range, at its end, on which a calibration is tried. Chosen to leave most days for the fit.
LATER_SHARE = 0.3
# A large chain is calibrated on a fixed draw of this many item-days. Chosen to bound the memory.
MAX_CALIBRATION_DAYS = 2_000_000
_KEY = ["sku", "date"]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Scope:
    """Scored days to look at, and what tells whether they were stockouts."""

    stores: list[str]
    first: date
    last: date
    against: Literal["labels", "audits", "truth"]
    truth: pd.DataFrame | None

    def __str__(self) -> str:
        stores = (
            tr("store {stores}", stores=self.stores[0])
            if len(self.stores) == 1
            else tr("{count} stores", count=len(self.stores))
        )
        against = {
            "labels": tr("hindsight labels"),
            "audits": tr("audits and feedback"),
            "truth": tr("the truth file"),
        }
        return tr(
            "{first} to {last} in {stores}, against {against}",
            first=self.first,
            last=self.last,
            stores=stores,
            against=against[self.against],
        )


def choose_scope(
    connection: sa.Connection,
    settings: Settings,
    first: date | None,
    last: date | None,
    stores: Sequence[str],
    against: Against | None,
) -> Scope:
    """By default every scored day, against labels, or against audits if the ledger has no entries."""
    if first and last and first > last:
        raise InputError(tr("The range starts on {first}, after its end on {last}.", first=first, last=last))
    states = {state.store: state for state in read_states(connection)}
    require_stores(stores, states)
    day = scored_day.c
    query = sa.select(day.store, sa.func.min(day.date), sa.func.max(day.date)).group_by(day.store)
    spans = connection.execute(query.where(day.date.between(first or date.min, last or date.max))).all()
    spans = [span for span in spans if not stores or span.store in stores]
    if not spans:
        raise InputError(tr("No day in that range has been scored. `emptyshelf backfill` scores a range."))
    scored, firsts, lasts = zip(*sorted(spans), strict=True)
    first, last = min(firsts), max(lasts)
    if isinstance(against, Path):
        return Scope(list(scored), first, last, "truth", truth=_read_truth(against, settings, list(states)))
    if against is None:
        against = "labels" if any(states[store].has_labels for store in scored) else "audits"
    return Scope(list(scored), first, last, against, truth=None)


def evaluate_scores(connection: sa.Connection, settings: Settings, scope: Scope) -> Evaluation:
    if (evaluation := evaluate(_trials(connection, settings, scope))) is None:
        raise _nothing_to_judge(scope)
    return evaluation


def calibrate_rules(connection: sa.Connection, settings: Settings, scope: Scope) -> tuple[Calibration, date]:
    """The calibration, and the first of the later days on which it was tried."""
    current = load_profile(settings.fuzzy_profile)
    days = pd.DataFrame()
    for store in track(scope.stores, tr("Reading stores")):
        found = _judged(connection, stockout_score, store, scope, _outcomes(connection, store, scope))
        # A hash draws the lots, so the same days are kept on every run.
        found = found[["date", "settled_on", "is_stockout", *SIGNALS]].assign(
            lot=row_hashes(found[_KEY].assign(store=store))
        )
        days = pd.concat([days, found], ignore_index=True).sort_values("lot")[:MAX_CALIBRATION_DAYS]
    if days.empty:
        raise _nothing_to_judge(scope)
    first, last = days["date"].min(), days["date"].max()
    split = last - ((last - first) * LATER_SHARE).floor("D")
    # The fit may not know how a run ended if that was seen only in the later days.
    earlier, later = days[days["settled_on"] < split], days[days["date"] >= split]
    stockouts = int(earlier["is_stockout"].sum())
    if min(stockouts, len(earlier) - stockouts) < MIN_CASES:
        raise InputError(
            tr(
                "Calibrating needs {min_cases} zero-sale days that were stockouts and as many that were "
                "not. Before {split} there are {stockouts} and {count}. Score more days.",
                min_cases=MIN_CASES,
                split=split.date(),
                stockouts=stockouts,
                count=len(earlier) - stockouts,
            )
        )
    return calibrate(earlier, later, current), split.date()


def _trials(connection: sa.Connection, settings: Settings, scope: Scope) -> Iterator[Trial]:
    for store in track(scope.stores, tr("Judging stores")):
        outcomes = _outcomes(connection, store, scope)
        if outcomes.empty:
            continue
        panel = read_panel(connection, store, scope.first - timedelta(BASELINE_DAYS), scope.last)
        query = sa.select(*product.c["sku", "category_1", "category_2"]).where(product.c.store == store)
        categories = read_frame(connection, query).set_index("sku")
        yield total_trial(
            panel, _judged(connection, stockout_score, store, scope, outcomes), categories, settings
        )
        if scope.against != "labels":
            yield partial_trial(panel, _judged(connection, partial_score, store, scope, outcomes))


def _judged(
    connection: sa.Connection, table: sa.Table, store: str, scope: Scope, outcomes: pd.DataFrame
) -> pd.DataFrame:
    scores = read_store(connection, table, store, table.c.date.between(scope.first, scope.last))
    return scores.merge(outcomes, on=_KEY)


def _outcomes(connection: sa.Connection, store: str, scope: Scope) -> pd.DataFrame:
    """`sku`, `date`, `is_stockout` and `settled_on`. A shelf found short in any way is a stockout."""
    if scope.against == "labels":
        dates = stockout_label.c.date.between(scope.first, scope.last)
        return read_store(connection, stockout_label, store, dates)[[*_KEY, "is_stockout", "settled_on"]]
    if scope.truth is None:
        panel = read_panel(connection, store, scope.first, scope.last)
        found = panel.to_frame(panel.audit != NOT_AUDITED, is_stockout=panel.audit > 0)
    else:
        found = scope.truth.loc[scope.truth["store"] == store, [*_KEY, "is_stockout"]]
    return found.assign(settled_on=found["date"])


def _read_truth(path: Path, settings: Settings, stores: list[str]) -> pd.DataFrame:
    """A file in the form of the audits input."""
    spec = INPUTS["audits"]
    table = read_tables(path, spec, settings)[spec.name]
    rows = read_side_file(table, spec, settings, Conventions())
    if "store" not in rows and len(stores) > 1:
        raise InputError(
            tr(
                "{path} has no store column, and the warehouse has {count} stores.",
                path=path,
                count=len(stores),
            )
        )
    if rows.empty:
        raise InputError(tr("{path} has no rows.", path=path))
    rows = rows.assign(store=rows.get("store", stores[0])).astype({"sku": "str", "date": "datetime64[s]"})
    for name in ("sku", "finding"):
        blank = rows[rows[name].isna()]
        if len(blank):
            raise InputError(
                tr("{path}, row {row}: the {name} is blank.", path=path, row=blank["row"].iloc[0], name=name)
            )
    odd = rows[~rows["finding"].isin(FINDINGS)]
    if len(odd):
        raise InputError(
            tr(
                "{path}, row {row}: the finding {finding} is not one of {findings}. Rows like this: "
                "{count:,}.",
                path=path,
                row=odd["row"].iloc[0],
                finding=shown(odd["finding"].iloc[0]),
                findings=", ".join(FINDINGS),
                count=len(odd),
            )
        )
    rows = rows.assign(is_stockout=rows["finding"] != "in_stock")
    rows = rows.drop_duplicates(["store", *_KEY, "is_stockout"])
    twice = rows[rows.duplicated(["store", *_KEY])]
    if len(twice):
        raise InputError(
            tr(
                "{path}, row {row}: an earlier row says the opposite of item {sku} on {date}.",
                path=path,
                row=twice["row"].iloc[0],
                sku=shown(twice["sku"].iloc[0]),
                date=twice["date"].iloc[0].date(),
            )
        )
    strange = rows[~rows["store"].isin(stores)]
    if len(strange):
        row, store = strange.iloc[0][["row", "store"]]
        log.warning(
            tr(
                "{path}, row {row}: no store {store} is loaded. Rows left out: {count:,}.",
                path=path,
                row=row,
                store=shown(store),
                count=len(strange),
            )
        )
    return rows[["store", *_KEY, "is_stockout"]]


def _nothing_to_judge(scope: Scope) -> InputError:
    remedies = {
        "labels": tr("A label needs entries in the ledger, and a later sale or entry. Try --against audits."),
        "audits": tr("Load audits, record feedback, or give a file of findings with --truth."),
        "truth": tr("Check its dates, and that its stores and skus are written as in the ledger."),
    }
    return InputError(
        tr(
            "No scored day has a known outcome from {scope}. {remedies}",
            scope=scope,
            remedies=remedies[scope.against],
        )
    )
