"""What Snakemake's users expect of any workflow."""

import json
import os
import re
import subprocess
from types import SimpleNamespace as Stub

import pytest
from running import NMSE, ROOT, SMALL, Folder, command, computed, scheduled

from polardict import InputError
from polardict.pipeline import lock
from polardict.pipeline.bridge import Run
from polardict.pipeline.internals import force

PARENT = """
from polardict.base.locations import SNAKEFILE

configfile: "study.json"

module polardict:
    snakefile: SNAKEFILE
    config: config["polardict"]
    prefix: "near field"

use rule * from polardict as polar_*

rule mine:
    default_target: True
    input: "near field/results/tables/nmse.csv"
    output: "results/tables/mine.csv"
    shell: "cp {input:q} {output}"
"""


def test_forcing_the_monte_carlo_refreshes_all_that_follows(rerun, finished):
    jobs = scheduled(rerun.snakemake("--dry-run", "--forcerun", "simulate"))
    assert computed(jobs) == {"simulate": 4}
    assert {"tables", "figure", "html_report", "publish"} <= set(jobs)
    assert "geometry_tables" not in jobs

    (stored,) = rerun.results.glob("store/all/tables/*/nmse.csv")
    for path in (stored, rerun.results / "tables" / "nmse.csv"):
        path.write_text("old numbers")
    rerun.snakemake(NMSE, "--no-hooks", "--forcerun", "simulate")
    assert rerun.numbers() == finished.numbers()


@pytest.mark.system
def test_one_figure_as_the_target_builds_only_that(tmp_path, finished):
    folder, figure = Folder(tmp_path), "figures/fig2_level_curves.png"
    ran = folder.ran(lambda: folder.snakemake(f"results/{figure}"))
    assert ran == {"geometry_tables": 1, "figure": 1}
    assert (folder.results / figure).read_bytes() == (finished.results / figure).read_bytes()
    jobs = scheduled(folder.snakemake("results/figures/fig7_nmse_4M.pdf", "--dry-run"))
    assert computed(jobs) == {"grid": 1, "search": 1, "evaluate": 2, "simulate": 4}


@pytest.mark.system
def test_another_workflow_loads_ours_as_a_module(finished, tmp_path):
    ours = finished.copy_to(tmp_path / "near field")
    (tmp_path / "Snakefile").write_text(PARENT)
    config = {"polardict": SMALL | {"link.powers_dbm": [5, 10]}, "other": 1}
    (tmp_path / "study.json").write_text(json.dumps(config))
    words = ["snakemake", "--cores", 2, "--no-hooks"]
    assert ours.ran(lambda: command(*words, cwd=tmp_path)) == {"simulate": 2, "tables": 1}
    assert set(ours.table("nmse")["power_dbm"]) == {5, 10}
    assert (tmp_path / "results/tables/mine.csv").read_bytes() == ours.numbers()["nmse.csv"]
    assert "Nothing to be done" in command(*words, cwd=tmp_path).stderr
    assert "polar_publish" in scheduled(command(*words, "polar_all", "--dry-run", cwd=tmp_path))


@pytest.mark.system
def test_looking_works_during_a_run_and_prints_only_its_own_output(rerun):
    lock.acquire(rerun.results)
    rerun.configure({"link.noise_dbm": 0})
    graph = rerun.run("--", "--dag").stdout
    assert graph.startswith("digraph")
    assert graph.rstrip().endswith("}")
    rows = rerun.snakemake("--summary").stdout.strip().splitlines()
    assert rows[0].startswith("output_file")
    assert {row.count("\t") for row in rows} == {rows[0].count("\t")}
    assert rerun.snakemake("--lint").stdout == ""
    refused = rerun.snakemake("--no-hooks", check=False)
    assert f"process {os.getpid()}" in refused.stderr.splitlines()[-1]


def test_a_printed_command_can_be_pasted_into_a_shell(rerun):
    chunk = next(rerun.results.glob("store/*/simulate/*.parquet")).relative_to(rerun.path)
    (rerun.path / chunk).unlink()
    result = rerun.snakemake(chunk, "--dry-run", "--printshellcmds")
    line = re.search(r"env OMP.*", result.stdout + result.stderr)[0]
    subprocess.run(["bash", "-c", line], cwd=rerun.path, check=True)
    assert (rerun.path / chunk).exists()


def test_under_conda_jobs_take_the_environments_python():
    commands = []
    for methods in ([], ["conda"]):
        settings = Stub(deployment_method=methods, exec_mode="default")
        run = Run(Stub(workflow_settings=settings, deployment_settings=settings), {}, False)
        commands.append(run.script("simulate", "simulate.py")(None, None))
    assert [" python -P " in line for line in commands] == [False, True]
    assert all(str(ROOT) in line for line in commands)


def test_a_snakemake_without_an_internal_that_we_use_is_named():
    with pytest.raises(InputError, match=r"Snakemake 9\S+ has no `dag.forcefiles`.*pip install"):
        force(Stub(dag=Stub(forcerules=set())), ["results/report.html"])
    with pytest.raises(SystemExit, match=r"^error: Snakemake 9\S+ has no `workflow_settings"):
        Run(Stub(), {}, False)
