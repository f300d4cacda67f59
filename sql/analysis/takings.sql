-- What did each store sell on its scored days, by two levels of category and by supplier?
-- Losses are measured against this.
SELECT
    i.store,
    p.category_1,
    p.category_2,
    p.supplier,
    SUM(i.sales_qty) AS sales_qty,
    -- Days on which the ledger has no value are priced from the product list.
    SUM(NULLIF(i.sales_value + COALESCE(i.unvalued_qty * p.price, 0), 0)) AS sales_value
FROM (
    SELECT
        m.store,
        m.sku,
        SUM(m.sales_qty) AS sales_qty,
        SUM(m.sales_value) AS sales_value,
        SUM(CASE WHEN m.sales_value = 0 THEN m.sales_qty END) AS unvalued_qty
    -- Joined by date alone. Given the store too, MariaDB may read a store's whole history for each day.
    FROM (SELECT DISTINCT date FROM scored_day WHERE date BETWEEN :first AND :last) AS d
    JOIN daily_movement AS m ON m.date = d.date
    WHERE (SELECT s.is_open FROM scored_day AS s WHERE s.store = m.store AND s.date = m.date)
    GROUP BY m.store, m.sku
) AS i
LEFT JOIN product AS p ON p.store = i.store AND p.sku = i.sku
GROUP BY i.store, p.category_1, p.category_2, p.supplier
