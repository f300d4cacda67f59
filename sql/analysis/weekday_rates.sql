-- Which weekdays are worst across the chain?
SELECT
    weekday,
    1e0 * SUM(empty_items) / SUM(items) AS item_rate,
    SUM(lost_qty) / SUM(sales_qty + lost_qty) AS sales_rate
FROM stockout_rate
WHERE date BETWEEN :first AND :last AND items IS NOT NULL
GROUP BY weekday
ORDER BY weekday
