-- One row per user, and per contact at a business partner.
SELECT ad_user_id, c_bpartner_id, name, email
FROM ad_user
WHERE isactive = 'Y';

-- For a login that may not read them.
SELECT NULL::numeric AS ad_user_id, NULL::numeric AS c_bpartner_id, NULL::text AS name, NULL::text AS email
WHERE false;
