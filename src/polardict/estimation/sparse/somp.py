"""From pilots to the pursuit's correlations, and from its choices to the channel."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import (
    Complex,
    Index,
    Mask,
    Real,
    apply,
    blocks,
    energy,
    in_single_precision,
    power,
)
from polardict.base.errors import InputError, require_count
from polardict.estimation.common.assumptions import warn_if_common
from polardict.estimation.common.correlator import Correlator
from polardict.estimation.interface import (
    Combiner,
    Estimate,
    Pilots,
    back_project,
    combine,
)
from polardict.estimation.sparse.mirrored import correlator_for
from polardict.estimation.sparse.pursuit import (
    SCORES_PER_BLOCK,
    Pursuit,
    first_atoms,
    one_step,
    pursue,
    synthesise,
)

_MOST_ATOMS_UNASKED = 32
_NO_SHARED_SUPPORT = (
    "the columns of y share no support: psomp takes its last axis for subcarriers, so put users on "
    "a leading axis, as in y.T[..., None]; under beam split, give W from band_steering"
)


@dataclass(frozen=True)
class PsompResult(Estimate):
    """What P-SOMP found. Leading axes are those of y.

    Attributes
    ----------
    channel
        Ĥ = W[:, support] @ gains, ``(..., M, S)``.
    support
        ``(..., atoms)`` columns of W, in the order chosen.
    gains
        ``(..., atoms, S)``. Atoms that were not worth keeping have zeros.
    position
        ``(..., 3)``, the grid point of the first atom in metres, or None for a bare matrix.

    Examples
    --------
    >>> psomp([[0], [3]], np.eye(2), np.eye(2)).gains
    array([[3.+0.j]])
    """

    support: Index
    gains: Complex
    position: Real | None = None


class Matched(NamedTuple):
    """What a pursuit starts from. Given a count of atoms, it needs no more of the pilots."""

    signals: Complex  # Aᴴ·y, (R, K, M, S)
    energies: Real | None  # ‖A·w‖², (R, F, Q), if they are known
    # One atom with known energies needs no A, which takes longer to draw than to use.
    combiner: Callable[[], Combiner]

    @classmethod
    def of(cls, pilots: Pilots) -> "Matched":
        return cls(back_project(pilots.combiner, pilots.y), None, lambda: pilots.combiner)


def _pursue_all(
    correlator: Correlator,
    matched: Complex,
    atoms: int,
    sensing: tuple[Callable[[], Combiner], Real] | None = None,
    watch_ties: bool = False,
) -> Pursuit:
    """For ``(R, K, M, S)`` signals Aᴴy. `sensing` has A and each ‖A·w‖², unless A is I."""

    def overlaps(part: slice, chosen: Index) -> Complex:
        columns = np.moveaxis(correlator.rows[:, chosen], 0, -1)
        if sensing:
            combiner = sensing[0]()[part]
            columns = back_project(combiner, combine(combiner, columns))
        return correlator.correlations(columns)

    # Atoms for each subcarrier are too many for any cache, and are best read just once.
    sets, per_row = correlator.wavelengths, matched[0, :, 0].size * correlator.size
    found = [
        pursue(
            correlator.correlations(matched[part].astype(correlator.rows.dtype, copy=False)),
            sensing[1][part, None] if sensing else None,
            sets,
            partial(overlaps, part),
            atoms,
            watch_ties,
        )
        for part in blocks(len(matched), SCORES_PER_BLOCK * sets // per_row)
    ]
    return Pursuit(*map(np.concatenate, zip(*found, strict=True)))


class Somp:
    """On ``(F, M, Q)`` atoms, with the points of their `grid` if they have one."""

    def __init__(self, atoms: Complex, grid: Real | None = None, digital: bool = False) -> None:
        self._atoms, self._grid, self._digital = atoms, grid, digital

    @cached_property
    def correlator(self) -> Correlator:
        return correlator_for(self._atoms)

    def __call__(self, pilots: Pilots | Matched, atoms: int | None) -> PsompResult:
        """With `atoms` None, each user keeps as many as stand out from the residual."""
        size, most = self._atoms.shape[2], atoms or 0
        if atoms is None:
            assert isinstance(pilots, Pilots)
            most = min(max(pilots.y.shape[2] // 2, 1), size, _MOST_ATOMS_UNASKED)
        elif require_count("atoms", atoms) > size:
            raise InputError(f"atoms ({atoms}) exceeds Q = {size}")
        if isinstance(pilots, Pilots) and pilots.one_combiner:
            support, gains = self._under_one_combiner(pilots, most, atoms)
            channel = synthesise(self._atoms.mT, support, gains)
        else:
            found = self._under_new_combiners(pilots, most)
            gains = found.gains(atoms or self._worthwhile(found, pilots.y))  # type: ignore[union-attr]
            channel = synthesise(self.correlator.rows, found.support, gains)
            support = self.correlator.columns[found.support]
        position = None if self._grid is None else self._grid[support[..., 0]]
        return PsompResult(channel, support, gains.mT, position)

    def at_counts(self, pilots: Pilots, counts: Sequence[int]) -> Iterator[Complex]:
        found = self._under_new_combiners(pilots, max(counts))
        for count in counts:
            gains = found.gains(count)[..., :count]
            yield synthesise(self.correlator.rows, found.support[..., :count], gains)

    def _worthwhile(self, found: Pursuit, y: Complex) -> Index:
        totals = power(y).sum(axis=(2, 3), dtype=float)
        return found.worthwhile(totals, y.shape[2], self._atoms.shape[2])

    def _used(self, found: Pursuit, y: Complex, atoms: int | None) -> Mask:
        counts = np.asarray(atoms or self._worthwhile(found, y))[..., None]
        return np.asarray(
            found.amplitudes.any(axis=2) & (np.arange(found.support.shape[-1]) < counts)
        )

    def _under_new_combiners(self, pilots: Pilots | Matched, most: int) -> Pursuit:
        signals, energies, combiner = Matched.of(pilots) if isinstance(pilots, Pilots) else pilots
        if self._digital:
            return _pursue_all(self.correlator, signals, most)
        if energies is None:
            energies = self.correlator.sensed_energies(in_single_precision(combiner()))
        if most == self.correlator.wavelengths == 1:
            return one_step(self.correlator, signals, energies)
        return _pursue_all(self.correlator, signals, most, (combiner, energies))

    def _under_one_combiner(
        self, pilots: Pilots, most: int, atoms: int | None
    ) -> tuple[Index, Complex]:
        """A·W is worth forming here. Near ties and the gains have the pilots' own precision."""
        y = np.ascontiguousarray(pilots.y[0], np.result_type(pilots.y, self._atoms))
        if most > y.shape[1]:
            raise InputError(f"atoms ({most}) exceeds P = {y.shape[1]}")
        sensed = apply(pilots.combiner[0], self._atoms.astype(y.dtype, copy=False))
        parts = sensed.view(y.real.dtype)
        norms = np.sqrt(np.einsum("fpq,fpq->fq", parts, parts).reshape(len(sensed), -1, 2).sum(2))
        visible = norms > 100 * np.finfo(y.dtype).eps * norms.max()
        scales = (visible / np.where(visible, norms, 1))[:, None]
        # Scaled so that each user's squares stay in the range of single precision.
        peaks = np.abs(y.view(y.real.dtype)).max(axis=(1, 2), keepdims=True)
        unit = (y * (1 / np.where(peaks > 0, peaks, 1)))[:, None]
        single = Correlator(np.multiply(sensed, scales, dtype=np.complex64))
        if most == 1 and y.shape[2] == 1:
            first, ties = first_atoms(single, unit[:, 0, :, 0])
            support, used = first[:, None, None], visible[0, first, None, None]
        else:
            found = _pursue_all(single, unit, most, watch_ties=y.dtype != np.complex64)
            support, used, ties = (
                found.support,
                self._used(found, unit, atoms),
                found.near_tie[:, 0],
            )
        if ties.any() and y.dtype != np.complex64:
            found = _pursue_all(Correlator(sensed * scales, complex), unit[ties], most)
            support[ties], used[ties] = found.support, self._used(found, unit[ties], atoms)
        chosen = np.moveaxis(sensed.mT[:, support[:, 0]], 0, 1).astype(complex, copy=False)
        gains = _least_squares_gains(chosen if used.all() else chosen * used[..., None], y.mT)
        if y.shape[2] > most:
            few = slice(max(SCORES_PER_BLOCK // (y.shape[2] * single.size), 1))
            _warn_of_strays(single, y[few], (gains[few, :, None] @ chosen[few])[..., 0, :])
        return support.swapaxes(0, 1), gains.astype(y.dtype, copy=False)[None]


def _least_squares_gains(sensed: Complex, rows: Complex) -> Complex:
    """``(n, S, L)``, from ``(n, F, L, P)`` atoms and ``(n, S, P)`` pilots. Zero atoms get zero."""
    if sensed.shape[2] == 1:
        norms = energy(sensed)
        return np.asarray(np.vecdot(sensed, rows[:, :, None]) / np.where(norms > 0, norms, 1))
    gram = sensed.conj() @ sensed.mT
    gram += np.eye(gram.shape[-1]) * (gram == 0)
    if sensed.shape[1] == 1:
        return np.asarray(np.linalg.solve(gram[:, 0], sensed[:, 0].conj() @ rows.mT).mT)
    return np.asarray(np.linalg.solve(gram, sensed.conj() @ rows[..., None])[..., 0])


def _warn_of_strays(unit_atoms: Correlator, y: Complex, fitted: Complex) -> None:
    """Of columns of y that an atom of their own explains far better than the shared ones do."""
    totals = np.maximum(energy(y.mT.astype(complex)), 1e-300)
    own = power(unit_atoms.correlations((y / np.sqrt(totals)[:, None]).astype("F"))).max(axis=2)
    in_noise = -math.expm1(-(math.log(unit_atoms.size) + 3) / max(y.shape[1] - 1, 1))
    strays = (own > 2 * energy(fitted) / totals) & (own > in_noise)
    warn_if_common(strays, _NO_SHARED_SUPPORT, share=0.2)
