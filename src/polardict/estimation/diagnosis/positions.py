"""Whether known positions bear out the estimated ones, and their stated uncertainty."""

import numpy as np

from polardict.base.arrays import Real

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


def against_known(found_m: Real, stated_m: Real, known_m: Real) -> tuple[dict[str, float], str]:
    """The median error and uncertainty of ``(n, 3)`` positions, and a warning if one is due."""
    if not (known := np.isfinite(found_m + known_m).all(axis=1)).any():
        return {}, ""

    def errors_m(signs: tuple[int, int, int] = (1, 1, 1)) -> Real:
        return np.asarray(np.linalg.norm(found_m * signs - known_m, axis=1)[known])

    def refuted(errors_m: Real) -> float:
        return float(np.mean(errors_m > _REFUTING * stated_m[known]))

    error_m, uncertainty_m = float(np.median(errors_m())), float(np.median(stated_m[known]))
    medians = {"median_position_error_m": error_m, "median_position_uncertainty_m": uncertainty_m}
    if (share := refuted(errors_m())) <= _MOST_REFUTED:
        return medians, ""
    is_mirrored = min(refuted(errors_m(signs)) for signs in _MIRRORS) <= _MOST_REFUTED
    return medians, (
        f"the file's own positions refute those of {share:.0%} of the users: the median error "
        f"is {error_m:.2g} m, with a stated uncertainty of {uncertainty_m:.2g} m. "
    ) + (_MIRRORED if is_mirrored else _MISPLACED)
