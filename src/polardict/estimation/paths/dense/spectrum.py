"""Dense multipath with a power spectrum over delay and direction, learnt from the residual.

Each *cell* of the spectrum is an independent plane wave at one delay. One more cell at each delay
is white over the antennas. A step raises each cell's power by what the residual holds there over
what the covariance predicts (MacKay's fixed point, as in sparse Bayesian learning), and smooths.
"""

from dataclasses import dataclass

import numpy as np

from polardict.base.arrays import Complex, Real, apply, energy, power
from polardict.estimation.paths.dense.covariance import Covariance
from polardict.estimation.paths.dense.eigenmodes import eigenmodes
from polardict.estimation.paths.dense.plane_waves import PlaneWaves
from polardict.estimation.paths.dense.white import White
from polardict.estimation.paths.sensing import LEAST_NOISE, SINGLE_PRECISION, Sensing

# Steps of learning, and of conjugate gradients in each.
_STEPS, _CONJUGATE_STEPS = 14, 4
# The white part's share of the power at first.
_FIRST_WHITE_SHARE = 0.1
# A cell hardly moves if the pilots resolve less than this share of it: noise then teaches nothing.
_INERTIA = 0.01
# Each step moves the log spectrum this far towards the product of its profiles along each axis.
_SEPARABLE_SHARE = 0.25
# A spectrum's penalty: this much, and up to this much for each e-fold by which a resolved cell
# stands out. Both were fitted to which rival had the least error, on clustered and sparse channels.
_PENALTY, _CELL_PENALTY = 10.0, 0.21
# A spectrum that is learnt from the pilots fits them too well. On clustered channels, the true
# error is about this many times what it predicts.
_OPTIMISM = 1.5


@dataclass(frozen=True)
class Spectrum:
    covariance: Covariance
    modes: Complex  # (B, K, S)
    waves: Complex  # (B, M, n)
    # The residual's RMS size, which is the covariance's unit, and C⁻¹·r in it.
    unit: float
    solution: Complex
    # Minus the residual's log likelihood, plus the penalty.
    cost: float
    # Of that, the part for the spectrum's shape.
    penalty: float

    @property
    def noise(self) -> float:
        return self.unit**2 * self.covariance.noise

    @property
    def energy(self) -> float:
        """Of D itself, of which the pilots show only a part."""
        return self.unit**2 * self.covariance.dense_energy(self.waves)

    def posterior(self, residual: Complex) -> tuple[Complex, float]:
        """Wiener's ``(S, M)`` estimate of D, and the energy that it is expected to miss."""
        pilots = _along(self.modes, residual / self.unit)
        found = self.covariance.estimate(self.waves, pilots, self.solution)
        error = _OPTIMISM * self.unit**2 * self.covariance.error_energy(self.waves)
        return self.unit * np.tensordot(self.modes, found, ((0, 1), (0, 1))), error


def _along(modes: Complex, by_tone: Complex) -> Complex:
    return np.asarray(modes.conj() @ by_tone, np.complex64)


def _modes_of(residual: Complex, noise: float) -> tuple[Complex, float]:
    """The modes that hold D, and the penalty for choosing them. A complete set is no choice."""
    strong = eigenmodes(residual, noise, residual.size)
    is_few = 0 < 2 * len(strong.vectors) < len(residual) - 2
    if is_few and strong.rest < (1 + 3 * residual.size**-0.5) * noise:
        return strong.vectors, strong.penalty
    return np.linalg.svd(residual).U.T, 0.0


def _modes(mesh: PlaneWaves, white: White) -> tuple[Complex, float]:
    """The same for all sub-bands, as ``(B, K, S)`` with zeros for padding."""
    found = [_modes_of(white.residual[own], white.noise) for own in mesh.tones]
    vectors, penalties = zip(*found, strict=True)
    modes = np.zeros((len(found), max(map(len, vectors)), len(white.residual)), np.complex128)
    for padded, own, tones in zip(modes, vectors, mesh.tones, strict=True):
        padded[: len(own), tones] = own
    return modes, sum(penalties)


def _smoothed(powers: Real, waves: PlaneWaves) -> Real:
    """``(T, Q)`` powers, drawn towards the product of their profiles and then blurred."""
    mesh = waves.on_mesh(powers)
    separable = total = mesh.sum()
    for axis in range(mesh.ndim):
        others = tuple(set(range(mesh.ndim)) - {axis})
        separable = separable * (mesh.sum(axis=others, keepdims=True) / total)
    return waves.blurred(mesh ** (1 - _SEPARABLE_SHARE) * separable**_SEPARABLE_SHARE)


def _stepped(powers: Real, found: Real, due: Real, mesh: PlaneWaves) -> tuple[Real, Real]:
    """The next ``(T, cells)`` powers, and how far the pilots resolve each cell.

    `found` and `due` are each wave's squared match with C⁻¹·r, and what C predicts of that.
    """
    found, due = powers * mesh.by_cell(found), powers * mesh.by_cell(due)
    # Every sub-band counts a cell as if the others had not resolved it. But it resolves only once.
    repeats = 2 * (1 - 1 / len(mesh.tones)) * np.maximum(1 - powers.mean(axis=0) / powers, 0)
    due /= 1 + repeats * due / mesh.sizes
    powers = powers * (found + _INERTIA) / (due + _INERTIA)
    powers[:, :-1] = _smoothed(powers[:, :-1], mesh)
    # A cell at zero could never grow again.
    return powers + LEAST_NOISE**2, due


def _first_powers(delays: Complex, pilots: Complex, cells: int, total: float) -> Real:
    """Even over the directions, and highest at the delays that hold most of the pilots."""
    by_delay = energy(np.tensordot(delays.conj(), pilots, ((0, 1), (0, 1)))) ** 2
    by_cell = np.append(np.full(cells - 1, 1 / cells), _FIRST_WHITE_SHARE)
    return np.outer(total * by_delay / by_delay.sum(), by_cell).astype(np.float32) + LEAST_NOISE**2


def _next_noise(covariance: Covariance, solution: Complex, pilots: Complex, size: int) -> float:
    """The same step for σ². What the modes leave of `size` values of unit power is noise too."""
    noise, left = covariance.noise, max(size - power(pilots).sum(dtype=float), 0)
    found = power(solution).sum(dtype=float) + left / noise**2
    due = power(covariance.whitening).sum(dtype=float) + (size - pilots.size) / noise
    return max(float(noise * found / due), SINGLE_PRECISION)


def spectrum(sensing: Sensing, mesh: PlaneWaves, white: White, learns_noise: bool) -> Spectrum:
    """Of the `white` model's residual, starting from that model's noise."""
    size, (modes, modes_penalty) = white.residual.size, _modes(mesh, white)
    unit = float(power(white.residual).mean() ** 0.5)
    pilots, noise = _along(modes, white.residual / unit), white.noise / unit**2
    delays = _along(modes, sensing.tones.phases(sensing.tones.delays_s).T)
    total = max(1 - noise, _FIRST_WHITE_SHARE) * pilots.shape[-1] / sensing.mean_energy
    powers = _first_powers(delays, pilots, len(mesh.sizes), total)
    sensed = apply(sensing.combiner, mesh.waves)
    covariance = Covariance(delays, sensed, powers.repeat(mesh.sizes, axis=1), noise)
    solution = covariance.solved(pilots, None, _CONJUGATE_STEPS)
    for _ in range(_STEPS):
        found = power(covariance.matches(solution))
        powers, resolved = _stepped(powers, found, covariance.due, mesh)
        noise = _next_noise(covariance, solution, pilots, size) if learns_noise else noise
        covariance = Covariance(delays, sensed, powers.repeat(mesh.sizes, axis=1), noise)
        solution = covariance.solved(pilots, solution, _CONJUGATE_STEPS)
    misfit = size * (np.log(noise * unit**2) + 1 / noise) - covariance.gain(pilots)
    # The sharper the spectrum, the more it took to say where its power is.
    sharpness = np.log(np.maximum(powers / powers[:, :-1].mean(axis=1, keepdims=True), 1))[:, :-1]
    penalty = _PENALTY + float(np.vdot(np.minimum(resolved[:, :-1], _CELL_PENALTY), sharpness))
    cost = float(misfit) + modes_penalty + penalty
    return Spectrum(covariance, modes, mesh.waves, unit, solution, cost, penalty)
