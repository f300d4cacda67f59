-- One row per product whose stock Odoo tracks, in Odoo 18 and 19.
SELECT variant.id AS sku
FROM product_product AS variant
JOIN product_template AS template ON template.id = variant.product_tmpl_id
WHERE template.is_storable;

-- Odoo 17.
SELECT variant.id AS sku
FROM product_product AS variant
JOIN product_template AS template ON template.id = variant.product_tmpl_id
WHERE template.type = 'product';
