-- One row per organisation and product of its tenant.
SELECT
    organisation.store,
    product.m_product_id AS sku,
    '[' || product.value || '] ' || product.name AS description,
    product.upc AS barcode,
    category.name AS category_1,
    product.isactive = 'Y' AND product.discontinued IS DISTINCT FROM 'Y' AS active,
    product.created::date AS registered_on,
    price.price,
    -- The order's file has this as its price, so the vendor's comes before the stock's valuation.
    coalesce(vendor.price, cost.cost) AS unit_cost,
    vendor.supplier,
    vendor.case_pack,
    vendor.min_order_qty,
    -- Goods that come by way of a depot do not take the vendor's time.
    CASE WHEN warehouse.supplied_by IS NULL THEN vendor.lead_time_days END AS lead_time_days,
    limits.min_stock,
    limits.max_stock,
    product.producttype = 'I' AND product.isstocked = 'Y' AS is_stocked,
    CASE WHEN product.guaranteedays > 0 THEN product.guaranteedays END AS shelf_life_days,
    buyer.name AS buyer,
    unit.name AS unit
FROM :organisations AS organisation
JOIN m_product AS product ON product.ad_client_id = organisation.ad_client_id
LEFT JOIN m_product_category AS category ON category.m_product_category_id = product.m_product_category_id
LEFT JOIN :prices AS price ON price.store = organisation.store AND price.sku = product.m_product_id
LEFT JOIN :costs AS cost ON cost.store = organisation.store AND cost.sku = product.m_product_id
LEFT JOIN :vendors AS vendor ON vendor.sku = product.m_product_id
LEFT JOIN :limits AS limits ON limits.store = organisation.store AND limits.sku = product.m_product_id
LEFT JOIN :main_warehouses AS warehouse ON warehouse.store = organisation.store
LEFT JOIN :people AS buyer ON buyer.ad_user_id = product.salesrep_id
LEFT JOIN :units AS unit ON unit.c_uom_id = product.c_uom_id
