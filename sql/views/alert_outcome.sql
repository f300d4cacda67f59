-- One row per alert: whether it proved right, by each source that can tell. NULL where a source is silent.
-- is_right_in_hindsight: The hindsight label of `stockout_label`. Only zero-sale days have one.
-- is_right_by_audit: An audit of that day found the shelf empty or partly so.
-- is_right_by_staff: Staff confirmed it, or found the shelf full.
SELECT
    a.store,
    a.sku,
    a.date,
    a.kind,
    a.cause,
    a.detector,
    a.probability,
    l.is_stockout AS is_right_in_hindsight,
    u.finding <> 'in_stock' AS is_right_by_audit,
    (
        SELECT f.finding <> 'in_stock' FROM feedback AS f
        WHERE f.store = a.store AND f.sku = a.sku AND f.date = a.date
            AND (f.finding IS NOT NULL OR f.outcome = 'cleared')
        ORDER BY f.revision DESC
        LIMIT 1
    ) AS is_right_by_staff
FROM stockout_alert AS a
LEFT JOIN stockout_label AS l ON l.store = a.store AND l.sku = a.sku AND l.date = a.date
LEFT JOIN audit AS u ON u.store = a.store AND u.sku = a.sku AND u.date = a.date
