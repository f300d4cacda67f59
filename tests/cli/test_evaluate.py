import io
import json
import shutil
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from pipeline.detection.fuzzy.profile import load_profile
from pipeline.simulation.chain import ChainSpec, simulate_chain
from pipeline.steps.demo.stand_in import write_folder
from tests.helpers import emptyshelf, rows

pytestmark = pytest.mark.slow

RANGE = "--from", "2024-07-01", "--to", "2024-08-31"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A scored store whose category names are hostile and whose shelves were all audited on 1 August."""
    folder = tmp_path_factory.mktemp("evaluate")
    chain = simulate_chain(ChainSpec(stores=1, items=80, start=date(2023, 12, 1), days=275, seed=2))
    truth = chain.truth[["date", "store", "sku", "finding"]].astype({"finding": "str"})
    products = chain.products.assign(category_1="[red]Tea")
    audits = truth[truth["date"] == "2024-08-01"]
    write_folder(chain.inputs | {"products": products, "audits": audits}, folder / "inputs")
    write_folder({"truth": truth}, folder)
    emptyshelf("backfill", "--source", folder / "inputs", "--warehouse", folder / "w.db", *RANGE)
    return folder


@pytest.fixture
def command(folder):
    return lambda *arguments, **status: emptyshelf(*arguments, "--warehouse", folder / "w.db", **status)


def summary(command, *flags):
    return pd.read_csv(io.StringIO(command("evaluate", "--format", "csv", *flags).out), index_col=[0, 1])


def test_by_default_every_scored_day_is_judged_against_its_label(command, folder):
    days = rows(folder / "w.db", "stockout_score").merge(rows(folder / "w.db", "stockout_label"))
    found = summary(command).loc["total"]
    assert list(found.index) == ["in_use", "statistical", "fuzzy", "every_zero", "zero_run", "book_stock"]
    assert set(found[["tp", "fp", "fn", "tn"]].sum(axis=1)) == {len(days)}
    assert found["tp"]["in_use"] == (days["is_alert"] & days["is_stockout"]).sum()
    assert found["accuracy"].idxmax() == "in_use"


def test_a_truth_file_and_audits_judge_days_with_sales_too(command, folder):
    one_day = summary(command, "--truth", folder / "truth.csv", "--from", "2024-08-01", "--to", "2024-08-01")
    assert list(one_day.loc["partial"].index) == ["in_use", "mean_limit", "median_limit"]
    assert one_day.xs("in_use", level=1)[["tp", "fp", "fn", "tn"]].sum(axis=None) > 70
    pd.testing.assert_frame_equal(summary(command, "--against", "audits").iloc[:, :4], one_day.iloc[:, :4])


def test_the_tables_and_json_hold_every_part(command):
    printed = command("evaluate", "--details-of", "fuzzy").out
    for part in (
        "confusion matrix",
        "Cut-offs for fuzzy",
        "by weekday",
        "by episode_days",
        "Std. error",
        "R²",
        "by subcategory",
        "[red]Tea",
    ):
        assert part in printed
    parts = json.loads(command("evaluate", "--format", "json").out)
    assert (parts["from"], parts["against"], parts["stores"]) == ("2024-07-01", "labels", ["1"])
    assert all(parts[name] for name in ("summary", "calibration", "sweep", "breakdowns", "regression"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--store", "01"], "no store '01'"),
        (["--to", "2024-01-01"], "No day in that range has been scored"),
        (["--from", "2024-08-02", "--to", "2024-08-01"], "after its end"),
        (["--against", "audits", "--from", "2024-08-02"], "Load audits"),
        (["--against", "audits", "--truth", "t.csv"], "not both"),
        (["--truth", "t.csv"], "t.csv"),
    ],
)
def test_a_wrong_request_is_explained(command, flags, message):
    assert message in command("evaluate", *flags, status=2).err


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("2024-08-01,7,maybe", "row 2: the finding 'maybe'"),
        ("2024-08-01,7,", "row 2: the finding is blank"),
        ("2024-08-01,,partial", "row 2: the sku is blank"),
        ("2024-08-01,7,partial\n2024-08-01,7,in_stock", "row 3: an earlier row says the opposite"),
        ("2024-08-01,no such item,partial", "written as in the ledger"),
        ("", "t.csv"),
    ],
)
def test_a_bad_truth_file_is_refused(command, lines, message):
    Path("t.csv").write_text(f"date,sku,finding\n{lines}\n")
    assert message in command("evaluate", "--truth", "t.csv", status=2).err


def test_a_calibrated_profile_writes_the_alerts_that_its_trial_promised(command, folder):
    outcome = command("calibrate")
    assert "from 2024-08-12" in outcome.out
    assert "To adopt it" in outcome.err
    profile, written = load_profile(Path("fuzzy_profile.toml")), Path("fuzzy_profile.toml").read_text()
    assert "already exists" in command("calibrate", status=2).err
    assert Path("fuzzy_profile.toml").read_text() == written

    shutil.copy(folder / "w.db", "emptyshelf.db")
    Path("emptyshelf.toml").write_text('detector = "fuzzy"\nfuzzy_profile = "fuzzy_profile.toml"\n')
    emptyshelf("backfill", "--source", folder / "inputs", *RANGE)
    alerts, scores = rows("emptyshelf.db", "stockout_alert"), rows("emptyshelf.db", "stockout_score")
    assert set(alerts["model_version"]) == {profile.version}
    assert len(alerts) == (scores["fuzzy_risk"] > profile.cut_off).sum()
    after = summary(emptyshelf, "--from", "2024-08-12").loc["total", "in_use"]
    assert f"{after.accuracy:.3f}" in outcome.out.split("after")[1]


def test_calibrating_on_too_few_days_writes_nothing(command):
    assert "Score more days" in command("calibrate", "--from", "2024-08-30", status=2).err
    assert not Path("fuzzy_profile.toml").exists()


def test_findings_of_an_unknown_store_are_left_out_with_a_warning(command, folder):
    Path("t.csv").write_text((folder / "truth.csv").read_text() + "2024-08-01,01,7,partial\n")
    assert "no store '01' is loaded. Rows left out: 1." in command("evaluate", "--truth", "t.csv").err
