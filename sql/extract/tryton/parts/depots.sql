-- One row per store that has a depot: the warehouse that refills most of its order points.
-- Failing that, a store with a till takes the warehouse without one that sent it most shipments in the
-- last quarter. So a loan from another shop, or a return to the depot, makes no depot of the sender.
SELECT DISTINCT ON (store) store, depot
FROM (
    SELECT store, depot, 1 AS preference
    FROM :order_points AS point
    WHERE depot IS NOT NULL
    UNION ALL
    SELECT receiver.store, sender.store, 2
    FROM stock_shipment_internal AS shipment
    JOIN :places AS sender ON sender.id = shipment.from_location
    JOIN :places AS receiver ON receiver.id = shipment.to_location
    WHERE shipment.state = 'done' AND shipment.effective_date > current_date - 91
        AND receiver.store IN (SELECT store FROM :tills AS till)
        AND sender.store NOT IN (SELECT store FROM :tills AS till)
) AS link
GROUP BY store, depot, preference
ORDER BY store, preference, count(*) DESC, depot;
