import pytest

from tests.sources.erps.made_up import SPRING, Erp


@pytest.fixture
def idempiere(erp_url):
    return Erp.create("idempiere", erp_url)


def test_a_sale_has_its_orders_price_and_its_time_and_a_drop_shipment_is_left_out(idempiere):
    idempiere.execute("""
        INSERT INTO c_order VALUES (1, 'Y', 'N'), (2, 'Y', 'N'), (3, 'N', 'Y');
        INSERT INTO c_orderline VALUES (1, 1, 2.5, NULL), (2, 2, 2.5, 3), (3, 3, 1, 2);
        INSERT INTO m_inoutline VALUES (1, 1), (2, 2), (3, 3);
        INSERT INTO m_transaction VALUES
            (100, 'C-', -4, 1), (100, 'C-', 1, 1), (100, 'C-', -50, 2), (100, 'V+', 50, 3)
    """)
    assert idempiere.read("ledger", "operation quantity value") == [("sale", -1, -2.5), ("sale", 4, 10)]
    assert idempiere.read("till_sales", "time quantity") == [("22:30", -1), ("22:30", 4)]


def test_a_move_belongs_to_its_locators_and_goods_on_the_road_to_no_store(idempiere):
    idempiere.execute("""
        INSERT INTO m_transaction VALUES (200, 'M-', -6), (100, 'M+', 6), (200, 'M-', -9), (290, 'M+', 9);
        INSERT INTO m_storageonhand VALUES (200, 5, 4), (201, 5, 4), (290, 5, 9)
    """)
    assert idempiere.read("ledger", "operation quantity") == [("transfer_in", 6)]
    assert idempiere.read("ledger", "operation quantity", "2") == [("transfer_out", 6), ("transfer_out", 9)]
    assert idempiere.read("stock", "sku on_hand", "2") == [("5", 8)]


def test_goods_issued_to_a_project_are_used_and_those_of_a_work_order_arrive(idempiere):
    idempiere.execute("INSERT INTO m_transaction VALUES (100, 'W+', -3, NULL, 1), (100, 'W+', 7, NULL, NULL)")
    assert idempiere.read("ledger", "operation quantity") == [("internal_use", 3), ("transfer_in", 7)]


def test_tenants_are_kept_apart(idempiere):
    idempiere.execute("""
        INSERT INTO ad_org VALUES (11, 'Garden', 11), (3, 'Other', 1000001);
        INSERT INTO m_warehouse VALUES (110, 11), (30, 3);
        INSERT INTO m_locator VALUES (1100, 11, 110), (300, 3, 30);
        INSERT INTO m_product (m_product_id, ad_client_id) VALUES (6, 11), (7, 1000001);
        INSERT INTO m_transaction VALUES (100, 'V+', 1), (300, 'V+', 1), (1100, 'V+', 1)
    """)
    assert list(idempiere.source().stores(*SPRING)) == ["1", "3"]
    assert idempiere.read("products", "sku") == [("5",)]
    login = idempiere.as_new_login("""
        GRANT USAGE ON SCHEMA adempiere TO {user};
        GRANT SELECT ON ALL TABLES IN SCHEMA adempiere TO {user};
        ALTER ROLE {user} SET emptyshelf.tenant = 1000001
    """)
    assert list(login.source().stores(*SPRING)) == ["3"]
    idempiere.execute("DELETE FROM ad_org WHERE ad_client_id > 11")
    assert list(idempiere.source().stores(*SPRING)) == ["11"]


def test_a_product_has_its_current_vendors_terms_and_its_stores_price_and_limits(idempiere):
    idempiere.execute("""
        INSERT INTO m_product_category VALUES (1, 'Dairy');
        UPDATE m_product SET upc = '0789', m_product_category_id = 1, salesrep_id = 1, guaranteedays = 8;
        INSERT INTO m_product (m_product_id, discontinued, isstocked) VALUES (6, 'Y', 'Y'), (7, 'N', 'N');
        INSERT INTO c_bpartner VALUES (8, 'B', 'Birch'), (9, '1000002', 'Alder');
        INSERT INTO ad_user VALUES (1, 'Ana', NULL, NULL), (2, 'Al', 9, 'a@example.invalid');
        -- Item 6 is priced in another currency, and has the 1 that stands for no pack and no minimum.
        INSERT INTO m_product_po VALUES
            (5, 8, 'N', 6, 6, 1, 0.5, 0, 100, 297), (5, 9, 'Y', 12, 24, 3, 0, 0.9, 100, 297),
            (6, 9, 'Y', 1, 1, 0, 99, 0, 100, 100);
        INSERT INTO m_costelement VALUES (1, 'A'), (2, 'S');
        INSERT INTO m_cost VALUES (5, 0, 1, 0.6), (6, 0, 1, 0.7), (6, 2, 1, 9), (6, 1, 2, 9);
        INSERT INTO m_pricelist VALUES (1, 0, 'Y', 'N'), (2, 0, 'Y', 'Y'), (3, 0, 'N', 'Y'), (4, 1, 'Y', 'N');
        INSERT INTO m_pricelist_version VALUES
            (1, 1, '2024-01-01'), (2, 2, '2020-01-01'), (3, 2, '2023-01-01'), (4, 2, '2999-01-01'),
            (5, 3, '2024-01-01'), (6, 4, '2020-01-01');
        INSERT INTO m_productprice VALUES
            (1, 5, 9), (2, 5, 9), (3, 5, 2), (4, 5, 9), (5, 5, 9), (3, 6, 9), (6, 6, 3);
        INSERT INTO m_replenish VALUES
            (10, 5, '1', 5, 20), (20, 5, '1', 70, 80), (10, 6, '1', 4, 0), (10, 7, '0', 9, 9)
    """)
    terms = "price unit_cost supplier case_pack min_order_qty lead_time_days min_stock max_stock"
    assert idempiere.read("products", f"sku active is_stocked {terms}") == [
        ("5", True, True, 2, 0.9, "Alder [1000002]", 12, 24, 3, 5, 20),
        ("6", False, True, 3, 0.7, "Alder [1000002]", None, None, None, 4, None),
        ("7", True, False, *[None] * 8),
    ]
    described = idempiere.read("products", "description barcode category_1 shelf_life_days buyer unit")
    assert described[0] == ("[M1] Milk", "0789", "Dairy", 8, "Ana", "Each")
    suppliers = idempiere.read("suppliers", "supplier lead_time_days email")
    assert suppliers == [("Alder [1000002]", 3, "a@example.invalid")]


def test_a_store_takes_deliveries_in_its_back_room_which_its_depot_supplies(idempiere):
    idempiere.execute("""
        INSERT INTO m_warehouse VALUES (11, 1, 20);
        UPDATE m_warehouse SET m_warehousesource_id = 11 WHERE m_warehouse_id = 10;
        INSERT INTO c_bpartner VALUES (9, 'A', 'Alder');
        INSERT INTO m_product_po (m_product_id, c_bpartner_id, deliverytime_promised) VALUES (5, 9, 30)
    """)
    stores = [idempiere.read("stores", "name supplied_by deliver_to", store) for store in "12"]
    assert stores == [[("Centre", "2", "11")], [("Depot", None, "20")]]
    assert [idempiere.read("products", "lead_time_days", store) for store in "12"] == [[(None,)], [(30,)]]


def test_all_that_is_on_its_way_is_on_order_once(idempiere):
    idempiere.execute("""
        INSERT INTO m_product_po (m_product_id, c_bpartner_id, deliverytime_promised) VALUES (5, 9, 3);
        INSERT INTO c_order (c_order_id, issotrx, isdropship, documentno, docstatus, c_bpartner_id) VALUES
            (1, 'N', 'N', '800001', 'CO', 9), (2, 'N', 'N', '1-240301-1', 'DR', 9),
            (3, 'N', 'N', 'x', 'CL', 9),
            (4, 'Y', 'N', 'x', 'CO', 9), (5, 'N', 'Y', 'x', 'CO', 9);
        INSERT INTO c_orderline (c_order_id, qtyordered, qtydelivered, datepromised, link_orderline_id) VALUES
            (1, 20, 8, '2024-03-08', NULL), (1, 9, 9, '2024-03-08', NULL), (2, 24, 0, '2024-03-02', NULL),
            (3, 99, 0, NULL, NULL), (4, 99, 0, NULL, NULL), (5, 99, 0, NULL, 4);
        INSERT INTO dd_order VALUES (1, 'DD1', 'CO', '2024-02-28', '2024-03-06');
        INSERT INTO dd_orderline VALUES (1, 1, 200, 100, 50);
        INSERT INTO m_movement VALUES (1, 'M1', 'DR'), (2, 'M2', 'CO');
        -- Of the distribution order, 30 have left the depot, 2 have arrived, and 28 are about to.
        INSERT INTO m_movementline VALUES
            (1, 200, 100, 36, NULL), (1, 101, 100, 99, NULL), (2, 200, 100, 99, NULL),
            (2, 200, 290, 30, 1), (2, 290, 100, 2, 1), (1, 290, 100, 28, 1)
    """)
    assert idempiere.read("open_orders", "quantity due_date order_id ordered_on") == [
        (12, "2024-03-08", "800001", "2024-03-01"),
        (24, "2024-03-04", "1-240301-1", "2024-03-01"),
        (36, "2024-03-03", "M1", "2024-03-02"),
        (48, "2024-03-06", "DD1", "2024-02-28"),
    ]


def test_only_what_is_made_and_stocked_has_components(idempiere):
    idempiere.execute("""
        INSERT INTO m_product (m_product_id, isbom, isstocked) VALUES
            (6, 'Y', 'Y'), (7, 'Y', 'N'), (8, 'Y', 'Y');
        INSERT INTO m_product_po VALUES (8, 9);
        INSERT INTO m_product_bom VALUES (6, 5, 0.05, 'P'), (6, 8, 1, 'O'), (7, 5, 6, 'P'), (8, 5, 1, 'P')
    """)
    assert idempiere.read("components", "sku component_sku quantity") == [("6", "5", 0.05)]


def test_a_promotion_counts_where_any_customer_can_have_it(idempiere):
    idempiere.execute("""
        INSERT INTO m_promotion VALUES (1);
        INSERT INTO m_promotionline VALUES (1, 1);
        INSERT INTO m_promotiongroupline VALUES (1, 5);
        INSERT INTO m_promotionprecondition VALUES
            (1, '2024-03-01', '2024-03-07', NULL, NULL), (1, '2024-04-01', '2024-04-07', 10, NULL),
            (1, '2024-05-01', '2024-05-07', 20, NULL), (1, '2024-06-01', '2024-06-07', NULL, 9),
            (1, '2024-07-01', NULL, NULL, NULL)
    """)
    assert idempiere.read("promotions", "sku start_date end_date") == [
        ("5", "2024-03-01", "2024-03-07"),
        ("5", "2024-04-01", "2024-04-07"),
    ]
