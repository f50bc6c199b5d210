use rule grid as tables with:
    output:
        session.folder("tables"),


use rule grid as figures_geometry with:
    output:
        session.folder("figures_geometry"),
    priority: 1


use rule grid as figures_designs with:
    output:
        session.folder("figures_designs"),


use rule grid as figures_link with:
    output:
        session.folder("figures_link"),


use rule grid as figures_sweeps with:
    output:
        session.folder("figures_sweeps"),


use rule grid as html_report with:
    output:
        session.folder("report"),


rule publish:
    """Copy the current tables, figures and report from the store, and remove earlier ones."""
    input:
        session.publish_inputs(),
    output:
        session.publish_outputs(),
    log:
        session.PUBLISH_LOG,
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=200,
        runtime=10,
    params:
        command=session.publish_command,
    shell:
        "{params.command} >{log:q} 2>&1"
