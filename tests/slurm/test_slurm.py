import subprocess

import pytest
from running import Folder

pytestmark = pytest.mark.slurm
WITHOUT_ACCOUNTING = ["--slurm-status-command", "squeue", "--seconds-between-status-checks", "1"]


def submissions():
    fields = ["squeue", "--noheader", "--states=all", "--format=%i %T %m %l"]
    return [line.split() for line in subprocess.check_output(fields, text=True).splitlines()]


def test_slurm_gives_a_local_runs_tables_from_few_submissions(tmp_path, finished):
    before = len(submissions())
    folder = Folder(tmp_path / "on the clüster")
    folder.run("--slurm", "--", *WITHOUT_ACCOUNTING)
    for path in finished.results.glob("tables/*"):
        assert (folder.results / "tables" / path.name).read_bytes() == path.read_bytes()
    states = [state for _, state, _, _ in submissions()]
    assert set(states) == {"COMPLETED"}
    assert 0 < len(states) - before < len(folder.stored()) / 1.5


def test_a_failed_job_is_retried_with_more_memory(rerun):
    source = """
import os
def flaky(y, A):
    with open("attempts", "a") as log:
        print(os.environ["SLURM_JOB_ID"], os.environ["SLURM_MEM_PER_NODE"], file=log)
    if len(set(open("attempts"))) == 1:
        raise MemoryError
    return A.T @ y
"""
    (rerun.path / "own.py").write_text(source)
    rerun.configure(
        {
            "estimation.estimators": "own.py:flaky",
            "link.powers_dbm": 5,
            "dictionary.designs": "cui_dai",
        }
    )
    rerun.snakemake("--profile", "profiles/slurm", *WITHOUT_ACCOUNTING)
    first, second = (
        int(line.split()[1])
        for line in dict.fromkeys((rerun.path / "attempts").read_text().splitlines())
    )
    assert second >= 1.9 * first
    assert set(rerun.table("nmse")["estimator"]) == {"flaky"}
