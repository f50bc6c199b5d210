"""The tables that every run writes, and their columns. Swept keys come before these."""

_DICTIONARY = ("design", "size", "size_label", "source")
_OPT = ("nmse_opt_db", "nmse_opt_lo_db", "nmse_opt_hi_db")
_NMSE = ("nmse_db", "nmse_lo_db", "nmse_hi_db")
_RUN = (*_DICTIONARY, "estimator", "uses_dictionary")

TABLES = {
    "designs": (*_DICTIONARY, "q", "n_curves", "beta", *_OPT, "coherence", "notes"),
    "grids": (*_DICTIONARY, "x_m", "y_m", "z_m"),
    "surface": ("n_curves", "beta", "q", *_OPT),
    "contours": (*_DICTIONARY, "n_curves", "beta", "q", "users", *_OPT, "behind_best_db"),
    "flatness": (*_DICTIONARY, "candidates", "within_db", "count", "n_curves_min", "n_curves_max"),
    "nmse": (*_RUN, "power_dbm", *_NMSE),
    "se": (
        *_RUN,
        "combiner",
        "power_dbm",
        "sum_se",
        "sum_se_lo",
        "sum_se_hi",
        "sum_se_half_realisations",
    ),
    "gains": (
        *_DICTIONARY,
        "reference_design",
        "reference_source",
        "metric",
        "estimator",
        "combiner",
        "power_dbm",
        "gain",
        "gain_lo",
        "gain_hi",
        "unit",
    ),
    "cost": (*_RUN, "power_dbm", *_NMSE, "flops_per_estimate"),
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
    ),
    "coherence": ("array_height_m", "beta", "q", "coherence"),
    "level_curves": ("array_height_m", "gamma", "x_m", "y_m"),
    "example_grid": ("n_curves", "beta", "gamma", "x_m", "y_m", "z_m"),
    "outline": ("x_m", "y_m"),
}
TABLE_FILES = [f"{name}.{kind}" for name in TABLES for kind in ("parquet", "csv")]
# Measured times differ from run to run, so they stay out of the tables.
TIMING_FILE = "timing.csv"
TIMING_COLUMNS = (*_RUN, "power_dbm", "nmse_db", "microseconds_per_estimate")
THEORY = "quantisation_theory"
