from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from pipeline.queries.worklist import Selection, categories, count_lines, read_lines
from pipeline.records.findings import read_findings
from pipeline.settings import Settings
from pipeline.steps.outcomes.feedback import Response, record
from pipeline.warehouse.schema.alerts import stockout_alert
from tests.helpers import rows
from tests.worklist_cases import EARLIER_GAP, END, GAP_START, START, scored_warehouse


@pytest.fixture
def engine(warehouse_url):
    return scored_warehouse(warehouse_url)


def lines(engine, day=END, status="open", **filters):
    with engine.connect() as connection:
        return read_lines(connection, Selection(day, ["1"], status, **filters))


def skus(engine, *arguments, **filters):
    return lines(engine, *arguments, **filters)["sku"].tolist()


def say(engine, sku, day, outcome, until=None, **settings):
    return record(engine, Settings(**settings), [Response("1", sku, day, outcome, until)], "clerk")


def test_lines_are_ranked_by_daily_loss_and_filtered(engine):
    # `free` has no price, and stands where its units would at the mean price of the others.
    assert skus(engine) == ["late", "chain", "ghost", "free", "0123", "a/b"]
    assert skus(engine, category="Drinks") == ["late", "chain"]
    assert skus(engine, cause="phantom_stock") == ["ghost"]
    for search, found in {"ARABICA CAFÉ": ["0123"], "%": ["0123"], "_": [], "o'brien; --": ["chain"]}.items():
        assert skus(engine, search=search) == found
    with engine.connect() as connection:
        selection = Selection(END, ["1"])
        assert read_lines(connection, selection, 2, 2)["sku"].tolist() == ["ghost", "free"]
        assert categories(connection, selection) == ["Drinks", "Grocery"]


def test_a_line_is_new_only_on_its_first_alert_even_after_a_day_without_one(engine):
    alerts = rows(engine.url.render_as_string(False), "stockout_alert", store="1", sku="late")
    first = alerts["date"].min().date()
    assert "late" in skus(engine, first, "new")
    assert "late" not in skus(engine, first + timedelta(1), "new")
    with engine.begin() as connection:
        connection.execute(stockout_alert.delete().filter_by(date=END - timedelta(1), sku="late"))
    assert "late" not in skus(engine, END, "new")


def test_a_check_quiets_its_episode_until_goods_come_or_it_is_time_to_look_again(engine):
    checked = GAP_START + timedelta(1)
    say(engine, "late", checked, "confirmed")
    say(engine, "a/b", checked, "confirmed")  # Its delivery comes the next day.
    say(engine, "ghost", checked, "shelf_full", quiet_days=2)
    say(engine, "0123", EARLIER_GAP[1], "confirmed", quiet_days=60)
    # No order of `late` is known before the last day, and a line that asks for one is not quieted.
    assert skus(engine, checked, "handled") == ["ghost"]
    assert skus(engine, END - timedelta(1), "handled") == ["ghost"]
    assert skus(engine, END, "handled") == ["late"]
    assert skus(engine, GAP_START, "handled") == []
    with engine.connect() as connection:
        counts = count_lines(connection, Selection(END, ["1"], "handled"))
    assert (counts["open"], counts["handled"], counts["all"]) == (5, 1, 6)
    assert counts["daily_loss_value"] == pytest.approx(lines(engine)["daily_loss_value"].sum(), abs=0.05)


def test_a_snooze_outlasts_its_episode_and_a_delivery_ends_a_discontinuation(engine):
    say(engine, "0123", EARLIER_GAP[1], "snoozed", END)
    say(engine, "late", GAP_START, "discontinued", quiet_days=1)
    say(engine, "a/b", GAP_START, "discontinued")
    assert skus(engine, END - timedelta(1), "handled") == ["late", "0123"]
    assert skus(engine, END, "handled") == ["late"]


def test_the_last_word_stands_and_earlier_ones_are_kept(engine):
    def findings():
        with engine.connect() as connection:
            return read_findings(connection, "1", START, END)[["sku", "finding"]].values.tolist()

    say(engine, "fine", END, "confirmed")
    say(engine, "late", END, "shelf_full")
    say(engine, "late", END, "confirmed")
    say(engine, "late", END, "snoozed", END + timedelta(3))
    assert findings() == [["fine", "partial"], ["late", "out_of_stock"]]
    assert lines(engine, status="handled")["last_outcome"].tolist() == ["snoozed"]
    say(engine, "late", END, "cleared")
    assert findings() == [["fine", "partial"]]
    assert len(lines(engine)) == 6
    assert len(rows(engine.url.render_as_string(False), "feedback", sku="late")) == 4


def test_people_who_answer_at_once_lose_nothing(engine):
    with ThreadPoolExecutor(4) as pool:
        added = pool.map(lambda days: say(engine, "late", END, "snoozed", END + timedelta(days)), range(1, 5))
    assert sum(added) == 4
    assert rows(engine.url.render_as_string(False), "feedback")["revision"].tolist() == [1, 2, 3, 4]


def test_an_undo_on_a_later_list_withdraws_the_finding(engine):
    say(engine, "late", END - timedelta(2), "shelf_full")
    assert [say(engine, "late", END, "cleared") for _ in range(2)] == [1, 0]
    assert skus(engine, END, "handled") == []
    with engine.connect() as connection:
        assert read_findings(connection, "1", START, END).empty
