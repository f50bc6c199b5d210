"""NMSE against SNR or power, from the errors of a Monte Carlo of the user's own."""

import textwrap
from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.base.intervals import mean_interval_db
from polardict.figures.canvas import COLOURS, MARKERS, axes_or_new, curve
from polardict.tables.names import LEVELS
from polardict.tables.reading import once_each

_LINE_CHARACTERS = 40


def _draws(name: str, errors: ArrayLike, levels: int) -> Real:
    draws = np.asarray(errors)
    if draws.dtype.kind not in "fiu" or draws.shape[:1] != (levels,) or draws.ndim > 2:
        raise InputError(
            f"errors[{name!r}] must be real and (levels, draws) with {levels} levels, "
            f"not {draws.dtype} {draws.shape}"
        )
    if draws.size == 0 or not (draws >= 0).all():
        raise InputError(f"errors[{name!r}] must be linear, not in dB, and neither NaN nor empty")
    return draws.reshape(levels, -1).astype(float)


def plot_nmse(
    levels_db: ArrayLike,
    errors: Mapping[str, ArrayLike],
    ax: Axes | None = None,
    *,
    xlabel: str = "SNR (dB)",
) -> Axes:
    """Draw NMSE = 10·log₁₀ of the mean of ‖Ĥ − H‖²/‖H‖², a curve per method.

    Bands are 95 % intervals by Student's t, which takes the draws as independent.

    Parameters
    ----------
    levels_db
        ``(n,)`` SNRs in dB, or powers in dBm.
    errors
        For each method's name, the ``(n, draws)`` linear errors ‖Ĥ − H‖²/‖H‖². ``(n,)`` means
        are drawn without a band.
    ax
        Where to draw. By default, a new pyplot figure.
    xlabel
        What the levels are.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = plot_nmse([0, 10], {"mine": [[0.05, 0.15], [0.01, 0.01]]}, Figure().subplots())
    >>> ax.lines[0].get_ydata().round(3)
    array([-10., -20.])
    """
    levels = np.asarray(levels_db, float).ravel()
    if not isinstance(errors, Mapping) or not errors:
        raise InputError("errors must map the name of each method to its errors")
    checked = {str(name): _draws(name, draws, len(levels)) for name, draws in errors.items()}
    columns = ["nmse_db", "nmse_lo_db", "nmse_hi_db"]
    table = pd.concat(
        pd.DataFrame(map(mean_interval_db, draws), columns=columns).assign(
            estimator=name, level=levels
        )
        for name, draws in checked.items()
    )
    return _curves(table, "level", xlabel, ax)


def plot_curves(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw a table of NMSE, with a curve and its 95 % band for each estimator.

    Parameters
    ----------
    table
        From `simulate`, from one `benchmark`, or a run's ``nmse`` table.
    ax
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> table = simulate(Scenario(), "least_squares", snrs_db=[0, 10], drops=2)
    >>> plot_curves(table, Figure().subplots()).get_xlabel()
    'SNR (dB)'
    """
    wanted = ["estimator", "snr_db", "nmse_db", "nmse_lo_db", "nmse_hi_db"]
    if not isinstance(table, pd.DataFrame) or table.empty or not set(wanted) <= set(table):
        raise InputError(f"table must have rows, and the columns {', '.join(wanted)}")
    level = next(
        level
        for level in LEVELS.values()
        if level.column in table and table[level.column].notna().any()
    )
    if "size_label" in table:  # A run has a curve for each dictionary.
        table = once_each(table)
        on = ", " + table["design"] + " " + table["size_label"] + ", " + table["source"]
        table = table.assign(estimator=table["estimator"] + on.where(table["uses_dictionary"], ""))
    if table.duplicated(["estimator", level.column]).any():
        raise InputError(
            f"table has several rows for one estimator and {level.word}: select one case first"
        )
    return _curves(table.dropna(subset="nmse_db"), level.column, level.label, ax)


def _wrapped(name: str) -> str:
    """A long name would push the legend off the axes. Mathematics cannot be cut."""
    return name if "$" in name or "\n" in name else textwrap.fill(name, _LINE_CHARACTERS)


def _curves(table: pd.DataFrame, x: str, xlabel: str, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    curves = zip(table.groupby("estimator", sort=False), cycle(COLOURS), cycle(MARKERS))
    lines = [
        curve(ax, rows, x, "nmse_db", label=name, color=colour, marker=marker)
        for (name, rows), colour, marker in curves
    ]
    ax.set(xlabel=xlabel, ylabel="NMSE (dB)")
    ax.grid(alpha=0.3)
    # Unasked, Matplotlib would leave out a name that starts with an underscore.
    others = [line for line in ax.get_legend_handles_labels()[0] if line not in lines]
    handles = [*others, *lines]
    ax.legend(handles, [_wrapped(str(handle.get_label())) for handle in handles])
    return ax
