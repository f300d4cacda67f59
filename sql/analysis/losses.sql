-- What was lost by store, two levels of category, supplier, replenishment interval and cause, and how much
-- of it came after there had been time to act?
SELECT
    store,
    category_1,
    category_2,
    supplier,
    interval_band,
    cause,
    COUNT(*) AS alerts,
    SUM(lost_qty) AS lost_qty,
    SUM(lost_value) AS lost_value,
    SUM(CASE WHEN days_since_alert >= :correction_days THEN lost_qty END) AS recoverable_qty,
    SUM(CASE WHEN days_since_alert >= :correction_days THEN lost_value END) AS recoverable_value
FROM stockout_loss
WHERE date BETWEEN :first AND :last
GROUP BY store, category_1, category_2, supplier, interval_band, cause
