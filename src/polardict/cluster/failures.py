"""Why Slurm refused, holds or ended a job, in its own words, and whether a retry can help."""

import re
from collections.abc import Sequence
from typing import NamedTuple

# Reasons for waiting that last for ever: the job asks for more than any one job may have.
NEVER_STARTS = re.compile(
    r"PartitionTimeLimit|PartitionConfig|NotAllowed|use this partition|BadConstraints"
    r"|MaxMemPerLimit|(Assoc|QOS)(Min|Max\w+Per(Job|Node))"
)
_PASSING_REFUSAL = re.compile(r"timed out|Unable to contact|temporarily|Zero Bytes", re.IGNORECASE)
_OUT_OF_MEMORY = re.compile(
    r"OUT_OF_MEMORY|oom.kill|exceeded.* memory|MemoryError|Unable to allocate", re.IGNORECASE
)
# Newer versions put the time where older ones have "slurmstepd". A job may stamp its own errors
# too, so those lines are known by their words.
_SLURMS_LINE = re.compile(
    r"(?:slurmstepd\S* error: |\] error: (?=\*\*\* (?:JOB|STEP) |Detected \d+ oom|.*StepId=))"
    r"\W*(.*?)\W*$",
    re.MULTILINE,
)


class Failure(NamedTuple):
    # Jobs that fail alike have the same cause, and the user hears of the first.
    cause: str
    details: str = ""
    may_retry: bool = False
    # The resource that ran out. A retry then helps only if it gets more.
    lacking: str | None = None


def refused(message: str) -> Failure:
    """From the plugin's report of a failed submission, which quotes sbatch and the whole call."""
    quoted = re.search(r"message was '?(.*?)'?\.?(\n +sbatch call:|$)", message, re.DOTALL)
    words = (quoted[1] if quoted else message).replace("sbatch: error: ", "").strip()
    cause = "Slurm refused a job: " + words.replace(":\n", ": ").replace("\n", "; ")
    return Failure(cause, may_retry=bool(_PASSING_REFUSAL.search(words)))


def stuck(reason: str, partition: str) -> Failure:
    """`partition` is what scontrol shows of it. The reason may not say which limit is meant."""
    limits = re.findall(
        r"\b(?:PartitionName|Allow\w+|Deny\w+|Max\w+)=(?!ALL|UNLIMITED)\S+", partition
    )
    return Failure(f"Slurm would never start a job: {reason}", " ".join(limits))


def ended(state: str, slurm_log: str, own_errors: Sequence[str]) -> Failure:
    """`own_errors` are the messages that the submission's jobs left in their logs."""
    lines = list(dict.fromkeys(_SLURMS_LINE.findall(slurm_log)))
    said, cause = "; ".join(lines[:2]), f"Slurm ended a job as {state}"
    if state == "TIMEOUT":
        return Failure(cause, said, True, "runtime")
    if any("DUE TO TIME LIMIT" in line for line in lines):
        return Failure(f"{cause}, out of time", said, True, "runtime")
    if _OUT_OF_MEMORY.search(" ".join([state, *lines, *own_errors])):
        return Failure(f"{cause}, out of memory", said or "".join(own_errors[:1]), True, "mem_mb")
    if state != "FAILED":
        return Failure(cause, said, may_retry=state in ("NODE_FAIL", "BOOT_FAIL", "PREEMPTED"))
    if own_errors:
        # The same code would fail again on the same numbers.
        return Failure(own_errors[0])
    return Failure(cause, said or slurm_log.strip().rpartition("\n")[2], may_retry=True)
