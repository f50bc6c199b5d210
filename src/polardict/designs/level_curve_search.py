"""The best (N_Γ, β) for a size, from every integer N_Γ.

NMSE_opt jumps by decibels between neighbouring N_Γ, so no candidate can be skipped. Each meets a
small sample first, and only those that might still win go on to the larger ones.
"""

from dataclasses import replace

import numpy as np

from polardict.base.arrays import decibels
from polardict.base.errors import require_count
from polardict.base.streams import Stream, generator
from polardict.designs.dictionary import Dictionary
from polardict.designs.level_curve import level_curve_beta, level_curve_grid, rebuild
from polardict.model.scenario import Scenario
from polardict.quality.measures import grid_errors
from polardict.quality.sample import UserSample

_FIRST_ROUND_USERS = 500
_GROWTH = 5
# Poor grids cost the most to score, and with many atoms and antennas a glance weeds them out first.
_GLANCE_USERS = 50
_GLANCE_ABOVE_ENTRIES = 2_000_000
# A candidate goes when it trails the leader by this many standard errors, beyond the flat top.
_STANDARD_ERRORS = 4
_FLAT_TOP = 10 ** (0.1 / 10)
# Where hundreds tie, each round keeps only its best quarter, so that rounds cost about the same.
_KEPT_SHARE = 0.25
_FEWEST_KEPT = 24
_MOST_PREPARED_ELEMENTS = 1 << 26


def design(
    scene: Scenario,
    size: int,
    *,
    seed: int = 1,
    design_users: int = 50_000,
    level_curves: str = "end_points",
    screen: bool = True,
) -> Dictionary:
    """The level-curve grid of at most `size` points with the lowest NMSE_opt on `design_users`.

    With ``screen=False`` every candidate meets the whole sample.
    """
    require_count("size", size)
    require_count("design_users", design_users, least=2)
    antennas = scene.array.antennas
    curves = np.arange(antennas if size >= antennas else 1, size + 1)
    betas = np.array(
        [level_curve_beta(scene, n, size, levels=level_curves) for n in curves.tolist()]
    )
    positions = scene.distinct_positions(design_users, generator(seed, Stream.DESIGN))
    sizes, users, means, doubts = np.zeros((4, len(curves)))
    alive = np.arange(len(curves))
    first = _GLANCE_USERS if size * antennas > _GLANCE_ABOVE_ENTRIES else _FIRST_ROUND_USERS
    count = min(first, len(positions)) if screen else len(positions)
    rounds = {}
    while True:
        fits_memory = count * antennas <= _MOST_PREPARED_ELEMENTS
        sample = UserSample(scene, positions[:count]) if fits_memory else None
        for index in alive:
            grid = level_curve_grid(scene, curves[index], betas[index], levels=level_curves)
            errors = sample.errors(grid) if sample else grid_errors(scene, grid, positions[:count])
            sizes[index], users[index], means[index] = len(grid), count, errors.mean()
            doubts[index] = errors.std() / np.sqrt(count)
        rounds[count] = means.copy()
        leader = alive[means[alive].argmin()]
        if count == len(positions):
            break
        margins = _STANDARD_ERRORS * np.hypot(doubts[alive], doubts[leader])
        alive = alive[means[alive] - margins <= _FLAT_TOP * means[leader]]
        if count >= _FIRST_ROUND_USERS:
            most = max(round(_KEPT_SHARE * len(margins)), _FEWEST_KEPT)
            alive = alive[np.argsort(means[alive], kind="stable")[:most]]
        count = min(max(count * _GROWTH, _FIRST_ROUND_USERS), len(positions))
    # Each candidate is set against the winner on the last users that both met.
    winner_means = [rounds[int(met)][leader] for met in users]
    half_widths_db = 1.96 * 10 / np.log(10) * doubts / np.maximum(means, 1e-30)
    below = f"no grid of N_Γ ≥ M = {antennas} fits in {size} atoms, so N_Γ was searched below M"
    return replace(
        rebuild(scene, int(curves[leader]), float(betas[leader]), level_curves=level_curves),
        notes=(below,) if size < antennas else (),
        candidates={
            "n_curves": curves,
            "beta": betas,
            "q": sizes.astype(np.int64),
            "users": users.astype(np.int64),
            "nmse_opt_db": decibels(means),
            "nmse_opt_lo_db": decibels(means) - half_widths_db,
            "nmse_opt_hi_db": decibels(means) + half_widths_db,
            "behind_best_db": decibels(means) - decibels(winner_means),
        },
    )
