"""Near-field polar-domain dictionaries for an elevated base station.

Names load on first use, so that the command line and the workflow's jobs start quickly.
"""

import sys
from importlib import import_module

__version__ = "0.3.0"

# Tracebacks of version 0.1.0 name this module, so programs import from it.
sys.modules["polardict.errors"] = import_module("polardict.base.errors")

_MODULES = {
    "base.errors": ("InputError", "AssumptionWarning"),
    "model.array": ("LinearArray", "PlanarArray", "ListedArray"),
    "model.regions": ("Sector", "Site"),
    "model.scenario": ("Scenario",),
    "model.gains": ("Gains",),
    "model.link": ("Link",),
    "model.response": ("steering", "band_steering", "channels"),
    "model.closed_forms": ("fresnel_correlation", "dirichlet_correlation"),
    "designs.dictionary": ("Dictionary",),
    "designs.cui_dai": ("cui_dai_grid", "cui_dai_beta"),
    "designs.level_curve": ("level_curve_grid", "level_curve_beta"),
    "designs.far_field": ("far_field_grid",),
    "designs.registry": ("design",),
    "quality.sample": ("UserSample",),
    "quality.measures": ("nmse_opt", "coherence"),
    "quality.quantisation": ("quantisation_estimate",),
    "estimation.gridless": ("gridless",),
    "estimation.posterior_mean": ("posterior_mean",),
    "estimation.references": ("least_squares",),
    "estimation.cramer_rao": ("cramer_rao", "cramer_rao_paths"),
    "simulation.metrics.sum_se": ("sum_se",),
    "exchange.meanings.codebooks": ("load_dictionary",),
    "exchange.writers.dictionaries": ("save_dictionary",),
    "exchange.meanings.elements": ("load_elements",),
    "exchange.meanings.recordings": ("load_channels", "Recording"),
    "exchange.meanings.sites": ("load_site",),
    "figures.paths": ("plot_paths",),
    "figures.plan_views": ("plot_grid", "plot_error_map"),
    "figures.nmse_curves": ("plot_nmse", "plot_curves"),
    "model.band": ("Band",),
    "propagation.paths": ("Paths",),
    "propagation.drops": ("Drop", "draw_channels"),
    "estimation.paths.fit": ("fit_paths",),
    "estimation.whitening": ("whiten",),
    "estimation.psomp.estimator": ("psomp", "PsompResult"),
    "estimation.paths.result": ("PathFit",),
    "estimation.psigw": ("psigw",),
    "estimation.estimate": ("estimate", "nmse"),
    "estimation.interface": ("Estimate",),
    "simulation.pilots": ("draw_pilots", "DrawnPilots"),
    "simulation.study": ("simulate",),
    "leaderboard.running": ("benchmark",),
    "estimation.calibration": ("calibrate",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'polardict' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"polardict.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
