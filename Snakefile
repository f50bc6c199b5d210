from snakemake.utils import min_version

from polardict.pipeline.bridge import Bridge

min_version("9.27")

# Reads and checks the config, and names every job by a digest of what decides its result.
bridge = Bridge(workflow)


report: "workflow/report/workflow.rst"


rule all:
    input:
        list(bridge.plan.copies),


include: "workflow/rules/grids.smk"
include: "workflow/rules/design.smk"
include: "workflow/rules/monte_carlo.smk"
include: "workflow/rules/results.smk"


onstart:
    bridge.start()


onsuccess:
    bridge.succeeded()


onerror:
    bridge.failed()
