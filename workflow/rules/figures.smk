rule figure:
    """One figure, from the tables that polardict/figures/catalogue.py lists for it."""
    input:
        tables=polar.input("tables"),
    output:
        expand("results/store/all/figure/{{name}}/{{figure}}.{ending}", ending=ENDINGS),
    log:
        "results/logs/all/figure/{name}/{figure}.log",
    wildcard_constraints:
        figure="[^.]+",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
        turns=1,
    params:
        script=polar.script("figure", "figure.py"),
        settings=polar.settings("figure", "figures"),
        figure=polar.param("figure"),
        legend=polar.param("legend"),
    shell:
        "{params.script} --settings {params.settings:q} --figure {params.figure:q}"
        " --legend {params.legend:q} --tables {input.tables:q} --out {output:q} >{log:q} 2>&1"


rule html_report:
    """The report, the closing summary, and the config that repeats the run."""
    input:
        files=polar.input("files"),
    output:
        page="results/store/all/html_report/{name}/report.html",
        summary="results/store/all/html_report/{name}/summary.txt",
        config="results/store/all/html_report/{name}/config.yaml",
    log:
        "results/logs/all/html_report/{name}.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
        turns=1,
    params:
        script=polar.script("html_report", "report.py"),
        settings=polar.settings("html_report", "seed"),
        runs=polar.param("runs"),
    shell:
        "{params.script} --runs - --out {output:q} <<< {params.runs:q} >{log:q} 2>&1"
