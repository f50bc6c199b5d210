"""Compiled loops of the best-atom search.

They share one file because Numba's disk cache watches only the file of the function that it holds.
"""

import numpy as np
from numba import njit

from polardict.base.arrays import Index, Real

_compiled = njit(cache=True, fastmath=True, error_model="numpy")
_f32 = np.float32


@_compiled
def _fill_response(
    out: Real, offsets: Real, gamma: float, inverse_range: float, tapered: bool
) -> tuple[float, float]:
    """Write one response as rows of real and imaginary parts; lengths are in wavelengths.

    Returns its energy and the sum of its amplitudes.
    """
    total_energy, total_amplitude = _f32(0), _f32(0)
    for m in range(offsets.size):
        scaled = inverse_range * offsets[m]
        lead = scaled - 2 * gamma
        stretch = np.sqrt(max(1 + scaled * lead, 1e-24))
        cycles = lead * offsets[m] / (1 + stretch)
        # Taylor series of the half angle vectorise, where calls to sin and cos would not.
        half = _f32(np.pi * (np.rint(cycles) - cycles))
        x = half * half
        sine = _f32(1 / 362880) - x * _f32(1 / 39916800)
        sine = half * (
            _f32(1) - x * (_f32(1 / 6) - x * (_f32(1 / 120) - x * (_f32(1 / 5040) - x * sine)))
        )
        cosine = _f32(1 / 40320) - x * (_f32(1 / 3628800) - x * _f32(1 / 479001600))
        cosine = _f32(1) - x * (_f32(1 / 2) - x * (_f32(1 / 24) - x * (_f32(1 / 720) - x * cosine)))
        amplitude = _f32(1) / _f32(stretch) if tapered else _f32(1)
        real = amplitude * (cosine * cosine - sine * sine)
        imag = amplitude * _f32(2) * sine * cosine
        out[0, m], out[1, m] = real, imag
        total_energy += real * real + imag * imag
        total_amplitude += amplitude
    return float(total_energy), float(total_amplitude)


@_compiled
def fill_responses(
    out: Real, offsets: Real, gamma: Real, inverse_range: Real, tapered: bool
) -> tuple[Real, Real]:
    """Fill ``out[n, 2, M]``. Returns the energies and the angles that the taper turns them by."""
    energies, taper_rad = np.empty(gamma.size), np.empty(gamma.size)
    for n in range(gamma.size):
        energies[n], amplitudes = _fill_response(
            out[n], offsets, gamma[n], inverse_range[n], tapered
        )
        taper_rad[n] = np.arccos(min(amplitudes / np.sqrt(energies[n] * offsets.size), 1.0))
    return energies, taper_rad


@_compiled
def _squared_product(users: Real, n: int, atoms: Real, q: int) -> float:
    real, imag = _f32(0), _f32(0)
    for m in range(users.shape[2]):
        real += users[n, 0, m] * atoms[q, 0, m] + users[n, 1, m] * atoms[q, 1, m]
        imag += users[n, 0, m] * atoms[q, 1, m] - users[n, 1, m] * atoms[q, 0, m]
    return float(real) ** 2 + float(imag) ** 2


@_compiled
def best_atoms(
    users: Real,
    user_energies: Real,
    user_marks: Real,
    atom_marks: Real,
    band_starts: Index,
    bands: Real,
    offsets: Real,
    angles: Real,
    nearest_beyond: Real,
    columns_per_alias: float,
    rows_per_bend: float,
    forbidden: Index,
) -> tuple[Real, Index]:
    """Each user's largest squared correlation, and the atom that gives it.

    Marks are rows of (u in [0, 1), bend, slack, Γ, λ/R). Users are sorted by u, as are the atoms
    within each band; bands are rows of (least bend, greatest bend, greatest slack), ascending.

    The true angle of a pair lies within their two slacks of the tabulated one. So an atom is
    multiplied out only if its least possible angle is under the `ceiling`, the angle that some atom
    is known to reach. Atoms are built when first needed.

    With `forbidden` not negative, user n may not pick atom `forbidden[n]`, and only the largest fit
    of all is wanted: each user starts from the ceiling that the earlier ones reached.

    A user whom no atom fits well excludes few, and is left to a matrix product with a fit of −1.
    """
    atoms = np.empty((len(atom_marks), 2, offsets.size), np.float32)
    atom_energies = np.empty(len(atom_marks))
    # Built atoms are packed in order of need, so that a small sample touches little memory.
    slots, built = np.full(len(atom_marks), -1), 0
    closest_pair = 10.0
    last_column = angles.shape[0] - 1
    shortlist, least_angles = np.empty(len(atom_marks), np.intp), np.empty(len(atom_marks))
    fits, chosen = np.zeros(len(users)), np.zeros(len(users), np.intp)
    first_right = band_starts[:-1].copy()
    for n in range(len(users)):
        alias, bend, slack = user_marks[n, 0], user_marks[n, 1], user_marks[n, 2]
        home = 0
        while home + 1 < len(bands) and bands[home, 1] + bands[home + 1, 0] < 2 * bend:
            home += 1
        ceiling, best_fit, allowance = closest_pair, 0.0, 96 + len(atom_marks) // 8
        for turn in range(2 * len(bands)):
            band = home + (turn + 1) // 2 if turn % 2 else home - turn // 2
            if band < 0 or band >= len(bands):
                continue
            nearest_row = int(
                max(bands[band, 0] - bend, bend - bands[band, 1], 0.0) * rows_per_bend
            )
            band_doubt = slack + bands[band, 2]
            if nearest_beyond[nearest_row, 0] - band_doubt > ceiling:
                continue
            start, stop = band_starts[band], band_starts[band + 1]
            while first_right[band] < stop and atom_marks[first_right[band], 0] < alias:
                first_right[band] += 1
            listed, right, left = 0, first_right[band], first_right[band] - 1
            for _ in range(stop - start):
                # Outwards in u, nearest first, round the circle at most once.
                on_right = right - (stop - start) * (right >= stop)
                on_left = left + (stop - start) * (left < start)
                right_gap = atom_marks[on_right, 0] - alias + (right >= stop)
                left_gap = alias - atom_marks[on_left, 0] + (left < start)
                goes_right = right_gap <= left_gap
                q = on_right if goes_right else on_left
                right, left = right + goes_right, left - (not goes_right)
                column = min(int(min(right_gap, left_gap) * columns_per_alias + 0.5), last_column)
                allowance -= 1
                if nearest_beyond[nearest_row, column] - band_doubt > ceiling or allowance < 0:
                    break
                if q != forbidden[n]:
                    angle = angles[column, int(abs(atom_marks[q, 1] - bend) * rows_per_bend + 0.5)]
                    doubt = slack + atom_marks[q, 2]
                    ceiling = min(ceiling, angle + doubt)
                    shortlist[listed], least_angles[listed] = q, angle - doubt
                    listed += angle - doubt <= ceiling
            if allowance < 0:
                best_fit = -1.0
                break
            for entry in range(listed):
                if least_angles[entry] <= ceiling:
                    q = shortlist[entry]
                    if slots[q] < 0:
                        slots[q], built = built, built + 1
                        atom_energies[q] = _fill_response(
                            atoms[slots[q]], offsets, atom_marks[q, 3], atom_marks[q, 4], False
                        )[0]
                    fit = _squared_product(users, n, atoms, slots[q]) / (
                        atom_energies[q] * user_energies[n]
                    )
                    if fit > best_fit:
                        best_fit, chosen[n] = min(fit, 1.0), q
                        if len(bands) > 1 or listed > 8:
                            ceiling = min(ceiling, np.arccos(np.sqrt(best_fit)))
        fits[n] = best_fit
        if forbidden[n] >= 0 and best_fit > 0:
            closest_pair = min(closest_pair, np.arccos(np.sqrt(best_fit)))
    return fits, chosen
