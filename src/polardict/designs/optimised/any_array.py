"""The optimised dictionary of any array.

Atoms start on users, drawn by how badly they are served (k-means++). In each round, every atom
takes a Gauss-Newton step in its direction and in 1/R towards the users whose best atom it is. Such
steps cannot leave a local optimum, so atoms that a neighbour could replace also jump to the cells
of largest error.
"""

import numpy as np

from polardict.base.arrays import Complex, Index, Real, blocks
from polardict.base.streams import Stream, generator
from polardict.designs.training import TrainingUsers
from polardict.model.scenario import Scenario
from polardict.quality.dense import dense_best_atoms
from polardict.quality.pivot_search import PivotSearch
from polardict.quality.responses import Responses

# Rounds share a budget of users × antennas × atoms. The fewest give up about 0.05 dB.
_ROUNDS = 24, 60
_WORK = 2 * 10**11
_SETTLING_SHARE = 0.25
_USERS_PER_ATOM = 25
_MOST_USERS = 250_000
_SEED_USERS_PER_ATOM = 8
_SEED_BATCHES = 16
_STRIDE = 1.5
_LONGEST_STEP_RAD = 0.4
_LONGEST_TURN_RAD = 0.2
_JUMPING_SHARE = 0.1
# The share of a cell's error that a second atom can be trusted to remove.
_SPLIT_SAVES = 0.2
_BLOCK_ELEMENTS = 1 << 16


class _Trainer:
    """Atoms and users are rows of a unit direction and λ/R."""

    def __init__(self, scene: Scenario, size: int, seed: int, users: int) -> None:
        self._size, self._rng = size, generator(seed, Stream.TRAINING)
        self._count = min(max(users // 5, _USERS_PER_ATOM * size), _MOST_USERS)
        self._users = TrainingUsers(scene, 1, self._rng)
        self.responses = Responses(scene.array)
        inverse_ranges = self._draw()[:, 3]
        self._inverse_range_limits = inverse_ranges.min() / 2, inverse_ranges.max() * 2

    def _draw(self) -> Real:
        return self.responses.sources(self._users.draw(self._count))

    def _badly_served(self, fits: Real, count: int) -> Index:
        need = (1 - fits) ** 2 + 1e-12
        return self._rng.choice(len(fits), count, replace=count > len(fits), p=need / need.sum())

    def start(self) -> Real:
        users = self._draw()[: _SEED_USERS_PER_ATOM * self._size]
        fits, picked = np.zeros(len(users)), []
        for batch in blocks(self._size, self._size // _SEED_BATCHES):
            picked.append(self._badly_served(fits, batch.stop - batch.start))
            added = self.responses.rows(users[picked[-1]])
            fits = np.maximum(fits, self.responses.dense_search(users, True, added)[0])
        return users[np.concatenate(picked)]

    def _step(self, atoms: Real, rows: Complex, targets: Complex, stride: float) -> Real:
        """Turn the phases of the atoms' `rows` towards those of `targets`, by least squares."""
        waves, directions, antennas = self.responses.waves, atoms[:, :3], rows.shape[1]
        axis = np.eye(3)[np.abs(directions).argmin(axis=1)]
        sideways = np.cross(directions, axis)
        sideways /= np.linalg.norm(sideways, axis=1, keepdims=True)
        tangents = np.stack([sideways, np.cross(directions, sideways)], axis=1)
        # Derivatives of the phase by the two turns and by the logarithm of 1/R.
        slopes = -2 * np.pi * waves.slopes(*waves.distances(atoms), tangents)
        slopes[:, 2] *= atoms[:, 3:]
        slopes -= slopes.mean(axis=2, keepdims=True)
        products = targets * rows.conj()
        phases = products.imag / np.maximum(products.real.mean(axis=1, keepdims=True), 1e-20)
        metric = slopes @ slopes.mT / antennas
        gradient = slopes @ phases[..., None] / antennas
        # The damping holds still what the array cannot sense, such as a line's turn about itself.
        damping = 1e-4 * np.eye(3)
        move = stride * np.linalg.solve(metric + damping, gradient)
        length_rad = np.sqrt(np.abs(move.mT @ metric @ move))[:, 0]
        turn_rad = np.linalg.norm(move[:, :2], axis=1)
        move = move[..., 0] / np.maximum(
            np.maximum(length_rad / _LONGEST_STEP_RAD, turn_rad / _LONGEST_TURN_RAD), 1
        )
        turned = directions + (move[:, None, :2] @ tangents)[:, 0]
        inverse_range = np.clip(atoms[:, 3] * (1 + move[:, 2]), *self._inverse_range_limits)
        return np.column_stack([turned / np.linalg.norm(turned, axis=1)[:, None], inverse_range])

    def _jumps(self, rows: Complex, fits: Real, owners: Index) -> tuple[Index, Index]:
        """Atoms that would do more good elsewhere, and the users whose places they take."""
        served = np.bincount(owners, fits, self._size)
        errors = np.bincount(owners, 1 - fits, self._size)
        overlaps, neighbours = dense_best_atoms(rows, rows.T, np.arange(self._size))
        # Ward's cost of merging a cell with its neighbour.
        together = served + served[neighbours] + 1e-12
        costs = (1 - overlaps) * served * served[neighbours] / together
        most = max(int(_JUMPING_SHARE * self._size), 1)
        leaving, staying = [], set()
        for atom in np.argsort(costs)[: 2 * most].tolist():
            if atom not in staying:
                leaving.append(atom)
                staying.add(int(neighbours[atom]))
        worst = np.argsort(-errors)[: len(leaving[:most])]
        pays = costs[leaving[:most]] < _SPLIT_SAVES * errors[worst] * (served[worst] > 0)
        # In each cell, one user drawn in proportion to the error.
        keys = self._rng.exponential(size=len(fits)) / (1 - fits + 1e-12)
        order = np.lexsort((keys, owners))
        drawn = order[np.searchsorted(owners[order], worst[pays])]
        return np.array(leaving[:most])[pays], drawn

    def improve(self, atoms: Real) -> Real:
        from polardict.quality import kernels

        work = self._count * self.responses.array.antennas * self._size
        rounds = int(np.clip(_WORK // work, *_ROUNDS))
        settling = _SETTLING_SHARE * rounds
        for left in reversed(range(rounds)):
            users, rows = self._draw(), self.responses.rows(atoms)
            fits, owners = PivotSearch(self.responses, users, True).best_atoms(atoms)
            targets = kernels.power_step(
                self.responses.elements, users, rows.view(np.float32), owners
            )
            # Long strides first, to slide whole rows; short ones last, to average out the samples.
            stride = _STRIDE * min(1.0, 0.1 + left / settling)
            for part in blocks(self._size, _BLOCK_ELEMENTS // rows.shape[1]):
                atoms[part] = self._step(atoms[part], rows[part], targets[part], stride)
            if left >= settling and left % 2 == 0 and self._size > 1:
                leaving, places = self._jumps(rows, fits, owners)
                atoms[leaving] = users[places]
        return atoms


def grid(scene: Scenario, size: int, seed: int, design_users: int) -> Real:
    trainer = _Trainer(scene, size, seed, design_users)
    return trainer.responses.points(trainer.improve(trainer.start()))
