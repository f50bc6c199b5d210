"""The estimators that a config can name. A new estimator is one file and one line here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    label: str
    # function(Setup, **settings) -> Estimator
    target: str
    # The config keys that it depends on. Each arrives under its last name.
    settings: tuple[str, ...] = ()
    # One that uses none is simulated once, and its rows stand beside every dictionary's.
    uses_dictionary: bool = True
    digital: bool = False
    sees_truth: bool = False
    gives: tuple[str, ...] = ("nmse", "se")
    # Time per estimate beside P-SOMP's, for the run time that a job asks of a cluster.
    effort: float = 1


_HOME = "polardict.estimation"
_ATOMS = ("estimation.atoms",)
_STARTS = ("estimation.grid_starts", "estimation.scan_starts")

ESTIMATORS = {
    "psomp": Method("P-SOMP", f"{_HOME}.on_grid:hybrid", _ATOMS),
    "gridless": Method("Gridless", f"{_HOME}.gridless:estimator", _STARTS, effort=8),
    "posterior_mean": Method(
        "Posterior mean", f"{_HOME}.posterior_mean:estimator", uses_dictionary=False, effort=50
    ),
    "least_squares": Method(
        "Least squares", f"{_HOME}.references:least_squares_estimator", (), False, effort=8
    ),
    "digital_psomp": Method("Digital P-SOMP", f"{_HOME}.on_grid:digital", _ATOMS, digital=True),
    "cramer_rao": Method(
        "Cramér–Rao bound",
        f"{_HOME}.cramer_rao:bound",
        (),
        False,
        sees_truth=True,
        gives=("nmse",),
        effort=4,
    ),
    "perfect_csi": Method(
        "Perfect CSI", f"{_HOME}.references:perfect_csi", (), False, sees_truth=True, gives=("se",)
    ),
}

# Stands for any ``file.py:function``.
OWN_ESTIMATOR = Method("", "polardict.exchange.plugins:estimator", effort=50)
