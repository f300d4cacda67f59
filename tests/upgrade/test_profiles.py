"""A warehouse and a login that were set up with the first release's profiles carry on with today's."""

from datetime import date

import pytest

from pipeline.sources.erp.queries import find_queries
from tests.helpers import emptyshelf, rows
from tests.sources.erp_layouts import ZONE
from tests.sources.erps.made_up import SPRING, Erp

WAREHOUSE = "sqlite:///warehouse.db"
RELEASED_TABLES = {
    "idempiere": "m_transaction, m_locator, m_storageonhand, m_product, m_product_category, ad_org",
    "odoo": "stock_move_line, stock_move, stock_location, stock_quant, stock_warehouse, "
    "product_product, product_template, product_category",
    "vr_master": "logestoque, produto, produtocomplemento, loja",
}
# Twenty items sell 3 a day for 7.50 in February, but for Sundays.
SOLD = """
    CREATE TEMPORARY TABLE sold AS
    SELECT row_number() OVER ()::int AS id, item, day::date
    FROM generate_series(101, 120) AS item, generate_series(date '2024-02-01', '2024-02-29', '1 day') AS day
    WHERE extract(isodow FROM day) < 7;
"""
SALES = {
    "idempiere": """
        INSERT INTO c_order VALUES (1, 'Y');
        INSERT INTO c_orderline VALUES (1, 1, 2.5);
        INSERT INTO m_inoutline VALUES (1, 1);
        INSERT INTO m_transaction
            (m_locator_id, movementtype, movementqty, m_inoutline_id, m_product_id, movementdate)
            SELECT 100, 'C-', -3, 1, item, day FROM sold
    """,
    "odoo": """
        INSERT INTO product_product SELECT DISTINCT item, 50 FROM sold;
        INSERT INTO pos_session VALUES (1, 1, 'closed', true);
        INSERT INTO pos_order SELECT id, 1, day + time '12:00' FROM sold;
        INSERT INTO pos_order_line SELECT id, item, 3, 7.5 FROM sold;
        INSERT INTO stock_picking (id, pos_session_id) VALUES (1, 1);
        INSERT INTO stock_move_line
            (picking_id, product_id, location_id, location_dest_id, quantity_product_uom, date)
            SELECT 1, item, 100, 1, 3, day + time '23:00' FROM sold
    """,
    "vr_master": """
        INSERT INTO logestoque SELECT 4, 1, 3, 1, item, day FROM sold;
        INSERT INTO venda SELECT 1, item, day, 3, 7.5, false FROM sold
    """,
}


def with_sales(profile, url):
    erp = Erp.create(profile, url)
    erp.execute(SOLD + SALES[profile])
    return erp


def released_login(erp):
    grants = f"GRANT SELECT ON {RELEASED_TABLES[erp.profile]} TO {{user}}"
    if erp.profile == "idempiere":
        grants += "; GRANT USAGE ON SCHEMA adempiere TO {user}; ALTER ROLE {user} SET search_path = adempiere"
    return erp.as_new_login(grants)


def night(erp, queries, day, *options, status=0):
    return emptyshelf(
        *("run", "--source", erp.url, "--warehouse", WAREHOUSE, "--date", date(2024, 2, day), *options),
        *("--detector", "fuzzy", "--set", f"erp={queries}", "--set", f"timezone={ZONE}"),
        status=status,
    )


@pytest.mark.parametrize("profile", SALES)
def test_the_next_night_keeps_the_ids_and_gives_past_sales_their_value(profile, erp_url, released_files):
    erp = with_sales(profile, erp_url)
    night(released_login(erp), released_files / "sql/extract" / profile, 28)
    before = rows(WAREHOUSE, "daily_movement")
    night(erp, profile, 29)
    after = rows(WAREHOUSE, "daily_movement")
    same = ["store", "sku", "date", "sales_qty"]
    assert len(before[same].merge(after[same])) == len(before) == len(after) - 20
    assert (set(before["sales_value"]), set(after["sales_value"])) == ({0}, {7.5})


@pytest.mark.parametrize("profile", SALES)
def test_a_login_with_only_the_released_rights_reads_what_it_did(profile, erp_url, caplog):
    login = released_login(with_sales(profile, erp_url))
    with login.source().reader("1") as reader:
        found = {name: reader.read(name, *SPRING) for name in find_queries(profile)}
    assert found["ledger"]["quantity"].tolist() == [3] * 500
    assert "5" in set(found["products"]["sku"])
    assert (len(found["stores"]), len(found["stock"])) == (1, 0)
    assert "Grant it, to have it read." in caplog.text


def test_odoos_tills_that_were_closed_on_the_next_day_need_one_run_that_accepts_deletions(
    erp_url, released_files
):
    erp = with_sales("odoo", erp_url)
    erp.execute("UPDATE stock_move_line SET date = date + interval '5 hours'")
    night(released_login(erp), released_files / "sql/extract/odoo", 28)
    held_back = night(erp, "odoo", 29, status=1)
    assert "have vanished from the source" in held_back.out + held_back.err
    night(erp, "odoo", 29, "--accept-deletions")
    sold = rows(WAREHOUSE, "daily_movement")
    assert (len(sold), sold["date"].dt.day_name().eq("Sunday").sum()) == (500, 0)
