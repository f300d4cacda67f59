-- The user that reads the ERP's PostgreSQL. Run it in the ERP's database as an administrator, after
-- replacing CHANGE_ME with a password. Narrow the last grant to the tables that your queries name;
-- the pages in docs/erps list those of each profile.
CREATE ROLE emptyshelf_reader LOGIN PASSWORD 'CHANGE_ME';
ALTER ROLE emptyshelf_reader SET default_transaction_read_only = on;
GRANT USAGE ON SCHEMA public TO emptyshelf_reader;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO emptyshelf_reader;
-- VR Master keeps the times of sale in a schema of its own. For that profile, also run:
--   GRANT USAGE ON SCHEMA pdv TO emptyshelf_reader;
--   GRANT SELECT ON pdv.venda, pdv.vendaitem TO emptyshelf_reader;
-- iDempiere keeps all its tables in the schema adempiere. For that profile, also run:
--   GRANT USAGE ON SCHEMA adempiere TO emptyshelf_reader;
--   GRANT SELECT ON ALL TABLES IN SCHEMA adempiere TO emptyshelf_reader;
-- If it has several tenants of your own, name the one to read by its ad_client_id:
--   ALTER ROLE emptyshelf_reader SET emptyshelf.tenant = 1000000;
