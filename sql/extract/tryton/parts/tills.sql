-- One row per till.
SELECT place.store
FROM sale_point AS till
JOIN :places AS place ON place.id = till.storage_location
WHERE place.store IS NOT NULL;

-- Without the module sale_point.
SELECT NULL::int AS store WHERE false;
