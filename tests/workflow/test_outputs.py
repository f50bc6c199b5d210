import json
import re

import numpy as np
import pandas as pd
import pytest
from pyarrow import parquet
from running import NMSE, ROOT, Folder

from polardict.estimation.registry import ESTIMATORS
from polardict.tables import stored
from polardict.tables.claims import verdict
from polardict.tables.paper import count_verdicts, published

PUBLIC_COLUMNS = {
    "designs": "design size source q n_curves beta nmse_opt_db nmse_opt_lo_db nmse_opt_hi_db",
    "grids": "design size source x_m y_m z_m",
    "surface": "n_curves beta q nmse_opt_db",
    "nmse": "design size source estimator power_dbm nmse_db nmse_lo_db nmse_hi_db",
    "se": "design size source estimator combiner power_dbm sum_se sum_se_lo sum_se_hi",
    "claims": "claim published measured unit verdict",
}


@pytest.mark.parametrize("name", PUBLIC_COLUMNS)
def test_tables_have_their_columns_a_twin_and_their_provenance(finished, name):
    table, folder = finished.table(name), finished.results / "tables"
    assert set(PUBLIC_COLUMNS[name].split()) <= set(table)
    twin = pd.read_csv(folder / f"{name}.csv")
    numeric = table.select_dtypes("number")
    np.testing.assert_allclose(twin[numeric.columns].astype(float), numeric)
    stamp = json.loads(parquet.read_schema(folder / f"{name}.parquet").metadata[b"polardict"])
    assert (stamp["format_version"], stamp["seed"], stamp["config"]["array.antennas"]) == (1, 1, 16)
    assert stamp["versions"]["numpy"] == np.__version__


def test_another_scenario_has_all_figures_and_no_published_number(finished):
    assert [name[:4] for name in finished.figures()] == [f"fig{n}" for n in range(1, 9)]
    assert all(
        b"/Type3" not in path.read_bytes() for path in finished.results.glob("figures/*.pdf")
    )
    assert finished.table("claims").empty
    assert set(finished.table("designs")["source"]) == {"searched"}
    assert "no published number or grid was used" in (finished.results / "summary.txt").read_text(
        encoding="utf-8"
    )
    assert list(finished.table("surface")["n_curves"].unique()) == list(range(16, 161))


def test_gains_are_differences_with_narrower_intervals(finished):
    rates = finished.table("se").query("combiner == 'mr' and power_dbm == 15").set_index("design")
    (gain,) = finished.table("gains").query("combiner == 'mr' and power_dbm == 15").itertuples()
    assert gain.gain == pytest.approx(rates["sum_se"]["level_curve"] - rates["sum_se"]["cui_dai"])
    assert 0 < gain.gain_hi - gain.gain < np.hypot(*(rates["sum_se_hi"] - rates["sum_se"]))


def test_the_snr_of_a_run_over_powers_is_that_of_free_space(finished):
    errors = finished.table("nmse")
    assert set(errors["atoms"]) == {1}
    # Two users, 1 cm waves, and the sector's mean 1/R² under an array 6 m up.
    gain = (0.01 / (4 * np.pi)) ** 2 * np.log((25**2 + 36) / (5**2 + 36)) / (25**2 - 5**2)
    expected_db = errors["power_dbm"] + 86 + 10 * np.log10(2 * gain)
    np.testing.assert_allclose(errors["snr_db"], expected_db, atol=1)


@pytest.mark.system
def test_a_line_and_a_plane_over_a_band_give_tables_and_no_figure_of_the_line(tmp_path):
    folder = Folder(tmp_path).configure(
        {
            "region.user_height_max_m": 3,
            "band.bandwidth_ghz": 1,
            "band.subcarriers": 2,
            "link.snrs_db": [10],
            "dictionary.designs": ["far_field"],
            "array.rows": 4,
            "sweep": {"array.rows": [1, 4], "estimation.atoms": [2, "best"]},
        }
    )
    assert "coherence" not in folder.ran(folder.run)
    assert folder.figures() == [
        *("fig7_nmse_4M", "fig8_se_4M", "grids_far_field", "sweep_atoms_4M", "sweep_rows_4M")
    ]
    empty = ("surface", "coherence", "level_curves", "example_grid", "claims", "benchmarks")
    assert all(folder.table(name).empty for name in empty)
    errors = folder.table("nmse")
    assert list(errors["estimation.atoms"]) == ["2", "best"] * 2
    assert list(errors["atoms"][::2]) == [2, 2]
    assert np.isfinite(errors["nmse_hi_db"]).all()
    assert np.hypot(*folder.table("outline")[["x_m", "y_m"]].T.values).max() == pytest.approx(25)


def test_snakemakes_own_report_has_captions_and_categories(rerun):
    rerun.snakemake("--report", rerun.path / "full.html")
    page = (rerun.path / "full.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("fig4_surface", "aliased curves", "s figures", "Tables"))


@pytest.mark.system
def test_the_papers_scenario_runs_its_grids_and_judges_its_claims(tmp_path):
    settings = {"link.powers_dbm": [15], "surface.enabled": False, "figures.dpi": 60}
    folder = Folder(tmp_path, settings)
    closing = folder.run("--quick").stdout
    designs = folder.table("designs")
    assert sorted(designs.query("source == 'published'")["q"]) == [501, 514, 1290, 1298]
    claims = folder.table("claims").set_index("claim")
    assert claims["measured"]["NMSE_opt of level curves at 10M"] == pytest.approx(-8.48, abs=0.15)
    assert claims["verdict"]["Q of the example grid"] == "differs"
    counts = re.search(r"18 numbers, (\d+) .*, (\d+) .* and (\d+) differ\. 3 more need", closing)
    assert sum(map(int, counts.groups())) == 15


@pytest.mark.system
@pytest.mark.parametrize(
    "settings",
    [
        {"array.height_m": 0, "region.phi_max_deg": 90, "link.users": 1, "dictionary.sizes": [6]},
        {
            "array.antennas": 3,
            "array.spacing_wavelengths": 0.5,
            "array.carrier_ghz": 28,
            "link.powers_dbm": 0,
            # Three antennas give too few measurements to fit a path.
            "estimation.estimators": [name for name in ESTIMATORS if name != "paths"],
        },
    ],
)
def test_edge_scenarios_give_finite_tables_from_every_method(tmp_path, settings):
    folder = Folder(tmp_path)
    everything = {
        "link.powers_dbm": 10,
        "dictionary.designs": ["cui_dai", "level_curve", "optimised", "far_field"],
        "estimation.estimators": list(ESTIMATORS),
    }
    tables = [f"results/tables/{name}.csv" for name in ("se", "cost")]
    figures = ["fig4_surface", "size_curve", "grids_optimised", "estimators_level_curve_{}"]
    figures[-1] = figures[-1].format(settings.get("dictionary.sizes", ["4M"])[0])
    targets = [NMSE, *tables, *(f"results/figures/{name}.png" for name in figures)]
    folder.configure(everything | settings).run("--", *targets)
    errors, rates = folder.table("nmse"), folder.table("se")
    # One gives no NMSE, and another no SE.
    count = len((everything | settings)["estimation.estimators"]) - 1
    assert errors["estimator"].nunique() == rates["estimator"].nunique() == count
    assert np.isfinite(errors.query("estimator != 'cramer_rao'")["nmse_hi_db"]).all()
    assert np.isfinite(rates["sum_se_lo"]).all()
    flops = folder.table("cost").set_index("estimator")["flops_per_estimate"]
    assert (flops.dropna() > 0).all()
    assert {"psomp", "gridless", "least_squares"} <= set(flops.dropna().index)
    assert set(figures) == set(folder.figures())


def test_a_number_takes_the_worst_verdict_of_its_checks():
    judged = [("a", "reproduced"), ("a", "differs"), ("b", "close"), ("c", "reproduced")]
    assert count_verdicts("aabcc", judged) == {"differs": 1, "close": 1}

    numbers = {claim["claim"]: claim["number"] for claim in published()["claims"]}
    released = pd.read_csv(ROOT / "tests" / "released" / "paper-claims.csv")
    judged = list(zip(released["claim"].map(numbers), released["verdict"], strict=True))
    counts = count_verdicts(list(numbers.values()), judged)
    assert counts == {"reproduced": 8, "close": 4, "differs": 6}


@pytest.mark.system
def test_warnings_reach_the_summary_and_report_also_with_nothing_to_do(rerun):
    for chunk in rerun.results.glob("store/*/simulate/*.parquet"):
        columns, facts = stored.read(chunk)
        texts = [f"{len(chunk.name)}.5 % of fits leave a <residual>"]
        texts += ["on the edge"] if chunk.match("cui_dai-64-*-15dBm*") else []
        own = {name: one | {"warnings": texts} for name, one in facts["dictionaries"].items()}
        stored.write(chunk, columns, dictionaries=own)
    rerun.configure({"link.powers_dbm": [5, 15, 70]})
    for closing in (rerun.run().stdout, rerun.run().stdout, rerun.snakemake().stdout):
        assert closing.count("of fits leave") == 1
        assert "warning: psomp, at 5 to 15 dBm on cui_dai, level_curve: " in closing
        assert "warning: psomp, at 15 dBm on cui_dai: on the edge" in closing
        assert "warning: link.powers_dbm: [5.0, 15.0, 70.0] looks like mW" in closing
    page = (rerun.results / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("&lt;residual&gt;", "on the edge", "looks like mW"))


@pytest.mark.parametrize(
    ("published", "unit", "reproduced", "close", "differs"),
    [
        (1298, "count", 1298, 1310, 1311),
        (-5, "dB", -5.3, -4.4, -4.39),
        (6, "bit/s/Hz", 6.6, 4.5, 7.51),
        (2.5, "factor", 2.46, None, 2.44),
    ],
)
def test_verdict_limits(published, unit, reproduced, close, differs):
    for name, measured in (("reproduced", reproduced), ("close", close), ("differs", differs)):
        assert measured is None or verdict(published, measured, unit) == name
