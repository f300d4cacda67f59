-- One row per store.
SELECT * FROM stores
