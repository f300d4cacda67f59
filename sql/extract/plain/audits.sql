-- One row per look at an item's shelf.
SELECT * FROM audits
