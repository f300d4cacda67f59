-- One row per order line not yet delivered.
SELECT * FROM open_orders
