-- One row per organisation and product with a replenishment rule, summed over its warehouses.
SELECT
    warehouse.ad_org_id AS store,
    rule.m_product_id AS sku,
    nullif(sum(greatest(rule.level_min, 0)), 0) AS min_stock,
    -- A maximum of 0 was left blank. Any other is raised to its minimum, as iDempiere does.
    CASE WHEN min(rule.level_max) > 0 THEN sum(greatest(rule.level_max, rule.level_min)) END AS max_stock
FROM m_replenish AS rule
JOIN m_warehouse AS warehouse ON warehouse.m_warehouse_id = rule.m_warehouse_id
WHERE rule.isactive = 'Y' AND rule.replenishtype <> '0'  -- 0 is by hand.
GROUP BY warehouse.ad_org_id, rule.m_product_id;

-- For a login that may not read them.
SELECT NULL::numeric AS store, NULL::numeric AS sku, NULL::numeric AS min_stock, NULL::numeric AS max_stock
WHERE false;
