"""Reads the budget for stock beside what it would buy."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.queries.orders import latest_plans
from pipeline.records.budgets import read_budget, read_curve
from pipeline.warehouse.schema.ordering import order_suggestion

# Chosen: points that are closer than this share of the curve's width tell a buyer nothing new.
_LEAST_STEP = 0.06


@dataclass(frozen=True)
class Outlook:
    budget: float | None
    curve: (
        pd.DataFrame
    )  # `capital_value`, `lost_margin` and `lost_value`, from the least capital to the most.
    stock_value: float | None  # Today's, of the items whose cost is given.

    @property
    def points(self) -> pd.DataFrame:
        """Enough of the curve to draw it."""
        capital, kept = self.curve["capital_value"], self.curve.index[:1].tolist()
        for point, value in capital.items():
            if value - capital[kept[-1]] > _LEAST_STEP * (capital.max() - capital.min()):
                kept.append(point)
        return self.curve.loc[kept]

    @property
    def lost_margin(self) -> float:
        """A week, under the budget."""
        return float(np.interp(self.budget or np.nan, self.curve["capital_value"], self.curve["lost_margin"]))


def read_outlook(connection: sa.Connection) -> Outlook:
    suggested = order_suggestion.c
    held = sa.select(sa.func.sum(suggested.on_hand_qty * suggested.unit_cost)).select_from(latest_plans())
    curve = read_curve(connection).iloc[::-1].reset_index(drop=True)
    return Outlook(read_budget(connection), curve, connection.scalar(held))
