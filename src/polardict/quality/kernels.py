"""Compiled loops of the best-atom searches. Lengths are in wavelengths.

They share one file because Numba's disk cache watches only the file of the function that it holds.
It is imported where it is first needed, so that other work does not load Numba.

Each shortcut was timed against its plain version. The Taylor sine pays 1.7-fold on a 64 × 8 array,
responses kept at the smallest rule 1.8-fold on 20,000 users, and bands of focus 1.2-fold on a low
line of 256 antennas.
"""

import numpy as np

from polardict.base.arrays import Complex, Index, Real
from polardict.base.compiling import compiled

# The fields of `quadrature.Rules`.
Rules = tuple[Real, Real, Index, Real]
_f32 = np.float32
# Covers float32 rounding, which arccos magnifies near 1.
_ROUNDING_RAD = 5e-3
# Under this correlation with a pivot lie the side lobes, where too many atoms are alike.
_SIDE_LOBES = 0.15
# One term of a pair's sum costs as much as this many terms of a matrix product.
_PRODUCT_TERMS = 16
# Gauss's rule needs a smooth integrand, and so a source that is this many half apertures away.
_SMOOTH_BEYOND = 3.0


@compiled
def _phasor(cycles: float) -> tuple[np.float32, np.float32]:
    """The two parts of exp(−j2π·cycles), by Taylor series: sin and cos would not vectorise."""
    half = _f32(np.pi * (np.rint(cycles) - cycles))
    x = half * half
    sine = _f32(1 / 362880) - x * _f32(1 / 39916800)
    sine = half * (
        _f32(1) - x * (_f32(1 / 6) - x * (_f32(1 / 120) - x * (_f32(1 / 5040) - x * sine)))
    )
    cosine = _f32(1 / 40320) - x * (_f32(1 / 3628800) - x * _f32(1 / 479001600))
    cosine = _f32(1) - x * (_f32(1 / 2) - x * (_f32(1 / 24) - x * (_f32(1 / 720) - x * cosine)))
    return cosine * cosine - sine * sine, _f32(2) * sine * cosine


@compiled
def _extra_distance(along: float, square: float, inverse_range: float) -> tuple[float, float]:
    """r − R and r/R for an element p, from its reach `along` the source's direction and |p|²."""
    lead = inverse_range * square - 2 * along
    stretch = np.sqrt(max(1 + inverse_range * lead, 1e-24))
    return lead / (1 + stretch), stretch


@compiled
def _fill_response(out: Real, elements: Real, source: Real, tapered: bool) -> None:
    """Write a unit response as 2M interleaved parts.

    `elements` has rows x, y, z and |p|²; `source` is a direction and λ/R.
    """
    x, y, z, inverse_range = source[0], source[1], source[2], source[3]
    energy = _f32(0)
    for m in range(elements.shape[1]):
        along = x * elements[0, m] + y * elements[1, m] + z * elements[2, m]
        cycles, stretch = _extra_distance(along, elements[3, m], inverse_range)
        real, imag = _phasor(cycles)
        amplitude = _f32(1) / _f32(stretch) if tapered else _f32(1)
        out[2 * m], out[2 * m + 1] = amplitude * real, amplitude * imag
        energy += amplitude * amplitude
    scale = _f32(1) / np.sqrt(energy)
    for m in range(out.size):
        out[m] *= scale


@compiled
def responses(elements: Real, sources: Real, tapered: bool) -> Complex:
    """``(n, M)`` unit responses: channels if `tapered`, and else atoms."""
    parts = np.empty((len(sources), 2 * elements.shape[1]), np.float32)
    for n in range(len(sources)):
        _fill_response(parts[n], elements, sources[n], tapered)
    return parts.view(np.complex64)


@compiled
def _fill_user(user: Real, elements: Real, source: Real, tapered: bool) -> None:
    """Write h and −jh, so that both parts of wᴴh are real products."""
    _fill_response(user[0], elements, source, tapered)
    for m in range(elements.shape[1]):
        user[1, 2 * m], user[1, 2 * m + 1] = user[0, 2 * m + 1], -user[0, 2 * m]


@compiled
def _product(user: Real, rows: Real, row: int) -> tuple[np.float32, np.float32]:
    real, imag = _f32(0), _f32(0)
    for m in range(rows.shape[1]):
        real += user[0, m] * rows[row, m]
        imag += user[1, m] * rows[row, m]
    return real, imag


@compiled
def power_step(elements: Real, sources: Real, atoms: Real, owners: Index) -> Complex:
    """Σ h·hᴴw over the users of each atom w: ``(Q, M)``. `atoms` has interleaved parts."""
    sums = np.zeros_like(atoms)
    user = np.empty((2, atoms.shape[1]), np.float32)
    for n in range(len(sources)):
        _fill_user(user, elements, sources[n], True)
        q = owners[n]
        real, imag = _product(user, atoms, q)
        for m in range(atoms.shape[1]):
            sums[q, m] += real * user[0, m] + imag * user[1, m]
    return sums.view(np.complex64)


@compiled
def search_by_pivots(
    elements: Real,
    sources: Real,
    tapered: bool,
    starts: Index,
    pivots: Real,
    correlations: Real,
    atoms: Real,
) -> tuple[Real, Index]:
    """Each user's largest squared correlation and its atom, or −1 where too few can be excluded.

    Group g holds users ``starts[g]`` to ``starts[g + 1]``, of whom the first is its pivot p, with
    |pᴴw| in ``correlations[g]``. By the triangle inequality, an atom can beat one at the angle θ
    from user h only if it lies within θ + ∠(p, h) of p.
    """
    fits, chosen = np.zeros(len(sources)), np.zeros(len(sources), np.intp)
    user = np.empty((2, atoms.shape[1]), np.float32)
    for group in range(len(pivots)):
        row, first = correlations[group], starts[group]
        chosen[first] = row.argmax()
        fits[first] = min(row[chosen[first]] ** 2, 1.0)
        if starts[group + 1] == first + 1:
            continue
        ranked = np.flatnonzero(row >= _SIDE_LOBES)
        ranked = ranked[np.argsort(-row[ranked])]
        for n in range(first + 1, starts[group + 1]):
            _fill_user(user, elements, sources[n], tapered)
            real, imag = _product(user, pivots, group)
            radius = np.arccos(min(np.sqrt(real * real + imag * imag), 1.0)) + _ROUNDING_RAD
            needed, allowance = -1.0, 16 + len(atoms) // 6
            for q in ranked:
                if row[q] < needed or allowance == 0:
                    break
                allowance -= 1
                real, imag = _product(user, atoms, int(q))
                fit = float(real * real + imag * imag)
                if fit > fits[n]:
                    fits[n], chosen[n] = min(fit, 1.0), q
                    needed = np.cos(np.arccos(np.sqrt(fits[n])) + radius)
            if needed < _SIDE_LOBES or allowance == 0:
                fits[n] = -1.0
    return fits, chosen


@compiled
def _fill_nodes(
    out: Real, slot: int, rules: Rules, rule: int, rows: Real, n: int, tilt: float, tapered: bool
) -> None:
    """Write the two parts of a unit response at a rule's nodes, each times the root of its weight.

    `tilt`, in cycles per wavelength, takes out the whole cycles per antenna. They change no sum,
    but the nodes between the antennas would see them.
    """
    nodes, roots, sizes, _ = rules
    gamma, inverse_range, energy = rows[n, 3], rows[n, 4], _f32(0)
    for m in range(sizes[rule]):
        y = nodes[rule, m]
        cycles, stretch = _extra_distance(gamma * y, y * y, inverse_range)
        real, imag = _phasor(cycles + tilt * y)
        amplitude = roots[rule, m] / _f32(stretch) if tapered else roots[rule, m]
        out[slot, 0, m], out[slot, 1, m] = amplitude * real, amplitude * imag
        energy += amplitude * amplitude
    if tapered:
        scale = _f32(1) / np.sqrt(energy)
        for m in range(sizes[rule]):
            out[slot, 0, m] *= scale
            out[slot, 1, m] *= scale


@compiled
def first_rule_responses(rules: Rules, rows: Real, spacing: float, tapered: bool) -> Real:
    """``(n, 2, nodes)`` responses by the smallest rule, which serves most pairs."""
    out = np.empty((len(rows), 2, rules[2][0]), np.float32)
    for n in range(len(rows)):
        _fill_nodes(out, n, rules, 0, rows, n, rows[n, 5] / spacing, tapered)
    return out


@compiled
def _fit(users: Real, n: int, atoms: Real, q: int, size: int) -> float:
    real, imag = _f32(0), _f32(0)
    for m in range(size):
        real += users[n, 0, m] * atoms[q, 0, m] + users[n, 1, m] * atoms[q, 1, m]
        imag += users[n, 0, m] * atoms[q, 1, m] - users[n, 1, m] * atoms[q, 0, m]
    return float(real) ** 2 + float(imag) ** 2


@compiled
def search_by_table(
    users: Real,
    user_responses: Real,
    tapered: bool,
    atoms: Real,
    band_starts: Index,
    bands: Real,
    table: tuple[Real, Real, float, float, float],
    rules: Rules,
    spacing: float,
    forbidden: Index,
) -> tuple[Real, Index]:
    """Each user's largest squared correlation and its atom, or −1 where too few can be excluded.

    Users and atoms are rows of (u in [0, 1), focus, model error, Γ, λ/R, whole part of u). Users
    are sorted by u, as are the atoms within each band; bands are rows of (least focus, greatest
    focus, greatest model error), ascending. `user_responses` are from `first_rule_responses`,
    and `table` is an `AngleTable`.

    The true angle of a pair differs from the tabulated one by at most their model errors and the
    table's. So an atom is multiplied out only if its least possible angle is under the `ceiling`,
    the angle that some atom is known to reach.

    With `forbidden` not negative, user n may not pick atom `forbidden[n]`, and only the largest fit
    of all is wanted: each user starts from the ceiling that the earlier ones reached.
    """
    angles, nearest_beyond, columns_per_alias, rows_per_rad, table_error = table
    _, _, sizes, steepest = rules
    antennas, last_column = sizes[-1], angles.shape[0] - 1
    atom_responses = np.empty((len(atoms), 2, sizes[0]), np.float32)
    is_built = np.zeros(len(atoms), np.bool_)
    spare, filled_for = np.empty((len(sizes) + 1, 2, antennas), np.float32), np.full(len(sizes), -1)
    shortlist, least_angles = np.empty(len(atoms), np.intp), np.empty(len(atoms))
    fits, chosen = np.zeros(len(users)), np.zeros(len(users), np.intp)
    first_right = band_starts[:-1].copy()
    closest_pair = 10.0
    for n in range(len(users)):
        alias, focus, error = users[n, 0], users[n, 1], users[n, 2] + table_error
        home = 0
        while home + 1 < len(bands) and bands[home, 1] + bands[home + 1, 0] < 2 * focus:
            home += 1
        ceiling, steps_left, listed = closest_pair, 96 + len(atoms) // 8, 0
        for turn in range(2 * len(bands)):
            band = home + (turn + 1) // 2 if turn % 2 else home - turn // 2
            if band < 0 or band >= len(bands):
                continue
            row = int(max(bands[band, 0] - focus, focus - bands[band, 1], 0.0) * rows_per_rad)
            band_error = error + bands[band, 2]
            if nearest_beyond[row, 0] - band_error > ceiling:
                continue
            start, stop = band_starts[band], band_starts[band + 1]
            while first_right[band] < stop and atoms[first_right[band], 0] < alias:
                first_right[band] += 1
            right, left = first_right[band], first_right[band] - 1
            for _ in range(stop - start):
                # Outwards in u, nearest first, round the circle at most once.
                on_right = right - (stop - start) * (right >= stop)
                on_left = left + (stop - start) * (left < start)
                right_gap = atoms[on_right, 0] - alias + (right >= stop)
                left_gap = alias - atoms[on_left, 0] + (left < start)
                goes_right = right_gap <= left_gap
                q = on_right if goes_right else on_left
                right, left = right + goes_right, left - (not goes_right)
                column = min(int(min(right_gap, left_gap) * columns_per_alias + 0.5), last_column)
                steps_left -= 1
                if nearest_beyond[row, column] - band_error > ceiling or steps_left < 0:
                    break
                if q != forbidden[n]:
                    angle = angles[column, int(abs(atoms[q, 1] - focus) * rows_per_rad + 0.5)]
                    margin = error + atoms[q, 2]
                    ceiling = min(ceiling, angle + margin)
                    shortlist[listed], least_angles[listed] = q, angle - margin
                    listed += angle - margin <= ceiling
        terms_left = antennas * (4 + len(atoms) // _PRODUCT_TERMS) if steps_left >= 0 else -1
        for entry in range(listed):
            if least_angles[entry] > ceiling or terms_left < 0:
                continue
            q = shortlist[entry]
            wraps = np.rint(alias - atoms[q, 0])
            # A bound on the phase difference's slope, per half aperture, picks the rule.
            slope = np.pi * antennas * abs(alias - atoms[q, 0] - wraps)
            slope += 6.8 * abs(focus - atoms[q, 1]) + 20 * (users[n, 2] + atoms[q, 2])
            is_smooth = _SMOOTH_BEYOND * spacing * antennas * max(users[n, 4], atoms[q, 4]) < 2
            rule = 0 if is_smooth else len(sizes) - 1
            while slope > steepest[rule]:
                rule += 1
            tilt = (atoms[q, 5] - wraps) / spacing
            if rule == 0 and wraps == 0:
                if not is_built[q]:
                    _fill_nodes(atom_responses, q, rules, 0, atoms, q, tilt, False)
                    is_built[q] = True
                fit = _fit(user_responses, n, atom_responses, q, sizes[0])
            else:
                if filled_for[rule] != n:
                    _fill_nodes(spare, rule, rules, rule, users, n, users[n, 5] / spacing, tapered)
                    filled_for[rule] = n
                _fill_nodes(spare, len(sizes), rules, rule, atoms, q, tilt, False)
                fit = _fit(spare, rule, spare, len(sizes), sizes[rule])
            terms_left -= sizes[rule]
            if fit > fits[n]:
                fits[n], chosen[n] = min(fit, 1.0), q
                if entry + 1 < listed:
                    ceiling = min(ceiling, np.arccos(np.sqrt(fits[n])))
        if terms_left < 0:
            fits[n] = -1.0
        elif forbidden[n] >= 0 and fits[n] > 0:
            closest_pair = min(closest_pair, np.arccos(np.sqrt(fits[n])))
    return fits, chosen
