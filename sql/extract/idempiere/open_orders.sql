-- One row per line of a purchase order, inventory move or distribution order whose goods have not all come.
-- Drafts count too: somebody has decided on them, and an imported order may start as one.
SELECT
    warehouse.ad_org_id AS store,
    line.m_product_id AS sku,
    line.qtyordered - line.qtydelivered AS quantity,  -- In the product's own unit.
    CASE
        -- An order that names no day, as no imported one can, is promised for the day of its entry.
        WHEN line.datepromised::date = purchase.created::date
            AND terms.deliverytime_promised BETWEEN 1 AND 365
        THEN purchase.dateordered::date + terms.deliverytime_promised::int
        ELSE coalesce(line.datepromised, purchase.datepromised)::date
    END AS due_date,
    purchase.documentno AS order_id,
    purchase.dateordered::date AS ordered_on
FROM c_order AS purchase
JOIN c_orderline AS line ON line.c_order_id = purchase.c_order_id
JOIN m_warehouse AS warehouse ON warehouse.m_warehouse_id = purchase.m_warehouse_id
LEFT JOIN m_product_po AS terms
    ON terms.m_product_id = line.m_product_id AND terms.c_bpartner_id = purchase.c_bpartner_id
WHERE purchase.issotrx = 'N' AND purchase.docstatus NOT IN ('VO', 'RE', 'CL')  -- Voided, reversed, closed.
    AND line.m_product_id IS NOT NULL AND line.qtyordered > line.qtydelivered
    AND (purchase.isdropship IS DISTINCT FROM 'Y' OR line.link_orderline_id IS NULL)

UNION ALL

SELECT destination.store, sku, quantity, due_date, order_id, ordered_on
FROM :transfers AS transfer
JOIN :locators AS destination ON destination.m_locator_id = transfer.m_locatorto_id
LEFT JOIN :locators AS origin ON origin.m_locator_id = transfer.m_locator_id
WHERE transfer.quantity > 0 AND origin.store IS DISTINCT FROM destination.store
