"""From a config to jobs and back to results: what the Snakefile and the scripts share."""
