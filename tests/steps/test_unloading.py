"""`emptyshelf unload`: afterwards the warehouse is as if the wrong load had never been."""

import io
import uuid
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest
import sqlalchemy as sa

from pipeline.errors import EmptyshelfError
from pipeline.resources import SQL
from pipeline.settings import Settings
from pipeline.simulation.chain import ChainSpec, simulate_chain
from pipeline.steps.operate import unload_rules as rules
from pipeline.steps.operate import unloading
from pipeline.warehouse.connecting import create_engine
from pipeline.warehouse.schema import metadata
from tests.helpers import assert_same, emptyshelf

pytestmark = pytest.mark.usefixtures("no_learning")

FIRST, LAST = "2024-01-01", "2024-02-25"
RECORDS_OF_RUNS = ("store_run", "quality_result")
TABLES = [name for name in metadata.tables if name not in RECORDS_OF_RUNS]


@pytest.fixture(scope="module")
def three_stores():
    inputs = simulate_chain(ChainSpec(stores=3, items=14, start=date(2024, 1, 1), days=56, seed=3)).inputs
    return {
        name: rows.astype({c: "str" for c in ("store", "sku") if c in rows}) for name, rows in inputs.items()
    }


def only(inputs, *stores):
    return {
        name: rows[rows["store"].isin(stores)] if "store" in rows else rows for name, rows in inputs.items()
    }


def through(inputs, day):
    dated = {name: inputs[name][inputs[name]["date"] <= day] for name in ("ledger", "stock")}
    return inputs | dated


def spoilt(inputs, first, last):
    """Store 1's rows of those dates are doubled, and name an item that does not exist."""
    ledger, stock = inputs["ledger"].copy(), inputs["stock"]
    is_wrong = (ledger["store"] == "1") & ledger["date"].between(first, last)
    ledger.loc[is_wrong, "quantity"] *= 2
    strays = ledger[is_wrong].head(1).assign(sku="stray")
    stray_stock = strays[["date", "store", "sku"]].assign(on_hand=3)
    return inputs | {"ledger": pd.concat([ledger, strays]), "stock": pd.concat([stock, stray_stock])}


def unload(site, *flags, store="1", status=0):
    return emptyshelf("unload", "--store", store, "--warehouse", site.warehouse, *flags, status=status)


def everything(site, tables=TABLES):
    found = site.snapshot(tables)
    found["packed_month"] = found["packed_month"].drop(columns="data")  # Its fingerprint stands for it.
    return found


def test_every_table_has_one_rule():
    groups = (
        rules.KEPT,
        rules.LOADED_ON,
        rules.COMPUTED_THROUGH,
        rules.CHAIN_RESULTS,
        rules.MENDED,
        rules.UNDATED,
    )
    assert sorted(name for group in groups for name in group) == sorted(metadata.tables)


def test_a_mistyped_first_year_is_taken_back(new_site, three_stores):
    right = only(three_stores, "1")
    mistyped = right["ledger"].head(1).assign(date=pd.Timestamp("2023-01-01"), sku="stray")
    site = new_site().hold(**right | {"ledger": pd.concat([mistyped, right["ledger"]])})
    site.backfill("2024-02-10", LAST)
    eve = right["ledger"]["date"].min() - pd.Timedelta(days=1)
    assert f"from its first day to {eve.date()}" in unload(site, "--to", "2023-01-01", "--yes").out
    site.hold(**right).run(LAST)
    clean = new_site().hold(**right)
    clean.backfill("2024-02-10", LAST)
    assert_same(everything(site), everything(clean))


@pytest.mark.parametrize("flags", [(), ("--set", "retention_days=28")], ids=["whole", "pruned"])
def test_days_in_the_middle_are_taken_back(new_site, three_stores, flags):
    right = only(three_stores, "1")
    site = new_site().hold(**spoilt(right, "2024-01-20", "2024-02-03"))
    site.backfill(FIRST, LAST, *flags)
    unload(site, "--from", "2024-01-20", "--to", "2024-02-03", "--yes")
    assert site.rows("daily_movement")["date"].max() == pd.Timestamp("2024-01-19")
    site.hold(**right).run(LAST, *flags)
    clean = new_site().hold(**right)
    clean.backfill(FIRST, LAST, *flags)
    assert_same(everything(site), everything(clean))


def test_the_newest_days_are_taken_back_with_their_prices_forecast_and_models(
    new_site, three_stores, monkeypatch
):
    monkeypatch.delenv("EMPTYSHELF_DETECTOR")
    right = only(three_stores, "1")
    site, clean = (new_site().hold(**through(right, "2024-02-15")) for _ in range(2))
    for each in (site, clean):
        each.run("2024-02-15")
    products = pd.concat([right["products"], right["products"].head(1).assign(sku="stray")]).assign(price=99)
    site.hold(**spoilt(through(right, "2024-02-22"), "2024-02-16", LAST) | {"products": products})
    emptyshelf(*site.arguments("plan"))
    unload(site, "--from", "2024-02-16", "--yes")
    for each in (site, clean):
        each.hold(**right).run(LAST)
    assert_same(everything(site), everything(clean))
    assert len(site.rows("detector_model"))


def test_a_price_first_read_in_the_range_dates_from_the_next_reading(site, small_ledger):
    for day, prices in ((1, [2, 2]), (2, [3, 9]), (3, [3, 2])):
        ledger = small_ledger(*[(each, "sale", 1) for each in range(1, day + 1)])
        site.hold(ledger, products=pd.DataFrame({"sku": ["A", "B"], "price": prices})).run(f"2024-03-0{day}")
    unload(site, "--from", "2024-03-02", "--to", "2024-03-02", "--yes")
    found = [(row.sku, row.valid_from.day, row.price) for row in site.rows("product_history").itertuples()]
    assert found == [("A", 1, 2), ("A", 3, 3), ("B", 1, 2)]


@pytest.mark.parametrize("others", [("2",), ("2", "3")])
def test_a_whole_store_is_gone_from_everything(new_site, three_stores, others):
    site, clean = (
        new_site().hold(**only(three_stores, "1", *others)),
        new_site().hold(**only(three_stores, *others)),
    )
    for each in (site, clean):
        each.backfill("2024-02-20", LAST)
    unload(site, "--yes")
    assert_same(everything(site, ["packed_month"]), everything(clean, ["packed_month"]))
    assert all(site.rows(name, store="1").empty for name in RECORDS_OF_RUNS)
    assert "warning" not in emptyshelf("doctor", "--warehouse", site.warehouse).out.split("Warehouse")[1]
    assert (
        f"{len(others)} of {len(others)} stores up to date"
        in site.hold(**only(three_stores, *others)).run(LAST).out
    )
    scores = [name for name in TABLES if name != "withdrawn_alert"]
    assert_same(everything(site, scores), everything(clean, scores))


def test_a_store_loaded_with_the_wrong_period_can_be_loaded_again(site, small_ledger):
    site.hold(small_ledger(*[(day, "sale", 5) for day in (4, 11, 18)])).run("2024-03-18")
    assert "emptyshelf unload --store 1" in site.run("2024-03-18", "--period", "week", status=2).err
    unload(site, "--yes")
    site.run("2024-03-18", "--period", "week")
    assert site.rows("store_state")["period"].tolist() == ["week"]


def as_writer(server, url):
    """The URL of a new user with the rights that sql/grants/warehouse.sql gives the writer."""
    url, user = sa.make_url(url), f"writer_{uuid.uuid4().hex[:8]}"
    lines = (SQL / "grants" / "warehouse.sql").read_text().splitlines()
    statements = [line.replace("emptyshelf_writer", user) for line in lines if "emptyshelf_writer" in line]
    server.execute(*(line.replace("emptyshelf.*", f"{url.database}.*") for line in statements))
    return url.set(username=user, password="CHANGE_ME").render_as_string(hide_password=False)


def test_the_writer_can_unload_on_every_database_and_what_people_entered_stays(
    request, site, warehouse_url, three_stores
):
    inputs = only(three_stores, "1", "2")
    seen = inputs["ledger"].query("store == '1'").tail(1)[["date", "store", "sku"]]
    inputs |= {"audits": seen.assign(finding="partial"), "planner_forecast": seen.assign(quantity=2)}
    site = replace(site, warehouse=warehouse_url).hold(**inputs)
    site.backfill("2024-02-20", LAST)
    site.decide("real", LAST, "1")
    row = {"store": "1", "date": date(2024, 2, 25)}
    when = pd.Timestamp(LAST).to_pydatetime()
    with create_engine(warehouse_url).begin() as connection:
        connection.execute(metadata.tables["sent_email"].insert(), row | {"recipient": "a", "sent_at": when})
        said = {"sku": "x", "revision": 1, "outcome": "cleared", "recorded_by": "a", "recorded_at": when}
        connection.execute(metadata.tables["feedback"].insert(), row | said)
        drawn = {"sku": "x", "is_held": True, "share": 0.1, "kind": "total", "probability": 0.9}
        window = {"first_date": row["date"], "ends_on": date(2024, 2, 26)}
        connection.execute(metadata.tables["holdback_draw"].insert(), row | drawn | window)
        order = {"store": "1", "order_id": "1-240226-1"}
        approval = {
            "made_on": row["date"],
            "order_date": row["date"],
            "approved_by": "a",
            "approved_at": when,
        }
        connection.execute(
            metadata.tables["purchase_order"].insert(), order | approval | {"is_from_depot": False}
        )
        line = dict.fromkeys(["suggested_qty", "approved_qty", "case_pack", "listed_qty"], 6)
        connection.execute(
            metadata.tables["purchase_order_line"].insert(),
            order | line | {"sku": "x", "due_date": row["date"]},
        )
        connection.execute(
            metadata.tables["stock_budget"].insert(), {"revision": 1, "named_by": "a", "named_at": when}
        )
    before = everything(site)
    assert all(len(before[name]) for name in rules.KEPT)
    if (kind := request.node.callspec.params["warehouse_url"]) != "sqlite":
        site.warehouse = as_writer(request.getfixturevalue(f"{kind}_server"), warehouse_url)

    unload(site, "--from", "2024-02-22", "--yes")
    site.run(LAST)
    assert_same(everything(site), before)

    unload(site, "--yes")
    assert_same(site.snapshot(rules.KEPT), {name: before[name] for name in rules.KEPT})
    left = [
        name
        for name, table in metadata.tables.items()
        if "store" in table.c and len(site.rows(name, store="1"))
    ]
    assert sorted([*left, "stock_budget"]) == sorted(rules.KEPT)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def loaded(site, small_ledger):
    site.hold(small_ledger(*[(day, "sale", 1) for day in range(1, 6)])).run("2024-03-05")
    return site


def test_it_says_what_it_would_remove_and_asks_first(loaded, monkeypatch):
    before = everything(loaded, metadata.tables)
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    refused = unload(loaded, "--from", "2024-03-04", status=2)
    assert "add --yes" in refused.err
    lines = [" ".join(line.split()) for line in refused.out.splitlines()]
    assert {"daily_movement 2 rows 2024-03-04 to 2024-03-05", "feedback 0 rows"} <= set(lines)
    monkeypatch.setattr("sys.stdin", Terminal("\n"))
    assert "Nothing was removed" in unload(loaded, status=1).err
    assert_same(everything(loaded, metadata.tables), before)
    monkeypatch.setattr("sys.stdin", Terminal("y\n"))
    unload(loaded)
    assert loaded.rows("store_state").empty


def test_a_wrong_store_or_range_is_refused(loaded):
    assert "There is no store '01'" in unload(loaded, "--yes", store="01", status=2).err
    assert "Its days are 2024-03-01 to 2024-03-05" in unload(loaded, "--from", "2025-03-01", status=2).err
    assert "after its end" in unload(loaded, "--from", "2024-03-03", "--to", "2024-03-02", status=2).err


def test_nothing_is_removed_if_a_run_came_between_the_question_and_the_answer(loaded):
    engine = create_engine(loaded.warehouse)
    with engine.connect() as connection:
        agreed = unloading.plan_unload(connection, "1", None, None)
    loaded.run("2024-03-06")
    with pytest.raises(EmptyshelfError, match="changed store 1 meanwhile"):
        unloading.carry_out(engine, Settings(), agreed, None, None)
    assert len(loaded.rows("daily_movement")) == 5


def test_a_failure_at_the_end_removes_nothing(loaded):
    before = everything(loaded, metadata.tables)
    with create_engine(loaded.warehouse).begin() as connection:
        connection.exec_driver_sql(
            "CREATE TRIGGER fails BEFORE INSERT ON store_state BEGIN SELECT RAISE(ABORT, 'disk full'); END"
        )
    assert "disk full" in unload(loaded, "--from", "2024-03-04", "--yes", status=1).err
    assert_same(everything(loaded, metadata.tables), before)
