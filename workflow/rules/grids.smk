# Every stored rule is this one with other outputs: its job's inputs, script, memory and run time
# come from the plan, found by the three wildcards.
rule grid:
    """A dictionary that needs no search: a baseline, a published grid, or a user's own."""
    input:
        bridge.inputs,
    output:
        bridge.stored("grid"),
    log:
        bridge.LOG,
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=bridge.mem_mb,
        runtime=bridge.runtime_minutes,
    params:
        command=bridge.command,
    shell:
        "{params.command} >{log:q} 2>&1"


# A user's positions, split into a half to design on and a half to evaluate on.
use rule grid as site with:
    output:
        bridge.stored("site"),


# The baseline's coherence and size against beta.
use rule grid as coherence with:
    output:
        bridge.stored("coherence"),
