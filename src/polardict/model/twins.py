"""Positions that are one place: repeats, and rows much closer together than the places are."""

import numpy as np
import scipy

from polardict.base.arrays import Index, Real
from polardict.base.errors import InputError
from polardict.base.streams import Stream, generator
from polardict.model.regions import Site

# A site with fewer places is too small to split.
FEWEST_PLACES = 10
# Twins are never further apart than this share of the site's extent, so that hot spots stay crowds.
_WIDEST = 1 / 200
# Among positions drawn independently, a fortieth of the usual spacing is one pair in 2,000.
_CLOSE = 1 / 40


def _linked(points: Real, radius_m: float) -> Index:
    """Groups of points that steps of about `radius_m` connect."""
    # One point stands for each small cell, so that a crowded place does not give n² pairs.
    _, first, cell = np.unique(
        np.floor(points / (radius_m / 2)), axis=0, return_index=True, return_inverse=True
    )
    pairs = scipy.spatial.KDTree(points[first]).query_pairs(radius_m, output_type="ndarray")
    graph = scipy.sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(first),) * 2)
    return np.asarray(
        scipy.sparse.csgraph.connected_components(graph, directed=False)[1][cell.ravel()]
    )


def _gaps_m(points: Real) -> Real:
    return np.asarray(scipy.spatial.KDTree(points).query(points, k=2)[0][:, 1])


def _are_places(points: Real, group: Index, radius_m: float) -> bool:
    """Whether the groups gather many of the points, and are small beside the gaps between them."""
    counts = np.bincount(group)
    if not 1 < len(counts) < 0.8 * len(points):
        return False
    centres = np.stack([np.bincount(group, axis) / counts for axis in points.T], axis=1)
    spread_m = np.sqrt(np.mean(np.sum((points - centres[group]) ** 2, axis=1)))
    return bool(spread_m < radius_m < np.median(_gaps_m(centres)) / 2.5)


def places(positions: Real) -> Index:
    """A number from 0 up for each row, which twins share. The order of the rows does not matter."""
    points, row = np.unique(positions, axis=0, return_inverse=True)
    if len(points) < 3:
        return np.asarray(row.ravel())
    gaps_m = _gaps_m(points)
    radius_m = _WIDEST * float(np.linalg.norm(np.ptp(points, axis=0)))
    least_m = max(float(np.quantile(gaps_m, 0.2)), 1e-4 * radius_m)
    while radius_m > least_m:
        group = _linked(points, radius_m)
        if _are_places(points, group, radius_m):
            break
        radius_m /= 2
    else:
        group = _linked(points, _CLOSE * float(np.median(gaps_m)))
    # Numbered by their first points, so that a site without twins keeps its sorted order.
    first = np.unique(group, return_index=True)[1]
    return np.asarray(np.argsort(np.argsort(first))[group][row.ravel()])


def halves(positions: Real, rng: np.random.Generator) -> tuple[Index, Index]:
    """The rows of two random halves, with twins kept together."""
    if not (place := places(positions)).any():
        raise InputError(
            f"all {len(place)} users are at one place, so they cannot be split into some to learn "
            "from and others to judge on"
        )
    in_first = (rng.permutation(place.max() + 1) % 2 == 0)[place]
    return np.flatnonzero(in_first), np.flatnonzero(~in_first)


def split_site(positions: Real, seed: int) -> tuple[Site, Site]:
    """The half to learn from and the half to judge on, whatever the order of the rows."""
    ordered = positions[np.lexsort(positions.T[::-1])]
    designed, judged = halves(ordered, generator(seed, Stream.SITE_SPLIT))
    return Site(ordered[designed]), Site(ordered[judged])
