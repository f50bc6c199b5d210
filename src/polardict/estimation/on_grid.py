"""P-SOMP inside the Monte Carlo, with hybrid combiners or with one RF chain per antenna."""

import numpy as np

from polardict.base.arrays import Complex, Index
from polardict.estimation.matcher import Matcher, sense
from polardict.estimation.pilots import Estimator, Pilots, Setup
from polardict.estimation.psomp import psomp
from polardict.estimation.pursuit import combine, pursue


def hybrid(setup: Setup, *, atoms: int = 1) -> Estimator:
    matcher = Matcher(setup.dictionary(atoms), setup.link.measurements)

    def estimate(pilots: Pilots) -> Complex:
        count, length, users = pilots.y.shape
        inverse_norms = matcher.inverse_norms(pilots.combiner)

        def choose(residual: Complex, taken: Index) -> Index:
            rows = residual.reshape(count, users, length)
            scores = matcher.scores(pilots.combiner, rows, inverse_norms).reshape(count * users, -1)
            np.put_along_axis(scores, taken, -1, axis=1)
            return np.asarray(scores.argmax(axis=1))

        def sensed(chosen: Index) -> Complex:
            rows = matcher.rows[chosen].reshape(count, users, -1)
            return sense(pilots.combiner, rows).reshape(-1, length)

        problems = pilots.y.swapaxes(1, 2).reshape(-1, 1, length)
        support, gains = pursue(problems, atoms, choose, sensed)
        return combine(matcher.rows, support, gains).reshape(count, users, -1).swapaxes(1, 2)

    step_flops = matcher.correlation_flops + 8 * setup.link.measurements * matcher.rows.shape[1]
    return Estimator(estimate, atoms * step_flops + matcher.energy_flops / setup.link.users)


def digital(setup: Setup, *, atoms: int = 1) -> Estimator:
    matrix = setup.dictionary(atoms).astype(np.complex64)

    def estimate(pilots: Pilots) -> Complex:
        problems = pilots.y.swapaxes(1, 2)[..., None]
        return psomp(problems, pilots.combiner[0], matrix, atoms).channel[..., 0].swapaxes(1, 2)

    return Estimator(estimate, 8 * atoms * matrix.size)
