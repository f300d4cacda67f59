-- One row per order point, with the other warehouse that refills it, if one does.
SELECT
    place.store,
    point.product,
    point.min_quantity,
    coalesce(point.max_quantity, point.target_quantity) AS max_quantity,
    source.store AS depot
FROM stock_order_point AS point
JOIN :places AS place ON place.id = point.location
LEFT JOIN :places AS source ON source.id = point.provisioning_location
-- One that refills a shelf from the back room says nothing of what the store should hold.
WHERE point.min_quantity IS NOT NULL AND source.store IS DISTINCT FROM place.store;

-- Without the module stock_supply.
SELECT
    NULL::int AS store, NULL::int AS product, NULL::float AS min_quantity, NULL::float AS max_quantity,
    NULL::int AS depot
WHERE false;
