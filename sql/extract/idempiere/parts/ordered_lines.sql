-- One row per line of a shipment or receipt that has an order.
SELECT
    shipped.m_inoutline_id,
    line.priceactual AS price,  -- Of the product's own unit; priceentered may be that of a case.
    -- The purchase and the sale of a drop shipment are linked, and only the purchase need be marked as one.
    line.link_orderline_id IS NOT NULL AND EXISTS (
        SELECT
        FROM c_orderline AS bought
        JOIN c_order AS purchase ON purchase.c_order_id = bought.c_order_id
        WHERE bought.c_orderline_id IN (line.c_orderline_id, line.link_orderline_id)
            AND purchase.issotrx = 'N' AND purchase.isdropship = 'Y'
    ) AS is_drop_shipment
FROM m_inoutline AS shipped
JOIN c_orderline AS line ON line.c_orderline_id = shipped.c_orderline_id;

-- For a login that may not read them.
SELECT NULL::numeric AS m_inoutline_id, NULL::numeric AS price, false AS is_drop_shipment WHERE false;
