"""Whole nights against an ERP that refreshes its tables, or whose link goes silent."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pandas as pd
import psycopg2
import pytest

from pipeline.settings.sources import SourceSettings
from pipeline.sources.inputs import INPUTS
from pipeline.sources.opening import open_source
from tests.helpers import assert_same
from tests.links import Relay
from tests.sources.erp_layouts import execute
from tests.sources.reading import ALWAYS

pytestmark = pytest.mark.usefixtures("no_learning")

FOLLOWED = {"open_orders": "open_order", "promotions": "promotion", "closed_days": "closed_day"}


@pytest.fixture
def erp_site(site, erp_url, small_ledger):
    """A store with every input, and sales on 1 to 9 March."""
    day = pd.Timestamp("2024-03-02")
    item = pd.DataFrame({"store": ["1"], "sku": "A"})
    return replace(site, source=erp_url).hold(
        small_ledger(*[(day, "sale", 1) for day in range(1, 10)]),
        products=item.assign(price=2),
        stores=item[["store"]].assign(name="High Street"),
        stock=item.assign(date=day, on_hand=4),
        open_orders=item.assign(quantity=5, due_date=day),
        promotions=item.assign(start_date=day, end_date=day),
        closed_days=item[["store"]].assign(date=day),
        audits=item.assign(date=day, finding="partial"),
        planner_forecast=item.assign(date=day, quantity=1),
        till_sales=item.assign(date=day, quantity=1, time="14:30"),
        suppliers=item[["store"]].assign(supplier="Alder", order_weekdays="Mon"),
        components=item.assign(component_sku="B", quantity=6),
    )


def refresh(table):
    return f"CREATE TEMP TABLE fresh AS TABLE {table}; TRUNCATE {table}; INSERT INTO {table} TABLE fresh;"


def transaction(url):
    return closing(psycopg2.connect(url.replace("+psycopg2", "")))


def counts(site):
    return [len(site.rows(table)) for table in FOLLOWED.values()]


@pytest.mark.parametrize("name", [name for name in INPUTS if name != "ledger"])
def test_an_input_truncated_during_the_read_is_not_taken_for_empty(erp_site, name):
    execute(erp_site.source, f"ALTER TABLE {name} RENAME TO behind; CREATE VIEW {name} AS TABLE behind")
    with open_source(erp_site.source, SourceSettings()).reader("1") as reader:
        reader.read("ledger", *ALWAYS)
        execute(erp_site.source, refresh("behind"))
        assert [each for each in INPUTS if reader.read(each, *ALWAYS) is None] == [name]


def test_a_table_swapped_during_the_read_is_not_taken_for_empty(erp_site):
    with open_source(erp_site.source, SourceSettings()).reader("1") as reader:
        execute(
            erp_site.source, "CREATE TABLE t AS TABLE stock; DROP TABLE stock; ALTER TABLE t RENAME TO stock"
        )
        execute(erp_site.source, "CREATE INDEX ON products (sku)")
        assert reader.read("stock", *ALWAYS) is None
        assert len(reader.read("products", *ALWAYS)) == 1


def test_a_ledger_truncated_before_its_first_read_is_read_from_a_later_moment(erp_site):
    with open_source(erp_site.source, SourceSettings()).reader("1") as reader:
        execute(erp_site.source, refresh("ledger"))
        assert len(reader.read("ledger", *ALWAYS)) == 9


@pytest.mark.parametrize("name", ["ledger", "open_orders", "promotions"])
def test_a_night_that_waits_for_a_refresh_loses_no_rows(erp_site, name):
    erp_site.run("2024-03-08")
    is_over = threading.Event()
    with transaction(erp_site.source) as erp, ThreadPoolExecutor(1) as pool, erp.cursor() as cursor:
        cursor.execute(refresh(name))

        def commit_once_awaited():
            while not is_over.is_set():
                cursor.execute(
                    f"SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = '{name}'::regclass"
                )
                if cursor.fetchone()[0]:
                    break
                time.sleep(0.05)
            erp.commit()

        refreshing = pool.submit(commit_once_awaited)
        try:
            outcome = erp_site.run("2024-03-09")
        finally:
            is_over.set()
        refreshing.result()
    assert (f"{name} is left as last loaded" in outcome.err) == (name != "ledger")
    assert counts(erp_site) == [1, 1, 1]
    assert len(erp_site.rows("daily_movement")) == 9


def test_a_truncated_table_stands_for_one_night_and_is_then_believed(erp_site):
    erp_site.run("2024-03-07")
    execute(erp_site.source, f"TRUNCATE {', '.join(INPUTS.keys() - {'ledger'})}")
    for _ in range(2):
        assert "open_orders is empty, and the ERP seems to be refreshing it" in erp_site.run("2024-03-08").err
        assert counts(erp_site) == [1, 1, 1]
    assert [len(erp_site.rows(name)) for name in ("product", "store", "audit", "planner_forecast")] == [1] * 4
    assert "refreshing" not in erp_site.run("2024-03-09").err
    assert counts(erp_site) == [0, 0, 0]


def test_a_refill_that_is_under_way_is_waited_for_unless_deletions_are_accepted(erp_site):
    erp_site.run("2024-03-08")
    execute(erp_site.source, "TRUNCATE open_orders")
    with transaction(erp_site.source) as erp:
        erp.cursor().execute("INSERT INTO open_orders VALUES ('1', 'A', 5, '2024-03-20')")
        erp_site.run("2024-03-09")
        assert counts(erp_site) == [1, 1, 1]
        erp_site.run("2024-03-09", "--accept-deletions")
        assert counts(erp_site) == [0, 1, 1]


def test_an_input_whose_rows_were_deleted_is_followed_at_once(erp_site):
    erp_site.run("2024-03-08")
    execute(erp_site.source, "DELETE FROM open_orders; DELETE FROM promotions; DELETE FROM closed_days")
    erp_site.run("2024-03-09")
    assert counts(erp_site) == [0, 0, 0]


def test_an_emptied_ledger_fails_the_night_and_erases_nothing(erp_site):
    erp_site.run("2024-03-08")
    before = erp_site.snapshot()
    execute(erp_site.source, "TRUNCATE ledger")
    assert "If the ERP is refreshing its ledger" in erp_site.run("2024-03-09", status=1).err
    assert_same(erp_site.snapshot(), before)


def test_a_rerun_after_a_silent_link_gives_the_rows_of_an_undisturbed_night(new_site, erp_url, chain):
    calm, troubled = (replace(new_site(), source=erp_url) for _ in range(2))
    calm.hold(**chain.inputs).run("2024-02-20", "--store", "1")
    with Relay(erp_url) as relay:
        troubled.source = relay.url
        relay.go_silent(after=b"FROM stock")  # The ledger is in the warehouse by then, and not committed.
        outcome = troubled.run("2024-02-20", "--store", "1", "--set", "erp_timeout_seconds=2", status=1)
        assert "Store 1 was held back. The link to postgresql://" in outcome.err
        assert troubled.rows("store_day").empty
        relay.mend()
        troubled.run("2024-02-20", "--store", "1")
    assert_same(troubled.snapshot(), calm.snapshot())
    assert len(calm.rows("stockout_score"))
