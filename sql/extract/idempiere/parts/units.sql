-- One row per unit of measure.
SELECT c_uom_id, name
FROM c_uom;

-- For a login that may not read them.
SELECT NULL::numeric AS c_uom_id, NULL::text AS name WHERE false;
