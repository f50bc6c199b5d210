"""From a config to its jobs, a file per stage."""
