-- One row per organisation.
SELECT ad_org_id AS store, name
FROM ad_org
