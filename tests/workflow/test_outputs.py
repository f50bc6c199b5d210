import json

import numpy as np
import pandas as pd
import pytest
from pyarrow import parquet
from running import Folder

from polardict.estimation.registry import ESTIMATORS
from polardict.tables.claims import verdict

pytestmark = pytest.mark.xdist_group("outputs")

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


def test_snakemakes_own_report_has_captions_and_categories(rerun):
    rerun.snakemake("--report", rerun.path / "full.html")
    page = (rerun.path / "full.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("fig4_surface", "aliased curves", "s figures", "Tables"))


def test_the_papers_scenario_runs_its_grids_and_judges_its_claims(tmp_path):
    settings = {"link.powers_dbm": [15], "surface.enabled": False, "figures.dpi": 60}
    folder = Folder(tmp_path, settings)
    closing = folder.run("--quick").stdout
    designs = folder.table("designs")
    assert sorted(designs.query("source == 'published'")["q"]) == [501, 514, 1290, 1298]
    claims = folder.table("claims").set_index("claim")
    assert claims["measured"]["NMSE_opt of level curves at 10M"] == pytest.approx(-8.48, abs=0.15)
    assert claims["verdict"]["Q of the example grid"] == "differs"
    assert f"{(claims['verdict'] == 'reproduced').sum()} reproduced" in closing
    assert "5 more need" in closing


@pytest.mark.parametrize(
    "settings",
    [
        {"array.height_m": 0, "region.phi_max_deg": 90, "link.users": 1, "dictionary.sizes": [6]},
        {
            "array.antennas": 3,
            "array.spacing_wavelengths": 0.5,
            "array.carrier_ghz": 28,
            "link.powers_dbm": 0,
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
    folder.configure(everything | settings).run()
    errors, rates = folder.table("nmse"), folder.table("se")
    assert errors["estimator"].nunique() == rates["estimator"].nunique() == 6
    assert np.isfinite(errors.query("estimator != 'cramer_rao'")["nmse_hi_db"]).all()
    assert np.isfinite(rates["sum_se_lo"]).all()
    assert (folder.table("cost")["flops_per_estimate"] > 0).all()
    assert {"fig4_surface", "size_curve", "grids_optimised"} <= set(folder.figures())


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
