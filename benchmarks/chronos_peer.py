"""Forecasts with the pretrained Chronos-2. It runs in an environment of its own, without this project.

python chronos_peer.py HISTORIES.npz FORECASTS.npz PERIODS_AHEAD

Each array of histories has a row per series, with NaN before its first sale and where it was out of stock.
"""

import sys

import numpy as np
from chronos import Chronos2Pipeline

MODEL = "amazon/chronos-2"
BATCH = 100  # The series that learn from each other.
# The model gives quantiles, and their average over evenly spaced levels is its mean.
LEVELS = [round(0.05 * step, 2) for step in range(1, 20)]


def means(model: Chronos2Pipeline, history: np.ndarray, ahead: int) -> np.ndarray:
    quantiles, _ = model.predict_quantiles(
        list(history.astype(np.float32)), ahead, LEVELS, cross_learning=True, batch_size=BATCH
    )
    return np.array([series[0].numpy().clip(0).mean(axis=1) for series in quantiles])


def main() -> None:
    source, target, ahead = sys.argv[1:]
    model = Chronos2Pipeline.from_pretrained(MODEL, device_map="cpu")
    forecasts: dict = {name: means(model, history, int(ahead)) for name, history in np.load(source).items()}
    np.savez(target, **forecasts)


if __name__ == "__main__":
    main()
