-- One row per warehouse.
SELECT warehouse.id AS store, warehouse.name, depot.supplied_by, warehouse.in_type_id AS deliver_to
FROM stock_warehouse AS warehouse
LEFT JOIN :depots AS depot ON depot.store = warehouse.id
