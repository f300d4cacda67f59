-- One row per product that has a packaging, with the units in it. In Odoo 19, the smallest.
SELECT variant.id AS sku, round(min(pack.size / own.size), 6) AS size
FROM product_template_uom_uom_rel AS packaging
JOIN product_template AS template ON template.id = packaging.product_template_id
JOIN product_product AS variant ON variant.product_tmpl_id = template.id
JOIN :units AS pack ON pack.id = packaging.uom_uom_id
JOIN :units AS own ON own.id = template.uom_id
WHERE pack.size > own.size
GROUP BY variant.id;

-- In Odoo 17 and 18, the first that is for purchases.
SELECT DISTINCT ON (product_id) product_id AS sku, qty AS size
FROM product_packaging
WHERE purchase
ORDER BY product_id, sequence, id;

-- Those two without Purchase.
SELECT NULL::int AS sku, NULL::numeric AS size WHERE false;
