-- One row per warehouse and item: the stock that Odoo shows on hand.
SELECT location.warehouse_id AS store, quant.product_id AS sku, coalesce(sum(quant.quantity), 0) AS quantity
FROM stock_quant AS quant
JOIN stock_location AS location ON location.id = quant.location_id
WHERE location.usage = 'internal' AND location.warehouse_id IS NOT NULL
GROUP BY location.warehouse_id, quant.product_id
