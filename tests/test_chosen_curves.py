"""Which curves a table gives, and how they look."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import polardict as pol
from polardict.tables.names import TIME


def table_of(estimators=("psomp", "mine"), designs=("ours", "theirs"), snrs_db=(0, 10)):
    rows = pd.DataFrame(product(estimators, designs, snrs_db))
    rows.columns = ["estimator", "design", "snr_db"]
    values = -1.0 * rows.index
    return rows.assign(nmse_db=values, nmse_lo_db=values - 1, nmse_hi_db=values + 2)


def lines_of(table, **options):
    return pol.plot_curves(table, Figure().subplots(), **options).lines


def test_curves_come_in_the_chosen_order_with_their_labels_and_looks():
    curves = [
        {"estimator": "psomp", "design": "theirs", "label": "P-SOMP [3]"},
        {"estimator": "mine", "design": "ours", "label": "$5", "colour": "k", "marker": "s"},
    ]
    theirs, ours = lines_of(table_of(), curves=curves)
    assert (theirs.get_label(), list(theirs.get_ydata())) == ("P-SOMP [3]", [-2, -3])
    assert (ours.get_label(), list(ours.get_ydata())) == (r"\$5", [-4, -5])
    assert to_hex(ours.get_color()) == "#000000" != to_hex(theirs.get_color())
    assert ours.get_marker() == "s" != theirs.get_marker()


def test_no_two_curves_look_alike_in_colour_or_in_grey():
    lines = lines_of(table_of(("psomp", "mine", "paths", "yours"), "abc"))
    assert len({to_hex(line.get_color()) for line in lines}) == len(lines) == 12
    assert len({line.get_marker() for line in lines}) == 12
    many = lines_of(table_of(map(str, range(10)), "abcdef"))
    assert len({(line.get_marker(), str(line._dash_pattern)) for line in many}) == 60


@pytest.mark.parametrize(("intervals", "drawn"), [("bands", 1), ("bars", 2), ("none", 0)])
def test_intervals_are_drawn_as_asked(intervals, drawn):
    (line,) = lines_of(table_of(["mine"], ["ours"]), intervals=intervals)
    assert len(line.axes.collections) == drawn
    if drawn:
        ends = np.concatenate(
            [path.vertices[:, 1] for path in line.axes.collections[0].get_paths()]
        )
        assert set(ends) == {-1, 2, -2, 1}


@pytest.mark.parametrize("x", ["size", TIME])
def test_designs_stay_apart_where_each_has_its_own_points(x):
    table = table_of(snrs_db=[0]).assign(**{x: [10, 20, 30, 40]})
    assert len(lines_of(table, x=x)) == 4


def test_a_swept_key_is_the_axis_and_the_level_then_names_curves():
    table = pd.concat(table_of(["mine"], ["ours"]).assign(**{"link.users": k}) for k in (1, 2, 4))
    lines = lines_of(table)
    assert [list(line.get_xdata()) for line in lines] == [[1, 2, 4]] * 2
    assert lines[0].axes.get_xlabel() == "Users $K$"
    assert lines[1].get_label().endswith("snr_db = 10")


@pytest.mark.parametrize("name", ["nmse", "se", "gains", "designs"])
def test_any_table_of_a_run_is_drawn_whole(finished, name):
    table = finished.table(name).query("metric != 'nmse_opt'" if name == "gains" else "size > 0")
    y = {"nmse": "nmse_db", "se": "sum_se", "gains": "gain", "designs": "nmse_opt_db"}[name]
    lines = lines_of(table)
    assert sorted(np.concatenate([line.get_ydata() for line in lines])) == sorted(table[y])
    assert len({line.get_label() for line in lines}) == len(lines)


def test_a_benchmarks_table_is_drawn():
    table = pol.benchmark("dense")
    assert sum(len(line.get_ydata()) for line in lines_of(table)) == table["nmse_db"].count()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"curves": [{"estimator": "nobody"}]}, "nobody"),
        ({"curves": [{"name": "mine"}]}, "must map some of"),
        ({"curves": [{"colour": "reddish"}]}, "no colour"),
        ({"curves": [{"marker": "blob"}]}, "marker"),
        ({"curves": [{"line": "wavy"}]}, "line"),
        ({"x": "distance"}, "x must name"),
        ({"y": "design"}, "y must name"),
        ({"intervals": "whiskers"}, "intervals"),
    ],
)
def test_wrong_choices_are_refused(options, words):
    with pytest.raises(pol.InputError, match=words):
        lines_of(table_of(), **options)
