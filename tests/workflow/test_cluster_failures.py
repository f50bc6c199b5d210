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


def test_a_job_is_given_up_only_for_a_limit_that_waiting_cannot_meet():
    for reason in ("QOSMaxWallDurationPerJobLimit", "AssocMaxMemPerNode", "QOSMinGRES"):
        assert NEVER_STARTS.search(reason)
    for reason in ("QOSMaxJobsPerUserLimit", "QOSMaxCpuPerUserLimit", "AssocGrpCpuLimit"):
        assert not NEVER_STARTS.search(reason)
