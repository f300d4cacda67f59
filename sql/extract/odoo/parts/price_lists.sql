-- One row per warehouse and price list that its tills charge by default.
SELECT kind.warehouse_id AS store, till.pricelist_id AS id
FROM pos_config AS till
JOIN stock_picking_type AS kind ON kind.id = till.picking_type_id
WHERE kind.warehouse_id IS NOT NULL;

-- Without the Point of Sale, all those of its company.
SELECT warehouse.id AS store, list.id
FROM stock_warehouse AS warehouse
JOIN product_pricelist AS list ON list.company_id IS NULL OR list.company_id = warehouse.company_id
WHERE list.active;
