"""Whether an item is expected to sell. Alerts, forecasts and orders all take the answer from here."""
