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
    -- Each database names weekdays in its own way, so the calendar table is asked.
    (SELECT b.weekday FROM last_entry_balance AS b WHERE b.date = d.date LIMIT 1) AS weekday,
    d.items,
    d.empty_items,
    1e0 * d.empty_items / NULLIF(d.items, 0) AS item_rate,
    d.sales_qty,
    d.lost_qty,
    d.lost_value,
    d.lost_qty / NULLIF(d.sales_qty + d.lost_qty, 0) AS sales_rate
FROM (
    SELECT
        store,
        date,
        SUM(items_selling) + SUM(items_scored) AS items,
        SUM(total_alerts) AS empty_items,
        SUM(sales_qty) AS sales_qty,
        SUM(lost_qty) AS lost_qty,
        SUM(lost_value) AS lost_value
    -- A union, so that a filter on dates reaches each table. Joined by store and date, MariaDB may read
    -- a store's whole history for each day.
    FROM (
        SELECT
            s.store,
            s.date,
            CASE WHEN s.fingerprint IS NOT NULL THEN t.items_selling END AS items_selling,
            0 AS items_scored,
            s.total_alerts,
            t.sales_qty,
            0e0 AS lost_qty,
            NULL AS lost_value
        FROM scored_day AS s
        JOIN store_day AS t ON t.store = s.store AND t.date = s.date
        WHERE s.is_open
        UNION ALL
        SELECT store, date, NULL, COUNT(*), NULL, NULL, NULL, NULL FROM stockout_score GROUP BY date, store
        UNION ALL
        SELECT store, date, NULL, NULL, NULL, NULL, lost_qty, lost_value FROM stockout_alert
    ) AS parts
    GROUP BY date, store
) AS d
WHERE d.empty_items IS NOT NULL
