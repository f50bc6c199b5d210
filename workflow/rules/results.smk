use rule grid as tables with:
    output:
        bridge.folder("tables"),


use rule grid as figures_geometry with:
    output:
        bridge.folder("figures_geometry"),
    priority: 1


use rule grid as figures_designs with:
    output:
        bridge.folder("figures_designs"),


use rule grid as figures_link with:
    output:
        bridge.folder("figures_link"),


use rule grid as figures_sweeps with:
    output:
        bridge.folder("figures_sweeps"),


use rule grid as html_report with:
    output:
        bridge.folder("report"),


rule publish:
    """Copy the current tables, figures and report from the store, and remove earlier ones."""
    input:
        bridge.publish_inputs(),
    output:
        bridge.publish_outputs(),
    log:
        bridge.PUBLISH_LOG,
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=200,
        runtime=10,
    params:
        command=bridge.publish_command,
    shell:
        "{params.command} >{log:q} 2>&1"
