-- One row per item.
-- Adds the staged items whose entries may have changed. The gaps between entries add up to last - first.
INSERT INTO replenishment_interval (store, sku, mean_days, entry_days, last_entry_date, as_of)
SELECT
    :store,
    i.sku,
    -- 1e0 makes the division a floating-point one on every database.
    ROUND(1e0 * DATEDIFF(MAX(m.date), MIN(m.date)) / NULLIF(COUNT(m.date) - 1, 0), 6) + 0e0,
    COUNT(m.date),
    MAX(m.date),
    :as_of
FROM stage_item AS i
LEFT JOIN daily_movement AS m ON m.store = :store AND m.sku = i.sku AND m.entries_qty > 0
WHERE i.has_new_entries
GROUP BY i.sku
