"""What the name ``paths`` gives: each user's fit of paths, with the position that it implies."""

from dataclasses import replace

from polardict.estimation.interface import Estimator, Pilots, Setup, joined
from polardict.estimation.path_fit import PathFit
from polardict.estimation.paths.fit import fit_users
from polardict.estimation.paths.reach import aperture_and_scan
from polardict.estimation.positions.locator import locator_for
from polardict.estimation.positions.sightings import sightings_of


def estimator(setup: Setup, *, known_noise: bool = True) -> Estimator:
    scene = setup.scene

    def estimate(pilots: Pilots) -> PathFit:
        found, (aperture, scan) = fit_users(scene, pilots, known_noise), aperture_and_scan(scene)
        locate = locator_for(scene, aperture)
        fits = [
            replace(one.fit, **locate(sightings_of(scene, one.paths, scan))._asdict())
            for one in found
        ]
        return joined(fits, pilots.y.shape[:2])

    return Estimator(estimate)
