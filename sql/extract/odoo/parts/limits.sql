-- One row per warehouse and product with a reordering rule, summed over its locations.
-- Odoo's replenishment report makes rules of 0 and 0 by itself, which set no limit.
SELECT
    warehouse_id AS store,
    product_id AS sku,
    nullif(sum(greatest(product_min_qty, 0)), 0) AS min_stock,
    nullif(sum(greatest(product_max_qty, product_min_qty, 0)), 0) AS max_stock
FROM stock_warehouse_orderpoint
WHERE active
GROUP BY warehouse_id, product_id;

-- For a login that may not read them.
SELECT NULL::int AS store, NULL::int AS sku, NULL::numeric AS min_stock, NULL::numeric AS max_stock
WHERE false;
