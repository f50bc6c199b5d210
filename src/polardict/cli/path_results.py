"""What `estimate` saves and says of a fit of paths."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from polardict.base.arrays import decibels
from polardict.captures.capture import Capture
from polardict.estimation.path_fit import PathFit
from polardict.estimation.positions.priors import ANYWHERE_M
from polardict.estimation.preprocessing.screening import numbered
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.writers.arrays import Spool

_FIELDS = (
    *("count", "gains", "delays", "directions", "ranges", "free_gains", "noise_variance"),
    *("expected_nmse", "doubtful", "diffuse_share", "position", "position_uncertainty_m"),
    *("position_ambiguous", "position_candidates", "position_probabilities", "visibility"),
    *("world_position", "world_candidates"),
)
# A path is seen where its amplitude is at least this share of its greatest.
_SEEN = 0.5


def by_user(fit: PathFit) -> dict[str, Numbers]:
    """What is saved beside H, with the users first."""
    arrays = {name: np.asarray(getattr(fit, name)) for name in _FIELDS}
    return arrays | {"visibility": arrays["visibility"].astype(np.float32)}


def summary_of(saved: Mapping[str, Spool]) -> dict[str, Any]:
    """Users are counted from 1."""
    found = {name: np.asarray(saved[name]) for name in ("count", "expected_nmse", "doubtful")}
    partly = sum(int(np.sum(part.min(axis=2) < _SEEN)) for part in saved["visibility"].parts())
    return {
        "mean_paths": float(found["count"].mean()),
        "expected_nmse_db": float(decibels(np.nan_to_num(found["expected_nmse"], nan=1).mean())),
        "doubtful_users": (np.flatnonzero(found["doubtful"]) + 1).tolist(),
        "partly_seen_paths": partly,
        "ambiguous_positions": int(np.sum(np.asarray(saved.get("position_ambiguous", 0)))),
    }


def lines_on(
    saved: Mapping[str, Any], summary: Mapping[str, Any], capture: Capture
) -> Iterator[str]:
    """Where paths are seen and where users are: in full for one user, and else counted."""
    has_heights = capture.positions is not None or capture.knows_height
    advice = "; array.height_m, above the users, may settle it" * (not has_heights)
    if "median_position_error_m" in summary:
        yield (
            f"Against the file's own positions, the median error is "
            f"{summary['median_position_error_m']:.2g} m, with a stated uncertainty of "
            f"{summary['median_position_uncertainty_m']:.2g} m"
        )
    if len(capture.pilots.file.y) > 1:
        if count := summary["partly_seen_paths"]:
            yield f"Paths seen on only a part of the array: {count} (visibility)"
        if count := summary["ambiguous_positions"]:
            yield f"Ambiguous positions: {count} (position_candidates){advice}"
        return
    for path, seen in enumerate(saved["visibility"] >= _SEEN, 1):
        if not seen.all():
            yield f"Path {path} is seen on {numbered('antenna', seen)}"
    if np.isfinite(point := saved.get("world_position", np.nan)).all():
        place = f"({', '.join(f'{value:.2f}' for value in np.round(point, 2) + 0.0)}) m"
        error_m, range_m = saved["position_uncertainty_m"], np.linalg.norm(saved["position"])
        if range_m > ANYWHERE_M or (error_m > range_m / 3 and not saved["position_ambiguous"]):
            yield "The pilots give the user's direction at best; see position_uncertainty_m"
        elif saved["position_ambiguous"]:
            yield f"The position is ambiguous: {place}, or another of position_candidates{advice}"
        else:
            yield f"The user is at {place}, to about {error_m:.2g} m"
