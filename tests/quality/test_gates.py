import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.quality.gates import check_rows, check_suites, validate
from pipeline.resources import EXPECTATIONS

DAY = pd.Timestamp("2024-03-01")
GOOD = {"date": DAY, "sku": "A", "operation": "sale", "quantity": 1.0, "value": 2.0}
FAULTS = [
    {},
    {"value": np.nan},
    {"date": pd.NaT},
    {"sku": None},
    {"operation": "theft"},
    {"quantity": np.nan},
    {"quantity": 100_000.0},
    {"quantity": -100_001.0},
    {"quantity": 7.8e12},
]


def ledger(faults):
    rows = pd.DataFrame([GOOD | fault for fault in [{}, *faults]])
    return rows.set_axis(rows.index * 2 + 5)


def verdicts(results):
    return [
        (
            r.name,
            r.description,
            r.remedy,
            r.is_blocking,
            r.outcome,
            r.checked_rows,
            r.finding,
            list(r.failing),
        )
        for r in results
    ]


def own_suite(folder, name, *expectations):
    (folder / f"{name}.json").write_text(json.dumps({"name": name, "expectations": expectations}))
    return folder


@pytest.mark.slow
@settings(max_examples=20)
@given(st.lists(st.sampled_from(FAULTS), max_size=2))
def test_the_quick_way_through_a_gate_agrees_with_a_full_validation(faults):
    rows = ledger(faults)
    assert verdicts(check_rows("ledger", rows)) == verdicts(validate("ledger", rows))


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(EXPECTATIONS.glob("*.json")), ids=lambda path: path.stem)
def test_every_gate_agrees_with_a_full_validation(path):
    arguments = [check["kwargs"] for check in json.loads(path.read_text())["expectations"]]
    names = {
        name
        for given in arguments
        for key, name in given.items()
        if key in ("column", "column_A", "column_B")
    }
    names |= {name for given in arguments for name in given.get("column_list", [])}
    for values in ([0.0], [1.0], [1.0, 1.0], [-1.0, np.nan]):
        rows = pd.DataFrame(dict.fromkeys(sorted(names), values))
        assert verdicts(check_rows(path.stem, rows)) == verdicts(validate(path.stem, rows))


def test_a_failure_names_the_input_column_value_and_row():
    rows = ledger([{"operation": "theft"}] * 2).assign(row=[2, 3, 4])
    (failed,) = [result for result in check_rows("ledger", rows) if result.outcome == "failed"]
    assert (
        failed.finding == "ledger: operation is 'theft' in 2 rows (first at row 3, date 2024-03-01, sku 'A')."
    )


def test_an_own_suite_may_judge_the_table_as_a_whole(tmp_path):
    at_least_two = {"type": "expect_table_row_count_to_be_between", "kwargs": {"min_value": 2}}
    own = own_suite(tmp_path, "ledger", at_least_two)
    outcomes = [check_rows("ledger", ledger([{}] * more), own)[0].outcome for more in (0, 1)]
    assert outcomes == ["failed", "passed"]


def test_an_own_check_of_a_missing_column_is_an_error_and_no_pass(tmp_path):
    own = own_suite(
        tmp_path, "ledger", {"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "qty"}}
    )
    with pytest.raises(InputError, match="could not run"):
        check_rows("ledger", ledger([]), own)


def test_an_own_suite_that_no_gate_would_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="named after no gate"):
        check_suites(own_suite(tmp_path, "legder"))
