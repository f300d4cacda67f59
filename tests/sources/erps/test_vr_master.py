import pytest

from tests.sources.erps.made_up import SPRING, Erp


@pytest.fixture
def vr(erp_url):
    return Erp.create("vr_master", erp_url)


def test_a_sale_has_its_days_price_and_offer_and_the_tills_give_its_hour(vr):
    vr.execute("""
        INSERT INTO logestoque VALUES (4, 1, 5), (8, 0, 1), (5, 0, 12);
        INSERT INTO venda VALUES
            (1, 5, '2024-03-01', 3, 6, true), (1, 5, '2024-03-01', 1, 4, false),
            (2, 5, '2024-03-01', 1, 99, false), (1, 5, '2024-03-02', 1, 99, false);
        INSERT INTO pdv.venda VALUES (1, false, '22:10'), (2, true, '22:10');
        INSERT INTO pdv.vendaitem VALUES (1, false, 4), (1, true, 9), (2, false, 9)
    """)
    assert vr.read("ledger", "operation quantity value promo") == [
        ("purchase", 12, None, False),
        ("sale", -1, -2.5, True),
        ("sale", 5, 12.5, True),
    ]
    assert vr.read("till_sales", "date time quantity") == [("2024-03-01", "22:30", 4)]


def test_what_is_made_is_an_entry_and_a_new_type_keeps_its_number(vr):
    vr.execute("INSERT INTO logestoque VALUES (23, 0, 40), (23, 1, 2), (41, 1, 2.5)")
    made = [("transfer_in", 40), ("internal_use", 2)]
    assert set(vr.read("ledger", "operation quantity")) == {*made, ("41", -2.5)}
    mapped = vr.read("ledger", "operation quantity", operations={"41": "-internal_use"})
    assert set(mapped) == {*made, ("internal_use", 2.5)}


def test_movements_count_while_they_wait_for_a_frozen_stock_and_no_longer(vr):
    vr.execute("""
        UPDATE produtocomplemento SET estoque = 10;
        INSERT INTO parametro VALUES (1, 'Estoque Congelado'), (2, 'Outro');
        INSERT INTO parametrovalor VALUES (1, 1, 'true'), (1, 2, 'false'), (2, 2, 'true');
        INSERT INTO estoquecongelado VALUES (1, 4, 1, 3), (1, 5, 0, 12), (2, 4, 1, 3)
    """)
    assert vr.read("ledger", "date operation quantity") == [
        ("2024-03-02", "purchase", 12),
        ("2024-03-02", "sale", 3),
    ]
    assert vr.read("ledger", "quantity", "2") == []
    assert [vr.read("stock", "on_hand", store) for store in "12"] == [[(19,)], [(10,)]]


def test_only_items_that_the_store_carries_have_a_stock_figure(vr):
    vr.execute("""
        INSERT INTO produtocomplemento VALUES
            (1, 6, -3, NULL, NULL), (1, 7, 0, NULL, '2024-03-01'), (1, 8, 0, '2023-06-01', NULL),
            (1, 9, 0, '2019-01-01', '2019-03-01')
    """)
    assert vr.read("stock", "date sku on_hand") == [(None, "6", -3), (None, "7", 0), (None, "8", 0)]


def test_an_item_has_its_stores_status_and_limits_and_a_shelf_life_in_either_version(vr):
    vr.execute("""
        UPDATE produto SET id_comprador = 1;
        UPDATE produtocomplemento SET precovenda = 4.99, estoqueminimo = 5, estoquemaximo = 20, validade = 8
            WHERE id_loja = 1;
        UPDATE produtocomplemento SET descontinuado = true, estoqueminimo = 5, estoquemaximo = 2
            WHERE id_loja = 2;
        INSERT INTO comprador VALUES (1, 'ANA');
        INSERT INTO tipoembalagem VALUES (0, 'UN'), (1, 'CX');
        INSERT INTO produtoautomacao VALUES (5, 5, 1, 0), (5, 7891000100103, 1, 0), (5, 17891000100100, 12, 1)
    """)
    assert vr.read("products", "description barcode unit buyer category_2 category_3 registered_on") == [
        ("PÃO", "7891000100103", "UN", "ANA", "3.1", "3.1.2", "2020-01-01")
    ]
    own = "active price unit_cost min_stock max_stock shelf_life_days"
    assert vr.read("products", own) == [(True, 4.99, None, 5, 20, 8)]
    assert vr.read("products", own, "2") == [(False, None, None, 5, None, None)]
    assert vr.read("stores", "name") == [("Centro",)]
    vr.execute("ALTER TABLE produtocomplemento DROP validade; ALTER TABLE produto ADD validade int DEFAULT 6")
    assert vr.read("products", "shelf_life_days") == [(6,)]


def test_the_supplier_is_the_one_last_ordered_from_or_else_the_maker(vr):
    vr.execute("""
        UPDATE produto SET id_fornecedorfabricante = 8, qtdembalagem = 24;
        INSERT INTO fornecedor VALUES
            (6, 'GONE', 0, 0), (7, 'CEDAR', 0, 1), (8, 'BIRCH', 0, 1), (9, 'ALDER', 500, 1);
        INSERT INTO produtofornecedor VALUES
            (5, 6, 6, '2024-01-01'), (5, 7, 6, '2024-01-01'), (5, 8, 1, '2020-01-01'),
            (5, 9, 12, '2020-01-01');
        INSERT INTO pedido VALUES (1, '2024-01-10', 7), (2, '2024-02-10', 9), (3, '2024-03-10', 6);
        INSERT INTO pedidoitem VALUES (1, 12), (2, 12), (3, 12);
        INSERT INTO fornecedorprazo VALUES (1, 9, 0, 3, 7), (1, 9, 1, 5, 14), (2, 8, 0, 0, 9999);
        INSERT INTO fornecedorcontato (id_fornecedor, id_tipocontato, email) VALUES
            (9, 1, 'accounts@example.invalid'), (9, 0, ''), (9, 0, 'sales@example.invalid')
    """)
    terms = "supplier case_pack lead_time_days review_days"
    assert vr.read("products", terms) == [("ALDER [9]", 12, 3, 7)]
    assert vr.read("products", terms, "2") == [("BIRCH [8]", 24, None, None)]
    assert vr.read("suppliers", "supplier lead_time_days min_order_value email") == [
        ("ALDER [9]", 5, 500, "sales@example.invalid"),
        ("BIRCH [8]", None, 0, None),
        ("CEDAR [7]", None, 0, None),
    ]


def test_open_orders_are_in_units_and_have_our_number_from_their_remarks(vr):
    vr.execute("""
        UPDATE produtocomplemento SET custocomimposto = 2;
        INSERT INTO pedido VALUES
            (1, '2024-03-01', 9, NULL, 0), (2, '2024-03-02', 9, 'Pedido 1-240302-1, urgente', 0),
            (3, '2024-03-01', 9, NULL, 1), (4, '2022-03-01', 9, NULL, 0);
        -- The first line counts units at 2.10 each, and the second cases at 22.80.
        INSERT INTO pedidoitem VALUES
            (1, 24, 12, 12, 50.4, '2024-03-05', 0), (2, 2, 0, 12, 45.6, '2202-12-30', 0),
            (1, 9, 9, 1, 18, DEFAULT, 0), (1, 9, 1, 1, 18, DEFAULT, 4),
            (3, 9, 0, 1, 18, DEFAULT, 0), (4, 9, 0, 1, 18, DEFAULT, 0)
    """)
    assert vr.read("open_orders", "quantity due_date order_id ordered_on") == [
        (12, "2024-03-05", "1", "2024-03-01"),
        (24, None, "1-240302-1", "2024-03-02"),
    ]


def test_offers_scanned_gaps_and_recipes_are_read(vr):
    vr.execute("""
        INSERT INTO oferta VALUES
            (1, 5, '2024-04-01', '2024-04-07', 1), (1, 5, '2024-03-01', '2024-03-07', 0);
        INSERT INTO rupturacoletor VALUES (1, 5, '2024-03-01'), (1, 5, '2024-03-01'), (2, 5, '2024-03-02');
        INSERT INTO receita VALUES (1, 0), (2, 1), (3, 1);
        INSERT INTO receitaloja VALUES (1, 1), (2, 1), (3, 1);
        INSERT INTO receitaproduto VALUES (1, 5, 1), (2, 5, 12), (3, 5, 1);
        INSERT INTO receitaitem VALUES
            (1, 6, 9, 1, true), (2, 6, 600, 1000, true), (2, 7, 9, 1, false), (2, 8, 9, 0, true),
            (3, 6, 9, 1, true)
    """)
    assert vr.read("promotions", "sku start_date end_date") == [("5", "2024-04-01", "2024-04-07")]
    assert vr.read("audits", "date sku finding") == [("2024-03-01", "5", "out_of_stock")]
    assert vr.read("components", "sku component_sku quantity") == [("5", "6", 0.05)]
    assert vr.read("components", "sku", "2") == []


def test_a_login_without_the_right_to_the_tills_is_told_once_and_still_reads_the_ledger(vr, caplog):
    vr.execute("INSERT INTO logestoque VALUES (4, 1, 2)")
    login = vr.as_new_login("GRANT SELECT ON ALL TABLES IN SCHEMA public TO {user}")
    with login.source().reader("1") as reader:
        assert [reader.read("till_sales", *SPRING) for _ in range(2)] == [None, None]
        assert len(reader.read("ledger", *SPRING)) == 1
    assert caplog.text.count("permission denied for schema pdv") == 1
