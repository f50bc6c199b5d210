"""What `estimate` tells `paths` of the users' places, and what it saves and says of the fit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from polardict.base.arrays import Real, decibels
from polardict.cli.captures import Capture
from polardict.estimation.paths.result import PathFit
from polardict.estimation.screening import numbered
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.writers.arrays import Spool
from polardict.model.array import LinearArray
from polardict.model.conventions import mended
from polardict.model.regions import Sector
from polardict.model.scenario import Scenario

_FIELDS = (
    *("count", "gains", "delays", "directions", "ranges", "free_gains", "noise_variance"),
    *("expected_nmse", "doubtful", "diffuse_share", "position", "position_uncertainty_m"),
    *("position_ambiguous", "position_candidates", "position_probabilities"),
)
_HEIGHT_KEYS = {"array.height_m", "region.user_height_min_m", "region.user_height_max_m"}
_SECTOR_KEYS = {"region.rho_min_m", "region.rho_max_m", "region.phi_max_deg"}
# Users of whom nothing is said may be this far away, above or below.
_ANYWHERE_M = 200.0
# A path is seen where its amplitude is at least this share of its greatest.
_SEEN = 0.5
# An error of so many uncertainties refutes them. Some users' direct paths are always mistaken.
_REFUTING, _MOST_REFUTED = 4, 0.25
_MIRRORS = ((1, -1, 1), (1, 1, -1), (1, -1, -1))
_MIRRORED = (
    "Their mirror images match, so the antennas' positions and A's columns look to be in opposite "
    "orders (see channel.element_order)"
)
_MISPLACED = (
    "Check the positions in the file, any array.gains_file, and that users have direct paths"
)


def _is_stated(capture: Capture, keys: set[str]) -> bool:
    """The paper's own array comes with the paper's height and region."""
    return capture.scene.array == LinearArray() or not capture.stated_keys.isdisjoint(keys)


def unassuming(capture: Capture) -> Scenario:
    """The scenario without the default region and height, which would make up a position."""
    scene, region = capture.scene, capture.scene.region
    if not isinstance(region, Sector):
        return scene
    if not _is_stated(capture, _SECTOR_KEYS):
        length_m = float(np.linalg.norm(np.ptp(scene.array.positions_m, axis=0)))
        region = replace(
            region, rho_min_m=length_m, rho_max_m=length_m + _ANYWHERE_M, phi_max_deg=90
        )
    if capture.users_m is not None or not _is_stated(capture, _HEIGHT_KEYS):
        below_m = (
            np.array([-1, 1]) * _ANYWHERE_M if capture.users_m is None else capture.users_m[:, 2]
        )
        heights_m = scene.array.height_m + below_m[np.isfinite(below_m)]
        low_m, high_m = heights_m.min(), heights_m.max()
        region = replace(region, user_height_min_m=low_m, user_height_max_m=high_m)
    return replace(scene, region=region)


def _with_mirror_images(arrays: dict[str, Numbers]) -> dict[str, Numbers]:
    """A flat array that may face either way sees each candidate twice."""
    points, shares = arrays["position_candidates"], arrays["position_probabilities"] / 2
    both = np.stack([points, points * [-1, 1, 1]], axis=2).reshape(len(points), -1, 3)
    across_m = 2**0.5 * arrays["position"][:, 0]
    return {
        "position_candidates": both,
        "position_probabilities": shares.repeat(2, axis=1),
        "position_ambiguous": np.ones(len(points), bool),
        "position_uncertainty_m": np.hypot(arrays["position_uncertainty_m"], across_m),
    }


def by_user(fit: PathFit, capture: Capture) -> dict[str, Numbers]:
    """What is saved beside H, with the users first and the antennas in the file's order."""
    arrays = {name: value for name in _FIELDS if (value := getattr(fit, name, None)) is not None}
    array, frame = capture.scene.array, capture.frame
    if fit.visibility is not None:
        seen = mended(fit.visibility.mT + 0j, array, (False, capture.convention[1]), back=True)
        arrays["visibility"] = seen.mT.real.astype(np.float32)
    if "position" in arrays:
        is_flat = np.ptp(array.positions_m[:, 0]) < array.wavelength_m / 100
        if is_flat and capture.users_m is None and abs(frame.facing_rad) > 0.01:
            arrays |= _with_mirror_images(arrays)
        arrays["world_position"] = frame.world(arrays["position"])
        arrays["world_candidates"] = frame.world(arrays["position_candidates"])
    return arrays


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


def against_the_file(saved: Mapping[str, Spool], capture: Capture) -> dict[str, float]:
    """The median error against the file's own positions. Warns if they refute the uncertainty."""
    if capture.users_m is None or "position" not in saved or capture.file.is_by_tone:
        return {}
    found_m, stated_m = (np.asarray(saved[name]) for name in ("position", "position_uncertainty_m"))
    if not (known := np.isfinite(found_m + capture.users_m).all(axis=1)).any():
        return {}

    def errors_m(signs: tuple[int, int, int] = (1, 1, 1)) -> Real:
        return np.asarray(np.linalg.norm(found_m * signs - capture.users_m, axis=1)[known])

    def refuted(errors_m: Real) -> float:
        return float(np.mean(errors_m > _REFUTING * stated_m[known]))

    error_m, uncertainty_m = float(np.median(errors_m())), float(np.median(stated_m[known]))
    if (share := refuted(errors_m())) > _MOST_REFUTED:
        is_mirrored = min(refuted(errors_m(signs)) for signs in _MIRRORS) <= _MOST_REFUTED
        warning = (
            f"the file's own positions refute those of {share:.0%} of the users: the median error "
            f"is {error_m:.2g} m, with a stated uncertainty of {uncertainty_m:.2g} m. "
        ) + (_MIRRORED if is_mirrored else _MISPLACED)
        capture.arguments.notes.add("warning", [warning], capture.arguments.file)
    return {"median_position_error_m": error_m, "median_position_uncertainty_m": uncertainty_m}


def lines_on(
    saved: Mapping[str, Any], summary: Mapping[str, Any], capture: Capture
) -> Iterator[str]:
    """Where paths are seen and where users are: in full for one user, and else counted."""
    has_heights = capture.users_m is not None or _is_stated(capture, _HEIGHT_KEYS)
    advice = "; array.height_m, above the users, may settle it" * (not has_heights)
    if "median_position_error_m" in summary:
        yield (
            f"Against the file's own positions, the median error is "
            f"{summary['median_position_error_m']:.2g} m, with a stated uncertainty of "
            f"{summary['median_position_uncertainty_m']:.2g} m"
        )
    if len(capture.file.y) > 1:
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
        if range_m > _ANYWHERE_M or (error_m > range_m / 3 and not saved["position_ambiguous"]):
            yield "The pilots give the user's direction at best; see position_uncertainty_m"
        elif saved["position_ambiguous"]:
            yield f"The position is ambiguous: {place}, or another of position_candidates{advice}"
        else:
            yield f"The user is at {place}, to about {error_m:.2g} m"
