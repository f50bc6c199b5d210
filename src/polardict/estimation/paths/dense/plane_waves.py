"""The plane waves that dense multipath is made of, on any array and band.

An array that would need too many is cut into compact subarrays, which share a spectrum but not
their waves' phases. So are antennas in one place, such as two polarisations. Likewise, the band is
cut into sub-bands within which beams hardly split.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from polardict.base.arrays import Complex, Index, Mask, Real, energy
from polardict.estimation.paths.scan.scan import scan_of
from polardict.estimation.paths.scan.subarrays import levels_of
from polardict.model.gains import extras_of
from polardict.model.scenario import Scenario
from polardict.model.waves import phasors

# The mesh has two directions to a beam, and so many more on each axis: a short axis has wide beams,
# but its clusters are narrow.
_MORE_DIRECTIONS = 10
# A cluster is at least so many steps of the mesh wide, or this wide in direction cosine if less.
_BLUR_STEPS, _BLUR_COSINE = 0.9, 0.03
# The RMS phase by which a sub-band may bend a wave along the array.
_SPLIT_RAD = 0.2
# Time and memory grow with these: waves for each antenna, and the entries of all of them.
_MOST_WAVES, _MOST_ENTRIES = 64, 1 << 25


class PlaneWaves(NamedTuple):
    # The mesh of direction cosines, and which of its Q points are real directions.
    is_real: Mask
    # Each sub-band's subcarriers, and its waves, (B, M, n).
    tones: list[Index]
    waves: Complex
    # The waves of each *cell*: a direction has one on each group, and the white cell, which comes
    # last, one on each antenna.
    sizes: Index

    def by_cell(self, values: Real) -> Real:
        """The sums of ``(..., n)`` values."""
        return np.add.reduceat(values, self.sizes.cumsum() - self.sizes, axis=-1)

    def on_mesh(self, powers: Real) -> Real:
        """``(..., Q)`` powers with an axis for each direction cosine."""
        mesh = np.zeros((*powers.shape[:-1], *self.is_real.shape), np.float32)
        mesh[..., self.is_real] = powers
        return mesh

    def blurred(self, mesh: Real, times: float = 1) -> Real:
        """Back to ``(..., Q)``, after smoothing over direction."""
        widths = times * np.minimum(_BLUR_STEPS, _BLUR_COSINE * np.array(self.is_real.shape) / 2)
        smooth = ndimage.gaussian_filter(mesh, widths, mode="wrap", axes=range(-len(widths), 0))
        return np.asarray(smooth[..., self.is_real])


def _groups(elements: Real, order: Index, sizes: Index) -> Index:
    """Each antenna's group: its subarray, and its turn among the antennas in its place."""
    subarrays = np.repeat(np.arange(len(sizes)), sizes)[np.argsort(order)]
    places = np.unique(elements.round(2), axis=0, return_inverse=True)[1].ravel()
    turns = np.tril(places[:, None] == places, -1).sum(axis=1)
    return np.unique(subarrays * len(order) + turns, return_inverse=True)[1]


def plane_waves(scene: Scenario) -> PlaneWaves | None:
    """None if even the smallest subarrays need too many."""
    # Scenarios are equal whatever their gains, so the delays must be part of the key.
    delays_s = extras_of(scene.gains)["delays_s"]
    return _plane_waves(scene, (0.0,) if delays_s is None else tuple(delays_s))


@lru_cache(maxsize=2)
def _plane_waves(scene: Scenario, delays_s: tuple[float, ...]) -> PlaneWaves | None:
    lags = np.outer(scene.frequencies_hz - 1e9 * scene.array.carrier_ghz, delays_s)
    aperture, by_frequency = scan_of(scene).aperture, np.argsort(scene.frequencies_hz)
    ratios = np.broadcast_to(scene.inverse_wavelengths * aperture.wavelength_m, scene.subcarriers)
    for level in levels_of(aperture.elements_m):
        # In wavelengths, from the centre of each one's subarray.
        elements = aperture.elements_m / aperture.wavelength_m
        groups = _groups(elements, level.order, level.sizes)
        elements = elements - level.means(elements.T).T
        sides = (8 * np.abs(elements).max(axis=0) + _MORE_DIRECTIONS).astype(int)
        split_cycles = elements.std(axis=0).max() * ratios.std() + lags.std(axis=0).mean()
        bands = int(min(2 * np.pi * split_cycles / _SPLIT_RAD + 1, scene.subcarriers))
        count = sides.prod(dtype=float) * (groups.max() + 1)
        if count > min(_MOST_WAVES * len(groups), _MOST_ENTRIES / len(groups) / bands):
            continue
        axes = (np.linspace(-1, 1, side, endpoint=False) + 1 / side for side in sides)
        cosines = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        is_real = energy(cosines) < (1 + 1 / sides.min()) ** 2
        cycles, tones = -elements @ cosines[is_real].T, np.array_split(by_frequency, bands)
        is_own, waves = np.eye(groups.max() + 1, dtype=bool)[groups, None], []
        for own in tones:
            lagged = cycles * ratios[own].mean() + lags[own].mean(axis=0)[:, None]
            grouped = (phasors(lagged, np.complex64)[..., None] * is_own).reshape(len(groups), -1)
            waves.append(np.hstack([grouped, np.eye(len(groups), dtype=np.complex64)]))
        sizes = np.append(np.full(cycles.shape[1], groups.max() + 1), len(groups))
        return PlaneWaves(is_real, tones, np.array(waves), sizes)
    return None
