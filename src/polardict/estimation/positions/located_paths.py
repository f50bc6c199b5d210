"""What the name ``paths`` gives: each user's fit of paths, with the position that it implies."""

from dataclasses import replace

from polardict.estimation.interface import Estimator, Pilots, Setup, joined
from polardict.estimation.path_fit import PathFit
from polardict.estimation.paths.fit import fit_users
from polardict.estimation.paths.scan.scan import scan_of
from polardict.estimation.positions.line_of_sight import lines_of_sight
from polardict.estimation.positions.locator import locator_for


def estimator(setup: Setup, *, known_noise: bool = True) -> Estimator:
    scene = setup.scene

    def estimate(pilots: Pilots) -> PathFit:
        found = fit_users(scene, pilots, known_noise)
        locate = locator_for(scene, scan_of(scene).aperture)
        fits = [
            replace(
                one.fit,
                **locate(
                    lines_of_sight(scene, one.hypothesis, float(one.fit.expected_nmse))
                )._asdict(),
            )
            for one in found
        ]
        return joined(fits, pilots.y.shape[:2])

    return Estimator(estimate)
