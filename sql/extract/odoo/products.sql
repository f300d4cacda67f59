-- One row per product variant.
SELECT
    variant.id AS sku,
    -- Names are JSON with a key per language, and en_US is always among them.
    concat_ws(' ', '[' || variant.default_code || ']', template.name ->> 'en_US') AS description,
    variant.barcode,
    category.complete_name AS category_1,
    variant.active AND template.active AS active,
    variant.create_date::date AS registered_on,
    nullif(template.list_price, 0) AS price
FROM product_product AS variant
JOIN product_template AS template ON template.id = variant.product_tmpl_id
LEFT JOIN product_category AS category ON category.id = template.categ_id
