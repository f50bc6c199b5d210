"""Users for designs that learn from them."""

import numpy as np

from polardict.base.arrays import Real
from polardict.model.regions import Site
from polardict.model.scenario import Scenario


class TrainingUsers:
    """An endless source of positions to learn from, and `held_out` others to choose by.

    Atoms would settle on a site's few positions and miss the gaps between them, so each training
    position is blurred by the distance to its neighbours.
    """

    def __init__(self, scene: Scenario, held_out: int, rng: np.random.Generator) -> None:
        self._scene, self._rng, self._blur_m = scene, rng, None
        if not isinstance(scene.region, Site) or len(scene.region.positions) < 5:
            self.held_out = scene.sample_positions(held_out, rng)
            return
        from scipy.spatial import KDTree

        shuffled = rng.permutation(scene.region.positions)
        unseen, self._seen = np.split(shuffled, [len(shuffled) // 5])
        self.held_out = unseen[:held_out]
        distinct = np.unique(self._seen, axis=0)
        distances_m, neighbours = KDTree(distinct).query(self._seen, [min(3, len(distinct))])
        rises_m = np.abs(distinct[neighbours, 2] - self._seen[:, 2:])
        self._blur_m = 0.5 * np.hstack([distances_m, distances_m, rises_m])

    def draw(self, count: int) -> Real:
        if self._blur_m is None:
            return self._scene.sample_positions(count, self._rng)
        picked = self._rng.integers(len(self._seen), size=count)
        offsets_m = self._blur_m[picked] * self._rng.standard_normal((count, 3))
        return np.asarray(self._seen[picked] + offsets_m)
