"""The steps of a search. A round grows the set of paths and settles it, and the last polishes it.

The loop is of the family of Newtonised OMP (Mamandipoor, Ramasamy and Madhow, IEEE Trans. Signal
Process., 2016).
"""

from polardict.estimation.paths.edges import fit_edges, merge_pieces, try_without_edges
from polardict.estimation.paths.pathset import LAST_STEPS, PathSet
from polardict.estimation.paths.pruning import drop_weak, merge_twins
from polardict.estimation.paths.shapes import choose_lobes_and_taper

# The last steps go on until each path promises less than this share of a noise variance.
_FINE_SHARE = 0.03


def settle(paths: PathSet) -> None:
    """Choose the new paths' lobes, taper and edges, and drop those that are then too weak."""
    assert paths.fit is not None
    choose_lobes_and_taper(paths, paths.fit)
    if paths.edge_count or not paths.leaves_noise():
        fit_edges(paths, is_early=paths.rounds == 1)
    drop_weak(paths)


def polish(paths: PathSet) -> None:
    """Place the paths to the noise, and try to do with fewer."""
    if paths.fit:
        paths.ridge = paths.sensed_energy * paths.noise
        fit = paths.problem.fit(paths.fit.paths, paths.ridge, paths.fit.products, paths.fit.edges)
        tolerance = _FINE_SHARE * paths.count * paths.noise
        paths.adopt(paths.refined(paths.problem, fit, tolerance, LAST_STEPS))
        try_without_edges(paths)
        fit_edges(paths)
        drop_weak(paths)
        merge_twins(paths)
        merge_pieces(paths)
