"""Every forecasting method by name. A new method needs only its entry in METHODS."""

import numpy as np

from pipeline.errors import InputError
from pipeline.forecasting.history import History, Method, Predictor
from pipeline.forecasting.methods.classical import CLASSICAL
from pipeline.forecasting.methods.intermittent import LOSSES, VARIANTS, intermittent
from pipeline.forecasting.methods.learned import lightgbm, network
from pipeline.forecasting.methods.pooled import pooled, pooled_trend
from pipeline.language import tr


def planner(_: History) -> Predictor:
    """The planner's own figures, NaN where there are none."""

    def predict(history: History) -> np.ndarray:
        return history.demand.plan("planned", history.ahead)[:, history.demand.n_periods :].astype(float)

    return predict


METHODS: dict[str, Method] = {
    "pooled": pooled,
    "pooled_trend": pooled_trend,
    "lightgbm": lightgbm,
    "network": network,
    "planner": planner,
    **CLASSICAL,
    **{variant: intermittent(variant) for variant in VARIANTS},
    **{f"{variant}_{loss}": intermittent(variant, loss) for variant in VARIANTS for loss in LOSSES},
}
# These choose among the others. Those that choose for each series have to be fitted on every series.
PER_SERIES_SELECTORS = ("best_per_series", "best_of_five")
SELECTORS = ("auto", *PER_SERIES_SELECTORS)
# Stands in wherever a method has no answer, since it always has one.
FALLBACK = "pooled"


def check_method(name: str) -> None:
    if name not in (*SELECTORS, *METHODS):
        raise InputError(
            tr(
                "There is no forecast method {name!r}. Choose from {names}.",
                name=name,
                names=", ".join([*SELECTORS, *METHODS]),
            )
        )
