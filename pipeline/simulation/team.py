"""A simulated team that works through the morning's list."""

import numpy as np

from pipeline.simulation.trading import Trading

# Chosen: an item that has been looked at is left alone for a week, as an outcome quiets its line.
QUIET_DAYS = 7
# Chosen: goods from a wholesaler are to last until that next look.
FETCHED_DAYS = QUIET_DAYS


class Team:
    """They fill the shelf from the back room, set the book right, and order what the store has none of.

    A team that `fetches` also brings goods from a wholesaler that morning. None can end a supplier's outage.
    They take no random numbers, so the same chain without them meets the same customers.
    """

    def __init__(self, lines_a_day: int, *, fetches: bool = False) -> None:
        self._lines_a_day, self._fetches = lines_a_day, fetches
        self._quiet_until: dict[tuple[int, int], int] = {}

    def work(self, trading: Trading, store: int, items: np.ndarray) -> None:
        """Before the store opens. `items` are the positions of its list's lines, costliest first."""
        if not trading.world.is_open[trading.row, store]:
            return
        to_do = [item for item in items if self._quiet_until.get((store, item), 0) <= trading.row]
        is_visited = np.zeros(trading.shelf.shape, bool)
        for item in to_do[: self._lines_a_day]:
            is_visited[store, item] = True
            self._quiet_until[store, item] = trading.row + QUIET_DAYS
        trading.put_right(is_visited)
        if self._fetches:
            trading.fetch(is_visited, FETCHED_DAYS)
