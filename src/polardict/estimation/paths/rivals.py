"""What the search's paths must stand against in the end: dense multipath in full, and aliases."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from polardict.estimation.paths.aliases import aliased, in_each_lobe
from polardict.estimation.paths.dense.directions import has_directions
from polardict.estimation.paths.dense.plane_waves import plane_waves
from polardict.estimation.paths.dense.spectrum import spectrum
from polardict.estimation.paths.dense.white import Beams, white
from polardict.estimation.paths.hypothesis import NOTABLE_SHARE, Hypothesis
from polardict.estimation.paths.moves import has_jumped

# So many paths for each row and mode may be the rays of clusters, even if they leave only noise.
_CROWDED_SHARE = 0.04
# A lead in cost of so many paths' thresholds is clear.
_CLEAR_LEAD = 8


def _with_dense(one: Hypothesis, beams: Beams) -> Iterator[Hypothesis]:
    """With white dense multipath, and with a spectrum too if its residual has directions."""
    sensing = one.problem.sensing
    even = white(one.residual, beams, one.modes, one.stated, one.spare)
    yield replace(one, dense=even)
    mesh = (even.energy or one.may_hide_more) and plane_waves(sensing.scene)
    is_likely = mesh and has_directions(sensing, mesh, even)
    # That test misses some rich spectra. With no paths this would lose everything, so the spectrum
    # is then learnt all the same, and pays more.
    if mesh and (is_likely or (even.energy and not one.fit)):
        found = spectrum(sensing, mesh, even, one.stated is None)
        cost = found.cost if is_likely else found.cost + found.penalty / 2
        yield replace(one, dense=replace(found, cost=cost))


def _dense_rivals(best: Hypothesis, empty: Hypothesis) -> list[Hypothesis]:
    """The paths with dense multipath, and dense multipath alone, unless neither has a chance."""
    sensing, (tones, rows) = best.problem.sensing, best.residual.shape
    modes = tones if empty.modes.rest > 2 * best.noise else max(len(empty.modes.vectors), 1)
    is_crowded = best.count > max(_CROWDED_SHARE * rows * modes, 2)
    lead = np.inf if empty.leaves_noise else (empty.cost - best.cost) / best.threshold
    # Without a stated variance, only A's own beams tell white dense multipath from noise. Noise
    # that came in at the antennas follows them too, so what is left must be notable.
    is_blind = best.stated is None and best.residual_energy >= NOTABLE_SHARE
    is_clean = best.leaves_noise and not is_blind
    if is_clean and not (is_crowded or lead < 1):
        return [best]
    beams = Beams.of(sensing.combiner, np.ones(len(sensing.antenna_energies)))
    found = [best] if is_clean else list(_with_dense(best, beams))
    # Paths that lead by far, and leave no directions, are all that a spectrum could find.
    is_contested = len(found) > 1 or lead < (1 if best.leaves_noise else _CLEAR_LEAD)
    if best.fit and (is_crowded or is_contested):
        found += _with_dense(empty, beams)
    return found


def _aliases(best: Hypothesis) -> Iterator[Hypothesis]:
    """With one path in another of its lobes."""
    assert best.fit is not None
    for path in aliased(best.problem.sensing, best.fit.paths):
        for lobe in in_each_lobe(best.problem, best.fit, path)[0].paths[:, 0]:
            paths = best.fit.paths.copy()
            paths[path] = lobe
            if has_jumped(best, paths):
                yield best.refitted(paths, best.fit.edges)


def rivals(best: Hypothesis, empty: Hypothesis) -> list[Hypothesis]:
    """The hypotheses that the estimate is a mean of. The first has the paths of `best`."""
    has_aliases = best.fit and best.problem.sensing.has_own_aliases
    return [*_dense_rivals(best, empty), *(_aliases(best) if has_aliases else ())]
