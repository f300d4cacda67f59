-- One row per warehouse.
SELECT id AS store, name
FROM stock_warehouse
