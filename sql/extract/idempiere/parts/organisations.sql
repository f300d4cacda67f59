-- One row per organisation of the tenant that is read. The login's setting emptyshelf.tenant may name it.
-- Otherwise all are read but iDempiere's sample, GardenWorld, which counts only where there is no other.
SELECT ad_org_id AS store, ad_client_id, name
FROM ad_org
WHERE ad_client_id > 0 AND coalesce(
    ad_client_id::text = nullif(current_setting('emptyshelf.tenant', true), ''),
    ad_client_id <> 11 OR NOT EXISTS (SELECT FROM ad_org WHERE ad_client_id NOT IN (0, 11))
)
