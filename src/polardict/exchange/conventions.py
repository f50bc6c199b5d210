"""Another phase sign or element order, found by trying each and keeping what clearly fits best."""

from collections.abc import Callable
from itertools import product

import numpy as np

from polardict.base.arrays import Complex, Index, Real, energy
from polardict.base.errors import require_choice
from polardict.base.streams import Stream, generator
from polardict.model.array import Array
from polardict.model.response import steering
from polardict.model.scenario import Scenario
from polardict.quality.dense import dense_best_atoms

# After the first two, the axis that runs fastest comes first: a PlanarArray is "-z+y".
ELEMENT_ORDERS = (
    "as_listed",
    "reversed",
    *(f"{a}{fast}{b}{slow}" for fast, slow in ("yz", "zy") for a in "+-" for b in "+-"),
)
_TEST_USERS = 200
_TEST_SUBCARRIERS = 32

# Whether to conjugate, and the element order.
Convention = tuple[bool, str]
PLAIN: Convention = (False, "as_listed")


def element_order(array: Array, name: str) -> Index:
    """The array's element at each place of a list in that order."""
    require_choice("element_order", name, ELEMENT_ORDERS)
    if name in ELEMENT_ORDERS[:2]:
        return np.arange(array.antennas)[:: -1 if name == "reversed" else 1]
    steps = np.round(array.positions_m / array.wavelength_m, 2)
    keys = [int(f"{name[at]}1") * steps[:, "xyz".index(name[at + 1])] for at in (0, 2)]
    return np.asarray(np.lexsort(keys))


def mended(rows: Complex, array: Array, convention: Convention) -> Complex:
    """``(n, M, ...)`` data of that convention, in ours."""
    conjugate, order = convention
    if order != "as_listed":
        rows = rows[:, np.argsort(element_order(array, order))]
    return rows.conj() if conjugate else rows


def conventions_of(array: Array) -> list[Convention]:
    """Those that differ for this array, the plain one first."""
    orders: dict[bytes, str] = {}
    for name in ELEMENT_ORDERS:
        orders.setdefault(element_order(array, name).tobytes(), name)
    return list(product((False, True), orders.values()))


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
    distances_m = np.linalg.norm(positions[:, None] - scene.array.positions_m, axis=-1)
    wavenumbers = 2 * np.pi * scene.frequencies_hz[tones] / scene.array.speed_of_light_m_per_s
    rays = np.exp(-1j * distances_m[..., None] * wavenumbers).astype(np.complex64)

    def misfit(rows: Complex) -> Real:
        gains = np.sum(rays.conj() * rows, axis=1) / np.sqrt(scene.array.antennas)
        # The delay tells a conjugate from a mirror image, but many tools subtract it.
        with_delay = np.abs(gains.sum(axis=1)) ** 2 / len(tones)
        return np.asarray(1 - (energy(gains) + with_delay) / (2 * energy(rows).sum(axis=1)))

    return misfit


def _misfit_anywhere(scene: Scenario, tones: Index) -> Callable[[Complex], Real]:
    """How much of each channel is not one ray, from the users' region or from far away."""
    rng, antennas = generator(0, Stream.DESIGN), scene.array.antennas
    count = min(500 + 8 * antennas, 2_000_000 // antennas)
    far = rng.standard_normal((count // 2, 3)) * 1e6
    points = np.vstack([scene.sample_positions(count, rng), far])
    # With its mirror images, the scan favours no side.
    points = np.vstack([points * [1, y, z] for y in (1, -1) for z in (1, -1)])
    atoms = steering(Scenario(scene.array), points, np.complex64)
    centre = np.argmin(np.abs(scene.frequencies_hz[tones] - 1e9 * scene.array.carrier_ghz))
    return lambda rows: 1 - dense_best_atoms(rows[:, :, centre] + 1e-20, atoms)[0]


def channel_notes(
    scene: Scenario, raw: Complex, positions: Real | None, given: Convention
) -> tuple[str, ...]:
    """What ``(n, M, S)`` channels, as the file has them, say against the `given` convention."""
    most = max(min(_TEST_USERS, 50_000 // scene.array.antennas), 12)
    users = generator(0, Stream.DESIGN).permutation(len(raw))[:most]
    tones = np.unique(np.linspace(0, raw.shape[2] - 1, _TEST_SUBCARRIERS).astype(np.intp))
    rows = raw[np.ix_(users, np.arange(raw.shape[1]), tones)]
    rows = (rows / (np.abs(rows).max(axis=(1, 2), keepdims=True) + 1e-300)).astype(np.complex64)
    trials = dict.fromkeys([given, *conventions_of(scene.array)])
    tests = [] if positions is None else [_misfit_at(scene, positions[users], tones)]
    notes: tuple[str, ...] = ()
    for misfit in [*tests, None]:
        test = misfit or _misfit_anywhere(scene, tones)
        errors = {one: test(mended(rows, scene.array, one)) for one in trials}
        fit = 1 - errors[given].mean()
        best = [
            one
            for one in best_conventions(errors, given, 0.05)
            if 1 - errors[one].mean() > max(1.15 * fit, 0.1)
        ]
        if best:
            return (_advice(best, given, 1 - errors[best[0]].mean(), fit),)
        if misfit and fit > 0.1 + 1 / scene.array.antennas:
            break
        if misfit:
            notes = (
                f"the straight rays from the users' positions explain only {fit:.0%} of the "
                "channels; unless most are blocked, check the positions, the array and the carrier",
            )
    return notes


def _advice(best: list[Convention], given: Convention, fit: float, fit_now: float) -> str:
    def reading(one: Convention) -> str:
        faults, keys = [], []
        if one[0] != given[0]:
            faults.append("the phase sign looks conjugated, opposite to exp(-j2πr/λ)")
            keys.append(f"channel.conjugate: {str(one[0]).lower()}")
        if one[1] != given[1]:
            faults.append(
                f"the element order looks {'reversed' if one[1] == 'reversed' else 'different'}"
            )
            keys.append(f"channel.element_order: {one[1]}")
        return f"{' and '.join(faults)} (set {' and '.join(keys)})"

    readings = ", or ".join(map(reading, best[:2]))
    return f"{readings}; one ray then explains {fit:.0%} of the channels, and now {fit_now:.0%}"
