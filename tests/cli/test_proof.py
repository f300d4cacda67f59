"""The trial from the draw to the answer, in a store whose staff mend what they are shown."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pipeline.evaluation.holdback.draws import lot
from pipeline.presentation.morning_email import compose
from pipeline.settings import Settings
from pipeline.steps.demo.stand_in import write_folder
from pipeline.warehouse.connecting import create_engine
from pipeline.warehouse.schema.alerts import item_status, standing_finding
from pipeline.warehouse.schema.holdback import holdback_draw
from tests.helpers import emptyshelf, rows
from tests.worklist_cases import END, scored_warehouse

START, OUT_FROM = date(2024, 1, 2), date(2024, 3, 5)
SKUS, GAPS = [f"{number:03d}" for number in range(300)], 90
SHARE, PRICE, DAILY_UNITS = 0.5, 2, 20
HELD = {sku for sku in SKUS[:GAPS] if lot("1", sku, OUT_FROM) < SHARE}
QUICK = "--set", "detector=statistical", "--set", "partial_min_units=100"


def day(number):
    return OUT_FROM + timedelta(number)


def night(number, share, *flags, command="run"):
    """A shelf that is shown is full the next day, and one that is held back stays empty five days longer."""
    dates = pd.date_range(START, day(number))
    sales = pd.DataFrame(np.random.default_rng(0).poisson(DAILY_UNITS, (len(dates), len(SKUS))), dates, SKUS)
    sales.loc[str(OUT_FROM), SKUS[:GAPS]] = 0
    sales.loc[str(OUT_FROM) : str(day(5)), sorted(HELD)] = 0
    ledger = sales.rename_axis(index="date", columns="sku").stack().rename("quantity").reset_index()
    ledger = ledger.assign(store="1", operation="sale", value=ledger["quantity"] * PRICE)
    write_folder({"ledger": ledger[ledger["quantity"] > 0]}, Path("inputs"))
    emptyshelf(command, "--source", "inputs", "--set", f"holdback_share={share}", *QUICK, *flags)


def listed(*flags):
    return {line["sku"] for line in json.loads(emptyshelf("alerts", "--format", "json", *flags).out)}


@pytest.mark.slow
def test_the_list_is_found_to_have_earned_what_it_did():
    night(0, SHARE)
    drawn = rows("emptyshelf.db", "holdback_draw")
    assert set(drawn["sku"]) == set(rows("emptyshelf.db", "stockout_alert")["sku"]) == set(SKUS[:GAPS])
    assert listed() == set(SKUS[:GAPS]) - HELD
    assert f"off the lists until {day(28)}" in emptyshelf("explain", "--sku", min(HELD)).out
    assert "Too little to tell" in emptyshelf("proof", "--set", "holdback_share=0.5").out

    # Neither a new share nor a backfill over the days that staff saw draws again.
    night(9, 0.1, "--from", day(-2), command="backfill")
    pd.testing.assert_frame_equal(rows("emptyshelf.db", "holdback_draw"), drawn)
    assert listed("--date", day(3)) == set()
    recovered, cost, lost = json.loads(emptyshelf("proof", "--format", "json").out)
    for found, items in (recovered, GAPS - len(HELD)), (cost, len(HELD)):
        truth = items * 5 * DAILY_UNITS * PRICE
        assert 0.9 * truth < found["low"] < truth < found["high"] < 1.1 * truth
    assert lost["estimate"] == pytest.approx(cost["estimate"], rel=0.1)
    assert (recovered["held"], recovered["running"]) == (len(HELD), GAPS)
    verdict = f"The list recovered about {recovered['estimate']:,.0f} in sales (90% interval"
    assert verdict in emptyshelf("proof").out
    emptyshelf("report", "--output", "report.html")
    assert verdict in Path("report.html").read_text(encoding="utf-8")
    assert "Too little to tell whether" in emptyshelf("proof", "--from", day(6)).out

    night(10, 0)
    assert set(rows("emptyshelf.db", "holdback_draw")["ends_on"].dt.date) == {day(10)}

    # A backfill makes the night's draws. Nobody saw its lists, so they prove nothing.
    night(9, SHARE, "--from", day(-2), "--warehouse", "backfilled.db", command="backfill")
    expected = drawn.assign(seen_on=drawn["date"] + timedelta(9))
    pd.testing.assert_frame_equal(rows("backfilled.db", "holdback_draw"), expected, check_dtype=False)
    assert json.loads(emptyshelf("proof", "--format", "json", "--warehouse", "backfilled.db").out) == []


def test_a_held_line_leaves_its_stores_list_until_its_window_ends(warehouse_url):
    scored_warehouse(warehouse_url)
    flags = "--warehouse", warehouse_url
    assert "This was not measured" in emptyshelf("proof", *flags).out
    everything, first = listed("--store", "1", *flags), END - timedelta(3)
    common = {"store": "1", "date": first, "first_date": first, "seen_on": first, "share": 0.1}
    common |= {"kind": "total", "probability": 0.9, "expected_qty": 6, "price": 7}
    draws = ("chain", True, END + timedelta(1)), ("late", True, END), ("ghost", False, END + timedelta(1))
    with create_engine(warehouse_url).begin() as connection:
        for sku, is_held, ends_on in draws:
            connection.execute(
                holdback_draw.insert(), common | {"sku": sku, "is_held": is_held, "ends_on": ends_on}
            )
    assert everything - listed("--store", "1", *flags) == {"chain"}
    assert "chain" in listed("--store", "2", *flags)

    alerts = rows(warehouse_url, "stockout_alert", store="1")
    lost = alerts["lost_value"][
        alerts["sku"].isin(["chain", "late"]) & (alerts["date"].dt.date > first)
    ].sum()
    said = emptyshelf("proof", *flags).out
    assert "Too little to tell: it takes at least 30" in said
    assert f"the items lost {lost:,.0f} while" in said


@pytest.mark.slow
def test_a_held_item_is_on_none_of_the_other_lists_nor_in_the_e_mail():
    engine, item = scored_warehouse("emptyshelf.db", is_planned=True), {"store": "1", "sku": "fine"}

    def places():
        lists = [listed("--store", "1", flag) for flag in ("--running-out", "--recurring", "--review")]
        with engine.connect() as connection:
            mail = compose(connection, Settings(), "1", END).get_body("plain").get_content()
        return [*("fine" in skus for skus in lists), "Salt" in mail]

    habit = {"runs_out_hour": 15, "refill_hour": 12, "days_out": 5, "days_seen": 7, "remedy": "refill"}
    quiet = {"since": END, "status": "gone_quiet", "basis": "silence", "reason": "No sale."}
    window = {"date": END, "first_date": END, "ends_on": END + timedelta(28)}
    drawn = {"is_held": True, "share": 0.1, "kind": "total", "probability": 0.9}
    with engine.begin() as connection:
        connection.execute(standing_finding.insert(), item | habit | {"date": END, "weekly_lost_qty": 9})
        connection.execute(item_status.insert(), item | quiet)
    assert places() == [True] * 4
    with engine.begin() as connection:
        connection.execute(holdback_draw.insert(), item | window | drawn)
    assert places() == [False] * 4
