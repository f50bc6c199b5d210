"""Curves on the user's own axes: of a result table, or of the errors of a Monte Carlo."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from polardict.base.arrays import Real
from polardict.base.errors import InputError, require_choice
from polardict.base.intervals import mean_interval_db
from polardict.figures.canvas import axes_or_new
from polardict.figures.scales import Series, draw_series
from polardict.figures.series import CURVE_KEYS, STYLE_KEYS, Chosen, series_of
from polardict.tables.names import LEVELS

_LINE_CHARACTERS = 40
_MEASURES = ("nmse_db", "sum_se", "median_m", "nmse_opt_db", "gain")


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
            estimator=name, snr_db=levels
        )
        for name, draws in checked.items()
    )
    ax = _curves(series_of(table, "snr_db", [{}]), table["snr_db"], "nmse_db", ax, "bands")
    ax.set_xlabel(xlabel)
    return ax


def _axes_of(table: pd.DataFrame) -> list[str]:
    """The columns that a table's rows go along: swept keys, and its level."""
    levels = [
        one.column for one in LEVELS.values() if table.get(one.column, pd.Series()).notna().any()
    ]
    return [*(name for name in table if "." in str(name)), *levels[:1]]


def _checked(curves: Sequence[Chosen], table: pd.DataFrame) -> Sequence[Chosen]:
    for chosen in curves:
        if not isinstance(chosen, Mapping) or not chosen.keys() <= set(CURVE_KEYS):
            raise InputError(f"each of curves must map some of {', '.join(CURVE_KEYS)}: {chosen!r}")
        for key in chosen.keys() & {"estimator", "design"}:
            require_choice(key, chosen[key], tuple(dict.fromkeys(table.get(key, ["left out"]))))
        for key in chosen.keys() & STYLE_KEYS.keys():
            try:
                Line2D([], [], **{STYLE_KEYS[key]: chosen[key]})
            except (TypeError, ValueError):
                raise InputError(f"{chosen[key]!r} is no {key} that Matplotlib knows") from None
    return curves


def plot_curves(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    curves: Sequence[Chosen] | None = None,
    intervals: str = "bands",
) -> Axes:
    """Draw a result table, with a curve for each method and for each case of its other columns.

    Parameters
    ----------
    table
        From `simulate` or `benchmark`, or one of a run's: ``nmse``, ``se``, ``position``,
        ``gains``, ``designs`` and the like.
    ax
        Where to draw. By default, a new pyplot figure.
    x
        A column. By default the first that varies, of the swept keys, the level and the size.
    y
        A column. By default NMSE, or else the table's main measure.
    curves
        Which to draw, in order, as in ``figures.curves``: mappings with any of ``estimator``,
        ``design``, ``size``, ``label``, ``colour``, ``marker`` and ``line``.
    intervals
        ``"bands"``, ``"bars"`` or ``"none"``, for the 95 % intervals.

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
    require_choice("intervals", intervals, ("bands", "bars", "none"))
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("table must be a DataFrame with rows")
    cases = _axes_of(table)
    usual = [name for name in (*cases, "size") if name in table]
    varying = [name for name in usual if table[name].nunique(dropna=name == "size") > 1]
    if (
        "size" in varying
        and "design" in table
        and table.groupby("design")["size"].nunique().max() < 2
    ):
        varying.remove("size")
    x = x or next(iter(varying or cases[-1:] or usual), "")
    y = y or next((name for name in _MEASURES if name in table), "")
    for name, column in (("x", x), ("y", y)):
        if column not in table or (name == "y" and table[column].dtype.kind not in "iuf"):
            raise InputError(
                f"{name} must name one of the table's columns: {', '.join(map(str, table))}"
            )
    table = table.dropna(subset=[y] if "." in x else [x, y])
    series = series_of(table, x, _checked(curves or [{}], table), cases)
    if not series:
        raise InputError(f"table has no {y} for these curves")
    return _curves(series, table[x], y, ax, intervals)


def _wrapped(name: str) -> str:
    """A long name would push the legend off the axes. Mathematics cannot be cut."""
    return name if "$" in name or "\n" in name else textwrap.fill(name, _LINE_CHARACTERS)


def _curves(series: Series, values: pd.Series, y: str, ax: Axes | None, intervals: str) -> Axes:
    ax = axes_or_new(ax)
    lines = draw_series(ax, series, values, y, intervals)
    ax.grid(alpha=0.3)
    # Unasked, Matplotlib would leave out a name that starts with an underscore.
    others = [line for line in ax.get_legend_handles_labels()[0] if line not in lines]
    handles = [*others, *lines]
    ax.legend(handles, [_wrapped(str(handle.get_label())) for handle in handles])
    return ax
