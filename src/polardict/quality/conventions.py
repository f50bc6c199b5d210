"""The convention of a file's channels or atoms: each is tried, and must clearly fit better."""

from collections.abc import Callable, Iterator

import numpy as np

from polardict.base.arrays import Complex, Index, Mask, Real, energy
from polardict.base.streams import Stream, generator
from polardict.model import conventions
from polardict.model.conventions import Convention, conventions_of, delay_spreads, mended
from polardict.model.response import steering
from polardict.model.scenario import Scenario
from polardict.model.waves import Waves, sources_at
from polardict.quality.dense import dense_best_atoms

_TEST_USERS = 200
_TEST_SUBCARRIERS = 32


def clearly_lower(errors: Real, reference: Real, share: float = 0.012) -> bool:
    """On the same users: by five standard errors, and by that share of the reference."""
    advantage = reference - errors
    least = max(5 * advantage.std() / np.sqrt(len(advantage)), share * reference.mean(), 1e-5)
    return bool(advantage.mean() > least)


def best_conventions(
    errors: dict[Convention, Real], given: Convention, share: float = 0.012
) -> list[Convention]:
    """Those that clearly beat the given one and that none clearly beats, the best first.

    Far away a conjugate is a mirror image, so several may remain. Single changes are preferred.
    """
    better = [one for one in errors if clearly_lower(errors[one], errors[given], share)]
    best = [
        one
        for one in better
        if not any(clearly_lower(errors[other], errors[one]) for other in better)
    ]
    single = [one for one in best if one[0] == given[0] or one[1] == given[1]]
    return sorted(single or best, key=lambda one: errors[one].mean())


def _misfit_at(scene: Scenario, positions: Real, tones: Index) -> Callable[[Complex], Real]:
    """How much of each channel is not the straight ray from its user's position."""
    inverse_wavelengths = scene.frequencies_hz[tones] / scene.array.speed_of_light_m_per_s
    lags = np.outer(np.linalg.norm(positions, axis=1), inverse_wavelengths)[..., None]
    waves = Waves(scene.array.positions_m, inverse_wavelengths)
    # The offset spares a user who stands on the array's centre.
    rays = waves.response(sources_at(positions + 1e-30), False, np.complex64, lags).mT

    def misfit(rows: Complex) -> Real:
        gains = np.sum(rays.conj() * rows, axis=1) / np.sqrt(scene.array.antennas)
        # The delay tells a conjugate from a mirror image, but many tools subtract it.
        with_delay = np.abs(gains.sum(axis=1)) ** 2 / len(tones)
        return np.asarray(1 - (energy(gains) + with_delay) / (2 * energy(rows).sum(axis=1)))

    return misfit


def _scan(scene: Scenario, tones: Index) -> tuple[Real, Callable[[Complex], tuple[Real, Index]]]:
    """Points in the users' region and far away, and each channel's best one, with its share."""
    rng, antennas = generator(0, Stream.DESIGN), scene.array.antennas
    count = min(500 + 8 * antennas, 2_000_000 // antennas)
    far = rng.standard_normal((count // 2, 3)) * 1e6
    points = np.vstack([scene.sample_positions(count, rng), far])
    # With its mirror images, the scan favours no side.
    points = np.vstack([points * [1, y, z] for y in (1, -1) for z in (1, -1)])
    atoms = steering(Scenario(scene.array), points, np.complex64)
    centre = np.argmin(np.abs(scene.frequencies_hz[tones] - 1e9 * scene.array.carrier_ghz))
    return points, lambda rows: dense_best_atoms(rows[:, :, centre] + 1e-20, atoms)


def _outvoted(given: Real, other: Real, ratio: float) -> bool:
    """Whether `other` is lower for the users where it is clear by this ratio, or else for most."""
    votes, against = np.sum(ratio * other < given), np.sum(ratio * given < other)
    lead = np.sum(np.sign(given - other)) / np.sqrt(len(given))
    return bool(votes >= 3 + 5 * against + len(given) // 50 or lead > 3.5)


def _other_beam_split(scene: Scenario, rows: Complex, tones: Index, points: Real) -> bool:
    """Whether the other setting keeps users' strongest rays, from `points`, steadier over the band.

    A ray's offset from a beam is the ratio of a difference beam to it, as in monopulse radar.
    """
    antennas_m, speed = scene.array.positions_m, scene.array.speed_of_light_m_per_s
    distances_m = np.linalg.norm(points[:, None] - antennas_m, axis=-1)
    extra_m = distances_m - distances_m.mean(axis=1, keepdims=True)
    # This taper puts rays from elsewhere some 50 dB down.
    taper = np.exp(-2 * np.sum(antennas_m**2 / (antennas_m.var(axis=0) + 1e-12), axis=1))

    def wander(frequencies_hz: Real) -> Real:
        aligned = rows * np.exp(2j * np.pi * extra_m[..., None] * frequencies_hz / speed)
        beam, difference = taper @ aligned, ((taper * extra_m)[:, None] @ aligned)[:, 0]
        offsets = np.vecdot(beam, difference) / (energy(beam) + 1e-300)
        return np.asarray(energy(difference - offsets[:, None] * beam) / (energy(beam) + 1e-300))

    split, flat = (
        wander(scene.frequencies_hz[tones]),
        wander(np.array([1e9 * scene.array.carrier_ghz])),
    )
    given, other = (split, flat) if scene.band and scene.band.beam_split else (flat, split)
    return _outvoted(given, other, 3)


def channel_notes(
    scene: Scenario, raw: Complex, live: Mask, positions: Real | None, given: Convention
) -> Iterator[str]:
    """What a file's ``(n, M, S)`` channels say on its `live` tones against the `given` reading."""
    most = max(min(_TEST_USERS, 50_000 // scene.array.antennas), 12)
    users = generator(0, Stream.DESIGN).permutation(len(raw))[:most]
    spaced = np.unique(np.linspace(0, live.sum() - 1, _TEST_SUBCARRIERS).astype(np.intp))
    tones = np.flatnonzero(live)[spaced]
    rows = raw[np.ix_(users, np.arange(raw.shape[1]), tones)]
    rows = (rows / (np.abs(rows).max(axis=(1, 2), keepdims=True) + 1e-300)).astype(np.complex64)
    (points, strongest), trials = _scan(scene, tones), [given, *conventions_of(scene.array)]
    tests = [] if positions is None else [_misfit_at(scene, positions[users], tones)]
    tests.append(lambda one: 1 - strongest(one)[0])
    doubt = ""
    for test in tests:
        errors = {one: test(mended(rows, scene.array, one)) for one in trials}
        fits = {one: 1 - errors[one].mean() for one in errors}
        least = max(1.15 * fits[given], 0.1)
        if best := [one for one in best_conventions(errors, given, 0.05) if fits[one] > least]:
            advice = ", or ".join(conventions.convention_advice(one, given) for one in best[:2])
            shares = f"{fits[best[0]]:.0%} of the channels, and now {fits[given]:.0%}"
            doubt, given = f"{advice}; one ray then explains {shares}", best[0]
        if best or test is tests[-1] or fits[given] > 0.1 + 1 / scene.array.antennas:
            break
        doubt = (
            f"the straight rays from the users' positions explain only {fits[given]:.0%} of the "
            "channels; unless most are blocked, check the positions, the array and the carrier"
        )
    yield from [doubt] * bool(doubt)
    if scene.band and np.ptp(scene.frequencies_hz):
        some, rows = raw[users, :: max(raw.shape[1] // 8, 1)], mended(rows, scene.array, given)
        now, shifted = (
            delay_spreads(one, scene.frequencies_hz) for one in (some, np.fft.fftshift(some, -1))
        )
        if scene.subcarriers >= 8 and _outvoted(now, shifted, 1.05):
            yield conventions.FFT_ORDER
        elif _other_beam_split(scene, rows, tones, points[strongest(rows)[1]]):
            yield conventions.beam_split_advice(not scene.band.beam_split)
