-- Prices and terms belong to a company, and warehouses to none. Those of the first company are read.
SELECT id, currency FROM company_company ORDER BY id LIMIT 1;
