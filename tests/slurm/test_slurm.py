import json
import math
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import NMSE, ROOT, Folder

pytestmark = pytest.mark.slurm
POLL_OFTEN = ["--slurm-init-seconds-before-status-checks", "2"]
PROFILE = ["--profile", ROOT / "profiles" / "slurm", *POLL_OFTEN]
ONE_DESIGN = {"link.powers_dbm": 5, "dictionary.designs": "cui_dai"}


def submissions():
    """State, megabytes, time limit and cores, by job id."""
    fields = ["squeue", "--noheader", "--states=all", "--noconvert", "--format=%i %T %m %l %C"]
    rows = map(str.split, subprocess.check_output(fields, text=True).splitlines())
    return {job: rest for job, *rest in rows}


def since(before):
    return {job: row for job, row in submissions().items() if job not in before}


def scontrol(*words):
    subprocess.run(["scontrol", *words], check=True)


def spy_on(folder, tool):
    """A file that gets a line, with the time, for each call of one of Slurm's commands."""
    spy, calls = folder.path / "bin" / tool, folder.path / f"{tool}.calls"
    spy.parent.mkdir()
    spy.write_text(f'#!/bin/sh\ndate +%s >>"{calls}"\nexec {shutil.which(tool)} "$@"\n')
    spy.chmod(0o755)
    folder.environment["PATH"] = f"{spy.parent}{os.pathsep}{os.environ['PATH']}"
    calls.touch()
    return calls


def with_own(folder, body, *flags):
    """The words of a run that submits one group, whose estimator does this."""
    (folder.path / "own.py").write_text(f"import time\ndef own(y):\n    {body}\n")
    folder.configure(ONE_DESIGN | {"estimation.estimators": "own.py:own"})
    return ["--slurm", "--", NMSE, "--until", "simulate", *POLL_OFTEN, *flags]


def only_error(stderr):
    assert "without a word" not in stderr
    (line,) = re.findall(r"^error: (.*)", stderr, re.MULTILINE)
    return line


def test_slurm_gives_a_local_runs_tables_from_few_submissions(tmp_path, finished):
    before, folder = submissions(), Folder(tmp_path / "on the clüster")
    # Setting one group's size must leave the others as the profile has them.
    folder.run("--slurm", "--", *POLL_OFTEN, "--group-components", "simulations=2")
    for path in finished.results.glob("tables/*"):
        assert (folder.results / "tables" / path.name).read_bytes() == path.read_bytes()
    # grids, search, coherence, surfaces, evaluations, two of simulations, results
    assert [state for state, *_ in since(before).values()] == ["COMPLETED"] * 8


def test_studies_go_to_slurm_and_are_timed_where_the_command_runs(rerun):
    source = """
import os
def own(y, A):
    open("in " + os.environ.get("SLURM_JOB_PARTITION", "no partition"), "w").close()
    return A.T @ y
"""
    (rerun.path / "own.py").write_text(source)
    study = {"sweep": {"link.adc_bits": [2, None]}, "figures.cost": True}
    study["estimation.estimators"] = ["psomp", "own.py:own"]
    rerun.configure({"studies": {"adc": study | {"dictionary.designs": "cui_dai"}}})
    before = submissions()
    rerun.run("--slurm", "--", *POLL_OFTEN)
    assert {state for state, *_ in since(before).values()} == {"COMPLETED"}
    found = pd.read_parquet(rerun.results / "studies/adc/tables/nmse.parquet")
    found = found[found["estimator"] == "psomp"]
    ideal = found[found["link.adc_bits"] == "null"]
    assert list(ideal["nmse_db"]) == list(rerun.table("nmse").query("design == 'cui_dai'").nmse_db)
    assert len(found) == 2 * len(ideal)
    assert (rerun.results / "studies/adc/figures/cost.pdf").stat().st_size
    assert {path.name for path in rerun.path.glob("in *")} == {"in main", "in no partition"}


def test_a_group_is_sized_for_jobs_in_turn_and_ignores_edits_while_it_waits(rerun):
    before = submissions()
    rerun.configure({"link.powers_dbm": [0, 10]})
    words = ["snakemake", NMSE, "--until", "simulate", *PROFILE, "--cores", 4]
    words += ["--directory", rerun.path, "--configfile", rerun.path / "settings.yaml"]
    scontrol("update", "PartitionName=main", "State=DOWN")
    try:
        process = subprocess.Popen([sys.executable, "-m", *map(str, words)], cwd=ROOT)
        while not since(before):
            assert process.poll() is None
            time.sleep(0.2)
        (rerun.path / "settings.yaml").write_text("link: [half of an edit")
    finally:
        scontrol("update", "PartitionName=main", "State=UP")
    assert process.wait(200) == 0

    jobs = json.loads((rerun.results / "store" / "plan.json").read_text())["jobs"]
    jobs = [job for job in jobs if job["rule"] == "simulate"]
    assert all((rerun.path / job["outputs"][0]).exists() for job in jobs)
    ((_, memory, limit, cores),) = since(before).values()
    assert (memory, cores) == (f"{max(job['needs'][0] for job in jobs)}M", "1")
    assert limit == f"{sum(math.ceil(3 + job['needs'][1] / 20) for job in jobs)}:00"


def test_a_failed_job_is_retried_with_more_memory_and_its_siblings_are_kept(rerun):
    source = """
import os
def hungry(y):
    with open("attempts", "a") as log:
        print(os.environ["SLURM_JOB_ID"], file=log)
    raise MemoryError
"""
    (rerun.path / "own.py").write_text(source)
    estimators = ["least_squares", "perfect_csi", "own.py:hungry"]
    rerun.configure(ONE_DESIGN | {"estimation.estimators": estimators})
    result = rerun.snakemake(NMSE, *PROFILE, "--retries", 1, check=False)
    assert result.returncode != 0
    assert "own.py, line 6: MemoryError" in result.stderr
    first, second = (submissions()[job][1] for job in (rerun.path / "attempts").read_text().split())
    assert int(second.rstrip("M")) == 2 * int(first.rstrip("M"))

    rerun.configure(ONE_DESIGN | {"estimation.estimators": estimators[:2]})
    assert rerun.ran(lambda: rerun.snakemake(NMSE)) == {"tables": 1}


def test_polls_stay_closer_than_a_short_min_job_age(rerun):
    source = "import time\ntime.sleep(25)\ndef slow(y, A):\n    return A.T @ y\n"
    (rerun.path / "own.py").write_text(source)
    polls = spy_on(rerun, "squeue")
    settings = Path("/etc/slurm/slurm.conf")
    usual = settings.read_text()
    assert "ClusterName=test\n" in usual, "run this through with-cluster.sh"
    settings.write_text(f"{usual}MinJobAge=12\n")
    scontrol("reconfigure")
    try:
        rerun.configure(ONE_DESIGN | {"estimation.estimators": "own.py:slow"})
        rerun.run("--slurm", "--", NMSE, "--until", "simulate")
    finally:
        settings.write_text(usual)
        scontrol("reconfigure")
    polls = np.loadtxt(polls)
    assert np.ptp(polls) > 20
    assert np.diff(polls).max() < 12
    assert list(rerun.results.glob("store/*/simulate/*slow*.parquet"))


@pytest.mark.parametrize(
    ("rule", "resource", "words"),
    [
        ("simulate", "slurm_partition=nowhere", "invalid partition specified: nowhere"),
        ("coherence", "slurm_partition=nowhere", "invalid partition specified: nowhere"),
        ("simulate", "mem_mb=99000", "Memory specification can not be satisfied"),
        ("simulate", "slurm_partition=short", "PartitionName=short MaxTime=00:01:00"),
        ("simulate", "slurm_partition=private", "use this partition (private allows lab)"),
    ],
)
def test_what_slurm_will_not_run_is_submitted_once(rerun, rule, resource, words):
    calls = spy_on(rerun, "sbatch")
    output = next(rerun.results.glob(f"store/*/{rule}/*.parquet"))
    output.unlink()
    flags = [output.relative_to(rerun.path), *POLL_OFTEN, "--set-resources", f"{rule}:{resource}"]
    result = rerun.run("--slurm", "--", *flags, check=False)
    assert result.returncode == 1
    assert words in only_error(result.stderr)
    assert len(calls.read_text().split()) == 1
    assert "PENDING" not in [state for state, *_ in submissions().values()]


def test_an_account_that_is_not_ones_own_ends_a_groups_run(rerun):
    # The test cluster has no database of accounts, so this stands in for its answer.
    calls = spy_on(rerun, "sbatch")
    (rerun.path / "bin" / "sacctmgr").write_text("#!/bin/sh\necho lab\n")
    (rerun.path / "bin" / "sacctmgr").chmod(0o755)
    words = with_own(rerun, "pass", "--default-resources", "slurm_account=nobody")
    result = rerun.run(*words, check=False)
    assert "account nobody appears to be invalid. Available accounts: lab" in only_error(
        result.stderr
    )
    assert not calls.read_text()


@pytest.mark.parametrize(
    ("action", "words"),
    [
        ("scontrol update EndTime=now+1 JobId=", "as TIMEOUT: .*DUE TO TIME LIMIT.*:runtime="),
        ("scancel ", "as CANCELLED"),
    ],
)
def test_a_job_that_slurm_ends_is_not_retried_to_the_same_end(rerun, action, words):
    # The job brings its own end forward, since no limit can be under a minute.
    body = f"import os; os.system('{action}$SLURM_JOB_ID'); time.sleep(200)"
    before = submissions()
    result = rerun.run(*with_own(rerun, body, "--set-resources", "simulate:runtime=1"), check=False)
    assert result.returncode == 1
    assert re.search(words, only_error(result.stderr))
    assert len(since(before)) == 1


def test_a_job_over_its_memory_is_told_so(rerun):
    body, before = "held = b'x' * 900_000_000; time.sleep(200)", submissions()
    result = rerun.run(
        *with_own(rerun, body, "--set-resources", "simulate:mem_mb=700"), check=False
    )
    assert re.search(
        "out of memory: .*exceeded .*memory limit.*:mem_mb=", only_error(result.stderr)
    )
    assert len(since(before)) == 1


def test_a_jobs_own_error_is_not_retried(rerun):
    before = submissions()
    result = rerun.run(*with_own(rerun, "return 1 / 0"), check=False)
    assert "own.py, line 3: ZeroDivisionError" in only_error(result.stderr)
    assert len(since(before)) == 1
