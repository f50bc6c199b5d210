# The files that users read are copies from the store. In a whole run `after` is the stored report,
# so that a run which fails leaves the last one's results as they were. Otherwise it is empty.
# `path` starts at results/, and `study` is empty or such as studies/NAME/.

# Each file appears whole or not at all. Starting Python would take longer than the copying.
COPY = (
    "(set -- {input.stored:q}; trap 'rm -f \"$to.partial\"' EXIT; for to in {output:q};"
    ' do cp "$1" "$to.partial" && mv "$to.partial" "$to" || exit; shift; done;'
    " echo done: copied) >{log:q} 2>&1"
)


rule publish_table:
    """One table under its fixed name."""
    input:
        stored=polar.input("stored"),
        after=polar.input("after"),
    output:
        parquet="results/{path}.parquet",
        csv=report(
            "results/{path}.csv",
            caption="../report/table.rst",
            category="Tables",
            labels={"table": "{path}"},
        ),
    log:
        "results/logs/publish/{path}.log",
    wildcard_constraints:
        path=polar.copies("publish_table"),
    localrule: True
    conda:
        "../../environment.yml"
    shell:
        COPY


rule publish_figure:
    """One figure's PNG file, which Snakemake's own report shows too."""
    input:
        stored=polar.input("stored"),
        after=polar.input("after"),
    output:
        report(
            "results/{path}",
            caption="../report/figure.rst",
            category=lambda wildcards: polar.job(wildcards).params["category"],
            labels={"figure": "{path}"},
        ),
    log:
        "results/logs/publish/{path}.log",
    wildcard_constraints:
        path=polar.copies("publish_figure"),
    localrule: True
    conda:
        "../../environment.yml"
    params:
        caption=lambda wildcards, output: polar.job(wildcards).params["caption"],
    shell:
        COPY


rule publish_file:
    """A figure in another format, or a LaTeX table. pgfplots has its data `beside` it."""
    input:
        stored=polar.input("stored"),
        after=polar.input("after"),
        beside=polar.input("beside"),
    output:
        "results/{path}",
    log:
        "results/logs/publish/{path}.log",
    wildcard_constraints:
        path=polar.copies("publish_file"),
    localrule: True
    conda:
        "../../environment.yml"
    shell:
        COPY


rule publish:
    """The report and the run's record. Removes the tables and figures of earlier settings."""
    input:
        stored=polar.input("stored"),
        copies=polar.input("copies"),
    output:
        files=[
            "results/{study}report.html",
            "results/{study}summary.txt",
            "results/{study}config.yaml",
            "results/{study}timing.csv",
        ],
        manifest="results/{study}manifest.json",
    log:
        "results/logs/publish/{study}report.log",
    wildcard_constraints:
        study=f"(?:{polar.copies('publish')})",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        script=polar.script("publish", "publish.py"),
        strays=polar.strays,
        manifest=polar.manifest,
    shell:
        "{params.script} {input.stored:q} --out {output.files:q} --remove {params.strays:q}"
        " --manifest {output.manifest:q} <<< {params.manifest:q} >{log:q} 2>&1"
