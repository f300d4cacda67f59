-- One row per item and calendar date from its first movement.
-- Adds each staged item's dates from its from_date on, carrying on from the balance of the eve.
INSERT INTO last_entry_balance (store, sku, date, weekday, entries_qty, exits_qty, balance_qty)
WITH item_day AS (
    SELECT
        i.item_number,
        d.date,
        d.weekday,
        eve.balance_qty AS opening_qty,
        COALESCE(m.entries_qty, 0) AS entries_qty,
        COALESCE(m.exits_qty, 0) AS exits_qty,
        -- Each entry starts a new count; 0 marks the days that continue the eve's.
        SUM(CASE WHEN m.entries_qty > 0 THEN 1 ELSE 0 END) OVER (
            PARTITION BY i.item_number ORDER BY d.date ROWS UNBOUNDED PRECEDING
        ) AS entry_number,
        i.sku
    FROM stage_item AS i
    LEFT JOIN last_entry_balance AS eve ON eve.store = :store AND eve.sku = i.sku AND eve.date = i.eve_date
    JOIN stage_day AS d ON d.date >= i.from_date
    LEFT JOIN daily_movement AS m ON m.store = :store AND m.sku = i.sku AND m.date = d.date
)
SELECT
    :store,
    sku,
    date,
    weekday,
    entries_qty,
    exits_qty,
    -- Before an item's first entry the opening is NULL, and so is the balance.
    -- Without the 0e0, MariaDB rounds again in a temporary table, and stores 12.806000000000001.
    ROUND(
        CASE WHEN entry_number = 0 THEN opening_qty ELSE 0 END
        + SUM(CASE WHEN entries_qty > 0 THEN entries_qty ELSE 0 END - exits_qty) OVER (
            PARTITION BY item_number, entry_number ORDER BY date ROWS UNBOUNDED PRECEDING
        ),
        6
    ) + 0e0
FROM item_day
