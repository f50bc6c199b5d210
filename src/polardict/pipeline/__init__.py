"""From a config to jobs and back to results: what the Snakefile and the scripts share."""

# Imports make many objects and no garbage. By default, Python looks for some after every 700.
GC_THRESHOLD = 200_000
