"""The search for the cheapest `Account` of one user's pilots.

Paths are first sought against white noise, which is quick and finds them even where they would hide
in a background that held them. If a background remains, the search goes on against it.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from polardict.estimation.paths.account import Account, cheapest, odds_against
from polardict.estimation.paths.background import hints_at_floor
from polardict.estimation.paths.growth import grow
from polardict.estimation.paths.pathset import PathSet
from polardict.estimation.paths.peaks import PeakFinder
from polardict.estimation.paths.rounds import polish, settle
from polardict.estimation.paths.waves import Problem

# Searches end long before this, unless paths are added and dropped by turns.
_MOST_ROUNDS = 60
# With few measurements the first paths may not pay until the rest are found. So the search goes on
# until its account is dearer than the best by this log likelihood, the price of a few paths.
_PATIENCE = 100.0
# A path costs up to about this many thresholds.
_CLEAR_PRICES = 2
# A turn that gains less log likelihood than this is the last.
_LEAST_GAIN = 4.0
# Looking ahead, a path needs only this share of the threshold.
_CREDIT = 0.5
# It is tried, and goes on, only within about two such paths of paying.
_DEBT = 30.0
# With under this many rows per unit of threshold, one of three equal paths does not pass it.
_FEW_ROWS = 3
# Paths at one delay that use this share of the rows may stand in for a near source.
_SUSPECT_SHARE = 0.25
# Paths seldom have this many neighbours among them, unless they come in clusters.
_MANY_PIECES = 12
# A third try at overlapping paths seldom gains.
_MOST_RETRIES = 2
# A background under this share of the noise may be what wrong edges leave.
_FAINT_BACKGROUND = 0.5
# A rival less likely than this would change no estimate that is above −40 dB.
_LEAST_ODDS = 0.01
# Noise that came in at the antennas looks like a diffuse floor. Taking it for one would cost most
# where it is faint, so without a stated variance a floor must hold this share of the pilots.
_LEAST_FLOOR_SHARE = 0.05


def _clearly_pays(new: PathSet, old: PathSet) -> bool:
    """Whether the added paths would pay even if all the residual lay in one spectrum."""
    gain = new.residual.shape[1] * np.log(
        (old.residual_energy + 1e-300) / (new.residual_energy + 1e-300)
    )
    return bool(gain > _CLEAR_PRICES * new.threshold * (new.count - old.count))


def _against_noise(start: Account) -> list[Account]:
    """Add paths until white noise is left, or they no longer pay. The accounts worth a look."""
    paths, trail = copy(start.paths), [start]
    for _ in range(_MOST_ROUNDS):
        last = trail[-1].paths
        if not grow(paths):
            break
        pays = paths.leaves_noise() or _clearly_pays(paths, last)
        if not pays and start.of(paths).cost > cheapest(*trail).cost + _PATIENCE:
            return trail
        settle(paths)
        # Beams that split do tell more of such paths on each subcarrier.
        if not paths.peaks.scan.is_split and paths.crowd().size:
            return trail
        trail.append(start.of(paths))
        if not paths.improves_on(last):
            break
    polish(paths)
    final = start.of(paths)
    if final.background.is_present:
        return [final, *trail]
    return [final] if _clearly_pays(paths, start.paths) else [final, start]


def _against_background(best: Account) -> Account:
    """Weight the paths by the background, and learn that again, while the account gains."""
    for _ in range(_MOST_ROUNDS):
        paths = best.paths.against(best.background)
        if grow(paths):
            settle(paths)
        polish(paths)
        before, best = best, cheapest(best, best.of(paths))
        if best.cost > before.cost - _LEAST_GAIN:
            break
    return best


def _looking_ahead(start: Account) -> Account:
    """Search afresh, on credit. Behind few rows, paths of one spectrum hide each other.

    None pays until most are found. Weighting parts those at different delays, so here the picks
    are more often right than against white noise.
    """
    best = latest = start
    for _ in range(_MOST_ROUNDS):
        paths = latest.paths.against(latest.background)
        paths.threshold *= _CREDIT
        if not grow(paths):
            break
        settle(paths)
        paths.threshold = start.paths.threshold
        before, latest = latest, start.of(paths)
        best = cheapest(best, latest)
        is_stuck = paths.count <= before.paths.count and latest.cost > before.cost - _LEAST_GAIN
        if is_stuck or latest.cost > best.cost + _DEBT:
            break
    best = _against_background(best)
    if not best.paths.count:
        return best
    return cheapest(best, *_against_noise(best.of(best.paths.against(None))))


def _with_regions(trail: list[Account]) -> list[Account]:
    """Overlapping paths with edges are easily confused. Seek them again, one by one."""
    for _ in range(_MOST_RETRIES):
        best = cheapest(*trail)
        piled = best.paths.piled()
        # Where no edge was found at all, a region shows only as many pieces.
        if len(piled) < (1 if best.paths.has_regions else _MANY_PIECES):
            break
        if best.background.over_noise > _FAINT_BACKGROUND:
            break
        apart = copy(best.paths)
        apart.adopt(apart.without(piled))
        apart.one_by_one = True
        trail = [*trail, *_against_noise(best.of(apart))]
        if cheapest(*trail).cost > best.cost - best.paths.threshold:
            break
    return trail


def _may_be_floor(account: Account) -> bool:
    return account.stated is None and account.paths.residual_energy > _LEAST_FLOOR_SHARE


def _with_near_sources(trail: list[Account]) -> list[Account]:
    """Behind few rows, a near source gives no lead. It passes for a background or a crowd."""
    is_one_tone = len(trail[0].paths.residual) == 1
    while True:
        best = cheapest(*trail)
        paths, crowd = copy(best.paths), best.paths.crowd(_SUSPECT_SHARE)
        if crowd.size:
            paths.adopt(paths.without(crowd))
        elif not (best.background.is_present or (is_one_tone and _may_be_floor(best))):
            return trail
        before = best.of(paths) if crowd.size else best
        if not grow(paths, one_near=True) or best.of(paths).cost > before.cost - _LEAST_GAIN:
            return trail
        settle(paths)
        trail = [*trail, *_against_noise(best.of(paths))]
        if cheapest(*trail).cost > best.cost - _LEAST_GAIN:
            return trail


def _is_rival(best: Account, other: Account) -> bool:
    return odds_against(best, other) > _LEAST_ODDS


def _with_background(empty: Account, trail: list[Account]) -> list[Account]:
    """Go on from the accounts against white noise, now with the combiner's exact modes."""
    problem, has_spectra = empty.paths.problem, len(empty.background.spectra) > 0
    fitted = [account for account in trail if account.paths.count]
    fitted = [empty.of(cheapest(*fitted).paths)] if fitted else []
    if problem.tied:
        is_near = fitted and fitted[0].cost < empty.cost + _DEBT
        if is_near and has_spectra and problem.y.shape[1] < _FEW_ROWS * empty.paths.threshold:
            fitted.append(_looking_ahead(empty))
        if (best := cheapest(empty, *fitted)).background.is_present:
            fitted.append(_against_background(best))
    fitted = [account for account in fitted if account.paths.count]
    if not fitted:
        return [empty]
    best, other = sorted((empty, cheapest(*fitted)), key=lambda account: account.cost)
    return [best, other] if empty.background.is_present and _is_rival(best, other) else [best]


def search(problem: Problem, peaks: PeakFinder, stated: float | None) -> list[Account]:
    """The cheapest account, and any close rival: one of the two has no paths.

    `stated` is the noise variance in the problem's units, or None.
    """
    sensing = problem.sensing
    empty = Account(PathSet(problem, peaks, stated), sensing.rough_modes, stated)
    trail = _with_regions(_against_noise(empty))
    trail = _with_near_sources(trail) if problem.tied else trail
    best = cheapest(*trail)
    if (
        best.background.is_present
        or (len(trail) > 1 and empty.background.is_present and _is_rival(best, empty))
        or (_may_be_floor(best) and hints_at_floor(best.paths.residual, sensing.combiner))
    ):
        return _with_background(replace(empty, modes=sensing.modes), trail)
    return [best]
