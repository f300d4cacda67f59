-- One row per line of a sales order, in Odoo 19.
SELECT id, order_id, product_id, product_uom_qty, product_uom_id AS uom_id, price_total
FROM sale_order_line;

-- Odoo 17 and 18.
SELECT id, order_id, product_id, product_uom_qty, product_uom AS uom_id, price_total
FROM sale_order_line;
