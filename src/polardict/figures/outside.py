"""Other people's values, drawn hollow so that none passes for a result of this run."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from polardict.figures.canvas import Context, key

_PUBLISHED_MARKERS = "d^vph"


def outside_values(context: Context, axes: Axes, table: pd.DataFrame, x: str) -> list[Line2D]:
    """Draw rows of the table ``benchmarks``, and return their legend entries."""
    ring: dict[str, Any] = {
        "marker": "o",
        "markersize": 8.5,
        "markerfacecolor": "none",
        "linestyle": "none",
    }
    handles = []
    rerun = table[table["estimator"] != ""]
    for estimator, rows in rerun.groupby("estimator"):
        colour = context.estimator_style(estimator)["color"]
        axes.plot(rows[x], rows["nmse_db"], color=colour, zorder=4, **ring)
    if len(rerun):
        handles.append(key("From the authors' own code", **ring))
    published = table[table["estimator"] == ""].groupby("method", sort=False)
    for index, (method, rows) in enumerate(published):
        handles += axes.plot(
            rows.sort_values(x)[x],
            rows.sort_values(x)["nmse_db"],
            label=f"{method}, as published",
            color="0.25",
            linestyle=(0, (1, 2)) if len(rows) > 1 else "none",
            marker=_PUBLISHED_MARKERS[index % len(_PUBLISHED_MARKERS)],
            markerfacecolor="white",
            markersize=4.5,
            zorder=4,
        )
    return handles
