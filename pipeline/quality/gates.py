"""Runs the Great Expectations suites in expectations/ on frames."""

import functools
import gc
import json
import logging
import os
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.quality.results import CheckResult
from pipeline.resources import EXPECTATIONS

_BY_NAME = attrgetter("name")
_COLUMN_ARGUMENTS = ("column", "column_A", "column_B")
_CHECK_NAME_LENGTH = 64  # The width of `quality_result.check_name`.
_EVERY_FAILING_ROW = {"result_format": "COMPLETE", "return_unexpected_index_query": False}
# The suites whose screen has failed in this process, and is not tried again.
_unscreened: set[Path] = set()

log = logging.getLogger(__name__)


def check_rows(gate: str, rows: pd.DataFrame, own_suites: Path | None = None) -> list[CheckResult]:
    """The result of each check in the gate's suite. Severity `critical` blocks; any other warns."""
    return _quick_pass(gate, rows, _suite_path(gate, own_suites)) or validate(gate, rows, own_suites)


def validate(gate: str, rows: pd.DataFrame, own_suites: Path | None = None) -> list[CheckResult]:
    """As `check_rows`, by a full validation that finds every failing row."""
    batch = _batch_definition().get_batch({"dataframe": rows.reset_index(drop=True)})
    validation = batch.validate(_suite(_suite_path(gate, own_suites)), result_format=_EVERY_FAILING_ROW)
    return sorted((_result(gate, rows, found) for found in validation.results), key=_BY_NAME)


def check_suites(own_suites: Path | None) -> None:
    """Raise if one of the user's suites cannot be read, or replaces none of ours and so would never run."""
    if not own_suites:
        return
    gates = sorted(path.stem for path in EXPECTATIONS.glob("*.json"))
    for gate in gates:
        _suite(_suite_path(gate, own_suites))
    strays = [path for path in own_suites.glob("*.json") if path.stem not in gates]
    if strays:
        raise InputError(
            tr(
                "{strays} is named after no gate. The gates are {gates}.",
                strays=strays[0],
                gates=", ".join(gates),
            )
        )


def _quick_pass(gate: str, rows: pd.DataFrame, path: Path) -> list[CheckResult] | None:
    """The results if the screen finds no fault. None leaves the verdict to a full validation."""
    _suite(path)  # A suite that cannot be read is the user's to mend, and no failure of the screen.
    if path in _unscreened:
        return None
    try:
        if not _screen(path).passes(rows.reset_index(drop=True)):
            return None
        results = _all_passed(gate, path)
    except Exception as error:  # The screen uses internals, which a later release may change in any way.
        if not _unscreened:
            log.warning(
                tr(
                    "The quick way through the gates does not work with Great Expectations {version} "
                    "({error!r}). Rows get a full validation instead, which gives the same results more "
                    "slowly.",
                    version=library().__version__,
                    error=error,
                ),
            )
        _unscreened.add(path)
        return None
    nothing = rows.iloc[[]]
    return [replace(passed, checked_rows=len(rows), failing=nothing) for passed in results]


def _result(gate: str, rows: pd.DataFrame, found: Any) -> CheckResult:
    passed = _passed(gate, found.expectation_config)
    if not found.success and not found.result:
        raise InputError(
            tr(
                "The check {name} in the suite {gate} could not run. Its columns are {rows}.",
                name=passed.name,
                gate=gate,
                rows=", ".join(rows),
            )
        )
    positions = [] if found.success else found.result.get("unexpected_index_list", [])
    observed = None if found.success or positions else str(found.result.get("observed_value"))
    return replace(passed, checked_rows=len(rows), failing=rows.iloc[positions], observed=observed)


def _passed(gate: str, check: Any) -> CheckResult:
    """The check's result if no row fails it."""
    named = [check.kwargs[argument] for argument in _COLUMN_ARGUMENTS if check.kwargs.get(argument)]
    columns = tuple(check.kwargs.get("column_list") or named)
    return CheckResult(
        gate=gate,
        name=check.meta.get("name") or "_".join([check.type, *columns])[-_CHECK_NAME_LENGTH:],
        description=check.description or f"{check.type.replace('_', ' ').capitalize()}.",
        remedy=check.meta.get("remedy", ""),
        is_blocking=check.severity == "critical",
        columns=columns,
        checked_rows=0,
        failing=pd.DataFrame(),
    )


@functools.cache
def _all_passed(gate: str, path: Path) -> list[CheckResult]:
    return sorted((_passed(gate, check.configuration) for check in _suite(path).expectations), key=_BY_NAME)


@functools.cache
def _screen(path: Path) -> Any:
    library()
    from pipeline.quality.screening import Screen

    return Screen(_suite(path))


def _suite_path(gate: str, own_suites: Path | None) -> Path:
    if own_suites and not own_suites.is_dir():
        raise InputError(tr("Setting expectations: {own_suites} is not a folder.", own_suites=own_suites))
    name = f"{gate}.json"
    if own_suites and (own_suites / name).exists():
        return (own_suites / name).resolve()
    return EXPECTATIONS / name


@functools.cache
def _suite(path: Path) -> Any:
    try:
        return library().ExpectationSuite(**json.loads(path.read_text(encoding="utf-8-sig")))
    except (ValueError, TypeError, library().exceptions.GreatExpectationsError) as error:
        raise InputError(
            tr("{path} is not a Great Expectations suite: {error}", path=path, error=error)
        ) from None


@functools.cache
def _batch_definition() -> Any:
    # An ephemeral context writes nothing to disk.
    context = library().get_context(mode="ephemeral")
    context.variables.progress_bars = {"globally": False}
    asset = context.data_sources.add_pandas("frames").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all")


@functools.cache
def library() -> Any:
    """Imported on first use: it takes seconds, and its telemetry must be switched off beforehand."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    # It makes very many lasting objects, which the garbage collector would otherwise scan again and again.
    gc.disable()
    try:
        import great_expectations
    finally:
        gc.freeze()
        gc.enable()
    return great_expectations
