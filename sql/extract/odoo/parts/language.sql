-- One row: the language that most of the staff use Odoo in.
SELECT coalesce(mode() WITHIN GROUP (ORDER BY person.lang), 'en_US') AS code
FROM res_users AS account
JOIN res_partner AS person ON person.id = account.partner_id
WHERE account.active AND account.share IS NOT TRUE;

-- For a login that may not read them.
SELECT 'en_US'::text AS code;
