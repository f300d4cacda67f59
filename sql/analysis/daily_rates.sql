-- How often were shelves empty in each store, day by day?
SELECT store, date, weekday, items, empty_items, item_rate, sales_qty, lost_qty, lost_value, sales_rate
FROM stockout_rate
WHERE date BETWEEN :first AND :last
ORDER BY date, store
