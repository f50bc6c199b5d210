"""A posterior in the user's units."""

from typing import Any

import numpy as np

from polardict.base.arrays import Complex, Real, apply
from polardict.estimation.path_fit import PathFit
from polardict.estimation.paths.posterior import Posterior


def described(found: Posterior, scale: float, y: Complex, combiner: Complex | Real) -> PathFit:
    """One user's fit to ``(P, S)`` pilots, whose norm was the problem's `scale`."""
    one, fit, sensing = found.hypothesis, found.fit, found.hypothesis.problem.sensing
    scene, unit, tied = sensing.scene, scale / sensing.scale, one.problem.tied
    paths = fit.paths if fit else np.zeros((0, sensing.aperture.rank + 2))
    by_subcarrier: Complex = (
        fit.subcarrier_gains if fit else np.zeros((0, scene.subcarriers), complex)
    )
    seen = sensing.seen(fit.edges) if fit else None
    sizes = np.linalg.norm(by_subcarrier, axis=1) / scene.subcarriers**0.5
    order = np.argsort(-sizes)
    paths, by_subcarrier, delays_s = paths[order], unit * by_subcarrier[order], paths[order, -1]
    gains = by_subcarrier[:, 0] * np.exp(2j * np.pi * delays_s * scene.frequencies_hz[0])
    values: dict[str, Any] = {
        "count": len(paths),
        "free_gains": not tied,
        "tapered": one.problem.spreading,
        "noise_variance": found.noise * scale**2 * y.any(),
    }
    with np.errstate(divide="ignore"):
        return PathFit(
            channel=unit * found.channel.T,
            gains=gains if tied else unit * sizes[order] + 0j,
            delays=delays_s if tied else np.full(len(paths), np.nan),
            directions=sensing.aperture.directions(paths[:, :-1]),
            ranges=1 / paths[:, -2],
            subcarrier_gains=by_subcarrier,
            residual=y - apply(combiner, unit * found.channel.T),
            specular=unit * found.specular.T,
            visibility=np.ones((len(paths), scene.array.antennas)) if seen is None else seen[order],
            expected_nmse=found.expected_nmse,
            diffuse_share=found.dense_share,
            **values,
        )
