from snakemake.utils import min_version

from polardict.pipeline.session import Session

min_version("9.27")

# Reads and checks the config, and names every job by a digest of what decides its result.
session = Session(workflow)


report: "workflow/report/workflow.rst"


rule all:
    input:
        list(session.plan.copies),


include: "workflow/rules/grids.smk"
include: "workflow/rules/design.smk"
include: "workflow/rules/monte_carlo.smk"
include: "workflow/rules/results.smk"


onstart:
    session.start()


onsuccess:
    session.succeeded()


onerror:
    session.failed()
