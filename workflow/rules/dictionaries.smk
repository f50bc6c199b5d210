# `site` is empty unless region.positions_file lists the users. A design also gets the keys that
# its line in the registry claims. Jobs that others wait for go first, and then long ones.


rule site:
    """A user's positions, split into a half to design on and a half to evaluate on."""
    input:
        positions=lambda wildcards: ancient(
            polar.job(wildcards).params["settings"]["region"]["positions_file"]
        ),
    output:
        "results/store/{scenario}/site/{name}.parquet",
    log:
        "results/logs/{scenario}/site/{name}.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
    params:
        script=polar.script("site", "split_site.py"),
        settings=polar.settings("site", *SCENE, without=JUDGED),
    shell:
        "{params.script} --settings {params.settings:q} --out {output:q} >{log:q} 2>&1"


rule grid:
    """A dictionary that needs no search: a baseline, a published grid, or a user's own."""
    input:
        site=polar.input("site"),
    output:
        "results/store/{scenario}/grid/{name}.parquet",
    log:
        "results/logs/{scenario}/grid/{name}.log",
    priority: 3
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
        turns=1,
    params:
        script=polar.script("grid", "dictionary.py"),
        settings=polar.settings("grid", *SCENE, "dictionary", without=JUDGED),
        design=polar.param("design"),
        size=polar.param("size"),
    shell:
        "{params.script} --settings {params.settings:q} --design {params.design:q}"
        " --size {params.size:q} --site {input.site:q} --out {output:q} >{log:q} 2>&1"


rule search:
    """The best dictionary of one design and size, and every candidate that was tried."""
    input:
        site=polar.input("site"),
    output:
        dictionary="results/store/{scenario}/search/{name}.parquet",
        candidates="results/store/{scenario}/search/{name}.candidates.parquet",
    log:
        "results/logs/{scenario}/search/{name}.log",
    wildcard_constraints:
        name="[^.]+",
    priority: 3
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
    params:
        script=polar.script("search", "dictionary.py"),
        settings=polar.settings("search", *SCENE, "dictionary", without=JUDGED),
        design=polar.param("design"),
        size=polar.param("size"),
    shell:
        "{params.script} --settings {params.settings:q} --design {params.design:q}"
        " --size {params.size:q} --site {input.site:q} --out {output:q} >{log:q} 2>&1"


rule evaluate:
    """NMSE_opt and coherence of some dictionaries, on users that no search has seen."""
    input:
        site=polar.input("site"),
        dictionaries=polar.input("dictionary"),
    output:
        "results/store/{scenario}/evaluate/{name}.parquet",
    log:
        "results/logs/{scenario}/evaluate/{name}.log",
    priority: 2
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
        turns=1,
    params:
        script=polar.script("evaluate", "evaluate.py"),
        settings=polar.settings("evaluate", *SCENE, "samples.report_users"),
    shell:
        "{params.script} --settings {params.settings:q} --site {input.site:q}"
        " --dictionaries {input.dictionaries:q} --out {output:q} >{log:q} 2>&1"


rule surface:
    """NMSE_opt of level-curve grids over a range of N_Gamma and all values of beta."""
    input:
        site=polar.input("site"),
    output:
        "results/store/{scenario}/surface/{name}.parquet",
    log:
        "results/logs/{scenario}/surface/{name}.log",
    priority: 2
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
        turns=1,
    params:
        script=polar.script("surface", "surface.py"),
        settings=polar.settings(
            "surface", *SCENE, "surface", "readings.level_curves", without=JUDGED
        ),
        curves=polar.param("curves"),
        largest_size=polar.param("largest_size"),
    shell:
        "{params.script} --settings {params.settings:q} --curves {params.curves:q}"
        " --largest-size {params.largest_size:q} --site {input.site:q} --out {output:q}"
        " >{log:q} 2>&1"


rule coherence:
    """The baseline's coherence and size against beta."""
    input:
        site=polar.input("site"),
    output:
        "results/store/{scenario}/coherence/{name}.parquet",
    log:
        "results/logs/{scenario}/coherence/{name}.log",
    priority: 2
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
    params:
        script=polar.script("coherence", "coherence.py"),
        settings=polar.settings("coherence", *SCENE, without=JUDGED),
    shell:
        "{params.script} --settings {params.settings:q} --site {input.site:q} --out {output:q}"
        " >{log:q} 2>&1"
