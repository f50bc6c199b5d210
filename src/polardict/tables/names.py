"""The tables that every run writes, and their columns. Swept keys come before these."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from polardict.simulation.metrics.registry import METRICS


class Level(NamedTuple):
    """An axis that the Monte Carlo runs along. `column` is also the argument of `run_drops`."""

    column: str
    unit: str
    word: str
    label: str


# By config key. The last key that is set gives a run's axis.
LEVELS = {
    "link.powers_dbm": Level("power_dbm", "dBm", "power", "Transmit power $p$ (dBm)"),
    "link.snrs_db": Level("snr_db", "dB", "SNR", "SNR (dB)"),
}


def level_key(flat: Mapping[str, Any]) -> str:
    return next(key for key in reversed(LEVELS) if flat.get(key))


def quoted_level(flat: Mapping[str, Any]) -> float:
    """The power or SNR of findings, and of figures that are against something else."""
    wanted = flat[f"figures.sweep_{LEVELS[level_key(flat)].column}"]
    return float(min(flat[level_key(flat)], key=lambda level: abs(level - wanted)))


_LEVEL = tuple(level.column for level in LEVELS.values())
DICTIONARY_COLUMNS = ("design", "size", "size_label", "source")
_OPT = ("nmse_opt_db", "nmse_opt_lo_db", "nmse_opt_hi_db")
_PLANE = ("plane_waves_gain_db", "plane_waves_gain_lo_db", "plane_waves_gain_hi_db")
_NMSE = ("nmse_db", "nmse_lo_db", "nmse_hi_db")
_RUN = (*DICTIONARY_COLUMNS, "estimator", "uses_dictionary")
_GAIN = ("gain", "gain_lo", "gain_hi", "unit")
METRIC_TABLES = {name: own for metric in METRICS.values() for name, own in metric.tables.items()}

TABLES = {
    "designs": (*DICTIONARY_COLUMNS, "q", "n_curves", "beta", *_OPT, "coherence", "notes", *_PLANE),
    "grids": (*DICTIONARY_COLUMNS, "x_m", "y_m", "z_m"),
    "surface": ("n_curves", "beta", "q", *_OPT),
    "contours": (*DICTIONARY_COLUMNS, "n_curves", "beta", "q", "users", *_OPT, "behind_best_db"),
    "flatness": (
        *DICTIONARY_COLUMNS,
        "candidates",
        "within_db",
        "count",
        "n_curves_min",
        "n_curves_max",
    ),
    **{name: (*_RUN, *_LEVEL, *columns) for name, columns in METRIC_TABLES.items()},
    "gains": (
        *DICTIONARY_COLUMNS,
        "reference_design",
        "reference_source",
        "metric",
        "estimator",
        "combiner",
        *_LEVEL,
        *_GAIN,
    ),
    "estimator_gains": (*_RUN, "reference_estimator", "metric", "combiner", *_LEVEL, *_GAIN),
    "cost": (*_RUN, *_LEVEL, *_NMSE, "flops_per_estimate"),
    "warnings": (*_RUN, *_LEVEL, "warning"),
    "benchmarks": (
        *("method", "origin", "snr_db", "nmse_db"),
        *("estimator", "design", "size", "citation"),
    ),
    "size_curve": ("design", "size", "q", *_OPT),
    "atoms_needed": ("design", "nmse_opt_db", "atoms"),
    "claims": (
        "claim",
        "where",
        "published",
        "measured",
        "measured_lo",
        "measured_hi",
        "unit",
        "verdict",
        "borderline",
        "note",
        "number",
    ),
    "coherence": ("array_height_m", "beta", "q", "coherence"),
    "level_curves": ("array_height_m", "gamma", "x_m", "y_m"),
    "example_grid": ("n_curves", "beta", "gamma", "x_m", "y_m", "z_m"),
    "outline": ("x_m", "y_m"),
}
KINDS = ("parquet", "csv")
# Tables that are gathered together, because they come from the same stored results.
GEOMETRY_TABLES = ("outline", "level_curves", "example_grid")
DICTIONARY_TABLES = ("designs", "grids", "contours", "flatness", "size_curve", "atoms_needed")
LINK_TABLES = (
    *METRIC_TABLES,
    "gains",
    "estimator_gains",
    "cost",
    "claims",
    "warnings",
    "benchmarks",
)
# Config keys that a drawn table's numbers depend on, beside the stored results and the scene.
KEYS_READ: dict[str, tuple[str, ...]] = dict.fromkeys(LINK_TABLES, ("samples.drops",))
KEYS_READ["example_grid"] = ("readings.level_curves",)
# What the store files an estimator under that uses none.
ANY_DICTIONARY = "any"
STAMPED_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "pyarrow")
# Measured times differ from run to run, so they stay out of the tables.
TIMING_FILE = "timing.csv"
TIMING_COLUMNS = (*_RUN, *_LEVEL, "nmse_db", "microseconds_per_estimate")
# The times of `figures.cost`, which one job takes of all methods.
TIMED_ALIKE = "timed_alike"
TIME = "milliseconds_per_estimate"
THEORY = "quantisation_theory"
