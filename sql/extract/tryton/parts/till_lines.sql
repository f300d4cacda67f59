-- One row per line of a till receipt. Its stock move has only a date, and is made later, at posting.
SELECT id, create_date AT TIME ZONE 'UTC' AS rung_up_at  -- Stored as UTC.
FROM sale_point_sale_line;

-- Without the module sale_point.
SELECT NULL::int AS id, NULL::timestamptz AS rung_up_at WHERE false;
