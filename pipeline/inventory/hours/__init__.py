"""The shelf hour by hour, for sources whose sales have times. It starts in `account`."""
