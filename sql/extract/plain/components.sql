-- One row per item that another is made of, as a six-pack is of cans.
SELECT * FROM components
