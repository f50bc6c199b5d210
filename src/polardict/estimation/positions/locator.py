"""From line-of-sight hypotheses to the user's position.

A line sees a circle about itself, and a plane sees two mirror images and often little of the range.
The users' heights settle these. Each hypothesis is moved to the likeliest point at such a height,
and counts for less if that strains it, or if it lies outside the users' region. What then keeps
some probability is a candidate.

A *place* is a row (d_x, d_y, d_z, 1/R), with d the unit vector towards it.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from polardict.base.arrays import Mask, Real, energy
from polardict.estimation.positions.line_of_sight import LinesOfSight
from polardict.model.aperture import Aperture
from polardict.model.regions import Sector
from polardict.model.scenario import Scenario

# The odds that a user is outside the stated region, and that the stated height is wrong too.
_OUTSIDE_ODDS, _WRONG_HEIGHT_ODDS = 1e-3, 1e-7
# A position is ambiguous under this probability. Candidates are then listed down to the second.
SURE, _LEAST_PROBABILITY = 0.99, 1e-3
# Enough for the ten lobes of the paper's array, or for both halves of a circle.
_MOST_CANDIDATES = 16
# Points within this many times the RMS error of each other are one candidate.
_SAME_POINT = 3.0
# Where a line leaves a circle or an arc of it open, it is listed at these seven points. The middle
# comes first among equals.
_ARC_SHARES = np.array([0, -2, 2, -4, 4, -6, 6]) / 7
# A site's users may be this share of its diagonal beyond those that it lists.
_SITE_MARGIN = 0.1
# A plane wave is put at this many times the region's reach.
_FARTHEST = 100.0
# Steps of Gauss-Newton towards the users' height. Each turns a direction by about this at most.
_STEPS, _LONGEST_TURN_RAD = 3, 0.3
# No height is known better than this. It keeps the least squares within double precision.
_LEAST_HEIGHT_DEVIATION_M = 1e-6
# Standard normal points, in opposite pairs, that stand for a Gaussian in three dimensions.
_NORMALS = special.ndtri((np.arange(1, 33)[:, None] * 1.2207440846 ** -np.arange(1, 4) + 0.5) % 1)
_NORMALS = np.vstack([_NORMALS, -_NORMALS]) / _NORMALS.std(axis=0)


class Located(NamedTuple):
    """One user's fields of `PathFit`."""

    position: Real
    position_uncertainty_m: float
    position_ambiguous: bool
    position_candidates: Real
    position_probabilities: Real


NOWHERE = Located(np.full(3, np.nan), np.nan, True, np.zeros((0, 3)), np.zeros(0))


def _unit(vectors: Real) -> Real:
    return np.asarray(vectors / np.sqrt(energy(vectors))[..., None])


class Locator:
    def __init__(self, scene: Scenario, aperture: Aperture) -> None:
        self._aperture, self._region = aperture, scene.region
        self._low_m, self._high_m = scene.region.bounds_m(scene.array.height_m)
        corners_m = np.array(list(product(*zip(self._low_m, self._high_m, strict=True))))
        self._reach_m = float(np.sqrt(energy(corners_m).max()))
        # The directions in which the array has no extent. A line's first is level, if it can be.
        self._unseen = np.linalg.svd(aperture.axes).Vh[aperture.rank :]
        if aperture.rank == 1 and np.abs(self._unseen[:, 2]).max() > 1e-3:
            level = _unit(np.cross(aperture.axes[0], [0, 0, 1]))
            self._unseen = np.array([level, np.cross(aperture.axes[0], level)])
        # Of two mirror images, one on a side that has no users is no candidate.
        across_m = corners_m @ self._unseen[:1].T
        sides = [side for side in (1, -1) if (side * across_m > 1e-6 * self._reach_m).any()]
        self._sides = np.array(sides or [1])

    def _starts(self, sources: Real, use_height: bool) -> tuple[Real, Real]:
        """``(H, n, 4)`` places that give each source, and the heights that they should have."""
        low_m, high_m = self._low_m[2], self._high_m[2]
        seen, heights_m = (
            sources[:, None, :-1] @ self._aperture.axes,
            np.array((low_m + high_m) / 2),
        )
        rest = np.sqrt(np.maximum(1 - energy(seen), 1e-12))
        inverse_range = np.maximum(sources[:, -1:], 1 / (_FARTHEST * self._reach_m))
        if self._aperture.rank == 3:
            ways: Real = np.zeros((1, 3))
        elif self._aperture.rank == 2:
            ways = self._sides[:, None] * self._unseen
        else:
            rise = rest * self._unseen[1, 2]
            if use_height and abs(self._unseen[1, 2]) > 1e-3:
                ends = (np.array([low_m, high_m]) * inverse_range - seen[..., 2]) / rise
                ends = np.arcsin(ends.clip(-1, 1))
                angles = ends.mean(axis=1, keepdims=True)
                if high_m > low_m:
                    angles = angles + _ARC_SHARES * np.diff(ends) / 2
                    heights_m = (seen[..., 2] + rise * np.sin(angles)) / inverse_range
                    heights_m = np.tile(heights_m.clip(low_m, high_m), len(self._sides))
            else:
                angles = _ARC_SHARES[None] * np.pi / 2
            parts = [np.stack([side * np.cos(angles), np.sin(angles)], -1) for side in self._sides]
            ways = np.concatenate(parts, axis=1) @ self._unseen
        places = np.empty((len(sources), ways.shape[-2], 4))
        places[..., :3], places[..., 3] = _unit(seen + rest[..., None] * ways), inverse_range
        return places, np.broadcast_to(heights_m, places.shape[:2])

    def _moved(self, places: Real, shifts: Real) -> Real:
        moved = places + shifts
        if self._aperture.rank == 1:  # A step along the circle must stay on it.
            along = (moved[..., :3] @ self._aperture.axes.T).clip(-1 + 1e-12, 1 - 1e-12)
            across = _unit(moved[..., :3] @ self._unseen.T + 1e-30) @ self._unseen
            moved[..., :3] = along * self._aperture.axes + np.sqrt(1 - along**2) * across
        moved[..., :3] = _unit(moved[..., :3])
        moved[..., 3] = np.maximum(moved[..., 3], 1 / (_FARTHEST * self._reach_m))
        return moved

    def _likeliest(self, found: LinesOfSight, use_height: bool) -> tuple[Real, Real, Real]:
        """Places ``(H, n, 4)``, their three axes of error ``(H, n, 3, 4)``, and their strain χ²."""
        aperture, own = self._aperture, found.steps_rad.shape[1]
        places, heights_m = self._starts(found.sources, use_height)
        # The hypothesis as rows: rows·place − targets is a vector of unit normal errors.
        to_steps = np.zeros((len(places), own, 4))
        turns = aperture.turns(found.sources) @ aperture.axes
        to_steps[:, :-1, :3] = np.linalg.solve(turns @ turns.mT, turns)
        to_steps[:, -1, 3] = aperture.focus_scale_m
        origins = np.column_stack([found.sources[:, :-1] @ aperture.axes, found.sources[:, -1]])
        variances, mixtures = np.linalg.eigh(found.covariances)
        whitening = mixtures.mT / np.sqrt(np.abs(variances))[..., None]
        rows, targets = (
            np.zeros((*places.shape[:2], own + 1, 4)),
            np.zeros((len(places), 1, own + 1)),
        )
        rows[..., :own, :] = (whitening @ to_steps)[:, None]
        aimed = found.steps_rad[..., None] + to_steps @ origins[..., None]
        targets[..., :own] = (whitening @ aimed).mT
        # Evenly spread heights have this deviation. A line's places each have their own.
        spread_m = (aperture.rank > 1) * (self._high_m[2] - self._low_m[2]) / 12**0.5
        for _ in range(_STEPS if use_height else 1):
            # The height is d_z·R, so d_z − height/R is zero.
            deviations = (spread_m + _LEAST_HEIGHT_DEVIATION_M) * np.maximum(
                places[..., 3], 1 / self._reach_m
            )
            rows[..., own, 2] = use_height / deviations
            rows[..., own, 3] = -heights_m * rows[..., own, 2]
            # A place moves across its direction, or in 1/R.
            free = np.zeros((*places.shape[:2], 3, 4))
            free[..., :2, :3], free[..., 2, 3] = (
                np.linalg.svd(places[..., None, :3]).Vh[..., 1:, :],
                1,
            )
            damping = np.broadcast_to(np.eye(2, 3) / _LONGEST_TURN_RAD, (*places.shape[:2], 2, 3))
            basis, triangle = np.linalg.qr(np.concatenate([rows @ free.mT, damping], axis=-2))
            axes = np.linalg.inv(triangle).mT @ free
            errors = targets - np.vecdot(rows, places[..., None, :])
            mended = errors[..., None, :] @ basis[..., : own + 1, :]
            places = self._moved(places, (mended @ axes)[..., 0, :])
            if energy(mended).max() < 1:  # The step was within the error, where all is linear.
                break
        strains = energy(errors - (basis[..., : own + 1, :] @ mended.mT)[..., 0])
        return places, axes, strains

    def _inside(self, points: Real) -> Mask:
        if isinstance(self._region, Sector):
            return self._region.contains(points[..., 0], points[..., 1])
        margin_m = _SITE_MARGIN * np.linalg.norm(self._high_m - self._low_m)
        within = (points >= self._low_m - margin_m) & (points <= self._high_m + margin_m)
        return np.asarray(within[..., :2].all(axis=-1))

    def _weighed(self, found: LinesOfSight, use_height: bool) -> tuple[Real, Real, Real]:
        """Points ``(n, 3)``, their mean square errors, and their odds."""
        places, axes, strains = self._likeliest(found, use_height)
        samples = self._moved(places[..., None, :], _NORMALS @ axes)
        points = samples[..., :3] / samples[..., 3:]
        weights = np.where(self._inside(points), 1, _OUTSIDE_ODDS)
        odds = found.odds[:, None] * np.exp(-strains / 2) * weights.mean(axis=-1)
        # Users spread over an area are spread as R³ over 1/R.
        weights = weights / np.maximum(samples[..., 3] * self._reach_m, 1) ** 3
        weights = weights / weights.sum(axis=-1, keepdims=True)
        means = self._moved(places, ((weights[..., None, :] @ _NORMALS) @ axes)[..., 0, :])
        centres = means[..., :3] / means[..., 3:]
        # A plane wave among the samples is wrong by about the region's reach, not without end.
        most_m2 = np.maximum(energy(centres), self._reach_m**2)[..., None]
        errors_m2 = np.minimum(energy(points - centres[..., None, :]), most_m2)
        # Where few samples keep their weight, their own spread says too little.
        least_m2 = errors_m2.mean(axis=-1) * energy(weights)
        squares_m2 = np.maximum(np.vecdot(weights, errors_m2), least_m2)
        odds = odds * len(self._sides) / odds.shape[1]
        return centres.reshape(-1, 3), squares_m2.ravel(), odds.ravel()

    def __call__(self, found: LinesOfSight | None) -> Located:
        if found is None:
            return NOWHERE
        points, squares_m2, odds = self._weighed(found, use_height=True)
        at_height = len(odds)
        if _WRONG_HEIGHT_ODDS * found.odds.max() > _LEAST_PROBABILITY * odds.max():
            loose = self._weighed(found._replace(odds=_WRONG_HEIGHT_ODDS * found.odds), False)
            pairs = zip((points, squares_m2, odds), loose, strict=True)
            points, squares_m2, odds = map(np.concatenate, pairs)
        shares = odds / odds.sum() * (1 - found.doubt)
        left = np.argsort(-shares.astype(np.float32), kind="stable")
        kept, probabilities = list[int](), list[float]()
        while not kept or (
            len(kept) < _MOST_CANDIDATES and shares[left].sum() > _LEAST_PROBABILITY
        ):
            near_m2 = _SAME_POINT**2 * np.minimum(squares_m2[left], squares_m2[left[0]])
            is_same = energy(points[left] - points[left[0]]) <= near_m2
            kept.append(left[0])
            probabilities.append(shares[left[is_same]].sum())
            left = left[~is_same]
        # A point that contradicts the stated heights is never sure.
        best, is_ambiguous = kept[0], probabilities[0] < SURE or kept[0] >= at_height
        square_m2 = squares_m2[best]
        if is_ambiguous:
            square_m2 = shares @ (squares_m2 + energy(points - points[best]))
            height_m = points[best, 2]
            square_m2 += (height_m - np.clip(height_m, self._low_m[2], self._high_m[2])) ** 2
            square_m2 += found.doubt * energy(self._high_m - self._low_m) / 4
        listed = (np.array(probabilities) > _LEAST_PROBABILITY) & is_ambiguous
        listed[0] = True
        return Located(
            points[best],
            float(np.sqrt(square_m2)),
            bool(is_ambiguous),
            points[kept][listed],
            np.array(probabilities)[listed],
        )


@lru_cache(maxsize=4)
def locator_for(scene: Scenario, aperture: Aperture) -> Locator:
    return Locator(scene, aperture)
