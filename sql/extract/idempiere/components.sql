-- One row per component of a product that is made, kept in stock and has no vendor.
-- A bill that is not stocked is exploded on the sales order, so the ledger has its components' sales already.
SELECT line.m_product_id AS sku, line.m_productbom_id AS component_sku, sum(line.bomqty) AS quantity
FROM m_product_bom AS line
JOIN m_product AS product ON product.m_product_id = line.m_product_id
WHERE product.isbom = 'Y' AND product.isstocked = 'Y'
    AND product.m_product_id NOT IN (SELECT m_product_id FROM m_product_po WHERE isactive = 'Y')
    AND line.isactive = 'Y' AND line.bomqty > 0 AND line.m_productbom_id <> line.m_product_id
    AND coalesce(line.bomtype, 'P') = 'P'  -- A standard part. The others are options and alternatives.
GROUP BY line.m_product_id, line.m_productbom_id
