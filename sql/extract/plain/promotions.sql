-- One row per item's promotion, past or planned.
SELECT * FROM promotions
