"""Low-resolution converters, with Max's quantiser (IRE Trans. Inf. Theory 6(1), 1960).

By Bussgang's theorem, Gaussian samples z come out as (1 − ρ)·z plus a distortion that is
uncorrelated with z. Divided by that gain, they are z in added noise of variance E|z|²·ρ/(1 − ρ).
"""

from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from polardict.base.arrays import Complex, Real, power

_LLOYD_ROUNDS = 1000


@cache
def quantiser(bits: int) -> tuple[Real, Real, float]:
    """The thresholds and levels of least error for a standard Gaussian, and that error ρ."""
    # The optimum for many levels, by Panter and Dite, leaves Lloyd's rounds little to do.
    levels = 3**0.5 * ndtri((np.arange(2**bits) + 0.5) / 2**bits)
    for _ in range(_LLOYD_ROUNDS):
        edges = np.concatenate([[-np.inf], (levels[1:] + levels[:-1]) / 2, [np.inf]])
        shares = np.diff(ndtr(edges))
        levels = -np.diff(np.exp(-(edges**2) / 2)) / (2 * np.pi) ** 0.5 / shares
    return edges[1:-1], levels, float(1 - shares @ levels**2)


def apply(outputs: Complex, rng: np.random.Generator, bits: int) -> tuple[Complex, float]:
    """Quantises what the converters see: all users at once, and a band as its samples in time.

    The users' pilots are a DFT's columns, times a chirp over the band, which keeps the samples
    from piling up in one pulse. One gain control serves all chains and slots.
    """
    thresholds, levels, distortion = quantiser(bits)
    tones = outputs.shape[2]
    chirp = np.exp(1j * np.pi * np.arange(tones) ** 2 / tones)
    samples = np.fft.ifft2(outputs * chirp, axes=(0, 2), norm="ortho")
    mean_power = float(power(samples).mean())
    deviation = (mean_power / 2) ** 0.5
    real, imaginary = (
        levels[np.searchsorted(deviation * thresholds, part)]
        for part in (samples.real, samples.imag)
    )
    corrected = (real + 1j * imaginary) * deviation / (1 - distortion)
    despread = np.fft.fft2(corrected, axes=(0, 2), norm="ortho") / chirp
    return despread, mean_power * distortion / (1 - distortion)
