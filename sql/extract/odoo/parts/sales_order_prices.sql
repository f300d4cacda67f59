-- One row per move of a sales order: what one of the product's own units was sold for, with tax.
-- A kit's moves are of its components, which have no price of their own.
SELECT
    move.id AS move_id,
    line.price_total / nullif(line.product_uom_qty * sold_in.size / own.size * sale.currency_rate, 0) AS price
FROM stock_move AS move
JOIN :sales_order_lines AS line ON line.id = move.sale_line_id AND line.product_id = move.product_id
JOIN sale_order AS sale ON sale.id = line.order_id
JOIN product_product AS variant ON variant.id = line.product_id
JOIN product_template AS template ON template.id = variant.product_tmpl_id
JOIN :units AS own ON own.id = template.uom_id
JOIN :units AS sold_in ON sold_in.id = line.uom_id;

-- Without Sales.
SELECT NULL::int AS move_id, NULL::numeric AS price WHERE false;
