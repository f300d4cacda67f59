-- One row per day on which a store is shut.
SELECT * FROM closed_days
