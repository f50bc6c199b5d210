"""Learning the `Diffuse` covariance over subcarriers, and the noise, from a residual.

Spectra are the eigenvectors of the residual's covariance that stand out from the rest (Kritchman
and Nadler, 2009). The rest is white over the band. Of that, the diffuse floor is what follows the
combiner's gains or exceeds a stated noise variance. On a clean channel nothing passes either test.
"""

import numpy as np
from scipy import special

from polardict.base.arrays import Complex, Index, Real, energy, power
from polardict.estimation.paths.diffuse import Diffuse, Modes

# Responses are in single precision, so what lies under this share of the pilots is rounding.
LEAST_NOISE_SHARE = 1e-9
# Noise lifts its largest eigenvalue past this quantile of Tracy and Widom's law once in a thousand.
_EIGENVALUE_QUANTILE = 1.3
# So few last eigenvalues cannot show that they are equal, so a stated variance judges them.
_UNTESTED = 2
# The log likelihood that a floor must add: three standard deviations, z²/2.
_FLOOR_PRICE = 4.5
# With no paths found, the floor is all there is of the channel, and two deviations will do.
_LONE_FLOOR_PRICE = 2.0
# The floor's possible shares of what is white. The last ones serve high SNRs.
_FLOOR_SHARES = np.r_[0:0.96:20j, 0.99, 0.999][:, None]
# Half of that evidence is enough to make the exact test worth its decomposition.
_HINT_DEVIATIONS = 1.5


def _edge(rows: Real | Index, columns: Real | Index) -> Real:
    """The largest squared singular value that a matrix of unit noise is likely to have."""
    root = rows**0.5 + columns**0.5
    return np.asarray(
        root * (root + _EIGENVALUE_QUANTILE * (rows**-0.5 + columns**-0.5) ** (1 / 3))
    )


def _spectra(residual: Complex, stated: float, free_rows: float) -> tuple[Complex, Real]:
    """The ``(K, S)`` spectra that noise would not show, and the price of each one's unknowns."""
    subcarriers, rows = residual.shape
    if subcarriers == 1:
        return np.zeros((0, 1), complex), np.zeros(0)
    is_wide = subcarriers > rows
    gram = residual.conj().T @ residual if is_wide else residual @ residual.conj().T
    energies, vectors = np.linalg.eigh(gram)
    taken = np.arange(min(subcarriers, max(round(free_rows), 1)))
    energies, vectors = energies[::-1][taken], vectors[:, ::-1]
    across, along = free_rows - taken, subcarriers - taken
    rest = np.maximum(np.cumsum(energies[::-1])[::-1] / (across * along), stated)
    count = np.flatnonzero(energies > _edge(across, along) * rest).max(initial=-1) + 1
    if is_wide and stated > LEAST_NOISE_SHARE and count + _UNTESTED >= len(taken):
        count = max(count, np.count_nonzero(energies > _edge(across, along) * stated))
        rest = np.full_like(rest, stated)
    vectors, ratios = vectors[:, :count], _edge(rows - taken, along)[:count] / rows
    if is_wide:
        vectors = residual @ vectors / energies[:count] ** 0.5
    # A spectrum costs what it gains from noise: most at the edge, and in the end one per unknown.
    nearness = np.minimum(_edge(across, along) * rest / (energies + 1e-300), 1)[:count]
    at_edge = rows * (ratios - 1 - np.log(ratios))
    return vectors.T, nearness * at_edge + (1 - nearness) * (along[:count] - 1)


def _cost(variances: Real, samples: float, levels: Real) -> Real:
    """Minus the log likelihood of rows with these sample `variances`."""
    return np.asarray(samples * (np.log(levels) + variances / levels).sum(axis=-1))


def _floor_and_noise(
    variances: Real, samples: float, gains: Real, stated: float | None, price: float
) -> tuple[float, float, float]:
    """λ_0, σ² and the log likelihood that λ_0 adds, for `variances` of gains·λ_0 + σ²."""
    mean = float(variances.mean())
    floor, noise, gain, cost = 0.0, mean, 0.0, len(gains) * samples * (np.log(mean) + 1)
    if np.ptp(gains):
        shapes = 1 + _FLOOR_SHARES * (gains - 1)
        totals = (variances / shapes).mean(axis=1, keepdims=True)
        costs = _cost(variances, samples, totals * shapes)
        if (gain := cost - costs.min()) > price:
            odds = np.exp(costs.min() - costs)
            floor = float(odds @ (totals * _FLOOR_SHARES)[:, 0] / odds.sum())
            noise = float(odds @ (totals * (1 - _FLOOR_SHARES))[:, 0] / odds.sum())
            cost = costs.min() + price
    if stated is None:
        return floor, max(noise, LEAST_NOISE_SHARE), gain
    # One step of Fisher's scoring, from the excess over the stated noise.
    precisions = gains / (gains * max(mean - stated, 0) + stated) ** 2
    excess = max(float(precisions @ (variances - stated) / (precisions @ gains)), 0)
    plain, raised = _cost(variances, samples, np.array([[0], [excess]]) * gains + stated)
    # The stated variance stands, unless the rows clearly hold more that ignores the combiner.
    if noise > stated and cost + 2 * _FLOOR_PRICE < min(plain, raised + price):
        return floor, noise, gain
    return excess if plain - raised > price else 0.0, stated, plain - raised


def learn(
    residual: Complex, modes: Modes, stated: float | None, spare: float, is_alone: bool
) -> Diffuse:
    """The background of an ``(S, P)`` residual, which has `spare` degrees of freedom."""
    subcarriers, rows = residual.shape
    stated = None if stated is None else max(stated, LEAST_NOISE_SHARE)
    rotated = modes.rotated(residual)
    spectra, prices = _spectra(rotated, stated or LEAST_NOISE_SHARE, spare / subcarriers)
    count, along = len(spectra), spectra.conj() @ rotated
    white = energy((rotated - spectra.T @ along).T)
    # A spectrum takes one dimension from each side.
    samples = (subcarriers - count) * max(spare / subcarriers - count, 1e-6) / rows
    price = _LONE_FLOOR_PRICE if is_alone else _FLOOR_PRICE
    floor, noise, gain = _floor_and_noise(
        white / samples + 1e-300, samples, modes.gains, stated, price
    )

    seen, rest = power(along), floor + noise
    precisions = modes.gains / (modes.gains * seen.mean(axis=1, keepdims=True) + noise) ** 2
    levels = np.maximum(np.vecdot(precisions, seen - noise) / (precisions @ modes.gains), floor)
    variances = np.append(floor, levels)[:, None] * modes.gains + noise
    cost = _cost(white / (subcarriers - count), subcarriers - count, variances[0])
    cost = cost + (_cost(seen, 1, variances[1:]) + prices).sum() + price * (floor > 0)
    # The best shrinking of a singular value (Gavish and Donoho, 2017), over Wiener's.
    ratios, aspect = np.maximum(seen.mean(axis=1) / rest, 1 + 1e-9), (subcarriers - count) / rows
    trust = np.sqrt(np.maximum(np.maximum(ratios - aspect - 1, 0) ** 2 - 4 * aspect, 0))
    # A floor that barely passed may be all noise.
    trust = np.append(special.expit(gain - _FLOOR_PRICE), trust / (ratios - 1))
    return Diffuse(modes, spectra, np.append(floor, levels), noise, trust, float(cost))


def hints_at_floor(residual: Complex, combiner: Complex | Real) -> bool:
    """Whether the residual leans towards the combiner's strong modes, as no noise does."""
    gram = combiner @ combiner.conj().T
    gram = gram / np.trace(gram).real * len(gram) - np.eye(len(gram), dtype=np.float32)
    lean = np.vdot(residual, residual.astype(np.complex64) @ gram.T).real
    deviation = np.linalg.norm(gram) * len(residual) ** 0.5 * power(residual).mean()
    return bool(lean > _HINT_DEVIATIONS * deviation)
