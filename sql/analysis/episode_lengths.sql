-- How long do stockouts last, and what do they cost? An episode counts whole where its last alert falls.
SELECT store, length_band, COUNT(*) AS episodes, SUM(lost_qty) AS lost_qty, SUM(lost_value) AS lost_value
FROM stockout_episode
WHERE last_alert_date BETWEEN :first AND :last
GROUP BY store, length_band
ORDER BY store, length_band
