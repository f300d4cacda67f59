-- One row per line of a paid receipt whose goods the customer took along. A refund is negative.
SELECT
    receipt.id AS receipt,
    receipt.date_order,
    shelf.warehouse_id AS store,
    line.product_id AS sku,
    line.qty AS quantity,  -- Always in the product's own unit.
    line.price_subtotal_incl AS value,
    -- An invoiced receipt may be posted at once, though its till posts the others at closing.
    session.state <> 'closed' AND session.update_stock_at_closing
        AND NOT EXISTS (SELECT FROM stock_picking WHERE pos_order_id = receipt.id) AS awaits_closing
FROM pos_order AS receipt
JOIN pos_order_line AS line ON line.order_id = receipt.id
JOIN pos_session AS session ON session.id = receipt.session_id
JOIN pos_config AS till ON till.id = session.config_id
JOIN stock_picking_type AS kind ON kind.id = till.picking_type_id
JOIN stock_location AS shelf ON shelf.id = kind.default_location_src_id
JOIN product_product AS variant ON variant.id = line.product_id
JOIN product_template AS template ON template.id = variant.product_tmpl_id
WHERE receipt.state NOT IN ('draft', 'cancel') AND receipt.shipping_date IS NULL
    AND line.qty <> 0 AND shelf.warehouse_id IS NOT NULL
    -- Tips, discounts and a combo's own line move no goods. Only Odoo 17 has the type 'product'.
    AND template.type IN ('consu', 'product')
