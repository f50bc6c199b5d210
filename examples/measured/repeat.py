"""Repeat the manual's figures on measured channels, from your copy of the data.

python repeat.py ULA_lab_LoS URA_lab_LoS csi_EXP003__*.nc      or files that downloads.py made
"""

import argparse
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from downloads import campaigns_of, only, read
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


def share(is_so):
    """In per cent, with Wilson's 95 % interval, which holds near 0 and 100 too."""
    low, high = stats.binomtest(int(is_so.sum()), len(is_so)).proportion_ci(method="wilson")
    return f"{100 * is_so.mean():.0f} % ({100 * low:.0f} to {100 * high:.0f})"


def compare(scene, H, measurements, snr_db, training, draws, rng):
    """Each draw has a combiner of its own, with entries ±1/√M. With P = M, A is the identity."""
    antennas, variance = H.shape[1], 10 ** (-snr_db / 10)
    users = np.arange(draws) * len(H) // draws
    H = unit_power(H[users])
    A = rng.choice([-1, 1], (draws, measurements, antennas)) / np.sqrt(antennas)
    A = np.eye(antennas) if measurements == antennas else A
    y = A @ H
    y += np.sqrt(variance / 2) * (rng.normal(size=y.shape) + 1j * rng.normal(size=y.shape))

    def independent(values):
        """Draws of one surveyed user count once. Without a survey, all are of one place anyway."""
        if training is None:
            return values
        return np.array([values[users == user].mean() for user in np.unique(users)])

    def errors(estimator, **settings):
        return independent(pol.nmse(pol.estimate(scene, y, A, estimator, variance, **settings), H))

    fit = pol.estimate(scene, y, A, "paths", variance)
    found, forecast = (spelled(independent(e)) for e in (pol.nmse(fit, H), fit.expected_nmse))
    print(f"\n{measurements} measurements at {snr_db} dB, {draws} draws: NMSE in dB")
    print(f"  paths     {found}, forecast {forecast}")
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
        # A small region is easy to hit, and this says how easy.
        "the survey's centre": known.positions.mean(axis=0),
    }
    print(f"\nOf {len(unseen.channels)} users, the share within {NEAR_M} m")
    for name, positions in found.items():
        is_near = np.linalg.norm(positions - unseen.positions, axis=1) < NEAR_M
        print(f"  {name:<23} {share(is_near)}")


def study(data, draws):
    is_survey, rng = "ue_pos" in data, np.random.default_rng(1)
    with TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "channels.npz"), **data)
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


def parts(data):
    """Each campaign by itself, and then all of them as one site."""
    campaigns = campaigns_of(data)
    for name in campaigns:
        yield f", campaign {name}", only(data, [name])
    if len(campaigns) != 1:
        yield ", together" if campaigns else "", data


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, nargs="+")
    parser.add_argument("--draws", type=int, default=44, help="ten times as many for Techtile")
    parser.add_argument("--campaigns", nargs="+", help="of Techtile, such as EXP005; default: all")
    arguments = parser.parse_args()
    if arguments.draws < 2:
        parser.error("--draws must be at least 2")
    # These channels break every model, and the table says by how much.
    warnings.simplefilter("ignore", pol.AssumptionWarning)
    failures = []
    for path in arguments.data:
        for name, data in parts(read(path, arguments.campaigns)):
            print(f"\n== {path}{name}", flush=True)
            try:
                study(data, arguments.draws)
            except (OSError, pol.InputError) as error:
                # One campaign that is too small must not hide the others.
                failures.append(f"error: {path}{name}: {error}")
    sys.exit("\n".join(failures) or 0)


if __name__ == "__main__":
    main()
