"""The field's baselines, through the same door as the workflow's jobs."""

import sys
from types import SimpleNamespace

import numpy as np
import obvious
import pytest

import polardict as pol
from polardict.base.own_code import OwnFunction
from polardict.config.checks import likely_slips
from polardict.config.experiments import run_drops
from polardict.config.loading import load
from polardict.config.models import nested
from polardict.config.objects import scenes_of
from polardict.config.pairings import check_pairings
from polardict.estimation.registry import ESTIMATORS

CUI_DAI = """array.antennas=256 array.spacing_wavelengths=0.5 array.carrier_ghz=100 array.height_m=0
    region.rho_max_m=10 readings.users_uniform_in=polar band.bandwidth_ghz=0.1 band.subcarriers=16
    band.beam_split=false channel.model=multipath link.users=4 link.rf_chains=4 link.pilot_slots=32
    link.noise_at=outputs estimation.atoms=12 samples.realisations=2"""
SMALL = """array.antennas=24 array.spacing_wavelengths=0.5 array.carrier_ghz=28 link.users=2
    link.rf_chains=4 link.pilot_slots=4 samples.realisations=2"""


def outcome(assignments, name, drops, design=("optimised", 96), snr_db=10):
    settings = nested(load(None, assignments.split()).flat())
    scenes = scenes_of(settings)
    if design[0] == "optimised":
        dictionary = pol.Dictionary(scenes[0].sample_positions(design[1], 1))
    else:
        dictionary = pol.design(scenes[0], *design)
    found, facts = run_drops(
        settings, scenes, {"name": name}, dictionary, range(drops), batch=16, snr_db=snr_db
    )
    return SimpleNamespace(columns=found.columns, **facts)


def mean_db(found):
    return obvious.db(found.columns["nmse"].mean())


# Each range is the figure of the authors' code, in published.toml, and the spread of so few drops.
@pytest.mark.parametrize(
    ("name", "drops", "low_db", "high_db"),
    [
        ("psomp", 12, -16.5, -14.5),
        ("psigw", 3, -21, -18.5),
        ("oracle_ls", 12, -23.6, -22.6),
        ("far_field_somp", 12, -8, -4.5),
        ("far_field_sigw", 3, -9, -5),
    ],
)
def test_baselines_land_where_their_authors_do(name, drops, low_db, high_db):
    assert low_db < mean_db(outcome(CUI_DAI, name, drops, ("polar_domain", 2201))) < high_db


def test_oracle_least_squares_has_its_closed_form():
    # Each of L gains costs σ² when A keeps every antenna: L/(M·SNR).
    found = outcome(
        f"{SMALL} link.rf_chains=24 link.pilot_slots=1 channel.model=multipath",
        "oracle_ls",
        200,
    )
    assert mean_db(found) == pytest.approx(obvious.db(6 / 24 / 10), abs=0.3)


def test_the_posterior_mean_says_that_it_needs_the_path_loss():
    (warning,) = outcome(SMALL, "posterior_mean", 4, snr_db=20).warnings
    assert "amplitude" in warning


def test_lmmse_equals_the_textbook_formula_for_a_kronecker_covariance(rng):
    left, right = obvious.complex_normal(rng, 6, 2), obvious.complex_normal(rng, 4, 2)
    samples = left @ obvious.complex_normal(rng, 40_000, 2, 2) @ right.T
    samples /= np.sqrt(np.mean(np.abs(samples) ** 2, axis=(1, 2), keepdims=True))
    scene = pol.Scenario(pol.LinearArray(6), band=pol.Band(1, 4))
    A, y = obvious.complex_normal(rng, 3, 6), obvious.complex_normal(rng, 3, 4)
    found = pol.estimate(scene, y, A, "lmmse", 1, training=samples)
    flat, sensing = samples.reshape(-1, 24), np.kron(A, np.eye(4))
    R = flat.T @ flat.conj() / len(flat)
    expected = (
        R
        @ sensing.conj().T
        @ np.linalg.solve(sensing @ R @ sensing.conj().T + np.eye(12), y.ravel())
    )
    assert pol.nmse(found, expected.reshape(6, 4)) < 0.01


def test_the_best_atom_count_follows_the_snr_and_beats_its_neighbours():
    base = f"{SMALL} channel.model=multipath link.pilot_slots=6"
    low, high = (outcome(f"{base} estimation.atoms=best", "psomp", 100, snr_db=s) for s in (-5, 25))
    assert low.columns["atoms"][0] < 3 < high.columns["atoms"][0]
    for atoms in (1, 4, 20):
        assert (
            mean_db(high)
            < mean_db(outcome(f"{base} estimation.atoms={atoms}", "psomp", 100, snr_db=25)) + 0.2
        )


def test_an_estimators_warning_is_kept_with_its_outcome():
    (warning,) = outcome(f"{SMALL} channel.model=multipath", "gridless", 8, snr_db=25).warnings
    assert "more than one path" in warning


@pytest.mark.parametrize(
    "returned",
    ["pol.channels(scene, positions)", "pol.Paths(positions[:, None], ones, 0 * ones, True)"],
)
def test_a_users_function_is_a_channel_model(tmp_path, returned):
    (tmp_path / "direct.py").write_text(
        "import numpy as np, polardict as pol\n"
        f"def ray(scene, positions):\n    ones = np.ones((len(positions), 1))\n"
        f"    return {returned}"
    )
    own = outcome(f"{SMALL} channel.model={tmp_path}/direct.py:ray", "psomp", 30, snr_db=40)
    assert mean_db(own) == pytest.approx(mean_db(outcome(SMALL, "psomp", 30, snr_db=40)), abs=0.05)


def test_a_plug_in_keeps_the_module_name_that_its_owner_imports_it_by(tmp_path):
    for name in ("my_methods", "json"):
        (tmp_path / f"{name}.py").write_text("def name():\n    return __name__")
    assert OwnFunction(f"{tmp_path}/my_methods.py:name", "design")() == "my_methods"
    assert OwnFunction(f"{tmp_path}/json.py:name", "design")() != "json"
    assert hasattr(sys.modules["json"], "loads")


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        ("array.antennas=32 array.rows=4", "cui_dai needs a uniform line"),
        (
            "array.antennas=32 sweep.array.rows=[1,4] "
            "dictionary.designs=optimised estimation.estimators=gridless",
            "gridless needs a uniform line",
        ),
        (
            "link.users=1 link.rf_chains=1 link.pilot_slots=4 estimation.estimators=paths",
            "paths needs link.pilot_slots",
        ),
    ],
)
def test_a_bad_pairing_is_refused(assignments, message):
    with pytest.raises(pol.InputError, match=message):
        check_pairings(load(None, assignments.split()))


def test_doubtful_pairings_and_idle_keys_get_a_warning():
    assert not check_pairings(load(None, [f"estimation.estimators={','.join(ESTIMATORS)}"]))
    (warning,) = check_pairings(
        load(None, ["channel.model=rician", "estimation.estimators=gridless"])
    )
    assert "assumes one path" in warning
    (warning,) = likely_slips(load(None, ["channel.rice_factor_db=3"]))
    assert "only to channel.model: rician" in warning
    (warning,) = likely_slips(load(None, ["channel.paths=6"]))
    assert warning.endswith("multipath or hybrid_field")
    for model, key in (("multipath", "paths"), ("hybrid_field", "paths"), ("rician", "scatterers")):
        assert not likely_slips(load(None, [f"channel.model={model}", f"channel.{key}=4"]))


def test_words_and_flags_can_be_swept():
    swept = [
        "sweep.link.combiner=[phases, 10 bit, 2_bit_phases, 2-bit]",
        "sweep.band.beam_split=[yes, no]",
    ]
    assert load(None, swept).sweep == {
        "band.beam_split": [False, True],
        "link.combiner": ["2-bit", "10-bit", "phases"],
    }
