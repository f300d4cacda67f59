-- One row per warehouse and vendor, with the lead time that most of its products have.
SELECT store, supplier, mode() WITHIN GROUP (ORDER BY lead_time_days) AS lead_time_days, max(email) AS email
FROM :vendors AS vendor
GROUP BY store, supplier

UNION ALL

SELECT store, depot::text, days, NULL
FROM :depot_lead_times AS resupply
