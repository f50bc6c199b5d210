import json
import os
import shutil
import time
from pathlib import Path

import pandas as pd
import pytest
from pyarrow import parquet
from running import NMSE, ROOT, SMALL, Folder, command, computed, planned, scheduled


@pytest.mark.parametrize(
    ("change", "jobs"),
    [
        ({"link.powers_dbm": [5, 10, 15]}, {"simulate": 1}),
        ({"link.noise_dbm": -80}, {"simulate": 4}),
        ({"link.users": 3}, {"simulate": 4}),
        (
            {"dictionary.sizes": ["4M", "6M"]},
            {"grid": 1, "search": 1, "evaluate": 1, "simulate": 4},
        ),
        (
            {"dictionary.designs": ["cui_dai", "level_curve", "far_field"]},
            {"grid": 1, "evaluate": 1, "simulate": 2},
        ),
        ({"figures.font_pt": 9}, {}),
    ],
    ids=lambda value: next(iter(value), ""),
)
def test_a_change_schedules_only_what_it_touches_and_is_named(rerun, change, jobs):
    runner = rerun.run if len(jobs) == 1 else rerun.snakemake
    rerun.configure(change)
    result = runner("--dry-run")
    assert computed(scheduled(result)) == jobs
    assert f"{next(iter(change))} (" in result.stdout


def test_respelling_touching_and_copying_rerun_nothing(rerun):
    respelled = {
        "link.powers_dbm": [15.0, "5", 15],
        "array.height_m": "6.0",
        "dictionary.sizes": "4 m",
        "dictionary.designs": ["level_curve", "cui_dai"],
    }
    for path in rerun.results.glob("store/*/grid/*"):
        os.utime(path, (time.time() + 999,) * 2)
    rerun.configure(respelled)
    assert "Nothing to be done" in rerun.snakemake().stderr
    assert "Nothing to be done" in rerun.run().stdout
    assert "Nothing to be done" in rerun.run("--", "--keep-going").stdout


@pytest.mark.system
def test_swapped_values_give_a_clean_runs_numbers_and_going_back_is_free(rerun, finished, tmp_path):
    change = {
        "link.rf_chains": 3,
        "link.pilot_slots": 4,
        "dictionary.sizes": ["3M"],
        "samples.drops": 64,
    }
    (rerun.results / "figures" / "mine.png").write_text("a user's own file")
    for path in rerun.results.rglob("*"):
        os.utime(path, (time.time() + 999,) * 2)
    rerun.configure(change).snakemake()
    assert "fig7_nmse_3M" in rerun.figures()
    assert "fig7_nmse_4M" not in rerun.figures()
    assert "mine" in rerun.figures()

    # The clean run also differs in cores and chunking.
    clean = Folder(tmp_path / "clean").configure(change | {"samples.drops_per_job": 32})
    clean.run("--cores", "1", "--", NMSE, "results/tables/se.csv", "results/tables/designs.csv")
    assert len(clean.numbers()) == 3
    for name, numbers in clean.numbers().items():
        assert rerun.numbers()[name] == numbers != finished.numbers()[name]

    assert rerun.configure().ran(rerun.run) == {}
    assert rerun.numbers() == finished.numbers()

    assert "earlier" in command("polardict", "store", "list", "--dir", rerun.path).stdout
    command("polardict", "store", "prune", "--dir", rerun.path)
    assert "earlier" not in command("polardict", "store", "--dir", rerun.path).stdout
    assert scheduled(rerun.run("--dry-run")) == {}
    assert computed(scheduled(rerun.configure(change).run("--dry-run")))["simulate"] == 4


@pytest.mark.system
def test_more_drops_and_powers_keep_the_finished_chunks(rerun, finished):
    rerun.configure({"samples.drops": 64, "link.powers_dbm": [5, 10, 15]})
    assert computed(rerun.ran(lambda: rerun.run("--", "--until", "simulate"))) == {"simulate": 3}
    chunks = [
        path.name.split(".")[-2] for path in rerun.results.glob("store/*/simulate/*15dBm*.parquet")
    ]
    assert sorted(chunks) == ["drops0-32", "drops0-32", "drops32-64"]
    assert computed(scheduled(rerun.configure({"samples.drops": 40}).run("--dry-run"))) == {}


@pytest.mark.system
def test_figures_with_the_same_numbers_stay_while_all_tables_get_the_new_config(rerun, finished):
    ran = rerun.configure({"link.powers_dbm": 15}).ran(rerun.run)
    assert (ran["figure"], ran["geometry_tables"]) == (2, 1)
    for name, is_same in (("fig5_cui_dai_grids", True), ("fig7_nmse_4M", False)):
        new, old = ((run.results / f"figures/{name}.png").read_bytes() for run in (rerun, finished))
        assert (new == old) == is_same
    stamp = parquet.read_schema(rerun.results / "tables/outline.parquet").metadata[b"polardict"]
    assert json.loads(stamp)["config"]["link.powers_dbm"] == [15]


def test_a_forced_job_does_not_hide_the_others(rerun):
    result = rerun.configure({"figures.font_pt": 9}).run("--dry-run", "--", "--forcerun", "search")
    assert {"search", "simulate", "figure", "publish"} <= set(scheduled(result))


def test_an_edited_result_is_restored(rerun, finished):
    (rerun.results / "tables" / "nmse.csv").write_text("half a file")
    assert rerun.ran(rerun.snakemake) == {}
    assert rerun.numbers() == finished.numbers()


@pytest.mark.parametrize(
    ("edited", "jobs"), [(None, {}), ("figures/link.py", {"figure": 2, "html_report": 1})]
)
def test_a_reinstall_reruns_only_what_uses_edited_code(rerun, tmp_path, edited, jobs):
    clone = tmp_path / "clône 2"
    kept = {"src", "scripts", "workflow", "profiles", "Snakefile", "environment.yml"}
    shutil.copytree(
        ROOT,
        clone,
        copy_function=shutil.copyfile,
        ignore=lambda at, names: set(names) - kept if at == str(ROOT) else ["__pycache__"],
    )
    if edited:
        with (clone / "src" / "polardict" / edited).open("a") as source:
            source.write("EDITED = True\n")
    rerun.environment["PYTHONPATH"] = str(clone / "src")
    result = rerun.run("--dry-run")
    assert {r: n for r, n in scheduled(result).items() if not r.startswith("publish")} == jobs
    assert not jobs or f"{edited.rpartition('/')[2]} was edited" in result.stdout


@pytest.mark.system
def test_a_sweep_shares_what_it_can_and_grows_by_one_value(rerun, finished):
    rerun.configure({"sweep": {"array.height_m": [6, 9], "link.users": [1, 2]}})
    figures = ["sweep_height_m_4M", "sweep_users_4M"]
    targets = [NMSE, *(f"results/figures/{name}.png" for name in figures)]
    ran = rerun.ran(lambda: rerun.run("--", *targets))
    assert computed(ran) == {"grid": 1, "search": 1, "evaluate": 2, "simulate": 12}
    swept = rerun.table("nmse").query("`array.height_m` == 6 and `link.users` == 2")
    pd.testing.assert_frame_equal(swept.iloc[:, 2:].reset_index(drop=True), finished.table("nmse"))
    assert set(figures) <= set(rerun.figures())
    result = rerun.configure({"sweep": {"array.height_m": [6, 9], "link.users": [1, 2, 3]}}).run(
        "--dry-run"
    )
    assert computed(scheduled(result)) == {"simulate": 8}
    assert "sweep.link.users (+1 +2 +3)" in result.stdout


@pytest.mark.system
def test_a_power_is_one_job_and_each_dictionary_in_it_is_kept_by_itself(tmp_path):
    larger = {"array.antennas": 64, "dictionary.sizes": [400, 700], "samples.drops": 64}
    base = SMALL | larger | {"dictionary.designs": "cui_dai", "link.powers_dbm": [0, 5, 10]}
    folder, until = Folder(tmp_path, base), ("--", "--until", "simulate")
    ran = folder.ran(lambda: folder.run(*until))
    assert (ran["pilots"], ran["energies"], ran["simulate"]) == (1, 1, 3)
    assert not [*folder.results.rglob("*.arrays"), *folder.results.rglob("*.grams")]

    def pending(sizes):
        jobs = planned(
            folder.configure({"dictionary.sizes": sizes}).path / "settings.yaml", tmp_path
        )
        new = [j for j in jobs if j.rule == "simulate" and not (tmp_path / j.outputs[0]).exists()]
        return [[Path(file).name.split("-")[1] for file in j.inputs["dictionary"]] for j in new]

    assert pending([700, 500]) == [["500"]] * 3
    (stored,) = folder.results.glob("store/*/simulate/*-5dBm*.parquet")
    together = pd.read_parquet(stored)
    stored.unlink()
    assert pending([700]) == [["700"]]
    assert folder.ran(lambda: folder.run(*until)) == {"simulate": 1}
    (stored,) = folder.results.glob("store/*/simulate/*-5dBm*.parquet")
    alone = pd.read_parquet(stored)
    assert together.shape[1] == 2 * alone.shape[1] > 0
    pd.testing.assert_frame_equal(together[alone.columns], alone, check_exact=True)
    assert pending([400, 700]) == [["400"]]
