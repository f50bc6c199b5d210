"""Jobs in a queue: what polardict adds to Snakemake's executor plugins."""
