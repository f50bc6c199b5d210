"""Off-grid refinement from P-SOMP's best atoms."""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Real, blocks
from polardict.base.errors import require_count
from polardict.estimation.batching import checked_pilots, estimate_columns
from polardict.estimation.matcher import Matcher
from polardict.estimation.pilots import Estimator, Pilots, Setup
from polardict.estimation.wavefront_fit import WavefrontFit
from polardict.model.link import Link
from polardict.model.response import steering, wavefront
from polardict.model.scenario import Scenario

_ELEMENTS_PER_BLOCK = 1 << 14


def _atom_places(fit: WavefrontFit, setup: Setup, matcher: Matcher) -> tuple[Real, Real]:
    """Where each atom lies on the chart. A bare matrix's columns are located by scanning them."""
    if setup.grid is not None:
        alias, bend = fit.chart.locate(*wavefront(setup.grid))
        return fit.nearest_allowed(alias), bend
    identity = np.eye(setup.scene.array.antennas, dtype=np.float32)[None]
    alias, bend = fit.scan(identity, matcher.rows[None], peaks=1)
    return alias.ravel(), bend.ravel()


def estimator(setup: Setup, *, grid_starts: int = 1, scan_starts: int = 2) -> Estimator:
    matcher = Matcher(setup.dictionary(), setup.link.measurements)
    fit = WavefrontFit(setup.scene)
    atom_alias, atom_bend = _atom_places(fit, setup, matcher)
    grid_starts = min(grid_starts, len(atom_alias))

    def estimate(pilots: Pilots) -> Complex:
        y = np.ascontiguousarray(pilots.y.swapaxes(1, 2))
        scores = matcher.scores(pilots.combiner, y, matcher.inverse_norms(pilots.combiner))
        best = np.empty((*y.shape[:2], grid_starts), np.intp)
        for start in range(grid_starts):
            best[..., start] = scores.argmax(axis=2)
            np.put_along_axis(scores, best[..., start, None], -1, axis=2)
        alias, bend = atom_alias[best], atom_bend[best]
        if scan_starts:
            # A user in a hole of the grid has no good atom, whatever the power.
            peak_alias, peak_bend = fit.scan(pilots.combiner, y, scan_starts)
            alias, bend = np.dstack([alias, peak_alias]), np.dstack([bend, peak_bend])
        rows = np.empty((*y.shape[:2], setup.scene.array.antennas), np.complex64)
        for part in blocks(len(y), _ELEMENTS_PER_BLOCK // rows[0].size):
            combiner = pilots.combiner[part]
            found = fit.responses(*fit.refine(combiner, y[part], alias[part], bend[part]))
            gains, _ = fit.project(fit.sensed(combiner, found), y[part])
            rows[part] = gains * found[:, :, 0]
        return rows.swapaxes(1, 2)

    search_flops = matcher.correlation_flops + matcher.energy_flops / setup.link.users
    refine_flops = fit.refine_flops(setup.link.measurements, grid_starts + scan_starts)
    return Estimator(estimate, search_flops + bool(scan_starts) * fit.scan_flops + refine_flops)


def gridless(
    scene: Scenario,
    y: ArrayLike,
    A: ArrayLike,
    grid: ArrayLike,
    *,
    grid_starts: int = 1,
    scan_starts: int = 2,
) -> Complex:
    """The spherical wave that best explains each column of y = A·h + n, in white noise.

    Gauss-Newton runs from the `grid_starts` best atoms of the ``(Q, 3)`` grid and from the
    `scan_starts` highest peaks of an FFT scan of the scenario; the best fit wins. y is
    ``(..., P, K)``, A is real and ``(P, M)``, and the result is ``(..., M, K)``.
    """
    require_count("grid_starts", grid_starts)
    require_count("scan_starts", scan_starts, least=0)
    pilots, combiner = checked_pilots(scene, y, A)
    link = Link(users=1, rf_chains=len(combiner), pilot_slots=1)
    matrix = steering(scene, grid, np.complex64)
    setup = Setup(scene, link, np.asarray(grid, dtype=float), matrix)
    prepared = estimator(setup, grid_starts=grid_starts, scan_starts=scan_starts)
    return estimate_columns(prepared, pilots, combiner, noise_variance=0.0)
