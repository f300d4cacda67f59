-- One row per resupply route whose rules have a lead time. They start at 0, which says nothing.
SELECT route.supplied_wh_id AS store, route.supplier_wh_id AS depot, sum(rule.delay) AS days
FROM stock_route AS route
JOIN stock_rule AS rule ON rule.route_id = route.id AND rule.active
WHERE route.active AND route.supplied_wh_id IS NOT NULL AND route.supplier_wh_id IS NOT NULL
GROUP BY route.supplied_wh_id, route.supplier_wh_id
HAVING sum(rule.delay) BETWEEN 1 AND 365;

-- For a login that may not read them.
SELECT NULL::int AS store, NULL::int AS depot, NULL::int AS days WHERE false;
