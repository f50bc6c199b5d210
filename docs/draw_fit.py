"""Draws one fit for the page on `paths`. Run it to renew the image."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import polardict as pol

scene = pol.Scenario(
    pol.LinearArray(256, 0.5, 100, 0), pol.Sector(5, 10, 60, "polar"), pol.Band(0.1, 16, False)
)
rng = np.random.default_rng(1)
flaws = {"visible_share": 0.4, "visibility_edge_share": 0.1, "diffuse_share": 0.02}
drop = pol.draw_channels(scene, 1, "multipath", rng, paths=4, **flaws).normalised()
H, A = drop.channels[0], rng.choice([-1, 1], (128, 256)) / 16
noise = (rng.standard_normal((128, 16, 2)) @ [1, 1j]) * (0.1 / 2) ** 0.5
fit = pol.fit_paths(scene, A @ H + noise, A)

figure = Figure((8, 3.2), layout="constrained")
left, right = figure.subplots(1, 2)
pol.plot_paths(fit, drop.paths[0], left)
true = right.plot(drop.visibility[0].T * abs(drop.paths.gains[0]), "--", color="#D55E00", zorder=3)
found = right.plot(fit.visibility.T * abs(fit.gains), color="#0072B2")
right.legend([found[0], true[0]], ["Found", "True"], ncols=2, loc="upper center")
right.margins(x=0, y=0.25)
right.set(xlabel="Antenna", ylabel="Each path's amplitude", ylim=(0, None))
error_db, forecast_db = 10 * np.log10([pol.nmse(fit, H), fit.expected_nmse])
right.set_title(f"NMSE {error_db:.1f} dB, forecast {forecast_db:.1f} dB".replace("-", "−"))
figure.savefig(Path(__file__).parent / "images" / "fit.png", dpi=130)
