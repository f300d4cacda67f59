-- How right did alerts prove, by the probability that they were given?
SELECT
    store,
    kind,
    CASE
        WHEN probability < 0.6 THEN 0
        WHEN probability < 0.8 THEN 60
        WHEN probability < 0.95 THEN 80
        ELSE 95
    END AS from_percent,
    COUNT(*) AS alerts,
    COUNT(is_right_in_hindsight) AS hindsight_judged,
    SUM(is_right_in_hindsight) AS hindsight_right,
    COUNT(is_right_by_audit) AS audit_judged,
    SUM(is_right_by_audit) AS audit_right,
    COUNT(is_right_by_staff) AS staff_judged,
    SUM(is_right_by_staff) AS staff_right
FROM alert_outcome
WHERE date BETWEEN :first AND :last
GROUP BY store, kind, from_percent
ORDER BY store, kind, from_percent
