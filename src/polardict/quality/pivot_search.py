"""Best atoms on any array, by the triangle inequality of the angle arccos|aᴴb|.

Users with nearly the same response form a group. Only its pivot meets every atom, and the others
meet those that are close to the pivot. The grouping decides the speed, and never the result.
Finding the groups by a hash, and not by `np.unique` of rows, makes a 64 × 8 array 1.8 times faster.
"""

import numpy as np

from polardict.base.arrays import Index, Real, blocks
from polardict.model.chart import alias_periods
from polardict.quality.responses import Responses

# Wider groups need fewer pivots, and exclude fewer atoms.
_GROUP_WIDTHS_RAD = (0.6, 0.85, 1.2)
_USERS_PER_PIVOT = 12
_BLOCK_ELEMENTS = 1 << 21


def _phase_coordinates(responses: Responses, sources: Real) -> Real:
    """Coordinates whose distances are RMS phase differences, to second order and up to aliases."""
    directions, inverse_range = sources[:, :3], sources[:, 3:]
    first, second = np.triu_indices(3)
    positions = responses.elements[:3].T
    terms = np.c_[positions, positions[:, first] * positions[:, second]]
    across = np.where(first == second, 1, 0) - directions[:, first] * directions[:, second]
    curvatures = across * np.where(first == second, 0.5, 1) * inverse_range
    periods = alias_periods(responses.array)
    tilts = directions - periods * np.rint(directions / periods)
    scales = np.linalg.qr(terms - terms.mean(axis=0), "r") * (2 * np.pi / np.sqrt(len(terms)))
    coordinates = np.c_[-tilts, curvatures] @ scales.T
    coordinates -= coordinates.mean(axis=0)
    return np.asarray(coordinates @ np.linalg.eigh(coordinates.T @ coordinates)[1])


def _groups(coordinates: Real) -> tuple[Index, Index]:
    """An order of the users, with the most central of each group first, and the groups' starts."""
    hashing = np.random.default_rng(0).integers(2**62, size=coordinates.shape[1])
    for width_rad in _GROUP_WIDTHS_RAD:
        cells = np.rint(coordinates / width_rad).astype(np.int64) @ hashing
        _, group, counts = np.unique(cells, return_inverse=True, return_counts=True)
        if len(counts) * _USERS_PER_PIVOT <= len(cells):
            break
    centres = np.column_stack([np.bincount(group, axis) / counts for axis in coordinates.T])
    off_centre = np.linalg.norm(coordinates - centres[group], axis=1)
    return np.lexsort((off_centre, group)), np.append(0, np.cumsum(counts))


class PivotSearch:
    def __init__(self, responses: Responses, sources: Real, tapered: bool) -> None:
        self._responses, self._tapered = responses, tapered
        self._order, self._starts = _groups(_phase_coordinates(responses, sources))
        self._sources = sources[self._order]

    def best_atoms(self, atom_sources: Real) -> tuple[Real, Index]:
        from polardict.quality import kernels

        responses, sources, tapered = self._responses, self._sources, self._tapered
        atoms = responses.rows(atom_sources)
        fits, chosen = np.empty(len(sources)), np.empty(len(sources), np.intp)
        for groups in blocks(len(self._starts) - 1, max(_BLOCK_ELEMENTS // max(atoms.shape), 64)):
            starts = self._starts[groups.start : groups.stop + 1]
            pivots, users = responses.rows(sources[starts[:-1]], tapered), slice(*starts[[0, -1]])
            fits[users], chosen[users] = kernels.search_by_pivots(
                responses.elements,
                sources[users],
                tapered,
                starts - starts[0],
                pivots.view(np.float32),
                np.abs(pivots.conj() @ atoms.T),
                atoms.view(np.float32),
            )
        left = np.flatnonzero(fits < 0)
        fits[left], chosen[left] = responses.dense_search(sources[left], tapered, atoms)
        fits[self._order], chosen[self._order] = fits.copy(), chosen.copy()
        return fits, chosen
