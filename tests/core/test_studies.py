"""Pilots and Monte Carlo studies from Python, and their agreement with the commands."""

import json

import numpy as np
import obvious
import pytest
from matplotlib.figure import Figure
from running import SMALL

import polardict as pol
from polardict.cli.main import main

SCENE = pol.Scenario(pol.LinearArray(16, 5, 30, 6))
LINK = pol.Link(2, 4, 3)
SETTINGS = [f"{key}={value}" for key, value in SMALL.items() if key.startswith(("array", "link"))]


def pinv(y, A):
    return np.linalg.pinv(A) @ y


@pytest.fixture
def score(tmp_path, monkeypatch, capsys):
    """P-SOMP's row, for a data set drawn with some settings and scored with others."""
    monkeypatch.chdir(tmp_path)

    def scored(drawn_by, *options):
        assert main(["dataset", "-o", "d.npz", "--count", "64", "--set", *SETTINGS, *drawn_by]) == 0
        np.save("mine.npy", np.load("d.npz")["H"] / 2)
        capsys.readouterr()
        assert main(["score", "d.npz", "mine.npy", "--json", "--estimators=psomp", *options]) == 0
        return json.loads(capsys.readouterr().out)["scores"][1]

    return scored


@pytest.mark.parametrize("noise_at", ["antennas", "outputs"])
def test_drawn_pilots_have_white_noise_of_the_stated_variance(rng, noise_at):
    H = 3 * obvious.complex_normal(rng, 4000, 16, 1)
    pilots = pol.draw_pilots(SCENE, H, pol.Link(2, 4, 3, noise_at=noise_at), rng, snr_db=10)
    assert pilots.noise_variance == pytest.approx(0.9, rel=0.02)
    noise = (pilots.y - pilots.A @ H)[..., 0] / pilots.noise_variance**0.5
    # Five deviations of a covariance from 4000 samples.
    np.testing.assert_allclose(noise.T @ noise.conj() / 4000, np.eye(12), atol=0.08)
    at_power = pol.draw_pilots(SCENE, H, LINK, rng, power_dbm=15)
    assert at_power.noise_variance == pytest.approx(LINK.noise_to_power(15) / LINK.users)


def test_simulate_gives_the_workflows_numbers(finished):
    grid = finished.table("grids").query("design == 'level_curve'")[["x_m", "y_m", "z_m"]]
    run = finished.table("nmse").query("design == 'level_curve'")
    table = pol.simulate(
        SCENE, "psomp", link=LINK, powers_dbm=[5, 15], drops=32, realisations=4, atoms=1,
        dictionary=grid.to_numpy(),
    )  # fmt: skip
    for column in ("nmse_db", "nmse_lo_db", "nmse_hi_db", "snr_db"):
        np.testing.assert_allclose(table[column], run[column], atol=1e-4)


def test_score_obeys_the_dictionary_keys_and_gives_simulates_numbers(score):
    keys = "dictionary.designs=far_field", "dictionary.sizes=40", "estimation.atoms=2"
    row = score(["link.powers_dbm=15"], "--set", *keys)
    far = pol.design(SCENE, "far_field", 40)
    table = pol.simulate(
        SCENE, "psomp", link=LINK, powers_dbm=15, drops=32, realisations=1, dictionary=far, atoms=2
    )
    assert (row["design"], row["q"], row["atoms"]) == ("far_field", far.q, 2)
    assert row["nmse_db"] == pytest.approx(table["nmse_db"][0], abs=1e-3)


def test_score_gives_a_rival_its_best_dictionary_and_count(score):
    case = ["channel.model=multipath", "channel.paths=2", "link.snrs_db=20", "link.pilot_slots=4"]
    best = score(case)
    others = [score(case, "--design", name) for name in ("optimised", "polar_domain")]
    others.append(score(case, "--set", "estimation.atoms=1"))
    errors_db = [row["nmse_db"] for row in others]
    assert best["nmse_db"] < min(errors_db) + 0.3
    assert best["nmse_db"] < max(errors_db) - 3


def test_the_gain_is_paired_and_the_table_can_be_drawn():
    estimators = {
        "_mine": pinv,
        "half": lambda y, A: pinv(y, A) / 2,
        "zero": lambda y, A: 0 * A.T @ y,
    }
    table = pol.simulate(SCENE, estimators, link=pol.Link(2, 4, 8), snrs_db=[0, 20], drops=8)
    own, zero = (table[table["estimator"] == name] for name in ("_mine", "zero"))
    np.testing.assert_allclose(zero["gain"], -own["nmse_db"], atol=1e-5)
    np.testing.assert_allclose(zero["gain_hi"], -own["nmse_lo_db"], atol=1e-5)
    ax = pol.plot_curves(table, Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().texts] == list(estimators)
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), own[["snr_db", "nmse_db"]])
    with pytest.raises(pol.InputError, match="select one case"):
        pol.plot_curves(table.assign(snr_db=0), ax)


def test_a_runs_table_is_drawn_with_a_curve_for_each_dictionary(finished):
    table = finished.table("nmse")
    ax = pol.plot_curves(table, Figure().subplots())
    assert len(ax.lines) == table["design"].nunique() > 1
    assert list(ax.lines[0].get_xdata()) == [5, 15]
