-- One row per organisation and vendor: the lead time that most of its products have, and its first contact.
SELECT
    organisation.store,
    vendor.supplier,
    mode() WITHIN GROUP (ORDER BY vendor.lead_time_days) AS lead_time_days,
    (
        SELECT contact.email
        FROM :people AS contact
        WHERE contact.c_bpartner_id = vendor.c_bpartner_id AND contact.email IS NOT NULL
        ORDER BY contact.ad_user_id
        LIMIT 1
    ) AS email
FROM :organisations AS organisation
JOIN :vendors AS vendor ON vendor.ad_client_id = organisation.ad_client_id
GROUP BY organisation.store, vendor.supplier, vendor.c_bpartner_id
