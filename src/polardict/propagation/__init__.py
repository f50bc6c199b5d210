"""Channel models: one file each, named in `registry`."""
