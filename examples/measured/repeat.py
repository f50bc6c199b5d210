"""Repeat the manual's figures on measured channels, from your copy of the data.

python repeat.py ULA_lab_LoS URA_lab_LoS csi_EXP003.nc      or files that downloads.py made
"""

import argparse
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from downloads import convert
from scipy import stats

import polardict as pol

ATOM_COUNTS = (1, 2, 4, 8, 16, 32)
NEAR_M = 0.3


def wiener(y, A, noise_variance):
    """Assumes no geometry: white over antennas, and over subcarriers as these very pilots are."""
    y = y.T[..., None] if y.ndim == 2 else y
    strengths, beams = np.linalg.eigh(A @ A.conj().T)
    powers, modes = np.linalg.eigh(y.conj().mT @ y / len(A))
    # Noise alone reaches eigenvalues this high (Marchenko and Pastur, 1967).
    is_signal = powers > noise_variance * (1 + np.sqrt(y.shape[2] / len(A))) ** 2
    spectrum = (is_signal * (powers - noise_variance) / strengths.mean())[:, None]
    weights = spectrum / (strengths[:, None] * spectrum + noise_variance)
    return A.conj().T @ beams @ (weights * (beams.conj().T @ y @ modes)) @ modes.conj().mT


def unit_power(H):
    return H / np.sqrt(np.mean(np.abs(H) ** 2, axis=(1, 2), keepdims=True))


def spelled(errors):
    """The mean in dB, and the upper half of its 95 % interval."""
    half = stats.t.ppf(0.975, len(errors) - 1) * stats.sem(errors)
    return f"{10 * np.log10(errors.mean()):.1f} ± {10 * np.log10(1 + half / errors.mean()):.1f}"


def compare(scene, H, measurements, snr_db, training, draws, rng):
    """Each draw has a combiner of its own, with entries ±1/√M. With P = M, A is the identity."""
    antennas, variance = H.shape[1], 10 ** (-snr_db / 10)
    H = unit_power(H[np.arange(draws) * len(H) // draws])
    A = rng.choice([-1, 1], (draws, measurements, antennas)) / np.sqrt(antennas)
    A = np.eye(antennas) if measurements == antennas else A
    y = A @ H
    y += np.sqrt(variance / 2) * (rng.normal(size=y.shape) + 1j * rng.normal(size=y.shape))

    def errors(estimator, **settings):
        return pol.nmse(pol.estimate(scene, y, A, estimator, variance, **settings), H)

    fit = pol.estimate(scene, y, A, "paths", variance)
    print(f"\n{measurements} measurements at {snr_db} dB, {draws} draws: NMSE in dB")
    print(f"  paths     {spelled(pol.nmse(fit, H))}, forecast {spelled(fit.expected_nmse)}")
    print(f"  Wiener    {spelled(errors(wiener))}")
    # Choosing its count on the very draws can only favour this rival.
    greedy = [errors("psomp", atoms=count) for count in ATOM_COUNTS if count <= measurements]
    print(f"  psomp     {spelled(min(greedy, key=np.mean))}")
    print(f"  sbl       {spelled(errors('sbl'))}")
    for name in ("lmmse", "gmm") if training is not None else ():
        print(f"  {name:<9} {spelled(errors(name, training=unit_power(training)))}")


def locate(known, unseen):
    """From the whole channel and the users' region, without and with a calibration."""
    corners = pol.Site([known.positions.min(axis=0), known.positions.max(axis=0)])
    scene = pol.Scenario(known.scene.array, corners)
    A = np.eye(scene.array.antennas)
    gains = pol.calibrate(scene, known.channels, A, positions=known.positions)
    likeness = abs(unseen.channels[..., 0] @ unit_power(known.channels)[..., 0].conj().T)
    found = {
        "paths": pol.fit_paths(scene, unseen.channels, A).position,
        "paths, calibrated": pol.fit_paths(
            replace(scene, gains=gains), unseen.channels, A
        ).position,
        "nearest stored channel": known.positions[likeness.argmax(axis=1)],
    }
    print(f"\nOf {len(unseen.channels)} users, the share within {NEAR_M} m")
    for name, positions in found.items():
        is_near = np.linalg.norm(positions - unseen.positions, axis=1) < NEAR_M
        print(f"  {name:<23} {100 * is_near.mean():.0f} ± {196 * stats.sem(is_near):.0f} %")


def study(path, draws, rng):
    with np.load(path) as file:
        is_survey = "ue_pos" in file
    recording = pol.load_channels(path, conjugate=is_survey)
    scene, H = recording.scene, recording.channels
    if is_survey:
        known, unseen = recording.split()
        locate(known, unseen)
        cases = [(H.shape[1] // 2, 10, known.channels, 10 * draws)]
        scene, H = known.scene, unseen.channels
    else:
        # Samples that lie millimetres apart are one place, so nothing may be learnt from them.
        cases = [(H.shape[1] // 2, 10, None, draws), (H.shape[1], 20, None, draws)]
    for case in cases:
        compare(scene, H, *case, rng)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, nargs="+")
    parser.add_argument("--draws", type=int, default=44, help="ten times as many for Techtile")
    arguments = parser.parse_args()
    if arguments.draws < 2:
        parser.error("--draws must be at least 2")
    # These channels break every model, and the table says by how much.
    warnings.simplefilter("ignore", pol.AssumptionWarning)
    for path in arguments.data:
        print(f"\n== {path}")
        with TemporaryDirectory() as folder:
            file = path if path.suffix == ".npz" else Path(folder, "channels.npz")
            if file != path:
                convert(path, file)
            try:
                study(file, arguments.draws, np.random.default_rng(1))
            except (OSError, pol.InputError) as error:
                sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
