"""Draws the README's sketch from the library's own scenario and grid. Run it to renew the image."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import polardict as pol
from polardict.tables.illustrations import outline

BLUE, RED, GREY = "#0072B2", "#D55E00", "0.35"

scene = pol.Scenario()
height_m = scene.array.height_m
grid = pol.level_curve_grid(scene, 21, pol.level_curve_beta(scene, 21, 170))
edge = outline(scene)[["x_m", "y_m", "z_m"]].to_numpy() - [0, 0, height_m]
foot, user = np.array([0, 0, -height_m]), np.array([12.3, 16.5, -height_m])
# The real array is 64 cm long, too short to see.
antennas = np.outer(np.linspace(-3.5, 3.5, 9), [0, 1, 0])


def seen(points):
    """An oblique view from the side: x runs to the right, y into the page and z up."""
    return (np.asarray(points, float) @ [[1, 0], [0.42, 0.25], [0, 0.8]]).T


figure = Figure((7.6, 3.6), layout="constrained")
ax = figure.subplots()


def label(text, point, offset_pt, colour="black", **style):
    ax.annotate(text, seen(point), offset_pt, textcoords="offset points", color=colour, **style)


ax.fill(*seen(edge), facecolor="#EAF3F9", edgecolor=GREY, linewidth=0.8)
ax.plot(*seen(grid), ".", color=BLUE, markersize=3.5)
ax.plot(*seen([foot, [0, 0, 0]]), color=GREY, linewidth=2.5)
ax.plot(*seen([[27, 0, -height_m], foot, user]), "--", color=GREY, linewidth=0.8)
for antenna in antennas[::4]:
    ax.plot(*seen([user, antenna]), color=RED, linewidth=0.8)
ax.plot(*seen(antennas), "s-", color="black", markersize=3.5, linewidth=1)
ax.plot(*seen(user), "o", color=RED, markersize=7)
turn_rad = np.linspace(0, np.arctan2(user[1], user[0]))
arc = foot + 2.8 * np.column_stack([np.cos(turn_rad), np.sin(turn_rad), 0 * turn_rad])
ax.plot(*seen(arc), color=GREY, linewidth=0.8)

label("$M$ antennas, along $y$", antennas[-1], (8, 0))
label("height $b$", foot / 2, (-8, 0), ha="right")
label("distance $r_m$ to antenna $m$", 0.36 * user, (16, 6), RED)
label("user", user, (-9, -15), RED, bbox={"facecolor": "#EAF3F9", "linewidth": 0, "pad": 2})
label("$ρ$", foot + 0.11 * (user - foot), (-5, 6))
label("$φ$", arc[22], (2, -1))
label("$x$", [27, 0, -height_m], (3, -3))
label("the users' region, with a grid of $Q$ points", [15, -19, -height_m], (42, -6), BLUE)
ax.set(aspect="equal", xlim=(-6, 34))
ax.axis("off")
figure.savefig(Path(__file__).parent / "images" / "geometry.png", dpi=130)
