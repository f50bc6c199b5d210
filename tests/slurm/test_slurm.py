import subprocess

import pytest
from running import Folder

pytestmark = pytest.mark.slurm
POLL_OFTEN = ["--slurm-init-seconds-before-status-checks", "3"]


def submissions():
    fields = ["squeue", "--noheader", "--states=all", "--noconvert", "--format=%i %T %m %l"]
    return [line.split() for line in subprocess.check_output(fields, text=True).splitlines()]


def test_slurm_gives_a_local_runs_tables_from_few_submissions(tmp_path, finished):
    before = len(submissions())
    folder = Folder(tmp_path / "on the clüster")
    folder.run("--slurm", "--", *POLL_OFTEN)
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
        print(os.environ["SLURM_JOB_ID"], file=log)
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
    rerun.snakemake("--profile", "profiles/slurm", *POLL_OFTEN)
    memory_mb = {job: int(memory.rstrip("M")) for job, _, memory, _ in submissions()}
    first, second = dict.fromkeys((rerun.path / "attempts").read_text().split())
    assert memory_mb[second] == 2 * memory_mb[first]
    assert set(rerun.table("nmse")["estimator"]) == {"flaky"}
