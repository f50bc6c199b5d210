"""The optimised dictionary of a uniform line.

On the `Chart`, aliases coincide and distance measures the loss, so this is vector quantisation in
a plane. Staggered lattices of several shapes and the searched level-curve grid are the starts.
Lloyd's iteration improves the best of them on fresh users each round, and a separate sample picks
the winner, for which the untouched level-curve grid also stands.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from polardict.base.arrays import Mask, Real
from polardict.base.streams import Stream, generator
from polardict.designs import level_curve_search
from polardict.designs.training import TrainingUsers
from polardict.model.chart import Chart, wrapped
from polardict.model.response import place, wavefront
from polardict.model.scenario import Scenario
from polardict.quality.sample import UserSample

_STARTS_IMPROVED = 2
_ROUNDS = 60
_SETTLING_ROUNDS = 15
_MOST_USERS = 250_000
_LONGEST_STEP_RAD = 0.4


class _Users:
    """A training sample with its places on the chart."""

    def __init__(self, scene: Scenario, chart: Chart, positions: Real) -> None:
        self.sample = UserSample(scene, positions)
        self.alias, self.focus_rad = chart.locate(*wavefront(positions))


class _Trainer:
    def __init__(self, scene: Scenario, size: int, seed: int, users: int) -> None:
        self._scene, self._size, self._chart = scene, size, Chart.of(scene.line)
        self._rng = generator(seed, Stream.TRAINING)
        self._count = min(max(users // 2, 25 * size), _MOST_USERS)
        self._users = TrainingUsers(scene, self._count, self._rng)
        self._survey = self._draw()
        self.held_out = UserSample(scene, self._users.held_out)

    def _draw(self) -> _Users:
        return _Users(self._scene, self._chart, self._users.draw(self._count))

    def _realise(self, alias: Real, focus_rad: Real) -> Real:
        focus_rad = np.maximum(focus_rad, 1e-6 * self._survey.focus_rad.max())
        return place(*self._chart.wavefront(alias, focus_rad), self._scene.array.height_m)

    def _lattice(self, rings: int) -> Real:
        """Staggered rings, with the spacing in focus and in u that follows the users' density."""
        users = self._survey
        focuses = _spread_by_root_density(users.focus_rad, rings)
        edges = np.concatenate([[-np.inf], (focuses[1:] + focuses[:-1]) / 2, [np.inf]])
        members = [
            users.alias[(lo < users.focus_rad) & (users.focus_rad <= hi)]
            for lo, hi in pairwise(edges)
        ]
        filled = [ring for ring in range(rings) if members[ring].size]
        # Rings that go all the way round get equal counts, which keeps them staggered.
        covers = np.array([_covered_share(members[ring]) for ring in filled])
        counts = (self._size * covers / covers.sum()).astype(int)
        points = []
        for ring, count, cover in zip(filled, counts, covers, strict=True):
            stagger = 0.25 + 0.5 * (ring % 2)
            if cover == 1:
                wanted = (np.arange(count) + stagger) / max(count, 1)
            else:
                wanted = _spread_by_root_density(wrapped(members[ring]), count, stagger)
            points.append(
                self._realise(
                    _alias_near_users(wanted, members[ring]), np.full(count, focuses[ring])
                )
            )
        return np.concatenate(points)

    def lattices(self) -> Iterator[Real]:
        """Lattices around the ring count at which cells would be regular hexagons."""
        users = self._survey
        length = _covered_share(users.alias) * self._chart.alias_scale
        ideal = math.sqrt(self._size * np.ptp(np.quantile(users.focus_rad, [0.01, 0.99])) / length)
        for rings in sorted(
            {max(round(ideal * factor), 1) for factor in np.linspace(0.6, 1.5, 10)}
        ):
            if 2 * rings <= self._size:
                yield self._lattice(rings)

    def improve(self, grid: Real) -> Real:
        """Lloyd's iteration: each atom moves to the weighted centre of the users that it serves."""
        chart = self._chart
        alias, focus_rad = chart.locate(*wavefront(grid))
        for round_ in range(_ROUNDS):
            users = self._draw()
            fits, owner = users.sample.best_atoms(self._realise(alias, focus_rad))
            across = wrapped(users.alias - alias[owner]) * chart.alias_scale
            along = users.focus_rad - focus_rad[owner]
            # With a fit of exp(−distance²), this weight makes the step follow the true gradient.
            weights = fits * (np.hypot(across, along) < np.pi / 2)
            served = np.bincount(owner, weights, len(alias))
            # Long strides first, to slide whole rows; short ones last, to average out the samples.
            stride = min(1.0, 0.1 + (_ROUNDS - 1 - round_) / _SETTLING_ROUNDS) * 1.2
            gain = stride / np.maximum(served, 1e-9)
            for values, offsets, scale in (
                (alias, across, chart.alias_scale),
                (focus_rad, along, 1),
            ):
                move = gain * np.bincount(owner, weights * offsets, len(alias))
                values += np.clip(move, -_LONGEST_STEP_RAD, _LONGEST_STEP_RAD) / scale
            if round_ < _ROUNDS - _SETTLING_ROUNDS:
                alias, focus_rad = self._reseed(
                    alias, focus_rad, served > 0.05 * served.mean(), users, fits
                )
        return self._realise(alias, focus_rad)

    def _reseed(
        self, alias: Real, focus_rad: Real, busy: Mask, users: _Users, fits: Real
    ) -> tuple[Real, Real]:
        """Spend idle and unspent atoms on badly served users."""
        spare = min(self._size - int(busy.sum()), len(fits))
        need = (1 - fits) ** 2 + 1e-12
        picked = self._rng.choice(len(fits), spare, replace=False, p=need / need.sum())
        return np.append(alias[busy], users.alias[picked]), np.append(
            focus_rad[busy], users.focus_rad[picked]
        )


def _spread_by_root_density(values: Real, count: int, stagger: float = 0.5) -> Real:
    """`count` points with a density proportional to the square root of that of `values`."""
    histogram, edges = np.histogram(values, int(np.clip(math.sqrt(len(values)) / 2, 1, 256)))
    mass = np.concatenate([[0], np.cumsum(np.sqrt(histogram) + 1e-9)])
    return np.asarray(
        np.interp((np.arange(count) + stagger) / max(count, 1), mass / mass[-1], edges)
    )


def _covered_share(alias: Real) -> float:
    """The share of the circle of u that holds users."""
    bins = int(np.clip(len(alias) // 20, 1, 128))
    return float(np.unique((alias % 1 * bins).astype(int) % bins).size / bins)


def _alias_near_users(wanted: Real, user_alias: Real) -> Real:
    """Of each wanted u's aliases, one where users really are."""
    order = np.argsort(user_alias % 1)
    neighbour = user_alias[order[np.searchsorted(user_alias[order] % 1, wanted % 1) % len(order)]]
    return np.asarray(neighbour + wrapped(wanted - neighbour))


def grid(scene: Scenario, size: int, seed: int, design_users: int) -> Real:
    fallback = level_curve_search.design(scene, size, seed=seed, design_users=design_users).grid
    assert fallback is not None
    trainer = _Trainer(scene, size, seed, design_users)

    def loss(grid: Real) -> float:
        return float(trainer.held_out.errors(grid).mean())

    starts = sorted([*trainer.lattices(), fallback], key=loss)[:_STARTS_IMPROVED]
    return min([fallback, *map(trainer.improve, starts)], key=loss)
