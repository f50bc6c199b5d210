"""A small capture with known channels, and the commands that read it."""

import numpy as np

import polardict as pol
from polardict.cli.main import main

C = 299_792_458.0
LINE = pol.LinearArray(32, 0.5, 3, 0, speed_of_light_m_per_s=C)
PANEL = pol.PlanarArray(8, 4, 0.5, 3, 0, speed_of_light_m_per_s=C)
FREQUENCIES = 3e9 + (np.arange(16) - 8) * 2.5e6
SOURCES = np.array([[3.0, 1.2, 0], [4.0, -3.5, 0]])
RNG = np.random.default_rng(8)
A = np.exp(2j * np.pi * RNG.random((20, 32))) / 32**0.5


def noise(*shape, deviation=0.05):
    parts = np.random.default_rng(shape).standard_normal((2, *shape))
    return deviation * (parts[0] + 1j * parts[1]) / 2**0.5


def waves(array=LINE, sources=SOURCES, frequencies=FREQUENCIES, beam_split=True):
    """Two spherical waves of about unit power, from distances alone."""
    metres = np.linalg.norm(sources[:, None] - array.positions_m, axis=-1)[..., None]
    to_centre = np.linalg.norm(sources, axis=1)[:, None, None]
    turns = (to_centre + np.array([0, 9])[:, None, None]) * frequencies
    turns = turns + (metres - to_centre) * (frequencies if beam_split else 3e9)
    return np.tensordot([0.9, 0.45j], np.exp(-2j * np.pi * turns / C), 1)


H = waves()
Y = A @ H + noise(20, 16)
SCENE = pol.Scenario(LINE, band=pol.Band.listed(FREQUENCIES))
FILE = {"Y": Y, "A": A, "freqs": FREQUENCIES, "fc": 3e9, "ant_pos": LINE.positions_m}


def error_db(found, true):
    assert found.shape == true.shape
    return 10 * np.log10(np.sum(abs(found - true) ** 2) / np.sum(abs(true) ** 2) + 1e-30)


class Commands:
    """Runs them in the current folder, and keeps what the last one said."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, *words, status=0):
        found = main([str(word) for word in words])
        self.out, self.err = self._capsys.readouterr()
        self.warnings = "\n".join(n for n in self.err.splitlines() if n.startswith("warning"))
        assert found == status, self.err

    def estimate(self, *words, status=0, **changes):
        np.savez("in.npz", **{k: v for k, v in (FILE | changes).items() if v is not None})
        self("estimate", "in.npz", "-o", "out.npz", *words, status=status)
        return None if status else dict(np.load("out.npz"))
