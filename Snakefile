import os

from snakemake.utils import min_version

from polardict.figures.catalogue import ENDINGS
from polardict.pipeline.bridge import Run
from polardict.tables import names

min_version("9.11")

# Knows this run's jobs. Each is named by a digest of its settings, its code and its inputs.
polar = Run(workflow, config, is_module=workflow.snakefile != workflow.main_snakefile)

# The config sections that say where the array and the users are.
SCENE = ("seed", "array", "region", "readings")
# Designs keep the whole region.
JUDGED = ["region.test_distance_m"]
# The keys that change no draw.
NOT_DRAWN = ["surface", "paper", "figures", "samples.report_users"]


report: "workflow/report/workflow.rst"


rule all:
    input:
        "results/report.html",


include: "workflow/rules/dictionaries.smk"
include: "workflow/rules/monte_carlo.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"


# Checks the config, and names the jobs from the settings and scripts that the rules above declare.
polar.make_plan(rules.tables.log[0])


include: "workflow/rules/publish.smk"
include: "workflow/rules/leaderboard.smk"


onsuccess:
    polar.conclude(True)


onerror:
    polar.conclude(False)
