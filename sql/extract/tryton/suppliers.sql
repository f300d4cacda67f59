-- One row per supplier of a product, and one per store for its depot.
SELECT
    party.supplier,
    NULL::int AS store,
    extract(epoch FROM party.lead_time) / 86400 AS lead_time_days,
    (
        SELECT contact.value
        FROM party_contact_mechanism AS contact
        WHERE contact.party = party.id AND contact.type = 'email' AND contact.active
        ORDER BY contact.sequence NULLS FIRST, contact.id
        LIMIT 1
    ) AS email
FROM :parties AS party
WHERE party.id IN (SELECT offer.party FROM purchase_product_supplier AS offer)

UNION ALL

SELECT
    link.depot::text,
    link.store,
    (
        -- The first rule that fits counts, and a blank warehouse fits any.
        SELECT extract(epoch FROM route.lead_time) / 86400
        FROM stock_location_lead_time AS route
        WHERE coalesce(route.warehouse_from, link.depot) = link.depot
            AND coalesce(route.warehouse_to, link.store) = link.store
        ORDER BY route.sequence NULLS FIRST, route.id
        LIMIT 1
    ),
    NULL
FROM :depots AS link
