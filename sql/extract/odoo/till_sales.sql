-- One row per line sold at a till. These give the hours, since a delivery is booked at any time of day.
SELECT
    line.date_order AT TIME ZONE 'UTC' AS date,  -- Stored as UTC; the session is in the store's zone.
    line.store,
    line.sku,
    line.quantity
FROM :till_lines AS line
-- A day to spare on each side covers any zone, and leaves the column bare for its index.
WHERE line.quantity > 0 AND line.date_order >= :first - 1 AND line.date_order < :last + 2;

-- Without the Point of Sale, the ledger's own times serve.
SELECT NULL::date AS date, NULL::int AS store, NULL::int AS sku, NULL::numeric AS quantity WHERE false;
