# Every stored rule is this one with other outputs: its job's inputs, script, memory and run time
# come from the plan, found by the three wildcards.
rule grid:
    """A dictionary that needs no search: a baseline, a published grid, or a user's own."""
    input:
        session.inputs,
    output:
        session.stored("grid"),
    log:
        session.LOG,
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=session.mem_mb,
        runtime=session.runtime_minutes,
    params:
        command=session.command,
    shell:
        "{params.command} >{log:q} 2>&1"


# A user's positions, split into a half to design on and a half to evaluate on.
use rule grid as site with:
    output:
        session.stored("site"),


# The baseline's coherence and size against beta.
use rule grid as coherence with:
    output:
        session.stored("coherence"),
