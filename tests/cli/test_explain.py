import re
from datetime import timedelta

import pytest

from pipeline.warehouse.schema.detection import partial_score
from pipeline.warehouse.schema.inputs import product
from tests.helpers import emptyshelf, rows
from tests.worklist_cases import END, QUOTE, SCRIPT, scored_warehouse


@pytest.fixture(autouse=True)
def engine():
    return scored_warehouse("emptyshelf.db")


def explain(sku, *flags, **options):
    return emptyshelf("explain", "--store", "1", "--sku", sku, *flags, **options)


def test_an_alert_is_explained_by_the_figures_that_were_published():
    day = END - timedelta(2)
    emptyshelf("feedback", "confirmed", "--store", "1", "--sku", "late", "--date", day, "--by", QUOTE)
    out = explain("late", "--date", day, "--days", 5).out
    [score] = rows("emptyshelf.db", "stockout_score", store="1", sku="late", date=day).to_dict("records")
    chance = f"{min(score['probability'], 0.99):.0%}"

    assert out.startswith(f"late {SCRIPT}, Store 1")
    assert f"Alert: {chance} likely that the shelf was empty" in out
    assert f"Confirmed on the list of {day}, by {QUOTE}" in out
    assert re.findall(r"^(2024-\S+) +\w+ +(\d)", out, re.M) == [
        (str(day - timedelta(4 - n)), sold) for n, sold in enumerate("56700")
    ]
    assert f"which is a chance of {chance}" in out
    assert "Scored again" not in out
    assert dict(re.findall(r"^(P\d) +([\d.]+)", out, re.M)) == {
        f"P{n}": f"{score[f'p{n}']:.3f}" for n in "1234"
    }
    assert re.search(
        rf"for a risk of {score['fuzzy_risk']:.3f}.*^(?:(low|medium|high) +){{5}}\d", out, re.M | re.S
    )


def test_a_day_with_sales_has_drivers_and_no_fuzzy_rules():
    out = explain("fine").out
    assert re.search(r"No alert: 5 sold of [\d.]+ expected", out)
    assert "What drove" in out
    assert "P1" not in out


def test_a_score_that_would_now_differ_says_so():
    assert "the data or the settings have changed since" in explain("late", "--set", "detector=fuzzy").out


def test_an_item_that_is_not_scored_says_when_items_are():
    out = explain("fine", "--set", "warm_up_days=400").out
    assert "not scored on this day. It is scored on open days from 400 days" in out
    assert "History" in out


def test_a_description_cannot_steer_the_terminal(engine):
    with engine.begin() as connection:
        connection.execute(product.update().values(description="[red]x\x1b[2J"))
    assert "[red]x [2J" in explain("late").out


def test_an_unknown_item_is_a_clear_error():
    assert "has no item '123'. Leading zeros" in explain("123", status=2).err


def test_volume_is_blamed_only_when_the_partial_cut_off_was_passed(engine):
    with engine.begin() as connection:
        connection.execute(partial_score.update().values(probability=0.55))
    assert "units were expected" not in explain("fine").out
    assert "units were expected" in explain("fine", "--set", "partial_alert_probability=0.5").out
