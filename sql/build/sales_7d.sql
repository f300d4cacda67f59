-- One row per item and calendar date from its first movement.
-- Adds each staged item's dates from its from_date on, reading six days further back to fill the first week.
INSERT INTO sales_7d (store, sku, date, sales_qty, is_promo)
WITH item_week AS (
    SELECT
        i.sku,
        d.date,
        d.date >= i.from_date AS is_wanted,
        -- ROWS is right because stage_day has no gaps; MariaDB has no RANGE over intervals.
        SUM(COALESCE(m.sales_qty, 0)) OVER seven_days AS sales_qty,
        SUM(CASE WHEN m.is_promo OR p.sku IS NOT NULL THEN 1 ELSE 0 END) OVER seven_days AS promo_days
    FROM stage_item AS i
    JOIN stage_day AS d ON d.date >= i.week_start_date
    LEFT JOIN daily_movement AS m ON m.store = :store AND m.sku = i.sku AND m.date = d.date
    LEFT JOIN stage_promotion AS p ON p.sku = i.sku AND p.date = d.date
    WINDOW seven_days AS (PARTITION BY i.item_number ORDER BY d.date ROWS 6 PRECEDING)
)
SELECT :store, sku, date, ROUND(sales_qty, 6) + 0e0, promo_days > 0
FROM item_week
WHERE is_wanted
