# The files that users read are copies from the store. In a whole run `after` is the stored report,
# so that a run which fails leaves the last one's results as they were. Otherwise it is empty.

# Each of two files appears whole or not at all. Starting Python would take longer than the copying.
COPY_BOTH = (
    '(set -- {input.stored:q} {output:q}; trap \'rm -f "$3.partial" "$4.partial"\' EXIT;'
    ' cp "$1" "$3.partial" && cp "$2" "$4.partial" && mv "$3.partial" "$3"'
    ' && mv "$4.partial" "$4" && echo done: 2 files) >{log:q} 2>&1'
)


rule publish_table:
    """One table under its fixed name."""
    input:
        stored=polar.input("stored"),
        after=polar.input("after"),
    output:
        parquet="results/tables/{table}.parquet",
        csv=report(
            "results/tables/{table}.csv",
            caption="../report/table.rst",
            category="Tables",
            labels={"table": "{table}"},
        ),
    log:
        "results/logs/publish/tables/{table}.log",
    wildcard_constraints:
        table="|".join(names.TABLES),
    localrule: True
    conda:
        "../../environment.yml"
    shell:
        COPY_BOTH


rule publish_figure:
    """One figure under its fixed name."""
    input:
        stored=polar.input("stored"),
        after=polar.input("after"),
    output:
        pdf="results/figures/{figure}.pdf",
        png=report(
            "results/figures/{figure}.png",
            caption="../report/figure.rst",
            category=lambda wildcards: polar.job(wildcards).params["category"],
            labels={"figure": "{figure}"},
        ),
    log:
        "results/logs/publish/figures/{figure}.log",
    wildcard_constraints:
        figure="|".join(polar.figures),
    localrule: True
    conda:
        "../../environment.yml"
    params:
        caption=lambda wildcards, output: polar.job(wildcards).params["caption"],
    shell:
        COPY_BOTH


rule publish:
    """The report and the run's record. Removes the tables and figures of earlier settings."""
    input:
        stored=polar.input("stored"),
        copies=polar.input("copies"),
    output:
        files=[
            "results/report.html",
            "results/summary.txt",
            "results/config.yaml",
            "results/timing.csv",
        ],
        manifest="results/manifest.json",
    log:
        "results/logs/publish.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        script=polar.script("publish", "publish.py"),
        strays=polar.strays,
        manifest=lambda wildcards, output: polar.manifest,
    shell:
        "{params.script} {input.stored:q} --out {output.files:q} --remove {params.strays:q}"
        " --manifest {output.manifest:q} <<< {params.manifest:q} >{log:q} 2>&1"
