"""One model over all series, which learns how demand departs from a plain seasonal level."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from pipeline.boosting import load_lightgbm
from pipeline.forecasting.history import History, Predictor
from pipeline.forecasting.methods.features import CATEGORIES, Cases, coming_cases, describe, training_cases
from pipeline.forecasting.smoothing import ratio

# Chosen: with fewer cases than two leaves of a tree need, the learners give no forecast.
MIN_CASES = 400
# Chosen, so that no steady series dominates: its noise counts as at least this share of its forecast,
# and as a Poisson count's.
MIN_RELATIVE_NOISE = 0.1

# Chosen to keep a fit to seconds, with small and well regularised trees, since they only correct a forecast.
TREE_CASES = 80_000
TREE_ROUNDS = 120
TREE_PARAMETERS = {
    "objective": "poisson",
    "poisson_max_delta_step": 0.1,
    "learning_rate": 0.07,
    "num_leaves": 24,
    "min_data_in_leaf": 200,
    "lambda_l2": 30,
    "feature_fraction": 0.6,
    "max_bin": 63,
    # One thread and a fixed layout give the same trees on every run.
    "num_threads": 1,
    "force_col_wise": True,
    "deterministic": True,
    "verbose": -1,
}

# Published (Ganem 2020): one hidden layer of this many units.
NETWORK_UNITS = 20
# Chosen to keep a fit to seconds. Fewer cases get more epochs, up to ten times as many.
NETWORK_CASES = 40_000
NETWORK_EPOCHS = 15
MAX_NETWORK_EPOCHS = 150
# Chosen for a quick, steady fit to noisy sales. Inputs are cut off at this many standard deviations.
NETWORK_BATCH = MIN_CASES
NETWORK_L2_PENALTY = 0.5
NETWORK_LEARNING_RATE = 0.005
MAX_INPUT_SD = 4
# The inputs that the network takes as categories.
EMBEDDED = ("store", "sku", "category_1", "category_2")
# Chosen: values with fewer cases than this are too rare to learn, and share one embedding.
MIN_EMBEDDED_CASES = 100

# From the cases and their features, to demand as a multiple of the plain forecast.
Model = Callable[[History, Cases, dict[str, np.ndarray]], np.ndarray]
# From the same, each case's true multiple and its weight, to a model.
Trainer = Callable[[History, Cases, dict[str, np.ndarray], np.ndarray, np.ndarray], Model]


def lightgbm(history: History) -> Predictor:
    return _learn(history, _train_trees, TREE_CASES)


def network(history: History) -> Predictor:
    return _learn(history, _train_network, NETWORK_CASES)


def _learn(history: History, train: Trainer, limit: int) -> Predictor:
    cases = training_cases(history, limit)
    if len(cases.row) < MIN_CASES or not history.demand.sales[cases.target].any():
        return lambda history: np.full((history.demand.n_series, history.ahead), np.nan)
    features, plain = describe(history, cases)
    plain = plain * history.demand.exposure[cases.target]
    # A Poisson loss in units of each series' own noise, so that no best seller or unit of measure dominates.
    least_noise = np.maximum(
        MIN_RELATIVE_NOISE * plain, np.sqrt(plain * (features["size"] * features["level"]).clip(max=1))
    )
    weight = ratio(plain, np.maximum(history.scale_so_far[cases.row, cases.origin], least_noise))
    multiple = ratio(history.demand.sales[cases.target], plain)
    model = train(history, cases, features, multiple, weight / weight.mean())

    def predict(history: History) -> np.ndarray:
        means = []
        for cases in coming_cases(history):
            features, plain = describe(history, cases)
            means.append(model(history, cases, features) * plain)
        return np.where(history.is_pooled[:, None], np.concatenate(means).reshape(-1, history.ahead), np.nan)

    return predict


def _matrix(features: dict[str, np.ndarray]) -> np.ndarray:
    return np.stack(list(features.values()), axis=1, dtype=np.float32)


def _train_trees(
    history: History, cases: Cases, features: dict[str, np.ndarray], multiple: np.ndarray, weight: np.ndarray
) -> Model:
    library = load_lightgbm()
    known = {name: pd.Index(history.demand.items[name].unique()) for name in CATEGORIES}

    def inputs(history: History, cases: Cases, features: dict[str, np.ndarray]) -> np.ndarray:
        items = history.demand.items
        codes = {name: values.get_indexer(items[name])[cases.row] for name, values in known.items()}
        return _matrix(codes | features)

    rows = library.Dataset(
        inputs(history, cases, features), multiple, weight=weight, categorical_feature=list(range(len(known)))
    )
    trees = library.train(TREE_PARAMETERS, rows, TREE_ROUNDS)
    return lambda history, cases, features: trees.predict(inputs(history, cases, features), num_threads=1)


def _train_network(
    history: History, cases: Cases, features: dict[str, np.ndarray], multiple: np.ndarray, weight: np.ndarray
) -> Model:
    """A category enters one-hot, so its row of first-layer weights is its embedding."""
    from scipy import sparse
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor
    from sklearn.preprocessing import OneHotEncoder, StandardScaler

    def labels(history: History, cases: Cases, features: dict[str, np.ndarray]) -> pd.DataFrame:
        items = history.demand.items[list(EMBEDDED)].astype("str").fillna("")
        return items.iloc[cases.row].assign(month=features["month"])

    encoder = OneHotEncoder(handle_unknown="infrequent_if_exist", min_frequency=MIN_EMBEDDED_CASES)
    encoder.fit(labels(history, cases, features))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # A feature may be all missing.
        scaler = StandardScaler().fit(np.log1p(_matrix(features)))

    def inputs(history: History, cases: Cases, features: dict[str, np.ndarray]) -> sparse.csr_matrix:
        standardised = scaler.transform(np.log1p(_matrix(features)))
        numbers = np.nan_to_num(standardised).clip(-MAX_INPUT_SD, MAX_INPUT_SD)
        return sparse.hstack([numbers, encoder.transform(labels(history, cases, features))], "csr")

    layers = MLPRegressor(
        loss="poisson",
        hidden_layer_sizes=(NETWORK_UNITS,),
        alpha=NETWORK_L2_PENALTY,
        batch_size=NETWORK_BATCH,
        learning_rate_init=NETWORK_LEARNING_RATE,
        max_iter=min(NETWORK_EPOCHS * NETWORK_CASES // len(weight), MAX_NETWORK_EPOCHS),
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        layers.fit(inputs(history, cases, features), multiple, sample_weight=weight)
    return lambda history, cases, features: layers.predict(inputs(history, cases, features))
