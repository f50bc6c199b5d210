"""Channels and arrays from files, against channels computed here from distances."""

from itertools import permutations

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io
from scipy.spatial.distance import cdist

import polardict as pol

pytestmark = pytest.mark.filterwarnings("error::polardict.AssumptionWarning")

C = 299_792_458.0
LINE = pol.LinearArray(24, 0.5, 28, 4, speed_of_light_m_per_s=C)
PLANE = pol.PlanarArray(6, 4, 0.5, 28, 4, speed_of_light_m_per_s=C)
FREQUENCIES = 28e9 + np.linspace(-2e8, 2e8, 5)
USERS = pol.Scenario(LINE, pol.Sector(2, 9, 50)).sample_positions(40, 1)


def traced(array, users=USERS):
    """A straight ray, and a weaker one off a wall at y = 8 m."""

    def ray(points):
        r = cdist(points, array.positions_m)[..., None]
        return np.exp(-2j * np.pi * r * FREQUENCIES / C) / r

    return 1e-3 * (ray(users) + 0.4 * ray(users * [1, -1, 1] + [0, 16, 0]))


def variables(array=LINE, facing_deg=0):
    cos, sin = np.cos(np.deg2rad(facing_deg)), np.sin(np.deg2rad(facing_deg))
    turn, origin = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]), [310, -120, 25]
    return {
        "H": traced(array),
        "ue_pos": USERS @ turn + origin,
        "ant_pos": array.positions_m @ turn + origin,
        "freqs": FREQUENCIES,
        "fc": 28e9,
    }


@pytest.fixture
def load(tmp_path):
    def saved_and_loaded(given, *arguments, name="a.npz", **options):
        given = {key: value for key, value in given.items() if value is not None}
        if name.endswith("h5"):
            with h5py.File(tmp_path / name, "w") as file:
                file.attrs["fc"] = given.pop("fc")
                file.update({f"run/{key}": value for key, value in given.items()})
        elif name.endswith("mat"):
            io.savemat(tmp_path / name, given)
        else:
            np.savez(tmp_path / name, **given)
        return pol.load_channels(tmp_path / name, *arguments, **options)

    return saved_and_loaded


def assert_whole(found, array=LINE):
    np.testing.assert_allclose(found.channels, traced(array), atol=1e-12)
    np.testing.assert_allclose(found.positions, USERS, atol=1e-8)
    np.testing.assert_allclose(found.scene.frequencies_hz, FREQUENCIES)
    assert found.scene.array == array


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "a.h5"])
def test_any_order_of_axes_that_the_sizes_decide(load, name):
    for order in permutations(range(3)):
        shuffled = traced(LINE).transpose(order)[:, None]
        assert_whole(load(variables() | {"H": shuffled}, name=name))


@pytest.mark.parametrize("array", [LINE, PLANE])
@pytest.mark.parametrize("facing_deg", [0, 90, 180, -37])
def test_world_coordinates_of_any_facing(load, array, facing_deg):
    found = load(variables(array, facing_deg))
    assert_whole(found, array)
    assert "(310, -120, 25)" in " ".join(found.notes)


def test_a_line_listed_from_the_other_end_keeps_its_order(load):
    given = variables()
    found = load(given | {"H": given["H"][:, ::-1], "ant_pos": given["ant_pos"][::-1]})
    assert found.scene.array == LINE
    np.testing.assert_allclose(found.channels, given["H"][:, ::-1])
    np.testing.assert_allclose(found.positions, USERS * [1, -1, 1], atol=1e-8)


def test_positions_in_single_precision_are_still_a_line(load):
    given = variables(facing_deg=20)
    found = load(given | {"ant_pos": given["ant_pos"].astype(np.float32)})
    assert found.scene.array.spacing_wavelengths == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"freqs": FREQUENCIES - 28e9},
        {"freqs": FREQUENCIES / 1e9, "fc": 28},
        {"fc": None, "freqs": None, "frequencies_mhz": FREQUENCIES / 1e6},
        {"freqs": None, "bandwidth": 5e8},
        {"ant_pos": LINE.positions_m, "bs_pos": [310, -120, 25]},
        {"ant_pos": None, "ue_pos": None, "rx_pos": LINE.positions_m.T, "tx_pos": USERS.T},
        {"ue_pos": None, "positions": variables()["ue_pos"]},
        {"H": np.stack([traced(LINE).real, traced(LINE).imag], -1)},
        {"H": None, "H_real": traced(LINE).real, "H_imag": traced(LINE).imag},
        {"H": None, "data": traced(LINE)},
        {"Y": traced(LINE)[:, :9]},
    ],
    ids=range(11),
)
def test_other_names_and_units(load, changes):
    assert_whole(load(variables() | changes))


def test_what_the_file_lacks_comes_from_the_caller(load):
    given = variables() | {"ant_pos": None, "freqs": None, "bs_pos": [310, -120, 25]}
    assert_whole(load(given, LINE, pol.Band(0.5, 5)))
    with pytest.raises(pol.InputError, match=r"band\.bandwidth_ghz"):
        load(given, LINE)


def test_equal_sizes_are_asked_about(load):
    given = variables()
    square = given | {"H": given["H"][:24].transpose(1, 2, 0), "ue_pos": given["ue_pos"][:24]}
    both = "users,subcarriers,antennas or antennas,subcarriers,users; .* channel.axes"
    with pytest.raises(pol.InputError, match=both):
        load(square)
    np.testing.assert_array_equal(load(square, axes="M, S, users").channels, given["H"][:24])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"H": np.stack([traced(LINE)] * 3)}, "more axes than"),
        ({"ue_pos": USERS[:30]}, "ue_pos 30×3 does not have a position"),
        ({"freqs": FREQUENCIES[:4]}, "does not fit .* 4 subcarriers"),
        ({"fc": 28_000}, "unit of fc"),
        ({"H": 0 * traced(LINE)}, "zero"),
        ({"h": traced(LINE)}, "several variables .* channel.variable"),
        ({"H": None}, "found no channels"),
    ],
)
def test_bad_files(load, changes, message):
    with pytest.raises(pol.InputError, match=message):
        load(variables() | changes)


def test_blocked_users_are_left_out(load):
    given = variables()
    given["H"][3], given["H"][7, 0, 0] = 0, np.nan
    with pytest.warns(pol.AssumptionWarning, match="2 of 40 users"):
        found = load(given)
    np.testing.assert_allclose(found.positions, np.delete(USERS, [3, 7], 0), atol=1e-8)


def by_rows(H):
    return H.reshape(40, 6, 4, 5).swapaxes(1, 2).reshape(40, 24, 5)


@pytest.mark.parametrize(
    ("array", "slip", "key", "value"),
    [
        (LINE, np.conj, "conjugate", True),
        (PLANE, np.conj, "conjugate", True),
        (LINE, lambda H: H[:, ::-1], "element_order", "reversed"),
        (PLANE, by_rows, "element_order", "+y-z"),
    ],
)
def test_another_convention_is_named_with_the_key_that_mends_it(load, array, slip, key, value):
    given = variables(array) | {"H": slip(traced(array))}
    with pytest.warns(pol.AssumptionWarning) as caught:
        load(given)
    (warning,) = caught
    assert f"(set channel.{key}: {str(value).lower()});" in str(warning.message)
    assert ", or " not in str(warning.message)
    assert_whole(load(given, **{key: value}), array)
    with pytest.warns(pol.AssumptionWarning, match=f"channel.{key}: (false|as_listed)"):
        load(variables(array), **{key: value})


def test_conventions_without_the_users_positions(load):
    assert load(variables(PLANE) | {"ue_pos": None}).positions is None
    with pytest.warns(pol.AssumptionWarning, match="element order"):
        load(variables(PLANE) | {"ue_pos": None, "H": by_rows(traced(PLANE))})
    wide = pol.LinearArray(24, 5, 28, 4, speed_of_light_m_per_s=C)
    scene = pol.Scenario(wide)
    near = pol.channels(scene, scene.sample_positions(40, 1))
    load({"H": near}, wide)
    with pytest.warns(pol.AssumptionWarning, match="conjugate"):
        load({"H": near.conj()}, wide)


@pytest.mark.parametrize("with_positions", [True, False])
def test_no_user_is_in_both_halves(load, with_positions):
    given = variables()
    twice = {name: np.concatenate([given[name]] * 2) for name in ("H", "ue_pos")}
    found = load(given | twice | ({} if with_positions else {"ue_pos": None}))
    learnt, judged = (set(half.channels[:, 0, 0]) for half in found.split(3))
    assert len(learnt) == len(judged) == 20
    assert not learnt & judged


def test_elements_from_a_table(tmp_path):
    path = tmp_path / "elements.csv"
    pd.DataFrame(1000 * PLANE.positions_m[:, 1:], columns=["y_mm", "z_mm"]).to_csv(path)
    with pytest.warns(pol.AssumptionWarning, match="no coordinates"):
        np.testing.assert_allclose(pol.load_elements(path, 28, 4).positions_m, PLANE.positions_m)
    np.savetxt(path, LINE.positions_m - LINE.positions_m[0])
    with pytest.warns(pol.AssumptionWarning, match="moved to the origin"):
        assert pol.load_elements(path, 28, 4).line.spacing_wavelengths == pytest.approx(0.5)
    np.savetxt(path, PLANE.positions_m / PLANE.wavelength_m)
    with pytest.warns(pol.AssumptionWarning, match="in metres"):
        pol.load_elements(path, 28, 4)
    np.savetxt(path, PLANE.positions_m[:, 1:])
    with pytest.raises(pol.InputError, match="x and y, or y and z"):
        pol.load_elements(path, 28, 4)


@pytest.mark.parametrize("kind", ["mat", "npz", "csv", "parquet"])
@pytest.mark.parametrize("array", [PLANE, pol.ListedArray(PLANE.positions_m[::-1], 28, 4)])
def test_exports_for_any_array(tmp_path, array, kind):
    scene, path = pol.Scenario(array), tmp_path / f"d.{kind}"
    pol.save_dictionary(path, scene, pol.Dictionary(USERS))
    found = pol.load_dictionary(path, scene)
    np.testing.assert_array_equal(found.grid, USERS)
    assert found.notes == ()
    assert "another array" in pol.load_dictionary(path, pol.Scenario(LINE)).notes[0]
