"""What Slurm says where there is accounting or control groups, which the test cluster lacks."""

import pytest

from polardict.cluster.failures import NEVER_STARTS, ended, refused

OOM_KILL = "slurmstepd-node7: error: Detected 1 oom_kill event in StepId=81.0. Some were killed."


@pytest.mark.parametrize(
    ("words", "may_retry"),
    [
        ("Batch job submission failed: Invalid qos specification", False),
        ("Batch job submission failed: Invalid account or account/partition combination", False),
        ("QOSMaxSubmitJobPerUserLimit\nsbatch: error: Job violates accounting/QOS policy", False),
        ("Batch job submission failed: Socket timed out on send/recv operation", True),
    ],
)
def test_only_a_passing_refusal_is_retried(words, may_retry):
    call = "\n    sbatch call:\n        sbatch --comment 'timed out'\n"
    failure = refused(f"SLURM sbatch failed. The error message was 'sbatch: error: {words}'.{call}")
    assert failure.cause == "Slurm refused a job: " + words.replace("\nsbatch: error:", ";")
    assert failure.may_retry == may_retry


@pytest.mark.parametrize(
    ("state", "log", "own_errors", "retry"),
    [
        ("OUT_OF_MEMORY", "", [], (True, "mem_mb")),
        ("FAILED", OOM_KILL, [], (True, "mem_mb")),
        ("FAILED", "", ["Unable to allocate 8.00 GiB for an array"], (True, "mem_mb")),
        ("TIMEOUT", "", [], (True, "runtime")),
        ("NODE_FAIL", "", [], (True, None)),
        ("DEADLINE", "", [], (False, None)),
        ("FAILED", "", ["own.py, line 2: KeyError"], (False, None)),
    ],
)
def test_an_ended_job_is_retried_with_what_it_lacked(state, log, own_errors, retry):
    failure = ended(state, log, own_errors)
    assert (failure.may_retry, failure.lacking) == retry
    assert ("Detected 1 oom_kill event" in failure.details) == bool(log)


@pytest.mark.parametrize(
    "start",
    [
        "slurmstepd: ",
        "slurmstepd-node7: ",
        "[2026-09-14T17:14:22.149] ",
        "[2026-09-14T17:14:22+02:00] ",
        "[Sep 14 17:14:22] ",
        " 45%|####  | 72/160 [2026-09-14T17:14:22.149] ",
    ],
)
@pytest.mark.parametrize(
    ("words", "lacking"),
    [
        ("Detected 1 oom_kill event in StepId=81.0. Some were killed.", "mem_mb"),
        ("StepId=81.0 exceeded memory limit (2048 > 1024), being killed", "mem_mb"),
        ("*** JOB 81 ON n7 CANCELLED AT 2026-09-14T17:14:22 DUE TO TIME LIMIT ***", "runtime"),
        ("*** STEP 81.0 ON n7 CANCELLED AT 2026-09-14T17:14:22 DUE TO TIME LIMIT ***", "runtime"),
        ("*** JOB 81 ON n7 CANCELLED AT 2026-09-14T17:14:22 DUE to SIGNAL Terminated ***", None),
    ],
)
def test_old_and_new_versions_of_slurm_are_understood_alike(start, words, lacking):
    failure = ended("FAILED", f"Select jobs to execute...\n{start}error: {words}\nExiting\n", [])
    assert (failure.details, failure.lacking) == (words.strip("* ."), lacking)


@pytest.mark.parametrize("start", ["", "[2026-09-14T17:14:22.149] "])
def test_a_jobs_own_error_is_not_taken_for_slurms(start):
    log = f"{start}error: room_kill.npz: stopped DUE TO TIME LIMIT\n"
    assert ended("FAILED", log, ["own.py: KeyError"]) == ("own.py: KeyError", "", False, None)
    assert ended("TIMEOUT", log, []).details == ""


def test_a_job_is_given_up_only_for_a_limit_that_waiting_cannot_meet():
    for reason in ("QOSMaxWallDurationPerJobLimit", "AssocMaxMemPerNode", "QOSMinGRES"):
        assert NEVER_STARTS.search(reason)
    for reason in ("QOSMaxJobsPerUserLimit", "QOSMaxCpuPerUserLimit", "AssocGrpCpuLimit"):
        assert not NEVER_STARTS.search(reason)
