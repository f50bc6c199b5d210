"""NMSE against SNR or power, from the errors of a Monte Carlo of the user's own."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.base.intervals import mean_interval_db
from polardict.figures.canvas import COLOURS, MARKERS, curve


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
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").subplots()
    for (name, draws), colour, marker in zip(checked.items(), cycle(COLOURS), cycle(MARKERS)):
        columns = ["nmse_db", "nmse_lo_db", "nmse_hi_db"]
        rows = pd.DataFrame(map(mean_interval_db, draws), columns=columns).assign(level=levels)
        curve(ax, rows, "level", "nmse_db", label=name, color=colour, marker=marker)
    ax.set(xlabel=xlabel, ylabel="NMSE (dB)")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax
