-- One row per run of zero-sale days that had an alert, and per partial alert.
-- first_alert_date: Date of its first alert.
-- last_alert_date: Date of its last alert so far. Filter on this column: it is indexed.
-- ended_on: First later date with a sale. NULL while the stockout is open.
-- zero_days: Open days without a sale, up to its last alert.
-- length_band: Those days as a band, or `partial`.
-- cause: The cause on its last alert.
-- lost_qty: Units lost over all its alerts.
-- lost_value: Their value. NULL where no price is known.
SELECT
    a.store,
    a.sku,
    a.kind,
    a.first_date,
    (
        SELECT MIN(e.date) FROM stockout_alert AS e
        WHERE e.store = a.store AND e.sku = a.sku AND e.first_date = a.first_date
    ) AS first_alert_date,
    a.date AS last_alert_date,
    (
        SELECT m.date FROM daily_movement AS m
        WHERE m.store = a.store AND m.sku = a.sku AND m.date > a.date AND m.sales_qty > 0
        ORDER BY m.date
        LIMIT 1
    ) AS ended_on,
    a.zero_days,
    CASE
        WHEN a.kind = 'partial' THEN 'partial'
        WHEN a.zero_days <= 2 THEN '01-02'
        WHEN a.zero_days <= 7 THEN '03-07'
        WHEN a.zero_days <= 14 THEN '08-14'
        WHEN a.zero_days <= 28 THEN '15-28'
        WHEN a.zero_days <= 56 THEN '29-56'
        ELSE '57+'
    END AS length_band,
    a.cause,
    (
        SELECT SUM(e.lost_qty) FROM stockout_alert AS e
        WHERE e.store = a.store AND e.sku = a.sku AND e.first_date = a.first_date
    ) AS lost_qty,
    (
        SELECT SUM(e.lost_value) FROM stockout_alert AS e
        WHERE e.store = a.store AND e.sku = a.sku AND e.first_date = a.first_date
    ) AS lost_value
FROM stockout_alert AS a
-- Starting from each episode's last alert, rather than grouping, lets a filter on dates use the index.
WHERE NOT EXISTS (
    SELECT 1 FROM stockout_alert AS n
    WHERE n.store = a.store AND n.sku = a.sku AND n.date > a.date AND n.first_date = a.first_date
)
