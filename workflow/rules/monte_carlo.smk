# Every section counts but those named, so a new key cannot be forgotten. `dictionary` is empty for
# an estimator that needs none.


rule simulate:
    """NMSE and sum SE in one chunk of drops, for one dictionary, estimator and power."""
    input:
        site=polar.input("site"),
        dictionary=polar.input("dictionary"),
    output:
        "results/store/{scenario}/simulate/{name}.parquet",
    log:
        "results/logs/{scenario}/simulate/{name}.log",
    priority: 1
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
        turns=1,
    params:
        script=polar.script("simulate", "simulate.py"),
        settings=polar.settings(
            "simulate", without=["surface", "paper", "figures", "samples.report_users"]
        ),
        estimator=polar.param("estimator"),
        level=polar.param("level"),
        drops=polar.param("drops"),
        batch=polar.param("batch"),
    shell:
        "{params.script} --settings {params.settings:q} --estimator {params.estimator:q}"
        " --level {params.level:q} --drops {params.drops:q} --batch {params.batch:q}"
        " --site {input.site:q} --dictionary {input.dictionary:q} --out {output:q} >{log:q} 2>&1"
