-- The user that reads the ERP's PostgreSQL. Run it in the ERP's database as an administrator, after
-- replacing CHANGE_ME with a password. Narrow the last grant to the tables that your queries name.
CREATE ROLE emptyshelf_reader LOGIN PASSWORD 'CHANGE_ME';
ALTER ROLE emptyshelf_reader SET default_transaction_read_only = on;
GRANT USAGE ON SCHEMA public TO emptyshelf_reader;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO emptyshelf_reader;
-- VR Master keeps the times of sale in a schema of its own. For that profile, also run:
--   GRANT USAGE ON SCHEMA pdv TO emptyshelf_reader;
--   GRANT SELECT ON pdv.venda, pdv.vendaitem TO emptyshelf_reader;
