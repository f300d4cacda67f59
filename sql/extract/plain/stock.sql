-- One row per item's book stock on a date.
SELECT * FROM stock
