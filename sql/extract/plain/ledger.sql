-- One row per stock movement; any number of rows a day.
-- The store and the dates are chosen around this query, in a form that can use the table's indexes.
SELECT * FROM ledger
