"""The moves that mend the paths there are. Each proposes hypotheses near the one that it gets."""

from collections.abc import Iterator

import numpy as np

from polardict.base.arrays import Real
from polardict.estimation.paths.aliases import best_lobes, lobes
from polardict.estimation.paths.fringes import best_fringes
from polardict.estimation.paths.growth import grown
from polardict.estimation.paths.hypothesis import Hypothesis

Proposals = Iterator[Hypothesis]

# Spherical spreading that changes the fit by fewer variances than this is not worth a trial.
_LEAST_SPREADING = 6


def has_jumped(old: Hypothesis, paths: Real) -> bool:
    assert old.fit is not None
    moves_rad = (paths - old.fit.paths)[:, :-2] * old.problem.sensing.aperture.direction_scales
    return bool(np.abs(moves_rad).max() > 1)


def jump_to_aliases(old: Hypothesis) -> Proposals:
    """Put each path in its best grating lobe, or in its best fringe between subarrays."""
    if old.fit:
        has_fringes = bool(old.problem.sensing.scan.gapped_levels)
        for best in (best_lobes, best_fringes)[: 1 + has_fringes]:
            if has_jumped(old, paths := best(old.problem, old.fit)):
                yield old.refitted(paths, old.fit.edges)


def move_edges(old: Hypothesis) -> Proposals:
    """Move, add or remove the edges of the paths' visibility regions."""
    if fit := old.fit:
        sides = old.problem.sensing.sides
        edges = sides.none(old.count) if fit.edges is None else fit.edges
        proposed, gains = sides.fitted(edges, *old.problem.by_antenna(fit, old.residual, old.noise))
        if gains.max() > 1:
            yield old.refitted(fit.paths, np.where(gains[:, None, None] > 0, proposed, edges))


def remove_edges(old: Hypothesis) -> Proposals:
    """Another path in the same beam makes some antennas look hidden, so seek that instead."""
    if old.fit and old.fit.edges is not None:
        plain = old.refitted(old.fit.paths, None)
        yield from filter(None, (plain, *jump_to_aliases(plain), grown(plain, careful=False)))


def toggle_spreading(old: Hypothesis) -> Proposals:
    """Let the waves fall as 1/r across the array, or no longer."""
    if not (fit := old.fit):
        return
    aperture = old.problem.sensing.aperture
    cosines, is_real = lobes(old.problem.sensing, fit.paths)
    # A path in the wrong lobe may hide its spreading, so take that of its most oblique lobe.
    tilts_rad = (is_real * np.linalg.norm(cosines * aperture.direction_scales, axis=2)).max(axis=1)
    spreads_m = np.hypot(tilts_rad, aperture.focus_scale_m * fit.paths[:, -2]) / aperture.wavenumber
    if (fit.energies / old.levels) @ (spreads_m * fit.paths[:, -2]) ** 2 > _LEAST_SPREADING:
        other = old.refitted(fit.paths, fit.edges, toggled=True)
        yield from (other, *jump_to_aliases(other))


def polish(old: Hypothesis) -> Proposals:
    """Take more steps of Gauss-Newton, as the noise may have turned out lower."""
    yield old.polished()


def remove(old: Hypothesis) -> Proposals:
    """Drop the weakest path, and the next, for as long as they hardly stand above the rest."""
    while old.fit and (margins := old.fit.losses / old.levels / old.thresholds).min() < 2:
        old = old.without(margins.argmin())
        yield old


def merge(old: Hypothesis) -> Proposals:
    """Let a path stand for its weaker neighbours, which may be its twins or its pieces."""
    if old.fit:
        energies = old.fit.energies
        for pieces in old.neighbours_among(old.fit.paths) & (energies < energies[:, None]):
            if pieces.any():
                yield (merged := old.without(pieces).polished())
                for edged in move_edges(merged) if old.fit.edges is not None else ():
                    yield from (edged, *move_edges(edged))
