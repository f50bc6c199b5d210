"""The far-field forms of P-SOMP and P-SIGW, on plane waves at twice a DFT's density."""

from dataclasses import replace

from polardict.designs.dictionary import Dictionary
from polardict.estimation import psigw
from polardict.estimation.interface import Estimator, Setup
from polardict.estimation.paths.aperture import Aperture
from polardict.estimation.paths.scan import scan_for
from polardict.estimation.psomp.new_combiners import hybrid


def _with_plane_waves(setup: Setup) -> Setup:
    aperture = Aperture(setup.scene.array)
    # The wavefront's curvature is then a microradian across the array.
    far_m = 1e6 * aperture.focus_scale_m + 100 * aperture.radius_m
    sources = scan_for(setup.scene.array, setup.scene.band, far_m).sources
    return replace(setup, dictionary=Dictionary(far_m * aperture.directions(sources)))


def somp(setup: Setup, *, atoms: int = 1) -> Estimator:
    return hybrid(_with_plane_waves(setup), atoms=atoms)


def sigw(setup: Setup, *, atoms: int = 1) -> Estimator:
    return psigw.estimator(_with_plane_waves(setup), atoms=atoms, far_field=True)
