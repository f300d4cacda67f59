-- One row per move of a confirmed purchase order. An order imported from Emptyshelf has its number as name.
SELECT move.id AS move_id, purchase.name AS order_id, purchase.date_approve AS ordered_at
FROM stock_move AS move
JOIN purchase_order_line AS line ON line.id = move.purchase_line_id
JOIN purchase_order AS purchase ON purchase.id = line.order_id;

-- Without Purchase.
SELECT NULL::int AS move_id, NULL::text AS order_id, NULL::timestamp AS ordered_at WHERE false;
