-- One row per product that expires: the days from its receipt until it must come off the shelf.
SELECT id AS product_tmpl_id, expiration_time - coalesce(removal_time, 0) AS days
FROM product_template
WHERE use_expiration_date AND expiration_time > coalesce(removal_time, 0);

-- Without expiration dates.
SELECT NULL::int AS product_tmpl_id, NULL::int AS days WHERE false;
