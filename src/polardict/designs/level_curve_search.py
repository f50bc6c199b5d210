"""The (N_Γ, β) of lowest NMSE_opt, eq. (14), for a size, from every integer N_Γ.

NMSE_opt jumps by decibels between neighbouring N_Γ, so no candidate can be skipped.
"""

from dataclasses import replace

import numpy as np

from polardict.base.arrays import Real, decibels
from polardict.base.errors import require_count
from polardict.base.streams import Stream, generator
from polardict.designs import screening
from polardict.designs.dictionary import Dictionary
from polardict.designs.level_curve import LevelCurves, rebuild
from polardict.model.scenario import Scenario
from polardict.quality.sample import UserSample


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
    scene, size = scene.levelled(), require_count("size", size)
    design_users = require_count("design_users", design_users, least=2)
    antennas = scene.array.antennas
    curves = np.arange(antennas if size >= antennas else 1, size + 1)
    betas, sizes = np.zeros(len(curves)), np.zeros(len(curves), np.int64)

    def errors_of(sample: UserSample, index: int) -> Real:
        family = LevelCurves(scene, curves[index], level_curves)
        betas[index] = betas[index] or family.beta_for(size)
        gamma, inverse_range = family.wavefronts(betas[index])
        sizes[index] = len(gamma)
        return sample.wavefront_errors(gamma, inverse_range)

    positions = scene.distinct_positions(design_users, generator(seed, Stream.DESIGN))
    first_users = screening.FIRST_ROUND_USERS if screen else len(positions)
    best, users, means, standard_errors, best_means = screening.screen(
        scene, positions, errors_of, len(curves), first_users
    )
    half_widths_db = 1.96 * 10 / np.log(10) * standard_errors / np.maximum(means, 1e-30)
    below = f"no grid of N_Γ ≥ M = {antennas} fits in {size} atoms, so N_Γ was searched below M"
    return replace(
        rebuild(scene, int(curves[best]), float(betas[best]), level_curves=level_curves),
        notes=(below,) if size < antennas else (),
        candidates={
            "n_curves": curves,
            "beta": betas,
            "q": sizes,
            "users": users.astype(np.int64),
            "nmse_opt_db": decibels(means),
            "nmse_opt_lo_db": decibels(means) - half_widths_db,
            "nmse_opt_hi_db": decibels(means) + half_widths_db,
            "behind_best_db": decibels(means) - decibels(best_means),
        },
    )
