-- One row per vendor that has a buyer.
SELECT vendor.id AS partner_id, person.name
FROM res_partner AS vendor
JOIN res_users AS account ON account.id = vendor.buyer_id
JOIN res_partner AS person ON person.id = account.partner_id;

-- Without Purchase.
SELECT NULL::int AS partner_id, NULL::text AS name WHERE false;
