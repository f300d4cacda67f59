-- One row per warehouse.
SELECT
    warehouse.id AS store,
    warehouse.name,
    link.depot AS supplied_by,
    -- Tryton's import finds a location by its code or name, and never by its id.
    coalesce(nullif(warehouse.code, ''), warehouse.name) AS deliver_to
FROM stock_location AS warehouse
LEFT JOIN :depots AS link ON link.store = warehouse.id
WHERE warehouse.type = 'warehouse'
