-- One row per unit of measure. A dozen's size is 12 times a unit's.
-- Odoo 19, which alone has relative_factor.
SELECT id, name, factor AS size
FROM uom_uom
WHERE relative_factor IS NOT NULL;

-- Odoo 17 and 18 keep the inverse, in which a dozen is 0.0833.
SELECT id, name, 1 / factor AS size
FROM uom_uom;

-- For a login that may not read them.
SELECT NULL::int AS id, NULL::jsonb AS name, NULL::numeric AS size WHERE false;
