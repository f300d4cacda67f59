from pathlib import Path

import pytest

from tests.helpers import emptyshelf
from tests.sources.erps.made_up import SPRING, Erp

AS_18 = """
    UPDATE uom_uom SET factor = 1 / factor;
    ALTER TABLE uom_uom DROP relative_factor;
    ALTER TABLE sale_order_line RENAME product_uom_id TO product_uom;
    ALTER TABLE product_template ADD uom_po_id int DEFAULT 1;
    UPDATE product_template SET uom_po_id = offer.product_uom_id
        FROM product_supplierinfo AS offer WHERE offer.product_tmpl_id = product_template.id;
    ALTER TABLE product_supplierinfo DROP product_uom_id;
    CREATE TABLE product_packaging AS
        SELECT variant.id, variant.id AS product_id, 1 AS sequence, 12 AS qty, true AS purchase
        FROM product_template_uom_uom_rel
        JOIN product_product AS variant ON product_tmpl_id = product_template_id;
    INSERT INTO product_packaging SELECT 0, product_id, 0, 2, false FROM product_packaging;
    DROP TABLE product_template_uom_uom_rel;
"""
AS_17 = f"""{AS_18}
    UPDATE product_template SET type = 'product' WHERE is_storable;
    ALTER TABLE product_template DROP is_storable;
    CREATE TABLE ir_property AS
        SELECT 'standard_price' AS name, 'product.product,' || id AS res_id, key::int AS company_id,
            value::float AS value_float
        FROM product_product, jsonb_each_text(standard_price);
    ALTER TABLE product_product DROP standard_price;
"""
VERSIONS = {"19": "", "18": AS_18, "17": AS_17}
WITHOUT_MODULES = """
    DROP TABLE pos_config, pos_session, pos_order, pos_order_line, purchase_order, purchase_order_line,
        sale_order, sale_order_line, mrp_bom, mrp_bom_line, mrp_bom_line_product_template_attribute_value_rel;
    ALTER TABLE stock_picking DROP pos_session_id, DROP pos_order_id;
    ALTER TABLE stock_move DROP purchase_line_id, DROP sale_line_id;
    ALTER TABLE product_template DROP use_expiration_date, DROP expiration_time, DROP removal_time;
    ALTER TABLE res_partner DROP buyer_id
"""
# Sold at 22:30 on 1 March in the store's zone, and posted when the till was closed on the 3rd.
CLOSED_TILL = """
    INSERT INTO pos_session VALUES (1, 1, 'closed', true);
    INSERT INTO pos_order VALUES (1, 1, '2024-03-02 01:30');
    INSERT INTO pos_order_line VALUES (1, 5, 3, 6), (1, 5, 1, 1.5);
    INSERT INTO stock_picking (id, pos_session_id) VALUES (1, 1);
    INSERT INTO stock_move_line (picking_id, location_id, location_dest_id, quantity_product_uom, date)
        VALUES (1, 100, 1, 4, '2024-03-03 12:00');
"""
SIX_PACK = """
    INSERT INTO product_template (id, is_storable) VALUES (60, false);
    INSERT INTO product_product VALUES (6, 60);
    INSERT INTO mrp_bom VALUES (1, 60, 'phantom');
    INSERT INTO mrp_bom_line VALUES (1, 1, 5, 50, 6);
"""


@pytest.fixture
def odoo(erp_url):
    return Erp.create("odoo", erp_url)


def test_each_end_of_a_transfer_falls_on_its_own_stores_day(odoo):
    odoo.execute("""
        INSERT INTO stock_move_line (location_id, location_dest_id, quantity_product_uom, date)
            VALUES (100, 200, 6, '2024-03-02 03:30');
        INSERT INTO stock_quant VALUES (200, 5, 4), (201, 5, 2), (2, 5, -6)
    """)
    assert odoo.read("ledger", "date operation quantity") == [("2024-03-02", "transfer_out", 6)]
    in_manaus = odoo.read("ledger", "date operation", "2", store_timezones={"2": "America/Manaus"})
    assert in_manaus == [("2024-03-01", "transfer_in")]
    assert odoo.read("stock", "sku on_hand", "2") == [("5", 6)]


def test_till_sales_count_once_with_their_own_time_and_value(odoo):
    odoo.execute(f"""{CLOSED_TILL}
        INSERT INTO product_template (id, type) VALUES (70, 'service');
        INSERT INTO product_product VALUES (7, 70);
        INSERT INTO pos_order VALUES
            (2, 1, '2024-03-02 13:00', 'done', NULL), (3, 1, '2024-03-02 13:00', 'cancel', NULL),
            (4, 1, '2024-03-02 13:00', 'draft', NULL), (5, 1, '2024-03-02 13:00', 'done', '2024-03-04');
        INSERT INTO pos_order_line VALUES
            (1, 7, 1, 5), (2, 5, -1, -2), (3, 5, 9, 18), (4, 5, 9, 18), (5, 5, 8, 16);
        INSERT INTO stock_picking (id, pos_session_id, pos_order_id) VALUES (5, 1, 5);
        INSERT INTO stock_move_line (picking_id, location_id, location_dest_id, quantity_product_uom, date)
            VALUES (1, 1, 100, 1, '2024-03-03 12:00'), (5, 100, 1, 8, '2024-03-04 12:00')
    """)
    assert odoo.read("ledger", "date time sku operation quantity value tickets") == [
        ("2024-03-01", "22:30", "5", "sale", 4, 7.5, 1),
        ("2024-03-02", "10:00", "5", "sale_return", 1, 2, 1),
        ("2024-03-04", "09:00", "5", "sale", 8, None, 0),  # Paid at the till, and shipped later.
    ]
    assert odoo.read("till_sales", "date time quantity") == [("2024-03-01", "22:30", q) for q in (1, 3)]


def test_stock_is_less_what_the_tills_have_sold_and_not_posted(odoo):
    odoo.execute(f"""{CLOSED_TILL} {SIX_PACK}
        INSERT INTO stock_quant VALUES (100, 5, 100);
        INSERT INTO product_template (id, is_storable) VALUES (70, false);
        INSERT INTO product_product VALUES (7, 70);
        INSERT INTO pos_session VALUES (2, 1, 'opened', true), (3, 1, 'opened', false);
        INSERT INTO pos_order VALUES
            (2, 2, '2024-03-04 12:00'), (3, 2, '2024-03-04 12:00'), (4, 3, '2024-03-04 12:00');
        INSERT INTO pos_order_line VALUES
            (2, 5, 1, 2), (2, 6, 2, 20), (2, 7, 1, 1), (3, 5, 40, 80), (4, 5, 20, 40);
        -- Receipt 3 was invoiced, and so posted at once. The transfer of receipt 4 could not be finished.
        INSERT INTO stock_picking (id, pos_session_id, pos_order_id) VALUES (3, 2, 3), (4, 3, 4);
        INSERT INTO stock_move (picking_id, product_qty, location_id, location_dest_id, state)
            VALUES (3, 40, 100, 1, 'done'), (4, 20, 100, 1, 'confirmed')
    """)
    assert odoo.read("stock", "sku on_hand") == [("5", 100 - 1 - 2 * 6 - 20)]


def test_a_kit_is_sold_as_itself_and_uses_up_its_components(odoo):
    odoo.execute(f"""{CLOSED_TILL} {SIX_PACK}
        DELETE FROM pos_order_line;
        INSERT INTO pos_order_line VALUES (1, 6, 2, 20);
        UPDATE stock_move_line SET quantity_product_uom = 12
    """)
    assert odoo.read("ledger", "date sku operation quantity value") == [
        ("2024-03-01", "5", "internal_use", 12, None),
        ("2024-03-01", "6", "sale", 2, 20),
    ]
    assert odoo.read("components", "sku component_sku quantity") == [("6", "5", 6)]
    assert odoo.read("products", "sku is_stocked") == [("5", True), ("6", True)]


def test_a_recipe_is_in_the_products_own_units_and_for_the_right_variant(odoo):
    odoo.execute("""
        UPDATE product_template SET uom_id = 4;
        INSERT INTO product_template (id) VALUES (60), (80);
        INSERT INTO product_product VALUES (6, 60), (7, 60), (8, 80);
        INSERT INTO product_template_attribute_value VALUES (1, 1), (2, 1);
        INSERT INTO product_variant_combination VALUES (6, 1), (7, 2);
        -- A dozen rolls take 600 g of flour, and the large ones 300 g more. Item 8 is bought as well as made.
        INSERT INTO mrp_bom VALUES (1, 60, 'normal', 1, 2), (2, 80, 'normal', 1, 1);
        INSERT INTO mrp_bom_line VALUES (1, 1, 5, 50, 600, 3), (2, 1, 5, 50, 300, 3), (3, 2, 5, 50, 1, 4);
        INSERT INTO mrp_bom_line_product_template_attribute_value_rel VALUES (2, 2);
        INSERT INTO res_partner VALUES (9, 'Alder', 'Alder');
        INSERT INTO product_supplierinfo (partner_id, product_tmpl_id) VALUES (9, 80)
    """)
    assert odoo.read("components", "sku component_sku quantity") == [("6", "5", 0.05), ("7", "5", 0.075)]


def test_all_that_is_on_its_way_is_on_order_once(odoo):
    odoo.execute("""
        INSERT INTO purchase_order VALUES
            (1, '1-240302-1', 'purchase', 11, '2024-03-02 12:00'), (2, '1-240303-1', 'draft', 11, NULL),
            (3, 'P3', 'cancel', 11, NULL), (4, 'P4', 'draft', 30, NULL);
        INSERT INTO purchase_order_line VALUES
            (1, 1, 5, 12), (2, 2, 5, 24), (3, 3, 5, 99), (4, 4, 5, 99), (5, 2, NULL, 0);
        INSERT INTO stock_picking VALUES
            (1, 'IN/1', 'x'), (2, 'INT/2', 'Order 1-240301-2'), (3, 'IN/3', 'OP/7');
        INSERT INTO stock_move
            (id, picking_id, purchase_line_id, product_qty, location_id, location_dest_id, state)
        VALUES
            (1, 1, 1, 12, 2, 101, 'assigned'), (2, NULL, NULL, 12, 101, 100, 'waiting'),
            (3, 2, NULL, 36, 200, 100, 'draft'),
            (4, NULL, NULL, 48, 200, 3, 'confirmed'), (5, 3, NULL, 48, 3, 100, 'waiting'),
            (6, NULL, NULL, 99, 2, 100, 'done'), (7, NULL, NULL, 99, 2, 100, 'cancel'),
            (8, NULL, NULL, 99, 1, 100, 'assigned')
    """)
    assert odoo.read("open_orders", "quantity due_date order_id ordered_on") == [
        (12, "2024-03-08", "1-240302-1", "2024-03-02"),
        (24, "2024-03-05", "1-240303-1", "2024-03-01"),
        (36, "2024-03-08", "1-240301-2", "2024-03-01"),
        (48, "2024-03-08", "IN/3", "2024-03-01"),
    ]
    assert odoo.read("open_orders", "quantity", "2") == []


def test_a_product_has_its_name_in_the_staffs_language_and_its_variants_price(odoo):
    odoo.execute("""
        INSERT INTO res_partner (id, lang) VALUES (1, 'pt_BR'), (2, 'en_US');
        INSERT INTO res_users VALUES (1, 1, false), (2, 2, true), (3, 2, true);
        INSERT INTO product_category VALUES (1, 'All / Food / Dairy');
        UPDATE product_template SET name = '{"en_US": "Milk (copy)", "pt_BR": "Leite"}', categ_id = 1;
        UPDATE product_product SET default_code = 'M1', barcode = '0789';
        INSERT INTO product_attribute_value VALUES (1, '{"en_US": "2 l"}');
        INSERT INTO product_template_attribute_value VALUES (1, 1, 1, 1.5);
        INSERT INTO product_variant_combination VALUES (5, 1)
    """)
    assert odoo.read("products", "description barcode category_1 category_2 category_3 price unit") == [
        ("[M1] Leite (2 l)", "0789", "Food", "Dairy", None, 3.5, "Unidades")
    ]


@pytest.mark.parametrize("version", VERSIONS)
def test_each_version_gives_the_same_terms_and_values(odoo, version):
    odoo.execute(f"""
        INSERT INTO product_template (id, is_storable) VALUES (60, true), (70, false);
        INSERT INTO product_product (id, product_tmpl_id, standard_price) VALUES
            (6, 60, '{{"1": 0.7, "2": 9}}'), (7, 70, NULL);
        INSERT INTO product_template_uom_uom_rel VALUES (60, 2);
        INSERT INTO res_partner (id, name, complete_name, email, buyer_id) VALUES
            (1, 'Ana', 'Ana', NULL, NULL), (8, 'Birch', 'Birch', NULL, NULL),
            (9, 'Alder', 'Alder', 'a@example.invalid', 1);
        INSERT INTO res_users VALUES (1, 1);
        -- All by the dozen: a discount for quantity, the usual terms, a second vendor, and terms
        -- that have ended.
        INSERT INTO product_supplierinfo (partner_id, sequence, min_qty, price, discount, delay, date_end)
        VALUES
            (9, 2, 50, 10, 0, 3, NULL), (9, 3, 2, 12, 10, 3, NULL), (8, 4, 0, 6, 0, 1, NULL),
            (8, 1, 0, 5, 0, 1, '2020-01-01');
        UPDATE product_supplierinfo SET product_tmpl_id = 50, product_uom_id = 2;
        UPDATE product_template SET use_expiration_date = true, expiration_time = 10, removal_time = 2
            WHERE id = 50;
        INSERT INTO stock_warehouse_orderpoint VALUES
            (1, 5, 5, 20), (1, 5, 1, 0), (2, 5, 70, 80), (1, 6, 0, 0);
        INSERT INTO sale_order VALUES (1, 1);
        INSERT INTO sale_order_line VALUES (1, 1, 5, 2, 2, 60);
        INSERT INTO stock_move (id, sale_line_id, state) VALUES (1, 1, 'done');
        INSERT INTO stock_move_line (move_id, location_id, location_dest_id, quantity_product_uom, date)
            VALUES (1, 100, 1, 6, '2024-03-01 12:00');
        {VERSIONS[version]}
    """)
    terms = "supplier buyer unit_cost case_pack min_order_qty lead_time_days"
    assert odoo.read("products", f"{terms} min_stock max_stock shelf_life_days is_stocked") == [
        ("Alder [9]", "Ana", 0.9, 12, 24, 3, 6, 21, 8, True),
        (None, None, 0.7, 12, None, None, None, None, None, True),
        (None, None, None, None, None, None, None, None, None, False),
    ]
    assert odoo.read("suppliers", "supplier lead_time_days email") == [("Alder [9]", 3, "a@example.invalid")]
    assert odoo.read("ledger", "quantity value") == [(6, pytest.approx(15))]


def test_a_depot_is_a_warehouse_that_resupplies_and_is_not_resupplied_in_turn(odoo):
    odoo.execute("""
        INSERT INTO stock_warehouse VALUES (3, 'North', 31);
        INSERT INTO stock_wh_resupply_table VALUES (1, 2), (1, 3), (3, 1);
        INSERT INTO stock_route VALUES (1, 1, 2);
        INSERT INTO stock_rule VALUES (1, 2), (1, 0);
        INSERT INTO res_partner VALUES (9, 'Alder', 'Alder');
        INSERT INTO product_supplierinfo (partner_id, product_tmpl_id, delay) VALUES (9, 50, 30)
    """)
    stores = [odoo.read("stores", "name supplied_by deliver_to", store) for store in "13"]
    assert stores == [[("Centre", "2", "11")], [("North", None, "31")]]
    assert [odoo.read("products", "lead_time_days", store) for store in "12"] == [[(None,)], [(30,)]]
    assert odoo.read("suppliers", "supplier lead_time_days") == [("2", 2), ("Alder [9]", 30)]


def test_a_promotion_is_a_lower_price_for_a_time_on_the_tills_price_list(odoo):
    odoo.execute("""
        INSERT INTO product_category VALUES (4, 'Food / Dairy', '1/4/');
        UPDATE product_template SET categ_id = 4;
        INSERT INTO product_pricelist_item VALUES
            (1, '0_product_variant', 5, 50, NULL, '2024-03-01 3:00', '2024-03-08 3:00', 'fixed', 1.5, NULL),
            (1, '2_product_category', NULL, NULL, 1, '2024-04-01 9:00', '2024-04-03 9:00',
            'percentage', 0, 10),
            (1, '1_product', NULL, 50, NULL, '2024-05-01 9:00', '2024-05-03 9:00', 'fixed', 1, NULL),
            -- Dearer, for a year, for good, and another list's.
            (1, '1_product', NULL, 50, NULL, '2024-02-01', '2024-02-03', 'fixed', 3, NULL),
            (1, '1_product', NULL, 50, NULL, '2024-01-01', '2024-12-31', 'fixed', 1, NULL),
            (1, '1_product', NULL, 50, NULL, '2024-01-01', NULL, 'fixed', 1, NULL),
            (2, '1_product', NULL, 50, NULL, '2024-02-01', '2024-02-03', 'fixed', 1, NULL)
    """)
    assert odoo.read("promotions", "sku start_date end_date") == [
        ("5", "2024-03-01", "2024-03-07"),
        ("5", "2024-04-01", "2024-04-03"),
        ("5", "2024-05-01", "2024-05-03"),
    ]


def test_an_odoo_with_inventory_alone_is_read_without_a_warning_also_by_a_copy_of_the_profile(odoo, caplog):
    odoo.execute(CLOSED_TILL + WITHOUT_MODULES)
    emptyshelf("connect", "--like", "odoo")
    for erp in ("odoo", "erp-queries"):
        with odoo.source(erp=erp).reader("1") as reader:
            found = {path.stem: reader.read(path.stem, *SPRING) for path in Path("erp-queries").glob("*.sql")}
        assert {name for name, rows in found.items() if len(rows)} == {"ledger", "products", "stores"}
        assert found["ledger"]["quantity"].tolist() == [4]
    assert not caplog.records


def test_a_login_that_may_read_only_some_of_the_tills_tables_gets_the_sales_from_the_moves(odoo, caplog):
    odoo.execute(CLOSED_TILL)
    login = odoo.as_new_login(
        "GRANT SELECT ON ALL TABLES IN SCHEMA public TO {user}; REVOKE SELECT ON pos_order_line FROM {user}"
    )
    assert login.read("ledger", "date quantity") == [("2024-03-03", 4)]
    assert "odoo/ledger.sql is read in part: permission denied for table pos_order_line" in caplog.text


def test_the_index_of_the_tills_does_not_pass_for_one_on_the_moves(odoo):
    odoo.execute("CREATE INDEX ON pos_order (date_order)")
    assert "uses no index on the date" in odoo.source().warnings(SPRING[1])[-1]
    odoo.execute("CREATE INDEX ON stock_move_line (date)")
    assert "uses no index on the date" not in odoo.source().warnings(SPRING[1])[-1]
