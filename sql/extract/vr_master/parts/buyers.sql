-- One row per buyer.
SELECT id, nome AS name
FROM comprador;

-- For a login that may not read them.
SELECT NULL::int AS id, NULL::text AS name WHERE false;
