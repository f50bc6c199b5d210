"""Users' names stay on the figure, and apart, however long they are."""

from dataclasses import replace

import matplotlib
import pytest
from matplotlib.figure import Figure

import polardict as pol
from polardict.figures import leaderboard
from polardict.figures.canvas import key, legend, rc_settings
from polardict.leaderboard.catalogue import BENCHMARKS
from polardict.leaderboard.cells import read_cells
from polardict.leaderboard.printing import label
from polardict.leaderboard.table import table_of

NAMES = [f"WIDEBAND_MMWAVE_{'network_' * 12}WARM_MOMENTUM_V{number}.mat" for number in (1, 2)]


def laid_out(figure, made):
    """The legend's texts, once it is seen that the figure holds them and still has a plot."""
    figure.draw_without_rendering()
    for part in (*made.texts, *made.legend_handles):
        box = part.get_window_extent()
        assert figure.bbox.contains(*box.min)
        assert figure.bbox.contains(*box.max)
    assert min(figure.axes[0].bbox.size) > 1.5 * figure.dpi
    return [text.get_text() for text in made.texts]


@pytest.mark.parametrize("name", ["dense", "beam_split"])
def test_a_benchmarks_legend_holds_long_names_of_files(name):
    stored = read_cells()
    own = [
        replace(cell, estimator=estimator)
        for estimator in NAMES
        for cell in stored
        if (cell.benchmark, cell.estimator) == (name, "psomp")
    ]
    table = table_of(BENCHMARKS[name], own, stored)
    table["label"] = list(map(label, table["estimator"], table["origin"]))
    with matplotlib.rc_context(rc_settings(8)):
        figure = leaderboard._drawn(table)
        texts = laid_out(figure, figure.legends[0])
    assert texts[:2] == ["WIDEBAND_MMWAV…MOMENTUM_V1.mat", "WIDEBAND_MMWAV…MOMENTUM_V2.mat"]


@pytest.mark.parametrize("grow", [False, True])
@pytest.mark.parametrize(("letters", "columns"), [(3, 3), (11, 2), (25, 1), (62, 1)])
def test_a_legend_keeps_as_many_columns_as_fit(letters, columns, grow):
    with matplotlib.rc_context(rc_settings(8)):
        figure = Figure((3.5, 2.5), layout="constrained")
        figure.subplots()
        legend(figure, [key("W" * letters) for _ in range(9)], 3, grow)
        (made,) = figure.legends
        laid_out(figure, made)
    assert len({round(text.get_window_extent().x0) for text in made.texts}) == columns
    assert (made.texts[0].get_fontsize() == 7.5) == (letters < 62)


def test_curves_on_the_users_axes_wrap_long_names():
    figure = Figure(layout="constrained")
    errors = dict.fromkeys([*NAMES, r"$\beta$-OMP"], (0.1, 0.01))
    ax = pol.plot_nmse([0, 10], errors, figure.subplots())
    assert [text.replace("\n", "") for text in laid_out(figure, ax.get_legend())] == [*errors]
