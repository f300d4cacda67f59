"""What holds for every profile with a simulated layout. Each ERP's own inputs are tested in `erps/`."""

import re
from contextlib import closing
from datetime import date

import pandas as pd
import psycopg2
import pytest

from pipeline.simulation.chain import ChainSpec, simulate_chain
from pipeline.sources.erp.queries import find_queries
from pipeline.steps.demo.stand_in import write_folder
from tests.helpers import emptyshelf, rows
from tests.sources.erp_layouts import DATE_COLUMNS, LAYOUTS, LEDGER_TABLES, ZONE

LAST = date(2023, 4, 11)


@pytest.fixture(scope="module")
def ledger():
    """A simulated chain's ledger, less what these ERPs' stock moves do not say: money, promotions, bonus."""
    chain = simulate_chain(ChainSpec(stores=2, items=24, start=date(2023, 1, 2), days=100, seed=3))
    ledger = chain.inputs["ledger"].replace({"operation": {"bonus": "purchase"}})
    ledger = ledger.assign(sku=(pd.factorize(ledger["sku"])[0] + 1).astype(str))
    netted = (
        ledger.groupby(["date", "store", "sku", "operation"], as_index=False)["quantity"]
        .sum()
        .round({"quantity": 3})
    )
    assert netted["operation"].nunique() == 8
    return netted[netted["quantity"] != 0].reset_index(drop=True)


def daily_movement(source, warehouse, *options):
    emptyshelf(
        "run", "--source", source, "--warehouse", warehouse, "--date", LAST, "--detector", "fuzzy", *options
    )
    return rows(warehouse, "daily_movement")


@pytest.fixture(scope="module")
def from_plain_ledger(ledger, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    write_folder({"ledger": ledger}, folder)
    return daily_movement(folder, f"sqlite:///{folder}/warehouse.db")


@pytest.mark.parametrize("profile", LAYOUTS)
def test_each_layout_gives_the_daily_movement_of_the_plain_ledger(
    profile, ledger, from_plain_ledger, erp_url, mariadb_url
):
    LAYOUTS[profile](ledger, erp_url)
    found = daily_movement(erp_url, mariadb_url, "--set", f"erp={profile}", "--set", f"timezone={ZONE}")
    assert len(found) > 2000
    pd.testing.assert_frame_equal(found, from_plain_ledger, check_exact=True)


@pytest.mark.parametrize("profile", LAYOUTS)
def test_a_night_uses_the_index_on_the_date(profile, ledger, erp_url):
    LAYOUTS[profile](ledger, erp_url)
    with (
        closing(psycopg2.connect(erp_url.replace("+psycopg2", ""))) as connection,
        connection.cursor() as cursor,
    ):
        cursor.execute("SET search_path = public, adempiere")
        cursor.execute("EXPLAIN " + find_queries(profile)["ledger"].sql(LAST, LAST))
        plan = "\n".join(line for (line,) in cursor)
    assert re.search(f"Index Cond: .*({'|'.join(DATE_COLUMNS)}) >=", plan), plan
    assert not re.search(f"Seq Scan on ({'|'.join(LEDGER_TABLES)})", plan), plan
