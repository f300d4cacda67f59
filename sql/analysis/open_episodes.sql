-- Which stockouts are open on the last scored day, and what has each cost so far?
SELECT e.store, e.sku, p.description, e.first_date, e.zero_days, e.cause, e.lost_qty, e.lost_value
FROM stockout_episode AS e
LEFT JOIN product AS p ON p.store = e.store AND p.sku = e.sku
WHERE e.last_alert_date = :last AND e.kind = 'total'
ORDER BY e.lost_value DESC, e.lost_qty DESC
