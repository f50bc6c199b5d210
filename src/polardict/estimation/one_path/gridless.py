"""Off-grid refinement from P-SOMP's best atoms."""

import numpy as np

from polardict.base.arrays import Complex, Real, blocks, power
from polardict.base.errors import require_count
from polardict.designs.dictionary import Dictionary
from polardict.estimation.common.correlator import Correlator, inverse_energies, scores
from polardict.estimation.interface import Combiner, Estimator, Setup, back_project
from polardict.estimation.one_path.rows import OnePath
from polardict.estimation.one_path.wavefront_fit import WavefrontFit
from polardict.model.response import wavefront
from polardict.model.scenario import Scenario

_ELEMENTS_PER_BLOCK = 1 << 14
_MISPLACED = (
    "the users seem to lie outside the scenario's region, which is all that it searches; widen the "
    "region, or use fit_paths (the estimator paths)"
)


class _Gridless:
    def __init__(
        self, scene: Scenario, dictionary: Dictionary, grid_starts: int, scan_starts: int
    ) -> None:
        self.correlator = Correlator(dictionary.matrix(scene, np.complex64)[None])
        self.fit = WavefrontFit(scene.levelled())
        self._grid_starts, self._scan_starts = min(grid_starts, dictionary.q), scan_starts
        if dictionary.grid is not None:
            alias, self._atom_focus = self.fit.chart.locate(*wavefront(dictionary.grid))
            self._atom_alias = self.fit.nearest_allowed(alias)
        else:  # A bare matrix's columns are located by scanning them.
            identity = np.eye(scene.array.antennas, dtype=np.float32)[None]
            alias, focus = self.fit.scan(identity, self.correlator.rows, peaks=1)
            self._atom_alias, self._atom_focus = alias.ravel(), focus.ravel()

    def _starts(self, combiner: Combiner, y: Complex) -> tuple[Real, Real]:
        weights = inverse_energies(self.correlator.sensed_energies(combiner))[:, None]
        correlations = self.correlator.correlations(back_project(combiner, y[..., None]))
        heights = scores(power(correlations), weights)
        best = np.empty((*y.shape[:2], self._grid_starts), np.intp)
        for start in range(self._grid_starts):
            best[..., start] = heights.argmax(axis=2)
            np.put_along_axis(heights, best[..., start, None], -1, axis=2)
        alias, focus = self._atom_alias[best], self._atom_focus[best]
        if not self._scan_starts:
            return alias, focus
        # A user in a hole of the grid has no good atom, whatever the power.
        peak_alias, peak_focus = self.fit.scan(combiner, y, self._scan_starts)
        return np.dstack([alias, peak_alias]), np.dstack([focus, peak_focus])

    def __call__(self, combiner: Combiner, y: Complex, noise_variance: float) -> Complex:
        fit, (alias, focus) = self.fit, self._starts(combiner, y)
        rows = np.empty((*y.shape[:2], self.correlator.antennas), np.complex64)
        for part in blocks(len(y), _ELEMENTS_PER_BLOCK // rows[0].size):
            found = fit.responses(*fit.refine(combiner[part], y[part], alias[part], focus[part]))
            gains, _ = fit.project(fit.sensed(combiner[part], found), y[part])
            rows[part] = gains * found[:, :, 0]
        return rows


def estimator(setup: Setup, *, grid_starts: int = 1, scan_starts: int = 2) -> Estimator:
    assert setup.dictionary is not None
    grid_starts = require_count("grid_starts", grid_starts)
    scan_starts = require_count("scan_starts", scan_starts, least=0)
    method, link = _Gridless(setup.scene, setup.dictionary, grid_starts, scan_starts), setup.link
    flops = method.correlator.correlation_flops + bool(scan_starts) * method.fit.scan_flops
    flops += method.fit.refine_flops(link.measurements, grid_starts + scan_starts)
    shared = method.correlator.energy_flops(link.measurements) / link.users
    checked = OnePath("gridless", setup.scene, method, _MISPLACED)
    return Estimator(checked, shared + setup.scene.subcarriers * flops)
