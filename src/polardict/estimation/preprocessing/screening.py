"""Rows and tones of a capture that hold no signal: dead RF chains, guard tones and spurs.

A fade is gradual and leaves noise. So only exact values and sharp steps in power count here.
"""

import math
import warnings

import numpy as np

from polardict.base.arrays import Complex, Mask, Real, energy, power
from polardict.base.errors import AssumptionWarning, InputError

# Coarse converters repeat values by chance. A finding must be less likely than this.
_CHANCE = 1e-3
# Where more values than this share repeat, a strong signal can hold a converter still.
_MOST_REPEATS = 0.1
# Steps in power need this many tones to stand out from, or slots to recur in.
_FEWEST_TONES, _FEWEST_SLOTS = 8, 4
# Ratios of power, from the nearest live tone or row.
_LOUD_STEP, _QUIET_STEP = 10.0, 4.0
# With fewer live rows than this, the combiner more likely is a set of beams with no noise.
_LEAST_LIVE_SHARE = 0.25
_POOLED_USERS = 256
_DEAD_CHAIN = "zero, NaN, stuck or silent, as from a dead RF chain"


def below_step(levels: Real, ratio: float) -> Mask:
    """The levels below the highest step between sorted ones that exceeds `ratio`."""
    ordered = np.sort(levels)
    return np.asarray(levels <= ordered[:-1][ordered[1:] > ratio * ordered[:-1]].max(initial=-1))


def _are_guards(tones: Mask) -> bool:
    """Whether they are a run at each edge of the band, and perhaps tones at its centre."""
    live = np.flatnonzero(~tones)
    if not (tones[0] and tones[-1] and 3 <= tones.sum() < len(live)):
        return False
    inner = live[0] + np.flatnonzero(tones[live[0] : live[-1]])
    return bool(np.all(np.abs(inner - len(tones) / 2) <= 1 + len(tones) / 64))


def _stepped_tones(levels: Real) -> Mask:
    """Tones, in ascending frequency, that are far louder than the rest or are quiet guards."""
    if levels.max() <= _QUIET_STEP * levels.min() or not np.median(levels):
        return np.zeros(len(levels), bool)
    loud = below_step(1 / np.maximum(levels, np.median(levels)), _LOUD_STEP)
    quiet = below_step(np.minimum(levels, np.median(levels)), _QUIET_STEP)
    # A fade has flanks, which a nulled DC tone has not.
    is_dc = (
        not np.delete(quiet, len(levels) // 2).any() and np.sum(levels < np.median(levels) / 2) == 1
    )
    return loud | (quiet & (is_dc or _are_guards(quiet | loud)))


def _stuck(lines: Complex, counted: Mask) -> Mask:
    """Of ``(n, L, N)`` values, the ``(n, L)`` lines whose `counted` values are all the same."""
    first = np.take_along_axis(lines, counted.argmax(axis=1)[:, None, None], axis=2)
    others = np.maximum(counted.sum(axis=1, keepdims=True) - 1, 1)
    repeats = (np.sum((lines == first) & counted[:, None], axis=2) - 1) / others
    stuck = repeats == 1
    usual = np.sum(repeats * ~stuck, axis=1) / np.maximum(np.sum(~stuck, axis=1), 1)
    chance = np.maximum(usual, 0) ** others[:, 0] * lines.shape[1]
    is_rare = (chance < _CHANCE) & (usual < _MOST_REPEATS)
    # Without noise, a channel may well be the same on every tone.
    return np.asarray(stuck & (is_rare & (stuck.mean(axis=1) < 0.5))[:, None] & (others > 2))


def _zero(lines: Complex, counted: Mask, used: Mask, least_live: float) -> Mask:
    """The lines whose `counted` values are zero, where a zero is rare in the other `used` ones."""
    zero = ~(lines * counted[:, None]).any(axis=2) & used
    live = (used & ~zero)[..., None] & counted[:, None]
    zero_parts = np.sum((lines.real == 0) & live) + np.sum((lines.imag == 0) & live)
    # Values that repeat along a line are one chance, and not several.
    fresh = np.sum((lines[..., 1:] != lines[..., :-1]) & live[..., 1:]) / (live[..., 1:].sum() + 1)
    draws = 2 * (1 + fresh**4 * (counted.sum(axis=1) - 1))
    chance = (zero_parts / (2 * live.sum() + 1)) ** draws * lines.shape[1]
    has_signal = np.sum(used & ~zero, axis=1) >= np.maximum(least_live * used.sum(axis=1), 1)
    return np.asarray(zero & ((chance < _CHANCE) & has_signal)[:, None])


def _pooled(y: Complex, axis: int) -> Real:
    """The power of each row or tone, summed along `axis`, with equal weight for each user."""
    some = y[:: len(y) // _POOLED_USERS + 1].astype(complex, copy=False)
    levels = energy(np.moveaxis(some, axis, -1))
    return np.asarray(np.mean(levels / (levels.mean(axis=1, keepdims=True) + 1e-300), axis=0))


def dead_parts(y: Complex, frequencies_hz: Real, used: Mask | bool = True) -> tuple[Mask, Mask]:
    """The dead rows ``(n, P)`` and dead tones ``(n, S)`` of ``(n, P, S)`` values.

    `used` marks the rows of the combiner that are not zero. NaN counts only if it fills a row or a
    tone. A user with nothing but zeros has no dead parts.
    """
    missing = ~np.isfinite(y)
    rows, tones = np.zeros(y.shape[:2], bool), np.zeros(y.shape[::2], bool)
    used = np.broadcast_to(used, rows.shape)
    if missing.any():
        rows |= missing.all(axis=2)
        tones |= missing.all(axis=1)
        y = np.where(missing, 0, y)
    # Noise makes no two values equal, so most captures skip these tests.
    if (
        not y.all()
        or (y[:, -1] == y[:, -2 % y.shape[1]]).any()
        or (y[..., 1:] == y[..., :-1]).any()
    ):
        rows |= _zero(y, ~tones, used & ~rows, _LEAST_LIVE_SHARE)
        tones |= _zero(y.mT, used & ~rows, ~tones, 0) | _stuck(y.mT, used & ~rows)
        rows |= _zero(y, ~tones, used & ~rows, _LEAST_LIVE_SHARE) | _stuck(y, ~tones) & used
        y = y * ~rows[..., None] * ~tones[:, None]
    # Guards and spurs belong to the capture, so its users are pooled.
    order = np.argsort(frequencies_hz)
    order = order[~tones[:, order].any(axis=0)]
    if len(order) >= _FEWEST_TONES:
        tones[:, order] |= _stepped_tones(_pooled(y, 1)[order])
    return rows, tones


def _silent_chain(y: Complex, combiner: Real | Complex) -> Mask:
    """Rows of an RF chain that gives only noise: the same row of each slot, and the quietest."""
    levels, rows = _pooled(y, 2), np.arange(y.shape[1])
    typical = np.sort(levels)[len(rows) // 2]
    quiet = _QUIET_STEP * levels < typical
    # Under narrow beams most rows are quiet, and all are alive.
    if quiet.sum() >= _FEWEST_SLOTS and typical > levels.mean() / 3:
        strides = range(3, len(rows) // _FEWEST_SLOTS + 1)
        quietest = int(levels.argmin())
        for chains in (n for n in strides if quiet[quietest % n] and quiet[quietest % n + n]):
            own = rows % chains == quietest % chains
            # A chain with antennas or a gain of its own may well be weak.
            if quiet[own].all() and _is_like_the_rest(combiner, own) and _is_noise(y, own):
                slots, below = int(own.sum()), int(np.sum(levels <= levels[own].max()))
                # Each stride, at each of its offsets, is one more try.
                tries = len(strides) * chains
                if tries * math.comb(below, slots) / math.comb(len(rows), slots) < _CHANCE:
                    return np.asarray(own)
    return np.zeros(len(rows), bool)


def _is_noise(y: Complex, rows: Mask) -> bool:
    """Whether they hold little of the signal's main shape over the band. A faded row holds it."""
    own, others = (y[:8, some].astype(complex) for some in (rows, ~rows))
    shapes = np.linalg.svd(others, full_matrices=False).Vh[:, :1]
    held = power(np.vecdot(shapes, own)).sum()
    return bool(held <= 3 / y.shape[2] * power(own).sum())


def _is_like_the_rest(combiner: Real | Complex, rows: Mask) -> bool:
    own, others = (np.mean(np.abs(combiner[some]) ** 2, axis=0) for some in (rows, ~rows))
    return bool(others[own > 0].all() and 2 * own.sum() > others.sum())


def numbered(what: str, chosen: Mask) -> str:
    """Such as "tones 1–3, 17 of 32", counted from 1."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    runs = [f"{end}" if end == start + 1 else f"{start + 1}–{end}" for start, end in edges]
    listed = ", ".join(runs[:12]) + ", …" * (len(runs) > 12)
    return f"{what}{'s' * bool(chosen.sum() > 1)} {listed} of {len(chosen)} (counted from 1)"


def _tell(what: str, dead: Mask, cause: str, stacklevel: int = 5) -> None:
    if users := int(dead.any(axis=1).sum()):
        whose = "" if (dead == dead[0]).all() else f", each for some of {users} users"
        text = f"left out {numbered(what, dead.max(axis=0))}{whose}: {cause}"
        warnings.warn(text, AssumptionWarning, stacklevel=stacklevel)


def screened(y: Complex, combiners: Real | Complex, frequencies_hz: Real) -> tuple[Mask, Mask]:
    """The `dead_parts` of pilots under ``(1, P, M)`` or ``(n, P, M)`` combiners, with a warning."""
    used = np.asarray(combiners.any(axis=2))
    rows, tones = dead_parts(y, frequencies_hz, used)
    if rows.any() or tones.any():
        y = np.where(rows[..., None] | tones[:, None], 0, y)
    if not np.isfinite(y).all() or tones.all(axis=1).any():
        raise InputError("y holds NaN or infinity, other than in a few whole rows or tones")
    if not rows.any() and used.all():
        rows |= _silent_chain(y, combiners[0])
    _tell("row", rows, _DEAD_CHAIN)
    _tell("tone", tones, "zero, NaN or junk, as guard and DC tones are; H is zero there")
    return rows, tones


def live_rows(y: Complex, combiner: Real | Complex) -> Mask:
    """The ``(P,)`` rows that are alive for some user of ``(..., P, S)`` pilots. Names the rest."""
    users = y.reshape(-1, *y.shape[-2:])
    dead = dead_parts(users, np.zeros(y.shape[-1]), np.asarray(combiner.any(axis=1)))[0].min(axis=0)
    _tell("row", dead[None], _DEAD_CHAIN, stacklevel=4)
    return np.asarray(~dead)


def warn_if_all_noise(y: Complex, variances: Real) -> None:
    """Pilots hold their noise, so they cannot be far weaker than it. Zeros are not counted."""
    counts = np.count_nonzero(y, axis=(1, 2))
    # Half the variance, and five standard errors below it.
    least = variances * np.minimum(counts / 2, counts - 5 * np.sqrt(counts))
    least = np.maximum(least, variances * counts * 1e-4)
    if np.mean(power(y).sum(axis=(1, 2), dtype=float) < least) > 0.05:
        warnings.warn(
            "the stated noise variance exceeds all of Y's power, so the estimate may be zero; "
            "give it in Y's own units, linear and for one entry, or leave it out",
            AssumptionWarning,
            stacklevel=4,
        )
