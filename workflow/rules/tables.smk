# `index` says which design, size, estimator and power each input belongs to. It grows with a sweep,
# so it goes to standard input. Each table is stamped with the whole config, but for:
UNSTAMPED = ["figures", "studies", "samples.drops_per_job"]


rule geometry_tables:
    """The users' outline, and the level curves and example grid of Figures 2 and 3."""
    input:
        site=polar.input("site"),
    output:
        expand(
            "results/store/all/geometry_tables/{{name}}/{table}.{kind}",
            table=names.GEOMETRY_TABLES,
            kind=names.KINDS,
        ),
    log:
        "results/logs/all/geometry_tables/{name}.log",
    priority: 1
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
        turns=1,
    params:
        script=polar.script("geometry_tables", "tables.py"),
        settings=polar.settings("geometry_tables", without=UNSTAMPED),
        index=polar.param("index"),
    shell:
        "{params.script} --settings {params.settings:q} --index - --out {output:q}"
        " <<< {params.index:q} >{log:q} 2>&1"


rule scan_table:
    """The rows of the surface, or of the baseline's coherence, as one table."""
    input:
        site=polar.input("site"),
        rows=polar.input("rows"),
    output:
        multiext("results/store/all/scan_table/{name}/{table}", ".parquet", ".csv"),
    log:
        "results/logs/all/scan_table/{name}/{table}.log",
    priority: 1
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
        turns=1,
    params:
        script=polar.script("scan_table", "tables.py"),
        settings=polar.settings("scan_table", without=UNSTAMPED),
        index=polar.param("index"),
    shell:
        "{params.script} --settings {params.settings:q} --index - --out {output:q}"
        " <<< {params.index:q} >{log:q} 2>&1"


rule dictionary_tables:
    """Each dictionary's points, NMSE_opt and search."""
    input:
        site=polar.input("site"),
        dictionaries=polar.input("dictionaries"),
        evaluations=polar.input("evaluations"),
    output:
        expand(
            "results/store/all/dictionary_tables/{{name}}/{table}.{kind}",
            table=names.DICTIONARY_TABLES,
            kind=names.KINDS,
        ),
    log:
        "results/logs/all/dictionary_tables/{name}.log",
    priority: 1
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
        turns=1,
    params:
        script=polar.script("dictionary_tables", "tables.py"),
        settings=polar.settings("dictionary_tables", without=UNSTAMPED),
        index=polar.param("index"),
    shell:
        "{params.script} --settings {params.settings:q} --index - --out {output:q}"
        " <<< {params.index:q} >{log:q} 2>&1"


rule tables:
    """NMSE, sum SE, gains, costs and warnings of the Monte Carlo, and the paper's claims."""
    input:
        site=polar.input("site"),
        dictionaries=polar.input("dictionaries"),
        evaluations=polar.input("evaluations"),
        drops=polar.input("drops"),
    output:
        expand(
            "results/store/all/tables/{{name}}/{table}.{kind}",
            table=names.LINK_TABLES,
            kind=names.KINDS,
        ),
        "results/store/all/tables/{name}/timing.csv",
    log:
        "results/logs/all/tables/{name}.log",
    # Tables go before figures, which then fill the cores to the end.
    priority: 1
    conda:
        "../../environment.yml"
    resources:
        mem_mb=polar.mem_mb,
        runtime=polar.runtime_minutes,
        turns=1,
    params:
        script=polar.script("tables", "tables.py"),
        settings=polar.settings("tables", without=UNSTAMPED),
        index=polar.param("index"),
    shell:
        "{params.script} --settings {params.settings:q} --index - --out {output:q}"
        " <<< {params.index:q} >{log:q} 2>&1"
