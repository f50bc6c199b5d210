# Every section counts but those named, so a new key cannot be forgotten. `dictionaries` is empty
# for an estimator that needs none.


rule simulate:
    """NMSE and sum SE in one chunk of drops, for one estimator and power."""
    input:
        site=polar.input("site"),
        dictionaries=polar.input("dictionary"),
        shared=polar.input("shared"),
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
        settings=polar.settings("simulate", without=NOT_DRAWN),
        estimator=polar.param("estimator"),
        level=polar.param("level"),
        drops=polar.param("drops"),
        batch=polar.param("batch"),
    shell:
        "{params.script} --settings {params.settings:q} --estimator {params.estimator:q}"
        " --level {params.level:q} --drops {params.drops:q} --batch {params.batch:q}"
        " --site {input.site:q} --dictionaries {input.dictionaries:q} --shared {input.shared:q}"
        " --out {output:q} >{log:q} 2>&1"


# Where several powers are still to run, P-SOMP's jobs get the pilots and energies as `shared`. A
# job without them works out the same numbers by itself, so they need not be kept.


rule pilots:
    """Channels, matched pilots and the combiners' Gram matrices, which no dictionary or power changes."""
    input:
        site=polar.input("site"),
    output:
        pilots=temp("results/store/{scenario}/pilots/{name}.arrays"),
        grams=temp("results/store/{scenario}/pilots/{name}.grams"),
    log:
        "results/logs/{scenario}/pilots/{name}.log",
    priority: 3
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
        turns=1,
    params:
        script=polar.script("pilots", "pilots.py"),
        settings=polar.settings("pilots", without=NOT_DRAWN),
        level=polar.param("level"),
        drops=polar.param("drops"),
        batch=polar.param("batch"),
    shell:
        "{params.script} --settings {params.settings:q}"
        " --level {params.level:q} --drops {params.drops:q} --batch {params.batch:q}"
        " --site {input.site:q} --out {output:q} >{log:q} 2>&1"


rule energies:
    """The energy that the chunk's combiners sense of each atom, which no power changes."""
    input:
        site=polar.input("site"),
        dictionaries=polar.input("dictionary"),
        grams=polar.input("grams"),
    output:
        temp("results/store/{scenario}/energies/{name}.arrays"),
    log:
        "results/logs/{scenario}/energies/{name}.log",
    priority: 3
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
        turns=1,
    params:
        script=polar.script("energies", "energies.py"),
        settings=polar.settings("energies", without=NOT_DRAWN),
        level=polar.param("level"),
        drops=polar.param("drops"),
        batch=polar.param("batch"),
    shell:
        "{params.script} --settings {params.settings:q}"
        " --level {params.level:q} --drops {params.drops:q} --batch {params.batch:q}"
        " --site {input.site:q} --dictionaries {input.dictionaries:q} --grams {input.grams:q}"
        " --out {output:q} >{log:q} 2>&1"


rule timing:
    """The time per estimate of all methods, taken alike on this machine."""
    input:
        site=polar.input("site"),
        dictionaries=polar.input("dictionary"),
    output:
        multiext("results/store/{scenario}/timing/{name}/timed_alike", ".parquet", ".csv"),
    log:
        "results/logs/{scenario}/timing/{name}.log",
    priority: 4
    localrule: True
    conda:
        "../../environment.yml"
    # It uses one core, and keeps other jobs off the rest.
    threads: os.cpu_count()
    params:
        script=polar.script("timing", "timing.py"),
        settings=polar.settings("timing", without=NOT_DRAWN),
        methods=polar.param("methods"),
        level=polar.param("level"),
    shell:
        "{params.script} --settings {params.settings:q} --methods {params.methods:q}"
        " --level {params.level:q} --site {input.site:q} --out {output:q} >{log:q} 2>&1"
