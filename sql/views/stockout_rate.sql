-- One row per store and scored open date: the stockout rate by both definitions.
-- weekday: 0 for Monday to 6 for Sunday. NULL once retention has pruned the day.
-- items: Items that sold or were scored. NULL once retention has pruned the day.
-- empty_items: Items with an alert of kind `total`.
-- item_rate: `empty_items` over `items`.
-- sales_qty: Units sold.
-- lost_qty: Units lost, over all alerts.
-- lost_value: Their value, where a price is known.
-- sales_rate: Units lost over units expected, which are those sold and those lost.
SELECT
    d.store,
    d.date,
    d.weekday,
    d.items,
    d.empty_items,
    1e0 * d.empty_items / NULLIF(d.items, 0) AS item_rate,
    d.sales_qty,
    d.lost_qty,
    d.lost_value,
    d.lost_qty / NULLIF(d.sales_qty + d.lost_qty, 0) AS sales_rate
FROM (
    SELECT
        s.store,
        s.date,
        -- Each database names weekdays in its own way, so the calendar table is asked.
        (SELECT b.weekday FROM last_entry_balance AS b WHERE b.date = s.date AND b.store = s.store LIMIT 1) AS weekday,
        CASE WHEN MAX(s.fingerprint) IS NOT NULL THEN MAX(t.items_selling) + (
            SELECT COUNT(*) FROM stockout_score AS z WHERE z.date = s.date AND z.store = s.store
        ) END AS items,
        MAX(s.total_alerts) AS empty_items,
        MAX(t.sales_qty) AS sales_qty,
        COALESCE(SUM(a.lost_qty), 0) AS lost_qty,
        SUM(a.lost_value) AS lost_value
    FROM scored_day AS s
    JOIN store_day AS t ON t.store = s.store AND t.date = s.date
    LEFT JOIN stockout_alert AS a ON a.date = s.date AND a.store = s.store
    WHERE s.is_open
    GROUP BY s.date, s.store
) AS d
