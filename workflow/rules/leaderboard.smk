rule leaderboard_dictionary:
    """One of the dictionaries that a benchmark offers."""
    output:
        "results/leaderboard/dictionaries/{benchmark}/{design}-{digest}.parquet",
    log:
        "results/logs/leaderboard/{benchmark}-{design}-{digest}.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=5,
    params:
        script=polar.script("leaderboard_dictionary", "leaderboard_dictionary.py"),
    shell:
        """{params.script} --benchmark '"{wildcards.benchmark}"' --design '"{wildcards.design}"'"""
        " --out {output:q} >{log:q} 2>&1"


rule leaderboard_cell:
    """One estimator on one benchmark at one SNR, with its settings chosen on training draws."""
    input:
        dictionaries=polar.leaderboard,
    output:
        "results/leaderboard/cells/{benchmark}/{estimator}/{snr_db}dB-{digest}.jsonl",
    log:
        "results/logs/leaderboard/{benchmark}-{estimator}-{snr_db}dB-{digest}.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=3000,
        runtime=15,
    params:
        script=polar.script("leaderboard_cell", "leaderboard_cell.py"),
    shell:
        """{params.script} --benchmark '"{wildcards.benchmark}"' --snr-db={wildcards.snr_db}"""
        """ --estimator '"{wildcards.estimator}"' --dictionaries {input.dictionaries:q}"""
        " --out {output:q} >{log:q} 2>&1"


rule leaderboard:
    """Every estimator's accuracy on the field's benchmarks. It is no part of `all`."""
    input:
        cells=polar.leaderboard,
    log:
        "results/logs/leaderboard/tables.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        script=polar.script("leaderboard", "leaderboard.py"),
        folder="results/leaderboard",
    shell:
        "{params.script} --cells {input.cells:q} --out {params.folder:q} >{log:q} 2>&1"
