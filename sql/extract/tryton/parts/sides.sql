-- Two rows per stock move: one for the location that it enters, and one for the location that it leaves.
-- The date is written exactly as in Tryton's indexes on each location. A finished move has an effective date.
SELECT
    move.*, to_location AS place, from_location AS other_place, true AS is_in,
    coalesce(effective_date, planned_date, DATE '9999-12-31') AS date
FROM stock_move AS move
UNION ALL
SELECT
    move.*, from_location AS place, to_location AS other_place, false AS is_in,
    coalesce(effective_date, planned_date, DATE '9999-12-31') AS date
FROM stock_move AS move;
