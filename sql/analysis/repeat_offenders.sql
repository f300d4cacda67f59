-- Which items keep running out in a store? Their minimum stock or their shelf space may be too small.
SELECT sku, description, COUNT(DISTINCT first_date) AS episodes, COUNT(*) AS alerts, SUM(lost_value) AS lost_value
FROM stockout_loss
WHERE store = :store AND date BETWEEN :first AND :last AND kind = 'total'
GROUP BY sku, description
ORDER BY episodes DESC, alerts DESC, sku
LIMIT 20
