-- One row per transfer. Whoever keys in an approved one can give our number as its source document.
SELECT id, coalesce(substring(origin FROM '\d+-\d{6}-\d+'), name) AS order_id
FROM stock_picking;

-- For a login that may not read them.
SELECT NULL::int AS id, NULL::text AS order_id WHERE false;
