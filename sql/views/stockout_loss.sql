-- One row per alert: what it cost, with everything by which losses are split.
-- interval_band: The item's mean days between entries, as a band. NULL with fewer than two entries.
-- days_since_alert: Open days since the first alert of its run. What is lost late in a run is recoverable.
SELECT
    a.store,
    a.sku,
    a.date,
    a.weekday,
    a.kind,
    a.cause,
    a.first_date,
    a.lost_qty,
    a.lost_value,
    p.description,
    p.category_1,
    p.category_2,
    p.supplier,
    CASE
        WHEN r.mean_days <= 7 THEN '01-07'
        WHEN r.mean_days <= 21 THEN '08-21'
        WHEN r.mean_days <= 35 THEN '22-35'
        WHEN r.mean_days <= 56 THEN '36-56'
        WHEN r.mean_days > 56 THEN '57+'
    END AS interval_band,
    a.zero_days - (
        SELECT MIN(e.zero_days) FROM stockout_alert AS e
        WHERE e.store = a.store AND e.sku = a.sku AND e.first_date = a.first_date
    ) AS days_since_alert
FROM stockout_alert AS a
LEFT JOIN product AS p ON p.store = a.store AND p.sku = a.sku
LEFT JOIN replenishment_interval AS r ON r.store = a.store AND r.sku = a.sku
