-- The columns of iDempiere that the profile reads, with a tenant of two organisations and one product.
CREATE SCHEMA adempiere;
SET search_path = adempiere;
CREATE DOMAIN id AS numeric(10);
CREATE DOMAIN yes AS char(1) DEFAULT 'Y';
CREATE DOMAIN no AS char(1) DEFAULT 'N';

CREATE TABLE ad_org (ad_org_id id, name text, ad_client_id id DEFAULT 1000000);
CREATE TABLE ad_clientinfo (ad_client_id id, c_acctschema1_id id);
CREATE TABLE ad_user (ad_user_id id, name text, c_bpartner_id id, email text, isactive yes);
CREATE TABLE c_acctschema (c_acctschema_id id, c_currency_id id, m_costtype_id id, costingmethod char(1));
CREATE TABLE c_bpartner (
    c_bpartner_id id, value text, name text, ad_client_id id DEFAULT 1000000, isactive yes
);
CREATE TABLE c_uom (c_uom_id id, name text);
CREATE TABLE m_warehouse (
    m_warehouse_id id, ad_org_id id, m_warehousesource_id id, isintransit no, isactive yes
);
CREATE TABLE m_locator (m_locator_id id, ad_org_id id, m_warehouse_id id);
CREATE TABLE m_product_category (m_product_category_id id, name text);
CREATE TABLE m_product (
    m_product_id id, value text DEFAULT 'M1', name text DEFAULT 'Milk', upc text, m_product_category_id id,
    c_uom_id id DEFAULT 100, salesrep_id id, guaranteedays numeric, producttype char(1) DEFAULT 'I',
    isstocked yes, isbom no, discontinued no, isactive yes, ad_client_id id DEFAULT 1000000,
    created timestamp DEFAULT '2020-01-01 12:00'
);
CREATE TABLE m_product_po (
    m_product_id id, c_bpartner_id id, iscurrentvendor yes, order_pack numeric, order_min numeric,
    deliverytime_promised numeric, pricepo numeric, pricelastpo numeric, c_uom_id id, c_currency_id id,
    discontinued no, isactive yes
);
CREATE TABLE m_product_bom (
    m_product_id id, m_productbom_id id, bomqty numeric, bomtype char(1), isactive yes
);
CREATE TABLE m_replenish (
    m_warehouse_id id, m_product_id id, replenishtype char(1), level_min numeric, level_max numeric,
    isactive yes
);
CREATE TABLE m_pricelist (
    m_pricelist_id id, ad_org_id id, issopricelist yes, isdefault no, isactive yes,
    ad_client_id id DEFAULT 1000000
);
CREATE TABLE m_pricelist_version (
    m_pricelist_version_id id, m_pricelist_id id, validfrom timestamp, isactive yes
);
CREATE TABLE m_productprice (m_pricelist_version_id id, m_product_id id, pricestd numeric, isactive yes);
CREATE TABLE m_costelement (m_costelement_id id, costingmethod char(1), costelementtype char(1) DEFAULT 'M');
CREATE TABLE m_cost (
    m_product_id id, ad_org_id id, m_costelement_id id, currentcostprice numeric,
    c_acctschema_id id DEFAULT 1,
    m_costtype_id id DEFAULT 1, m_attributesetinstance_id id DEFAULT 0
);
CREATE TABLE m_storageonhand (m_locator_id id, m_product_id id, qtyonhand numeric);
CREATE TABLE m_transaction (
    m_locator_id id, movementtype char(2), movementqty numeric, m_inoutline_id id, c_projectissue_id id,
    m_product_id id DEFAULT 5, ad_org_id id DEFAULT 1, isactive yes,
    movementdate timestamp DEFAULT '2024-03-01', created timestamp DEFAULT '2024-03-01 22:30'
);
CREATE TABLE m_inoutline (m_inoutline_id id, c_orderline_id id);
CREATE TABLE c_order (
    c_order_id id, issotrx no, isdropship no, documentno text, docstatus char(2) DEFAULT 'CO',
    m_warehouse_id id DEFAULT 10, c_bpartner_id id, dateordered timestamp DEFAULT '2024-03-01',
    datepromised timestamp, created timestamp DEFAULT '2024-03-02 09:00'
);
CREATE TABLE c_orderline (
    c_orderline_id id, c_order_id id, priceactual numeric, link_orderline_id id, m_product_id id DEFAULT 5,
    qtyordered numeric, qtydelivered numeric DEFAULT 0, datepromised timestamp
);
CREATE TABLE m_movement (
    m_movement_id id, documentno text, docstatus char(2), movementdate timestamp DEFAULT '2024-03-03',
    created timestamp DEFAULT '2024-03-02 09:00'
);
CREATE TABLE m_movementline (
    m_movement_id id, m_locator_id id, m_locatorto_id id, movementqty numeric, dd_orderline_id id,
    m_product_id id DEFAULT 5
);
CREATE TABLE dd_order (
    dd_order_id id, documentno text, docstatus char(2), dateordered timestamp, datepromised timestamp
);
CREATE TABLE dd_orderline (
    dd_orderline_id id, dd_order_id id, m_locator_id id, m_locatorto_id id, qtyordered numeric,
    datepromised timestamp, m_product_id id DEFAULT 5
);
CREATE TABLE m_promotion (m_promotion_id id, isactive yes, ad_client_id id DEFAULT 1000000);
CREATE TABLE m_promotionprecondition (
    m_promotion_id id, startdate timestamp, enddate timestamp, m_warehouse_id id, c_bpartner_id id,
    c_bp_group_id id, promotioncode text, isactive yes
);
CREATE TABLE m_promotionline (m_promotion_id id, m_promotiongroup_id id, isactive yes);
CREATE TABLE m_promotiongroupline (m_promotiongroup_id id, m_product_id id, isactive yes);

INSERT INTO ad_org VALUES (0, '*', 0), (1, 'Centre', DEFAULT), (2, 'Depot', DEFAULT);
INSERT INTO ad_clientinfo VALUES (1000000, 1);
INSERT INTO c_acctschema VALUES (1, 297, 1, 'A');
INSERT INTO c_uom VALUES (100, 'Each');
INSERT INTO m_warehouse VALUES (10, 1, NULL, 'N'), (20, 2, NULL, 'N'), (29, 2, NULL, 'Y');
-- An organisation's shelf is 100 times its id, and its back room is one more. 290 is the road.
INSERT INTO m_locator VALUES (100, 1, 10), (101, 1, 10), (200, 2, 20), (201, 2, 20), (290, 2, 29);
INSERT INTO m_product VALUES (5);
