-- The columns of Odoo 19 that the profile reads, with two warehouses and one product.
CREATE TABLE res_company (id int, currency_id int);
CREATE TABLE res_partner (
    id int, name text, complete_name text, email text, lang text, buyer_id int, active bool DEFAULT true
);
CREATE TABLE res_users (id int, partner_id int, share bool DEFAULT false, active bool DEFAULT true);
CREATE TABLE uom_uom (id int, name jsonb, factor numeric, relative_factor numeric DEFAULT 1);
CREATE TABLE product_category (id int, complete_name text, parent_path text);
CREATE TABLE product_template (
    id int, name jsonb DEFAULT '{"en_US": "Item"}', type text DEFAULT 'consu', is_storable bool DEFAULT true,
    uom_id int DEFAULT 1, categ_id int, list_price numeric DEFAULT 2, active bool DEFAULT true,
    use_expiration_date bool, expiration_time int, removal_time int
);
CREATE TABLE product_product (
    id int, product_tmpl_id int, default_code text, barcode text, standard_price jsonb,
    active bool DEFAULT true, create_date timestamp DEFAULT '2020-01-01 12:00'
);
CREATE TABLE product_attribute_value (id int, name jsonb);
CREATE TABLE product_template_attribute_value (
    id int, attribute_id int, product_attribute_value_id int, price_extra numeric
);
CREATE TABLE product_variant_combination (product_product_id int, product_template_attribute_value_id int);
CREATE TABLE product_template_uom_uom_rel (product_template_id int, uom_uom_id int);
CREATE TABLE product_supplierinfo (
    id serial, partner_id int, product_tmpl_id int, product_id int, product_uom_id int DEFAULT 1,
    company_id int, currency_id int DEFAULT 1, sequence int DEFAULT 1, min_qty numeric DEFAULT 0,
    price numeric DEFAULT 0, discount numeric, delay int DEFAULT 1, date_start date, date_end date
);
CREATE TABLE product_pricelist (id int, company_id int, active bool DEFAULT true);
CREATE TABLE product_pricelist_item (
    pricelist_id int, applied_on text, product_id int, product_tmpl_id int, categ_id int,
    date_start timestamp, date_end timestamp, compute_price text, fixed_price numeric, percent_price float,
    base text DEFAULT 'list_price', price_discount numeric, price_surcharge numeric
);

CREATE TABLE stock_warehouse (
    id int, name text, in_type_id int, company_id int DEFAULT 1, active bool DEFAULT true
);
CREATE TABLE stock_wh_resupply_table (supplied_wh_id int, supplier_wh_id int);
CREATE TABLE stock_route (id int, supplied_wh_id int, supplier_wh_id int, active bool DEFAULT true);
CREATE TABLE stock_rule (route_id int, delay int, active bool DEFAULT true);
CREATE TABLE stock_location (id int, usage text, warehouse_id int);
CREATE TABLE stock_picking_type (
    id int, warehouse_id int, default_location_src_id int, default_location_dest_id int
);
CREATE TABLE stock_picking (id int, name text, origin text, pos_session_id int, pos_order_id int);
CREATE TABLE stock_move (
    id int, picking_id int, product_id int DEFAULT 5, product_qty numeric, location_id int,
    location_dest_id int,
    state text, purchase_line_id int, sale_line_id int,
    date timestamp DEFAULT '2024-03-09 01:00', create_date timestamp DEFAULT '2024-03-01 12:00'
);
CREATE TABLE stock_move_line (
    move_id int, picking_id int, product_id int DEFAULT 5, location_id int, location_dest_id int,
    quantity numeric, quantity_product_uom numeric, date timestamp, state text DEFAULT 'done'
);
CREATE TABLE stock_quant (location_id int, product_id int, quantity numeric);
CREATE TABLE stock_warehouse_orderpoint (
    warehouse_id int, product_id int, product_min_qty numeric, product_max_qty numeric,
    active bool DEFAULT true
);

CREATE TABLE pos_config (id int, picking_type_id int, pricelist_id int);
CREATE TABLE pos_session (id int, config_id int, state text, update_stock_at_closing bool);
CREATE TABLE pos_order (
    id int, session_id int, date_order timestamp, state text DEFAULT 'done', shipping_date date
);
CREATE TABLE pos_order_line (order_id int, product_id int, qty numeric, price_subtotal_incl numeric);
CREATE TABLE purchase_order (
    id int, name text, state text, picking_type_id int, date_approve timestamp,
    create_date timestamp DEFAULT '2024-03-01 12:00'
);
CREATE TABLE purchase_order_line (
    id int, order_id int, product_id int, product_uom_qty float,
    date_planned timestamp DEFAULT '2024-03-05 15:00'
);
CREATE TABLE sale_order (id int, currency_rate numeric);
CREATE TABLE sale_order_line (
    id int, order_id int, product_id int, product_uom_qty numeric, product_uom_id int, price_total numeric
);
CREATE TABLE mrp_bom (
    id int, product_tmpl_id int, type text, product_qty numeric DEFAULT 1, product_uom_id int DEFAULT 1,
    product_id int, sequence int, active bool DEFAULT true
);
CREATE TABLE mrp_bom_line (
    id int, bom_id int, product_id int, product_tmpl_id int, product_qty numeric, product_uom_id int DEFAULT 1
);
CREATE TABLE mrp_bom_line_product_template_attribute_value_rel (
    mrp_bom_line_id int, product_template_attribute_value_id int
);

INSERT INTO res_company VALUES (1, 1);
INSERT INTO uom_uom VALUES
    (1, '{"en_US": "Units", "pt_BR": "Unidades"}', 1), (2, '{"en_US": "Dozens"}', 12),
    (3, '{"en_US": "g"}', 1), (4, '{"en_US": "kg"}', 1000);
INSERT INTO stock_warehouse VALUES (1, 'Centre', 11), (2, 'Depot', 21);
-- A warehouse's shelf is 100 times its id, and its back room is one more.
INSERT INTO stock_location VALUES
    (1, 'customer', NULL), (2, 'supplier', NULL), (3, 'transit', NULL), (4, 'inventory', NULL),
    (5, 'production', NULL), (100, 'internal', 1), (101, 'internal', 1), (200, 'internal', 2),
    (201, 'internal', 2);
-- Receipts at the centre, its tills, receipts at the depot, and drop shipments.
INSERT INTO stock_picking_type VALUES (11, 1, 2, 100), (12, 1, 100, 1), (21, 2, 2, 200), (30, NULL, 2, 1);
INSERT INTO pos_config VALUES (1, 12, 1);
INSERT INTO product_template (id) VALUES (50);
INSERT INTO product_product VALUES (5, 50);
