-- One row per company and product: the cost at which its stock is valued.
-- Odoo 18 and 19 keep it as JSON, with the company's id as key.
SELECT cost.key::int AS company_id, variant.id AS sku, nullif(cost.value::numeric, 0) AS cost
FROM product_product AS variant
CROSS JOIN LATERAL jsonb_each_text(variant.standard_price) AS cost;

-- Odoo 17 keeps it as a property of a record that is named as in 'product.product,5'.
SELECT property.company_id, variant.id AS sku, nullif(property.value_float::numeric, 0) AS cost
FROM product_product AS variant
JOIN ir_property AS property ON property.res_id = 'product.product,' || variant.id
WHERE property.name = 'standard_price';

-- For a login that may not read them.
SELECT NULL::int AS company_id, NULL::int AS sku, NULL::numeric AS cost WHERE false;
