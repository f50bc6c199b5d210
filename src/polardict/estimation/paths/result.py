"""A fit in the user's units."""

from dataclasses import replace
from typing import Any

import numpy as np

from polardict.base.arrays import Complex, Real, apply
from polardict.estimation.path_fit import PathFit
from polardict.estimation.paths.forecast import Posterior
from polardict.estimation.paths.waves import Fit, Problem
from polardict.model.scenario import Scenario


def _described(
    scene: Scenario,
    problem: Problem,
    fit: Fit | None,
    specular: Complex,
    y: Complex,
    noise: float | None,
) -> PathFit:
    """One user's fit to ``(P, S)`` pilots, whose channel is the ``(S, M)`` `specular`.

    Without `noise`, the residual gives the variance.
    """
    sensing, unit = problem.sensing, problem.scale / problem.sensing.scale
    paths: Real = np.zeros((0, sensing.aperture.rank + 2))
    by_subcarrier: Complex = np.zeros((0, scene.subcarriers), complex)
    channel = np.zeros((scene.array.antennas, scene.subcarriers), complex)
    seen: Real = np.ones((len(fit.paths) if fit else 0, scene.array.antennas))
    if fit and fit.edges is not None:
        seen = sensing.sides.amplitudes(fit.edges)
    if fit and y.any():
        paths, by_subcarrier = fit.paths, fit.subcarrier_gains
        channel = unit * specular.T
    sizes = np.linalg.norm(by_subcarrier, axis=1) / scene.subcarriers**0.5
    order = np.argsort(-sizes)
    paths, by_subcarrier, delays_s = paths[order], unit * by_subcarrier[order], paths[order, -1]
    gains = by_subcarrier[:, 0] * np.exp(2j * np.pi * delays_s * scene.frequencies_hz[0])
    residual = y - apply(sensing.given, channel)
    spare = max(problem.y.size - len(paths) * problem.freedom, 1)
    values: dict[str, Any] = {
        "count": len(paths),
        "gains": gains if problem.tied else unit * sizes[order] + 0j,
        "delays": delays_s if problem.tied else np.full(len(paths), np.nan),
        "free_gains": not problem.tied,
        "tapered": problem.tapered,
        "noise_variance": np.vdot(residual, residual).real / spare if noise is None else noise,
    }
    with np.errstate(divide="ignore"):
        return PathFit(
            channel=channel,
            directions=sensing.aperture.directions(paths[:, :-1]),
            ranges=1 / paths[:, -2],
            subcarrier_gains=by_subcarrier,
            residual=residual,
            specular=channel,
            visibility=seen[order],
            **values,
        )


def with_diffuse(scene: Scenario, found: Posterior, y: Complex, noise: float | None) -> PathFit:
    """`_described`, with the dense multipath and the forecast."""
    problem, background = found.account.paths.problem, found.account.background
    if noise is None and background.is_present:
        noise = background.noise * problem.scale**2
    fit = _described(scene, problem, found.fit, found.specular, y, noise)
    if found.diffuse.any():
        channel = fit.channel + problem.scale / problem.sensing.scale * found.diffuse.T
        fit = replace(fit, channel=channel, residual=y - apply(problem.sensing.given, channel))
    return replace(fit, expected_nmse=found.expected_nmse, diffuse_share=found.diffuse_share)
