"""The far-field forms of P-SOMP and P-SIGW, on plane waves at twice a DFT's density."""

from dataclasses import replace

from polardict.estimation import psigw
from polardict.estimation.all_directions import all_directions
from polardict.estimation.interface import Estimator, Setup
from polardict.estimation.psomp import estimator as psomp


def _with_plane_waves(setup: Setup) -> Setup:
    return replace(setup, dictionary=all_directions(setup.scene, far_field=True))


def somp(setup: Setup, *, atoms: int | None = None) -> Estimator:
    return psomp.estimator(_with_plane_waves(setup), atoms=atoms)


def sigw(setup: Setup, *, atoms: int | None = None) -> Estimator:
    return psigw.estimator(_with_plane_waves(setup), atoms=atoms, far_field=True)
