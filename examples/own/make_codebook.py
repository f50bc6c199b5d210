"""Writes codebook.mat the way that much published code does: a stand-in for your own file.

It is Q × M, not normalised, has empty rows, and uses the opposite phase sign.
"""

import numpy as np
from scipy.io import savemat

wavelength_m, antennas = 1e-3, 129
y_m = (np.arange(antennas) - 64) * 5 * wavelength_m
sines, ranges_m = (a.reshape(-1, 1) for a in np.meshgrid(np.arange(-86, 86) / 860, [22, 30, 45]))
distances_m = np.sqrt(ranges_m**2 - 2 * ranges_m * sines * y_m + y_m**2)
codebook = np.exp(2j * np.pi * distances_m / wavelength_m)
savemat("codebook.mat", {"codebook": np.vstack([codebook, np.zeros((8, antennas))])})
