"""A refusal's settings, pasted as they stand, give the right rows."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import emptyshelf, rows
from tests.sources.exports.shop import MOVES, daily, expected, export
from tests.sources.reading import advice, read, read_as_advised, refusal, write

WEEK = MOVES[MOVES["day"] <= "2024-05-12"]


def puzzle():
    """Its item, quantity, operations and order of day and month are all in doubt."""
    kinds = np.where(WEEK["is_sale"], "20", "10")
    columns = {"Pvm": WEEK["day"].dt.strftime("%m/%d/%Y"), 'Tuote "x"': "name", "Type": kinds, "Lkm": "units"}
    return export(WEEK, columns)


def test_all_that_is_needed_is_given_at_once_with_what_it_leads_to():
    message = refusal(puzzle())
    assert advice(message) == {
        "columns": {'Tuote "x"': "sku", "Lkm": "quantity"},
        "operations": {"10": "purchase", "20": "sale"},
        "date_order": "mdy",
    }
    assert f"It then reads as {WEEK['units'][WEEK['is_sale']].sum()} sold and 192 received" in message


def test_the_advice_keeps_what_the_user_has_set():
    message = refusal(puzzle(), columns={"Lkm": "quantity", "Other": "ignore"})
    assert advice(message)["columns"] == {'Tuote "x"': "sku", "Lkm": "quantity", "Other": "ignore"}
    assert "in place of any line of the same name" in message


def test_a_fault_behind_the_doubts_is_named_with_them():
    path = puzzle()
    write(path.read_text() + "05/12/2024,Fig jam,20,many\n", path)
    assert re.search(r"Lkm.*left to mend: .*'many' is not a number", refusal(path), re.DOTALL)


@pytest.mark.parametrize(("written", "total"), [("12 7 1.250", 1269), ("1,250 2,125 3", 6.375)])
def test_the_likelier_decimal_mark_is_advised(written, total):
    path = write("date;qty\n" + "".join(f"2024-05-06;{number}\n" for number in written.split()))
    assert read_as_advised(path)["quantity"].sum() == total


@pytest.mark.slow
def test_the_commands_advice_is_pasted_into_the_settings_file():
    refused = emptyshelf("run", "--source", puzzle(), status=2)
    Path("emptyshelf.toml").write_text("\n".join(re.findall(r"^ +\w+ = .*$", refused.err, re.MULTILINE)))
    emptyshelf("run", "--source", puzzle())
    sums = rows("emptyshelf.db", "daily_movement")[["sales_qty", "entries_qty"]].sum()
    assert sums.tolist() == np.sum(list(expected(WEEK).values()), axis=0).tolist()


@pytest.mark.slow
def test_the_sample_exports_give_their_expected_rows(shared):
    answers = sorted((shared / "cases" / "exports").glob("*.expected.csv"))
    assert answers
    for answer in answers:
        name = answer.name.split(".")[0]
        (path,) = (path for path in answer.parent.iterdir() if path.stem == name)
        right = pd.read_csv(answer, dtype={"store": "str", "sku": "str"}).set_index(["store", "sku", "date"])
        assert daily(read(path)) == dict(zip(right.index, map(tuple, right.to_numpy()), strict=True)), name
