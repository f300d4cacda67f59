-- One row per product.
SELECT
    product.m_product_id AS sku,
    '[' || product.value || '] ' || product.name AS description,
    product.upc AS barcode,
    category.name AS category_1,
    product.isactive = 'Y' AS active,
    product.created::date AS registered_on
FROM m_product AS product
LEFT JOIN m_product_category AS category ON category.m_product_category_id = product.m_product_category_id
