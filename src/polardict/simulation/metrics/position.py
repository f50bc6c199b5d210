"""The distance from each user to where an estimator puts that user."""

import numpy as np

from polardict.base.arrays import Real
from polardict.base.intervals import Drops, Row, bootstrap_interval, cells
from polardict.estimation.interface import Estimate
from polardict.simulation.observations import Batch

OUTLIER_M = 1.0
_MOST_MAPPED_USERS = 2000


def observe(estimate: Estimate, batch: Batch) -> tuple[Real] | None:
    positions = getattr(estimate, "position", None)
    if positions is None or np.isnan(batch.positions).any():
        return None
    errors_m = np.linalg.norm(positions - batch.truth.positions, axis=-1)
    # A user who was not found is an outlier, and must not drop out of the count.
    return (np.where(np.isnan(errors_m), np.inf, errors_m),)


def per_drop(batch: Batch, errors_m: Real) -> Drops:
    x_m, y_m, _ = np.moveaxis(batch.positions, -1, 0)
    return {"position_error_m": errors_m.reshape(len(errors_m), -1), "x_m": x_m, "y_m": y_m}


def tables(drops: Drops) -> dict[str, list[Row]]:
    errors_m = drops["position_error_m"]
    row: Row = {}
    statistics = {
        "median_m": lambda values: np.quantile(values, 0.5, method="inverted_cdf"),
        "p90_m": lambda values: np.quantile(values, 0.9, method="inverted_cdf"),
        "rms_m": lambda values: np.sqrt(np.mean(values**2)),
        "outlier_share": lambda values: np.mean(values > OUTLIER_M),
    }
    for name, statistic in statistics.items():
        row |= cells(name, bootstrap_interval(statistic, errors_m), drops)
    by_user = errors_m.reshape(len(errors_m), -1, drops["x_m"].shape[1])
    places = (drops["x_m"], drops["y_m"], np.sqrt(np.mean(by_user**2, axis=1)))
    users = np.stack(places, axis=-1).reshape(-1, 3)[:_MOST_MAPPED_USERS]
    mapped = [{"x_m": x_m, "y_m": y_m, "rms_m": rms_m} for x_m, y_m, rms_m in users]
    return {"position": [row], "position_map": mapped}
